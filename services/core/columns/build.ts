/** Makes vectors from values. */

import { GeoshardError } from "../errors.js";
import { sizeText } from "../words.js";
import { copyBytes } from "./copy-bytes.js";
import { GeometryVector } from "./geometry-vector.js";
import { layoutOf } from "./layouts.js";
import type { FieldType, Value } from "./schema.js";
import { BooleanVector, BytesVector, type Heap, heapOf, type Nulls, NumberVector, type Vector } from "./vector.js";

const MOST_HEAP_BYTES = 2 ** 31 - 1;

/** All the columns that are made under a limit may take as much as one, or this. */
const ALL_HEAPS_BYTES = 512 << 20;

let mostHeapBytes = MOST_HEAP_BYTES;
let takenBytes = 0;

/** The values of a column would take more than `withHeapLimit` allows. */
export class TooLarge extends GeoshardError {}

export function withHeapLimit<T>(bytes: number, work: () => T): T {
  const before = mostHeapBytes;
  mostHeapBytes = Math.min(bytes, before);
  takenBytes = 0;
  try {
    return work();
  } finally {
    mostHeapBytes = before;
  }
}

/** A heap whose bytes are not cleared. */
export function newHeap(bytes: number): Heap {
  if (bytes <= MOST_HEAP_BYTES) return heapOf(Buffer.allocUnsafeSlow(bytes));
  throw new GeoshardError("exhausted", "The values of one column would pass 2 GiB in one task. Use more partitions.");
}

function checkRoom(bytes: number): void {
  if (mostHeapBytes === MOST_HEAP_BYTES) return;
  takenBytes += bytes;
  if (bytes <= mostHeapBytes && takenBytes <= Math.max(mostHeapBytes, ALL_HEAPS_BYTES)) return;
  const what =
    bytes > mostHeapBytes ? `A value of ${sizeText(bytes)}` : `A row whose values take ${sizeText(takenBytes)}`;
  throw new TooLarge("exhausted", `${what} is too large. Compute a smaller one, or raise --memory.`);
}

/** Appends a known number of values of variable length. */
export class BytesBuilder {
  heap: Heap;
  private nulls: Nulls = null;
  private count = 0;
  private readonly offsets: Int32Array;

  constructor(
    private readonly length: number,
    expectedBytes = length * 16,
  ) {
    this.heap = newHeap(Math.min(expectedBytes, mostHeapBytes));
    this.offsets = new Int32Array(length + 1);
  }

  addNull(): void {
    this.nulls ??= new Uint8Array(this.length);
    this.nulls[this.count] = 1;
    this.commit(0);
  }

  addText(text: string): void {
    const at = this.reserve(text.length < 1 << 16 ? text.length * 3 : Buffer.byteLength(text));
    this.commit(this.heap.bytes.write(text, at));
  }

  addBytes(bytes: Uint8Array): void {
    const at = this.reserve(bytes.length);
    this.heap.bytes.set(bytes, at);
    this.commit(bytes.length);
  }

  addRange(source: DataView, start: number, end: number): void {
    const at = this.reserve(end - start);
    copyBytes(source, start, end - start, this.heap.view, at);
    this.commit(end - start);
  }

  /** Makes room in `heap`, which may be replaced, and returns where the next value goes. */
  reserve(bytes: number): number {
    const at = this.offsets[this.count];
    const old = this.heap.bytes;
    if (at + bytes > old.length) {
      checkRoom(at + bytes);
      this.heap = newHeap(Math.max(at + bytes, Math.min(mostHeapBytes, old.length * 2)));
      old.copy(this.heap.bytes, 0, 0, at);
    }
    return at;
  }

  /** Ends a value that was written after `reserve`. */
  commit(bytes: number): void {
    this.offsets[this.count + 1] = this.offsets[this.count++] + bytes;
  }

  finish(isText: boolean): BytesVector {
    const { offsets, length } = this;
    return new BytesVector(this.heap, offsets.subarray(0, length), offsets.subarray(1), this.nulls, isText);
  }
}

/** Asks for each value once, in order. Bytes are copied at once. */
export function vectorOf(type: FieldType, length: number, valueAt: (row: number) => Value): Vector {
  const layout = layoutOf(type);
  if (layout === "number" || layout === "boolean") {
    const numbers = numbersOf(length, valueAt, type === "int64" || type === "timestamp");
    return layout === "number" ? numbers : new BooleanVector(new Uint8Array(numbers.values), numbers.nulls);
  }
  const builder = new BytesBuilder(length);
  for (let row = 0; row < length; row++) {
    const value = valueAt(row);
    if (value === null) builder.addNull();
    else if (typeof value === "object") builder.addBytes(value);
    else builder.addText(String(value));
  }
  const bytes = builder.finish(layout === "text");
  return layout === "geometry" ? GeometryVector.ofWkb(bytes) : bytes;
}

function numbersOf(length: number, valueAt: (row: number) => Value, isWide: boolean): NumberVector {
  const values = new Float64Array(length);
  let nulls: Nulls = null;
  let rest: Int16Array | null = null;
  for (let row = 0; row < length; row++) {
    const value = valueAt(row);
    if (value === null) {
      nulls ??= new Uint8Array(length);
      nulls[row] = 1;
      continue;
    }
    values[row] = Number(value);
    if (!isWide || Number.isSafeInteger(values[row])) continue;
    rest ??= new Int16Array(length);
    if (typeof value === "bigint") rest[row] = Number(value - BigInt(values[row]));
  }
  return new NumberVector(values, nulls, rest);
}

/** One value for every row. Its bytes are not repeated. */
export function constantVector(type: FieldType, value: Value, length: number): Vector {
  return vectorOf(type, 1, () => value).take(new Int32Array(length));
}
