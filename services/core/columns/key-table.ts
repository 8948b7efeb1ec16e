/**
 * Numbers the distinct keys of a join or an aggregate. Keys are equal as in GROUP BY: a null equals a null, -0 equals 0,
 * NaN equals NaN, intervals are equal if their spans are, and all other values if their bytes are.
 *
 * Each column becomes one double for each row, for which text is numbered in a table of its own. So there is one loop
 * for keys of any types. Its hash is not the shuffle's, whose low bits are the same throughout a bucket.
 */

import { grown } from "../grow.js";
import { BytesTable } from "./bytes-table.js";
import { GeometryVector } from "./geometry-vector.js";
import { comparedNumbers } from "./hash.js";
import { INTERVAL_BYTES } from "./interval.js";
import { asBytes, layoutOf } from "./layouts.js";
import type { FieldType } from "./schema.js";
import { TupleTable } from "./tuple-table.js";
import { BooleanVector, BytesVector, heapOf, NumberVector, type Vector } from "./vector.js";

const INTEGERS: readonly FieldType[] = ["boolean", "int32", "int64", "date", "timestamp"];

export class KeyTable {
  private readonly columns: readonly KeyColumn[];
  private readonly tuples: TupleTable;
  /** A key that is one column of bytes needs no tuples. */
  private readonly only: BytesColumn | null;
  /** Whether the one key of no columns has come. */
  private hasEmptyKey = false;

  constructor(types: readonly FieldType[]) {
    this.tuples = new TupleTable(types.length, types.length === 1 && INTEGERS.includes(types[0]));
    this.columns = types.map((type) => {
      if (type === "interval") return new IntervalColumn();
      return type === "boolean" || layoutOf(type) === "number"
        ? new NumberColumn(type, this.tuples)
        : new BytesColumn(type);
    });
    const [first] = this.columns;
    this.only = types.length === 1 && first instanceof BytesColumn ? first : null;
  }

  get size(): number {
    return this.columns.length === 0 ? Number(this.hasEmptyKey) : (this.only?.table ?? this.tuples).size;
  }

  /** The number of each row's key. New keys are numbered from `size` on, in the order of their first rows. */
  insert(vectors: readonly Vector[], count: number): Int32Array {
    if (this.only) return this.only.table.numbers(asBytes(vectors[0]), count, true);
    if (this.columns.length === 0) {
      this.hasEmptyKey ||= count > 0;
      return new Int32Array(count);
    }
    const numbers = this.tuples.insert(this.encode(vectors, count, true), count);
    for (const [i, column] of this.columns.entries()) column.remember?.(vectors[i], numbers, this.size);
    return numbers;
  }

  /** The number of each row's key, or -1. */
  find(vectors: readonly Vector[], count: number): Int32Array {
    if (this.size === 0) return new Int32Array(count).fill(-1);
    if (this.columns.length === 0) return new Int32Array(count);
    if (this.only) return this.only.table.numbers(asBytes(vectors[0]), count, false);
    return this.tuples.find(this.encode(vectors, count, false), count);
  }

  /** A vector for each column, with a row for each key. */
  keys(): Vector[] {
    if (this.only) return [this.only.distinct()];
    return this.columns.map((column, i) => column.decode(this.tuples.column(i)));
  }

  byteSize(): number {
    return this.columns.reduce((sum, column) => sum + column.byteSize(), this.tuples.byteSize());
  }

  private encode(vectors: readonly Vector[], count: number, adds: boolean): NumberVector[] {
    return this.columns.map((column, i) => column.encode(vectors[i], count, adds));
  }
}

/** Turns one column of the keys into doubles that are equal where its values are, and back. */
interface KeyColumn {
  encode(vector: Vector, count: number, adds: boolean): NumberVector;
  /** Sees the number that each row was given, if `decode` needs more than the doubles. */
  remember?(vector: Vector, numbers: Int32Array, size: number): void;
  decode(doubles: NumberVector): Vector;
  byteSize(): number;
}

class NumberColumn implements KeyColumn {
  /** The integers that no double holds. Each stands as its number here plus a half, which is no integer's value. */
  private wide: TupleTable | null = null;

  constructor(
    private readonly type: FieldType,
    private readonly tuples: TupleTable,
  ) {}

  encode(vector: Vector, count: number, adds: boolean): NumberVector {
    const numbers = comparedNumbers(vector, this.type);
    const { values, nulls, rest } = numbers;
    if (!rest?.some((part) => part !== 0)) return numbers;
    const pairs = [numbers, new NumberVector(new Float64Array(rest), nulls)];
    if (adds) this.tuples.allowFractions();
    this.wide ??= new TupleTable(2, false);
    const wide = adds ? this.wide.insert(pairs, count) : this.wide.find(pairs, count);
    const doubles = values.slice(0, count);
    for (let row = 0; row < count; row++) if (rest[row] !== 0) doubles[row] = wide[row] + 0.5;
    return new NumberVector(doubles, nulls);
  }

  decode(doubles: NumberVector): Vector {
    const { nulls, length } = doubles;
    if (this.type === "boolean") return new BooleanVector(new Uint8Array(doubles.values), nulls);
    const values = doubles.values;
    if (this.type !== "int64" && this.type !== "timestamp") return doubles;
    // A vector with a value beyond 2^53 has a rest, even one of zeros.
    if (!this.wide) return isSafe(values) ? doubles : new NumberVector(values, nulls, new Int16Array(length));
    const [near, parts] = [this.wide.column(0).values, this.wide.column(1).values];
    const whole = values.slice();
    const rest = new Int16Array(length);
    for (let row = 0; row < length; row++) {
      if (nulls?.[row] || Number.isInteger(values[row])) continue;
      whole[row] = near[values[row] - 0.5];
      rest[row] = parts[values[row] - 0.5];
    }
    return new NumberVector(whole, nulls, rest);
  }

  byteSize(): number {
    return this.wide?.byteSize() ?? 0;
  }
}

function isSafe(values: Float64Array): boolean {
  for (let row = 0; row < values.length; row++) if (Math.abs(values[row]) > Number.MAX_SAFE_INTEGER) return false;
  return true;
}

class BytesColumn implements KeyColumn {
  readonly table = new BytesTable();

  constructor(private readonly type: FieldType) {}

  encode(vector: Vector, count: number, adds: boolean): NumberVector {
    return new NumberVector(new Float64Array(this.table.numbers(asBytes(vector), count, adds)));
  }

  decode({ values }: NumberVector): Vector {
    return this.distinct().take(new Int32Array(values));
  }

  distinct(): Vector {
    const bytes = this.table.keys(layoutOf(this.type) === "text");
    return this.type === "geometry" ? GeometryVector.ofWkb(bytes) : bytes;
  }

  byteSize(): number {
    return this.table.byteSize();
  }
}

/** Of equal intervals, such as 1 day and 24 hours, a key shows the one in the largest units, whichever came first. */
class IntervalColumn implements KeyColumn {
  /** Four words for each key. */
  private words = new Int32Array(0);
  private known = 0;

  encode(vector: Vector): NumberVector {
    return comparedNumbers(vector, "interval");
  }

  remember(vector: Vector, numbers: Int32Array, size: number): void {
    const { heap, starts, nulls } = asBytes(vector);
    this.words = grown(this.words, size * 4);
    const { words } = this;
    for (let row = 0; row < numbers.length; row++) {
      const isNew = numbers[row] === this.known;
      if (isNew) this.known++;
      if (nulls?.[row]) continue;
      const at = numbers[row] * 4;
      const months = heap.view.getInt32(starts[row], true);
      const days = heap.view.getInt32(starts[row] + 4, true);
      if (!isNew && (months - words[at] || days - words[at + 1]) <= 0) continue;
      for (let k = 0; k < 4; k++) words[at + k] = heap.view.getInt32(starts[row] + k * 4, true);
    }
  }

  decode({ nulls, length }: NumberVector): Vector {
    const starts = new Int32Array(length).map((_, row) => row * INTERVAL_BYTES);
    const ends = starts.map((start, row) => (nulls?.[row] ? start : start + INTERVAL_BYTES));
    return new BytesVector(heapOf(new Uint8Array(this.words.slice(0, length * 4).buffer)), starts, ends, nulls, false);
  }

  byteSize(): number {
    return this.words.byteLength;
  }
}
