import { newHeap } from "./build.js";
import { copyBytes } from "./copy-bytes.js";
import { fullBoxes, GeometryVector } from "./geometry-vector.js";
import { asBooleans, asBytes, asGeometries, asNumbers } from "./layouts.js";
import { BooleanVector, BytesVector, type Nulls, NumberVector, type Vector } from "./vector.js";

/** One vector with the values of several of one type. There is at least one. */
export function concatVectors(vectors: readonly Vector[]): Vector {
  const [first] = vectors;
  if (vectors.length === 1) return first;
  const lengths = vectors.map(({ length }) => length);
  const nulls = joinedIfAny(Uint8Array, lengths, (i) => vectors[i].nulls);
  if (first instanceof NumberVector) {
    const values = joined(Float64Array, lengths, (i) => asNumbers(vectors[i]).values);
    const rest = joinedIfAny(Int16Array, lengths, (i) => asNumbers(vectors[i]).rest);
    return new NumberVector(values, nulls, rest);
  }
  if (first instanceof BooleanVector) {
    const values = joined(Uint8Array, lengths, (i) => asBooleans(vectors[i]).values);
    return new BooleanVector(values, nulls);
  }
  if (first instanceof GeometryVector) return concatGeometries(vectors.map(asGeometries), nulls);
  return concatBytes(vectors.map(asBytes), nulls);
}

type Numbers = Uint8Array | Int16Array | Int32Array | Float64Array;

/** The parts end to end. One that is null is zeros. */
function joined<T extends Numbers>(
  Kind: new (length: number) => T,
  lengths: readonly number[],
  partAt: (i: number) => Numbers | null,
): T {
  const whole = new Kind(lengths.reduce((sum, length) => sum + length, 0));
  for (let i = 0, at = 0; i < lengths.length; at += lengths[i++]) {
    const part = partAt(i);
    if (part) whole.set(part, at);
  }
  return whole;
}

function joinedIfAny<T extends Numbers>(...[Kind, lengths, partAt]: Parameters<typeof joined<T>>): T | null {
  return lengths.some((_, i) => partAt(i)) ? joined(Kind, lengths, partAt) : null;
}

function concatGeometries(vectors: readonly GeometryVector[], nulls: Nulls): GeometryVector {
  const wkb = (): BytesVector => concatBytes(vectors.map(asBytes), nulls);
  if (!vectors.every(({ hasBoxes }) => hasBoxes)) return GeometryVector.ofWkb(wkb());
  const stride = vectors.every((vector) => vector.boxes().stride === 2) ? 2 : 4;
  const lengths = vectors.map(({ length }) => length * stride);
  const values = joined(Float64Array, lengths, (i) =>
    stride === 2 ? vectors[i].boxes().values : fullBoxes(vectors[i].boxes()),
  );
  if (vectors.every(({ xy }) => xy)) return GeometryVector.ofPoints(values, nulls);
  return GeometryVector.ofBoxes({ stride, values }, nulls, wkb);
}

/** A heap that the values fill, or share as a build side's do, is copied whole and once. Otherwise only the values are. */
function concatBytes(vectors: readonly BytesVector[], nulls: Nulls): BytesVector {
  const lengths = vectors.map(({ length }) => length);
  const starts = joined(Int32Array, lengths, (i) => vectors[i].starts);
  const ends = joined(Int32Array, lengths, (i) => vectors[i].ends);
  const { isText, heap: only } = vectors[0];
  if (vectors.every(({ heap }) => heap === only)) return new BytesVector(only, starts, ends, nulls, isText);
  const used = new Map<BytesVector["heap"], number>();
  for (const vector of vectors) used.set(vector.heap, (used.get(vector.heap) ?? 0) + vector.valueBytes());
  const heap = newHeap([...used].reduce((sum, [{ bytes }, length]) => sum + Math.min(bytes.length, length), 0));
  const bases = new Map<BytesVector["heap"], number>();
  let end = 0;
  for (const [source, length] of used) {
    if (length < source.bytes.length) continue;
    bases.set(source, end);
    end += source.bytes.copy(heap.bytes, end);
  }
  let row = 0;
  for (const vector of vectors) {
    const base = bases.get(vector.heap);
    const [ownStarts, ownEnds] = [starts, ends].map((all) => all.subarray(row, row + vector.length));
    if (base === undefined) end = moveValues(vector.heap.view, ownStarts, ownEnds, heap.view, end);
    else for (const offsets of [ownStarts, ownEnds]) shift(offsets, base);
    row += vector.length;
  }
  return new BytesVector(heap, starts, ends, nulls, isText);
}

/** Lays the values end to end in the target, and returns where they end. */
function moveValues(source: DataView, starts: Int32Array, ends: Int32Array, target: DataView, at: number): number {
  let end = at;
  for (let row = 0; row < starts.length; row++) {
    const length = ends[row] - starts[row];
    copyBytes(source, starts[row], length, target, end);
    starts[row] = end;
    end += length;
    ends[row] = end;
  }
  return end;
}

function shift(offsets: Int32Array, by: number): void {
  for (let i = 0; i < offsets.length; i++) offsets[i] += by;
}
