/**
 * A vector is the values of one column for the rows of a batch, in typed arrays. It never changes once it is made, and
 * neither do the buffers that it views, so vectors share them freely.
 *
 * There are few layouts, so that a kernel is written once and V8 sees one kind of array in it: every number is a
 * double, and a null is a byte. What a null's slot holds is not defined, except that it has no bytes and no box.
 */

import type { PackedTree } from "../index/packed-tree.js";
import { takeFlags } from "./flags.js";
import type { Boxes } from "./geometry-vector.js";
import type { Value } from "./schema.js";

/** A 1 for each null. It is null itself where there are none. */
export type Nulls = Uint8Array | null;

/** Values as positions in a list of them. A code of -1 is a null. */
export interface Encoded {
  /** The same object for as long as codes mean the same, so that work on it can be kept in a `WeakMap`. */
  readonly dictionary: VectorSource;
  readonly codes: Int32Array;
}

/** Where vectors come from: a vector itself, a field of a block, or pages of a file that are not decoded yet. */
export interface VectorSource<V extends Vector = Vector> {
  readonly length: number;
  /** The values of these rows, which may be in any order and repeat, and where -1 is a null. With null, of all rows. */
  take(rows: Int32Array | null): V;
  /** The same as codes, if it has them. */
  encoded?(rows: Int32Array | null): Encoded | null;
  /** For geometries: the boxes of all rows, if it can find them with no vector. They hold until the next peek. */
  peekBoxes?(): Boxes | null;
  /** For geometries in space order: a tree whose items are the first rows. The others have no place. */
  readonly tree?: PackedTree;
}

export interface Vector extends VectorSource {
  readonly nulls: Nulls;
  /** One value, for the code that is not hot. Bytes are a view. */
  get(row: number): Value;
  /** About the memory that a copy of it would take. */
  byteSize(): number;
}

export function takeNulls(nulls: Nulls, rows: Int32Array): Nulls {
  let taken: Nulls = null;
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    if (row >= 0 && (nulls === null || nulls[row] === 0)) continue;
    taken ??= new Uint8Array(rows.length);
    taken[i] = 1;
  }
  return taken;
}

/** The rows that are null in either. */
export function eitherNull(a: Nulls, b: Nulls): Nulls {
  if (a === null || b === null || a === b) return a ?? b;
  const either = new Uint8Array(a.length);
  for (let i = 0; i < either.length; i++) either[i] = a[i] | b[i];
  return either;
}

/**
 * Integers, floats, dates and timestamps, and the type `null`. A 64-bit integer is its nearest double plus a `rest`,
 * which is null unless some value may be beyond 2^53. So integers compare by value and then by rest, with no BigInt.
 */
export class NumberVector implements Vector {
  readonly length: number;

  constructor(
    readonly values: Float64Array,
    readonly nulls: Nulls = null,
    readonly rest: Int16Array | null = null,
  ) {
    this.length = values.length;
  }

  get(row: number): number | bigint | null {
    if (this.nulls?.[row]) return null;
    const value = this.values[row];
    return this.rest === null || Number.isSafeInteger(value) ? value : BigInt(value) + BigInt(this.rest[row]);
  }

  take(rows: Int32Array | null): NumberVector {
    if (rows === null) return this;
    const { values, rest } = this;
    const taken = new Float64Array(rows.length);
    let missing = false;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      if (row >= 0) taken[i] = values[row];
      else missing = true;
    }
    const takenRest = rest && new Int16Array(rows.length);
    if (rest && takenRest) for (let i = 0; i < rows.length; i++) if (rows[i] >= 0) takenRest[i] = rest[rows[i]];
    return new NumberVector(taken, missing || this.nulls ? takeNulls(this.nulls, rows) : null, takenRest);
  }

  byteSize(): number {
    return this.length * 8;
  }
}

/** Each value is 0 or 1. */
export class BooleanVector implements Vector {
  readonly length: number;

  constructor(
    readonly values: Uint8Array,
    readonly nulls: Nulls = null,
  ) {
    this.length = values.length;
  }

  get(row: number): boolean | null {
    return this.nulls?.[row] ? null : this.values[row] === 1;
  }

  take(rows: Int32Array | null): BooleanVector {
    if (rows === null) return this;
    const { taken, isAnyMissing } = takeFlags(this.values, rows);
    return new BooleanVector(taken, isAnyMissing || this.nulls ? takeNulls(this.nulls, rows) : null);
  }

  byteSize(): number {
    return this.length;
  }
}

/** Bytes in both of the forms that kernels read. Vectors that share a heap share this object. */
export interface Heap {
  readonly bytes: Buffer;
  readonly view: DataView;
}

export function heapOf({ buffer, byteOffset, length }: Uint8Array): Heap {
  return { bytes: Buffer.from(buffer, byteOffset, length), view: new DataView(buffer, byteOffset, length) };
}

/** Text, bytes, intervals and nested values: views of a heap, where they lie. Choosing rows copies no bytes. */
export class BytesVector implements Vector {
  readonly length: number;

  constructor(
    readonly heap: Heap,
    readonly starts: Int32Array,
    readonly ends: Int32Array,
    readonly nulls: Nulls,
    /** Whether the values are UTF-8, which `get` decodes. */
    readonly isText: boolean,
  ) {
    this.length = starts.length;
  }

  get(row: number): string | Uint8Array | null {
    if (this.nulls?.[row]) return null;
    return this.isText ? this.text(row) : this.bytes(row);
  }

  text(row: number): string {
    return this.heap.bytes.toString("utf8", this.starts[row], this.ends[row]);
  }

  bytes(row: number): Uint8Array {
    const { bytes } = this.heap;
    return new Uint8Array(bytes.buffer, bytes.byteOffset + this.starts[row], this.ends[row] - this.starts[row]);
  }

  take(rows: Int32Array | null): BytesVector {
    if (rows === null) return this;
    const { starts, ends } = this;
    const newStarts = new Int32Array(rows.length);
    const newEnds = new Int32Array(rows.length);
    let missing = false;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      if (row < 0) missing = true;
      else {
        newStarts[i] = starts[row];
        newEnds[i] = ends[row];
      }
    }
    const nulls = missing || this.nulls ? takeNulls(this.nulls, rows) : null;
    return new BytesVector(this.heap, newStarts, newEnds, nulls, this.isText);
  }

  /** The bytes of all the values, with each repeat counted. */
  valueBytes(): number {
    const { starts, ends } = this;
    let bytes = 0;
    for (let i = 0; i < starts.length; i++) bytes += ends[i] - starts[i];
    return bytes;
  }

  byteSize(): number {
    return this.valueBytes() + this.length * 4;
  }
}
