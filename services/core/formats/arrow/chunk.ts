/** One column of a record batch as pages. A page is a run of rows, whose part of each buffer is read alone. */
import { BATCH_ROWS } from "../../columns/batch.js";
import { copyBytes } from "../../columns/copy-bytes.js";
import type { ByteSource } from "../../io/byte-source.js";
import { viewOf } from "../../view.js";
import { check, checkExpansion } from "../columnar/damage.js";
import { NO_VALUES, type Stored, storedEvenly, storedNumbers, storedSpans } from "../columnar/stored.js";
import type { Chunk, Page } from "../columnar/table.js";
import { type Cell, checkIntegerWidth, int64At } from "../columnar/values.js";
import { loadArray } from "./arrays.js";
import { type ArrowArray, Buffers, type Dictionaries } from "./buffers.js";
import { bytesOf, type Node } from "./record-batch.js";

const PAGE_BYTES = 4 << 20;

/** A dictionary as values, and the slot of each code where some of them are null. */
const dictionaryPages = new WeakMap<ArrowArray, Omit<Page, "isDictionary">>();

export class ArrowChunk implements Chunk {
  readonly borders = [0];
  private readonly buffers: Buffers;
  private readonly node: Node;
  private array: ArrowArray | undefined;

  /** `nodes` are the structs that lead to the column, and then the column. */
  constructor(
    source: ByteSource,
    codec: string | undefined,
    private readonly nodes: readonly Node[],
    private readonly dictionaries: Dictionaries,
  ) {
    this.buffers = new Buffers(source, codec);
    this.node = nodes[nodes.length - 1];
    check(this.node.length >= nodes[0].length, "a struct is longer than its fields");
  }

  async prepare(_: number, to: number): Promise<void> {
    const { borders, nodes, node } = this;
    await this.buffers.prepare(node, nodes.slice(0, -1), this.dictionaries);
    // A page starts at a whole byte of the bitmaps.
    const rows = Math.ceil(Math.min(BATCH_ROWS, (node.length * PAGE_BYTES) / bytesOf(node)) / 8) * 8;
    while (borders[borders.length - 1] < to) borders.push(Math.min(nodes[0].length, borders.length * rows));
  }

  page(index: number): Page {
    const [from, to] = this.borders.slice(index, index + 2);
    const slots = this.validSlots(from, to);
    const { field } = this.node;
    if (!field.dictionary) return { values: this.values(from, to, slots), slots, isDictionary: false };
    const { width, signed } = field.dictionary;
    const view = viewOf(this.buffers.part(this.node.buffers[1], from * width, to * width));
    const dictionary = dictionaryPage(this.buffers.dictionary(field));
    const codes = new Int32Array(to - from);
    for (let row = 0; row < codes.length; row++) {
      const code = slots !== null && slots[row] < 0 ? null : codeAt(view, row, width, signed);
      if (code !== null) check(code >= 0 && code < dictionary.values.count, "an index is past its dictionary");
      codes[row] = code === null ? -1 : dictionary.slots ? dictionary.slots[code] : code;
    }
    return { values: dictionary.values, slots: codes, isDictionary: true };
  }

  /** A row is null where the column or any struct around it is. */
  private validSlots(from: number, to: number): Int32Array | null {
    let slots: Int32Array | null = null;
    for (const { nulls, buffers } of this.nodes) {
      if (nulls === 0 || buffers.length === 0) continue;
      const bits = this.buffers.part(buffers[0], from / 8, Math.ceil(to / 8));
      const before: Int32Array | null = slots;
      slots ??= new Int32Array(to - from);
      for (let row = 0; row < slots.length; row++) {
        slots[row] = (bits[row >>> 3] >>> (row & 7)) & 1 ? (before ? before[row] : row) : -1;
      }
    }
    return slots;
  }

  private values(from: number, to: number, slots: Int32Array | null): Stored {
    const { buffers, node } = this;
    const { storage, width } = node.field;
    const [, first, ...data] = node.buffers;
    const count = to - from;
    const fixed = (): Uint8Array => buffers.part(first, from * width, to * width);
    if (storage === "null") return { ...NO_VALUES, count };
    if (storage === "integers") checkIntegerWidth(width);
    if (storage === "integers" || storage === "floats") return storedNumbers(storage, fixed(), count, width);
    if (storage === "bits") return storedNumbers(storage, buffers.part(first, from / 8, Math.ceil(to / 8)), count);
    if (storage === "fixed") return storedEvenly(fixed(), count, width);
    if (storage === "views")
      return gathered(
        viewOf(fixed()),
        count,
        slots,
        data.map((one) => viewOf(buffers.whole(one))),
      );
    if (storage === "spans") {
      const { base, offsets } = rebased(viewOf(buffers.part(first, from * width, (to + 1) * width)), count, width);
      return storedSpans(buffers.part(data[0], base, base + offsets[count]), offsets);
    }
    const at = (row: number): Cell => {
      this.array ??= loadArray(node, buffers);
      return this.array.at(from + row);
    };
    return { storage: "cells", count, at, pairs: isPairs(node) ? () => this.pairs(from, to) : undefined };
  }

  private pairs(from: number, to: number): Float64Array {
    const { children } = this.node;
    const xy = new Float64Array((to - from) * 2);
    if (children.length === 1)
      new Uint8Array(xy.buffer).set(this.buffers.part(children[0].buffers[1], from * 16, to * 16));
    else
      for (const [axis, { buffers }] of children.entries()) {
        const view = viewOf(this.buffers.part(buffers[1], from * 8, to * 8));
        for (let row = 0; row < to - from; row++) xy[row * 2 + axis] = view.getFloat64(row * 8, true);
      }
    return xy;
  }
}

/** GeoArrow's two layouts of a flat coordinate. */
function isPairs({ field: { storage, width }, children, length }: Node): boolean {
  const isList = storage === "fixedList" && width === 2;
  const isDoubles = ({ field, nulls, length: own }: Node): boolean =>
    field.storage === "floats" &&
    field.width === 8 &&
    !field.dictionary &&
    nulls === 0 &&
    own >= length * (isList ? 2 : 1);
  return (
    (isList || (storage === "struct" && children.map(({ field }) => field.name).join() === "x,y")) &&
    children.every(isDoubles)
  );
}

function codeAt(view: DataView, row: number, width: number, signed: boolean): number {
  if (width === 4) return view.getInt32(row * 4, true);
  if (width === 2) return signed ? view.getInt16(row * 2, true) : view.getUint16(row * 2, true);
  if (width === 1) return signed ? view.getInt8(row) : view.getUint8(row);
  return width === 8 ? Number(int64At(view, row * 8)) : -1;
}

function dictionaryPage(array: ArrowArray): Omit<Page, "isDictionary"> {
  const known = dictionaryPages.get(array);
  if (known) return known;
  checkExpansion(0, array.length);
  const codes = Int32Array.from({ length: array.length }, (_, code) => code).filter((code) => array.at(code) !== null);
  const slots = codes.length === array.length ? null : new Int32Array(array.length).fill(-1);
  if (slots) for (const code of codes) slots[code] = code;
  const page = { values: { storage: "cells", count: array.length, at: array.at } as const, slots };
  dictionaryPages.set(array, page);
  return page;
}

/** Offsets that count from the first. */
function rebased(view: DataView, count: number, width: number): { base: number; offsets: Int32Array } {
  const base = width === 4 ? view.getInt32(0, true) : Number(int64At(view, 0));
  const offsets = new Int32Array(count + 1);
  for (let i = 1; i <= count; i++) {
    const offset = (width === 4 ? view.getInt32(i * 4, true) : Number(int64At(view, i * 8))) - base;
    check(offset >= offsets[i - 1] && offset < 2 ** 31, "a value lies outside its buffer");
    offsets[i] = offset;
  }
  return { base, offsets };
}

/** Copies the values end to end. A view is a length, then up to 12 bytes or else a prefix, a buffer and an offset. */
function gathered(views: DataView, count: number, slots: Int32Array | null, data: readonly DataView[]): Stored {
  const offsets = new Int32Array(count + 1);
  for (let row = 0; row < count; row++) {
    const size = slots !== null && slots[row] < 0 ? 0 : views.getInt32(row * 16, true);
    check(size >= 0 && offsets[row] + size < 2 ** 31, "a value lies outside its buffer");
    offsets[row + 1] = offsets[row] + size;
  }
  checkExpansion(
    data.reduce((sum, { byteLength }) => sum + byteLength, views.byteLength),
    offsets[count],
  );
  const bytes = Buffer.allocUnsafeSlow(offsets[count]);
  const target = viewOf(bytes);
  for (let row = 0; row < count; row++) {
    const size = offsets[row + 1] - offsets[row];
    const source = size <= 12 ? views : data[views.getInt32(row * 16 + 8, true)];
    const start = size <= 12 ? row * 16 + 4 : views.getInt32(row * 16 + 12, true);
    check(source && start >= 0 && start + size <= source.byteLength, "a value lies outside its buffer");
    copyBytes(source, start, size, target, offsets[row]);
  }
  return storedSpans(bytes, offsets);
}
