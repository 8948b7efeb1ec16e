/** Where the buffers of each column of a record batch lie. */
import { sumOf } from "../../sum.js";
import { check } from "../columnar/damage.js";
import type { FlatTable } from "../records/flat-table.js";
import type { Message } from "./messages.js";
import type { ArrowField, Storage } from "./schema.js";

export type Range = readonly [start: number, end: number];

/** An array's place in a batch, which lists nodes and buffers depth first. */
export interface Node {
  readonly field: ArrowField;
  readonly length: number;
  readonly nulls: number;
  readonly buffers: readonly Range[];
  readonly children: readonly Node[];
}

export interface RecordBatch {
  readonly columns: readonly Node[];
  readonly codec: string | undefined;
}

/** With the validity bitmap. Views have more, as the batch says, and a union has its `width`. */
const BUFFERS: Partial<Record<Storage, number>> = { null: 0, runs: 0, struct: 1, fixedList: 1, spans: 3, listView: 3 };

export function recordBatch(body: Message, header: FlatTable, fields: readonly ArrowField[]): RecordBatch {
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
  const columns = fields.map(place);
  const fits = columns.every(({ length }) => length === header.signed(0, 8));
  check(fits && node === lengths.length && buffer === offsets.length, "a batch does not fit the schema");
  const compression = header.table(3);
  return { columns, codec: compression ? (["LZ4_FRAME", "ZSTD"][compression.signed(0, 1)] ?? "unknown") : undefined };
}

/** As it is stored. */
export function bytesOf({ buffers, children }: Node): number {
  return sumOf(buffers, ([start, end]) => end - start) + sumOf(children, bytesOf);
}
