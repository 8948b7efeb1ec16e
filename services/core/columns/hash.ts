/** Hashes that agree wherever SQL's grouping finds two values equal, whatever the form of their vectors. */
import { intervalSpan } from "./interval.js";
import { asBooleans, asBytes, asNumbers, layoutOf } from "./layouts.js";
import type { FieldType } from "./schema.js";
import { type BytesVector, NumberVector, type Vector } from "./vector.js";

const NULL_HASH = 0x5bd1e995;
const NAN_HASH = 0x7ff80000;

/** A hash of each row. None is negative, so that `hash % buckets` is a bucket. */
export function hashRows(vectors: readonly Vector[], types: readonly FieldType[], count: number): Int32Array {
  const hashes = new Int32Array(count);
  for (const [column, type] of types.entries()) {
    const vector = vectors[column];
    if (type === "interval" || type === "boolean" || layoutOf(type) === "number") {
      mixNumbers(comparedNumbers(vector, type), hashes);
    } else mixBytes(asBytes(vector), hashes);
  }
  for (let row = 0; row < count; row++) hashes[row] = avalanche(hashes[row]) >>> 1;
  return hashes;
}

/** The numbers by which numbers, booleans or intervals compare. */
export function comparedNumbers(vector: Vector, type: FieldType): NumberVector {
  if (type === "boolean") return new NumberVector(new Float64Array(asBooleans(vector).values), vector.nulls);
  if (type !== "interval") return asNumbers(vector);
  const { heap, starts, nulls, length } = asBytes(vector);
  const spans = new Float64Array(length);
  for (let row = 0; row < length; row++) if (!nulls?.[row]) spans[row] = intervalSpan(heap.view, starts[row]);
  return new NumberVector(spans, nulls);
}

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

/** Makes every bit depend on every other. */
export function avalanche(hash: number): number {
  const product = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  return product ^ (product >>> 13);
}

export function hashBytes(view: DataView, start: number, end: number): number {
  let hash = Math.imul(end - start, 0x27d4eb2f);
  if (end - start < 4) {
    for (let at = start; at < end; at++) hash = (hash << 8) ^ view.getUint8(at);
    return mix(hash, 1);
  }
  for (let at = start; at < end - 4; at += 4) hash = mix(hash, view.getInt32(at, true));
  return mix(hash, view.getInt32(end - 4, true));
}

function mixNumbers({ values, nulls, rest }: NumberVector, hashes: Int32Array): void {
  const words = new Int32Array(values.buffer, values.byteOffset, values.length * 2);
  for (let row = 0; row < hashes.length; row++) {
    const value = values[row];
    let word = value | 0;
    if (nulls !== null && nulls[row] === 1) word = NULL_HASH;
    else if (Number.isNaN(value)) word = NAN_HASH;
    else if (word !== value) word = mix(mix(rest === null ? 0 : rest[row], words[row * 2 + 1]), words[row * 2]);
    hashes[row] = mix(hashes[row] + 1, word);
  }
}

function mixBytes({ heap: { view }, starts, ends, nulls }: BytesVector, hashes: Int32Array): void {
  for (let row = 0; row < hashes.length; row++) {
    const word = nulls !== null && nulls[row] === 1 ? NULL_HASH : hashBytes(view, starts[row], ends[row]);
    hashes[row] = mix(hashes[row] + 1, word);
  }
}
