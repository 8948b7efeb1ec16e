/** The forms in which values compare: plain numbers or plain bytes for one key, and one string of bytes for several. */
import { BytesBuilder } from "./build.js";
import { intervalSpan } from "./interval.js";
import { asBooleans, asBytes, asNumbers, layoutOf } from "./layouts.js";
import { type Field, type FieldType, isNested, isVariable } from "./schema.js";
import { type BytesVector, type Heap, NumberVector, type Vector } from "./vector.js";

/** How the values of one key are ordered. */
export interface Direction {
  readonly type: FieldType;
  /** With these a nested value compares part by part, and without them by its bytes. */
  readonly children?: readonly Field[];
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface OrderedVector extends Direction {
  readonly vector: Vector;
}

/** The values as numbers or bytes that have the same ascending order. */
export function comparable({ vector, type, children }: OrderedVector): NumberVector | BytesVector {
  const layout = layoutOf(type);
  if (layout === "number") return asNumbers(vector);
  if (layout === "boolean") return new NumberVector(new Float64Array(asBooleans(vector).values), vector.nulls);
  const bytes = asBytes(vector);
  const { heap, starts, nulls, length } = bytes;
  if (type === "interval") {
    const spans = new Float64Array(length);
    for (let row = 0; row < length; row++) if (!nulls?.[row]) spans[row] = intervalSpan(heap.view, starts[row]);
    return new NumberVector(spans, nulls);
  }
  if (!children || !isNested(type)) return bytes;
  const writer = new KeyWriter(length);
  for (let row = 0; row < length; row++) {
    if (nulls?.[row]) writer.builder.addNull();
    else {
      writer.nested(heap, starts[row], type, children);
      writer.endRow();
    }
  }
  return writer.builder.finish(false);
}

/** Bytes for each row that compare as the rows do, whichever batch they come from. */
export function sortKeys(keys: readonly OrderedVector[], count: number): BytesVector {
  const vectors = keys.map(comparable);
  const writer = new KeyWriter(count);
  for (let row = 0; row < count; row++) {
    for (let k = 0; k < keys.length; k++) {
      const vector = vectors[k];
      if (vector.nulls?.[row]) {
        writer.byte(keys[k].nullsFirst ? BEFORE_VALUES : AFTER_VALUES);
        continue;
      }
      writer.byte(VALUE);
      const start = writer.length;
      if (vector instanceof NumberVector) writer.number(vector.values[row], vector.rest ? vector.rest[row] : 0);
      else writer.bytes(vector.heap.bytes, vector.starts[row], vector.ends[row]);
      if (keys[k].descending) writer.invert(start);
    }
    writer.endRow();
  }
  return writer.builder.finish(false);
}

export function compareBytes(
  a: Uint8Array,
  aAt: number,
  aLength: number,
  b: Uint8Array,
  bAt: number,
  bLength: number,
): number {
  const length = Math.min(aLength, bLength);
  for (let i = 0; i < length; i++) {
    const difference = a[aAt + i] - b[bAt + i];
    if (difference !== 0) return difference;
  }
  return aLength - bLength;
}

const BEFORE_VALUES = 0;
const VALUE = 1;
const AFTER_VALUES = 2;

/** Writes values so that none is the start of another, which lets them be joined and inverted. */
class KeyWriter {
  readonly builder: BytesBuilder;
  /** Of the current row's key. */
  length = 0;
  private key = new Uint8Array(256);
  private view = new DataView(this.key.buffer);

  constructor(count: number) {
    this.builder = new BytesBuilder(count);
  }

  endRow(): void {
    this.builder.addRange(this.view, 0, this.length);
    this.length = 0;
  }

  byte(value: number): void {
    this.reserve(1);
    this.key[this.length++] = value;
  }

  number(value: number, rest: number): void {
    this.reserve(10);
    const { view, key, length: at } = this;
    // Adding zero turns -0 into 0.
    view.setFloat64(at, value + 0);
    if (Number.isNaN(value)) key.fill(0xff, at, at + 8);
    else if (value < 0) {
      view.setInt32(at, ~view.getInt32(at));
      view.setInt32(at + 4, ~view.getInt32(at + 4));
    } else key[at] ^= 0x80;
    view.setUint16(at + 8, rest + 0x8000);
    this.length += 10;
  }

  /** A zero byte is written as 0 255, and the end as 0 0. */
  bytes(source: Uint8Array, start: number, end: number): void {
    this.reserve((end - start) * 2 + 2);
    const { key } = this;
    let at = this.length;
    for (let i = start; i < end; i++) {
      key[at++] = source[i];
      if (source[i] === 0) key[at++] = 0xff;
    }
    key[at++] = 0;
    key[at++] = 0;
    this.length = at;
  }

  /** As in PostgreSQL, a null part follows every value, and a list precedes those that it is the start of. */
  nested(heap: Heap, at: number, type: FieldType, children: readonly Field[]): void {
    const count = children.length * (type === "struct" ? 1 : heap.view.getUint32(at, true));
    const row = type === "struct" ? at : at + 4;
    const slots = row + ((count + 7) >>> 3);
    for (let i = 0; i < count; i++) {
      const isNull = (heap.bytes[row + (i >>> 3)] & (1 << (i & 7))) !== 0;
      this.byte(isNull ? AFTER_VALUES : VALUE);
      if (!isNull) this.part(heap, row, slots + i * 8, children[i % children.length]);
    }
    this.byte(BEFORE_VALUES);
  }

  invert(start: number): void {
    const { key, length } = this;
    for (let at = start; at < length; at++) key[at] ^= 0xff;
  }

  private part(heap: Heap, row: number, slot: number, { type, children = [] }: Field): void {
    const { view } = heap;
    if (isVariable(type)) {
      const start = row + view.getInt32(slot, true);
      if (isNested(type)) this.nested(heap, start, type, children);
      else if (type === "interval") this.number(intervalSpan(view, start), 0);
      else this.bytes(heap.bytes, start, start + view.getInt32(slot + 4, true));
    } else if (type === "int64" || type === "timestamp") {
      const high = view.getInt32(slot + 4, true) * 2 ** 32;
      const low = view.getUint32(slot, true);
      this.number(high + low, high - (high + low) + low);
    } else if (type === "double") this.number(view.getFloat64(slot, true), 0);
    else this.number(type === "float" ? view.getFloat32(slot, true) : view.getInt32(slot, true), 0);
  }

  private reserve(more: number): void {
    if (this.length + more <= this.key.length) return;
    const key = new Uint8Array((this.length + more) * 2);
    key.set(this.key);
    this.key = key;
    this.view = new DataView(key.buffer);
  }
}
