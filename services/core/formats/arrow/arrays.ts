/** Fetches the buffers of one column of a record batch, and reads its values in place. */

import type { ByteSource } from "../../io/byte-source.js";
import { viewOf } from "../../view.js";
import { unpacker } from "../columnar/codecs.js";
import { check } from "../columnar/damage.js";
import { mapOf, member } from "../columnar/types.js";
import { booleans, type Cell, fixedSpans, floats, integers, Span, type Values } from "../columnar/values.js";
import { FREE_EXPANSION_BYTES } from "../limits.js";
import type { FlatTable } from "./flat-table.js";
import type { Message } from "./messages.js";
import type { ArrowField, Storage } from "./schema.js";

export interface ArrowArray {
  readonly length: number;
  readonly at: Values;
}

export type Dictionaries = (field: ArrowField) => Promise<ArrowArray>;

/** With the validity bitmap. Views have more, as the batch says, and a union has its `width`. */
const BUFFERS: Partial<Record<Storage, number>> = { null: 0, runs: 0, struct: 1, fixedList: 1, spans: 3, listView: 3 };

/** An array's place in a batch, which lists nodes and buffers depth first. */
interface Node {
  readonly field: ArrowField;
  readonly length: number;
  readonly nulls: number;
  readonly buffers: readonly (readonly [start: number, end: number])[];
  readonly children: readonly Node[];
}

export class RecordBatch {
  private readonly columns: readonly Node[];
  private readonly codec: string | undefined;

  constructor(
    private readonly source: ByteSource,
    body: Message,
    header: FlatTable,
    fields: readonly ArrowField[],
  ) {
    const [lengths, nulls] = [0, 8].map((offset) => header.longs(1, 16, offset));
    const [offsets, sizes] = [0, 8].map((offset) => header.longs(2, 16, offset));
    const variadic = header.longs(4, 8);
    let node = 0;
    let buffer = 0;
    const place = (field: ArrowField): Node => {
      const { storage, dictionary } = field;
      const own = storage === "union" ? field.width : (BUFFERS[storage] ?? 2);
      const count = dictionary ? 2 : own + (storage === "views" ? (variadic.shift() ?? 0) : 0);
      const index = node++;
      check(lengths[index] >= 0 && count >= 0 && buffer + count <= offsets.length, "a batch does not fit the schema");
      const buffers = Array.from({ length: count }, () => {
        const start = body.start + offsets[buffer];
        const end = start + sizes[buffer++];
        check(start >= body.start && start <= end && end <= body.end, "a buffer lies outside its batch");
        return [start, end] as const;
      });
      const children = dictionary ? [] : field.children.map(place);
      return { field, length: lengths[index], nulls: nulls[index], buffers, children };
    };
    this.columns = fields.map(place);
    const fits = this.columns.every(({ length }) => length === header.integer(0, 8));
    check(fits && node === lengths.length && buffer === offsets.length, "a batch does not fit the schema");
    const compression = header.table(3);
    this.codec = compression && (["LZ4_FRAME", "ZSTD"][compression.integer(0, 1)] ?? "unknown");
  }

  column(index: number, dictionaries: Dictionaries): Promise<ArrowArray> {
    return this.load(this.columns[index], dictionaries);
  }

  private async fetch([start, end]: readonly [number, number]): Promise<Uint8Array> {
    if (start === end) return new Uint8Array(0);
    const bytes = await this.source.read(start, end);
    if (!this.codec) return bytes;
    const length = Number(bytes.readBigInt64LE(0));
    return length === -1 ? bytes.subarray(8) : (await unpacker(this.codec))(bytes.subarray(8), length);
  }

  private async load(node: Node, dictionaries: Dictionaries): Promise<ArrowArray> {
    const { field, length } = node;
    if (length === 0 || (field.storage === "null" && !field.dictionary)) return { length, at: () => null };
    const buffers: Uint8Array[] = [];
    for (const range of node.buffers) buffers.push(await this.fetch(range));
    const children: ArrowArray[] = [];
    for (const child of node.children) children.push(await this.load(child, dictionaries));
    const at = field.dictionary
      ? lookUp(integers(buffers[1], length, field.dictionary.width), field.dictionary, await dictionaries(field))
      : valuesOf(field, length, buffers.slice(1), children);
    if (node.nulls === 0 || buffers.length === 0) return { length, at };
    const isValid = booleans(buffers[0], length);
    return { length, at: (i) => (isValid(i) ? at(i) : null) };
  }
}

function lookUp(indexes: Values, { width, signed }: { width: number; signed: boolean }, values: ArrowArray): Values {
  return (i) => {
    const stored = Number(indexes(i));
    const index = stored < 0 && !signed ? stored + 2 ** (width * 8) : stored;
    check(index >= 0 && index < values.length, "an index is past its dictionary");
    return values.at(index);
  };
}

function valuesOf(field: ArrowField, length: number, buffers: Uint8Array[], children: ArrowArray[]): Values {
  const { storage, width } = field;
  const [first, second] = buffers;
  if (storage === "bits") return booleans(first, length);
  if (storage === "integers") return integers(first, length, width);
  if (storage === "floats") return floats(first, length, width);
  if (storage === "fixed") return fixedSpans(first, length, width);
  if (storage === "views") return views(first, length, buffers.slice(1));
  if (storage === "runs") return runs(children[0], children[1]);
  if (storage === "spans") {
    const offsets = integers(first, length + 1, width);
    const span = new Span(second);
    return (i) => span.moveTo(Number(offsets(i)), Number(offsets(i + 1)));
  }
  const members = children.map(({ at }, child): Values => {
    const convert = member(field.children[child].type);
    return (i) => convert(at(i));
  });
  if (storage === "struct") {
    check(
      children.every((child) => child.length >= length),
      "a struct is longer than its fields",
    );
    return (i) => new Map(members.map((at, child) => [field.children[child].name, at(i)]));
  }
  check(children.length === 1, "a list has no items");
  const items = (start: number, end: number): Cell[] => {
    const isInside = start >= 0 && start <= end && end <= children[0].length;
    check(isInside && end - start <= FREE_EXPANSION_BYTES, "a list lies outside its items");
    const list: Cell[] = [];
    for (let i = start; i < end; i++) list.push(members[0](i));
    return list;
  };
  if (storage === "fixedList") return (i) => items(i * width, (i + 1) * width);
  if (storage === "listView") {
    const [starts, sizes] = buffers.map((bytes) => integers(bytes, length, width));
    return (i) => items(Number(starts(i)), Number(starts(i)) + Number(sizes(i)));
  }
  const offsets = integers(first, length + 1, width);
  const list: Values = (i) => items(Number(offsets(i)), Number(offsets(i + 1)));
  return storage === "map" ? (i) => mapOf(list(i)) : list;
}

/** A view is a length, then either up to 12 bytes or a prefix, a buffer and an offset. */
function views(bytes: Uint8Array, length: number, data: readonly Uint8Array[]): Values {
  check(length * 16 <= bytes.length, "a column has fewer values than its batch has rows");
  const view = viewOf(bytes);
  const inline = new Span(bytes);
  const spans = data.map((buffer) => new Span(buffer));
  return (i) => {
    const size = view.getInt32(i * 16, true);
    if (size <= 12) return inline.moveTo(i * 16 + 4, i * 16 + 4 + size);
    const span = spans[view.getInt32(i * 16 + 8, true)];
    check(span, "a value lies outside its buffer");
    const start = view.getInt32(i * 16 + 12, true);
    return span.moveTo(start, start + size);
  };
}

function runs(ends: ArrowArray, values: ArrowArray): Values {
  return (i) => {
    const run = firstAbove((k) => Number(ends.at(k)), ends.length, i);
    check(run < Math.min(ends.length, values.length), "a row lies past the last run");
    return values.at(run);
  };
}

/** The first of `count` rising ends that is above `index`, or `count`. */
export function firstAbove(end: (position: number) => number, count: number, index: number): number {
  let low = 0;
  for (let high = count; low < high; ) {
    const middle = (low + high) >>> 1;
    if (end(middle) > index) high = middle;
    else low = middle + 1;
  }
  return low;
}
