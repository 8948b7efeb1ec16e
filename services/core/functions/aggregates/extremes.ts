/** The least and the greatest value, in the order of sort keys. Of two that are equal, such as -0 and 0, one is less. */
import { newHeap } from "../../columns/build.js";
import { copyBytes } from "../../columns/copy-bytes.js";
import { GeometryVector } from "../../columns/geometry-vector.js";
import { comparedNumbers } from "../../columns/hash.js";
import { intervalSpan } from "../../columns/interval.js";
import { asBytes, layoutOf } from "../../columns/layouts.js";
import { type FieldType, isVariable, typeOf } from "../../columns/schema.js";
import { compareBytes } from "../../columns/sort-keys.js";
import { BooleanVector, BytesVector, type Heap, type Nulls, NumberVector, type Vector } from "../../columns/vector.js";
import { grown } from "../../grow.js";
import type { Accumulator, AggregateFunction, Parameter, SummaryOverload } from "../entry.js";

export const ORDERED: readonly FieldType[] = [
  "string",
  "int32",
  "int64",
  "float",
  "double",
  "boolean",
  "bytes",
  "date",
  "timestamp",
  "interval",
  "null",
];

/** 1 keeps the greatest, and -1 the least. */
type Sign = 1 | -1;

function extreme(parameter: Parameter, sign: Sign): SummaryOverload {
  return {
    parameters: [parameter],
    result: ([arg]) => ({ ...typeOf(arg), bigint: false }),
    ignoresRepeats: true,
    state: ({ args }) => [typeOf(args[0])],
    accumulator: ({ args: [{ type }] }) => new (isVariable(type) ? BytesExtreme : NumberExtreme)(type, sign),
  };
}

export const EXTREMES: readonly AggregateFunction[] = [
  {
    name: "min",
    description: "The least value. Text is ordered by code point.",
    example: ["select min(x) from (values ('b'), ('a')) as t(x)", "a"],
    overloads: ORDERED.map((type) => extreme(type, -1)),
  },
  {
    name: "max",
    description: "The greatest value. NaN is greater than any number.",
    example: ["select max(x) from (values (1), (3)) as t(x)", "3"],
    overloads: ORDERED.map((type) => extreme(type, 1)),
  },
  {
    name: "bool_and",
    aliases: ["every"],
    description: "Whether all the values are true.",
    example: ["select bool_and(x) from (values (true), (false)) as t(x)", "false"],
    overloads: [extreme("boolean", -1)],
  },
  {
    name: "bool_or",
    description: "Whether any value is true.",
    example: ["select bool_or(x) from (values (true), (false)) as t(x)", "true"],
    overloads: [extreme("boolean", 1)],
  },
  {
    name: "any_value",
    description: "One of the values that are not null, and the same one in every run.",
    example: ["select any_value(x) from (values (null), (3)) as t(x)", "3"],
    overloads: [extreme("any", -1)],
  },
];

/** An extreme of extremes is the extreme, so the state is the result. */
abstract class Extreme implements Accumulator {
  /** A 1 for each group that has no value yet. */
  protected missing = new Uint8Array(0);

  constructor(
    protected readonly type: FieldType,
    protected readonly sign: Sign,
  ) {}

  abstract add(groups: Int32Array, size: number, args: readonly Vector[]): void;
  abstract result(size: number): Vector;
  abstract byteSize(): number;

  merge(groups: Int32Array, size: number, state: readonly Vector[]): void {
    this.add(groups, size, state);
  }

  state(size: number): Vector[] {
    return [this.result(size)];
  }

  protected nulls(size: number): Nulls {
    return this.missing.subarray(0, size).includes(1) ? this.missing.slice(0, size) : null;
  }
}

class NumberExtreme extends Extreme {
  private best = new Float64Array(0);
  private rest: Int16Array | null = null;

  add(groups: Int32Array, size: number, args: readonly Vector[]): void {
    const { values, nulls, rest } = comparedNumbers(args[0], this.type);
    if (rest) this.rest ??= new Int16Array(0);
    this.grow(size);
    const { best, missing, sign, rest: bestRest } = this;
    for (let row = 0; row < groups.length; row++) {
      if (nulls !== null && nulls[row] === 1) continue;
      const group = groups[row];
      const value = values[row];
      const part = rest === null ? 0 : rest[row];
      if (missing[group] === 0) {
        const known = best[group];
        if (value * sign < known * sign) continue;
        const order = value === known && value !== 0 ? part - (bestRest?.[group] ?? 0) : compareDoubles(value, known);
        if (order * sign <= 0) continue;
      }
      missing[group] = 0;
      best[group] = value;
      if (bestRest !== null) bestRest[group] = part;
    }
  }

  result(size: number): Vector {
    this.grow(size);
    const values = this.best.slice(0, size);
    if (this.type === "boolean") return new BooleanVector(new Uint8Array(values), this.nulls(size));
    return new NumberVector(values, this.nulls(size), this.rest?.slice(0, size));
  }

  byteSize(): number {
    return this.best.length * 9;
  }

  private grow(size: number): void {
    this.best = grown(this.best, size);
    this.missing = grown(this.missing, size, 1);
    this.rest &&= grown(this.rest, size);
  }
}

function compareDoubles(a: number, b: number): number {
  if (a === b) return a === 0 ? Math.sign(1 / a) - Math.sign(1 / b) : 0;
  return a < b ? -1 : a > b ? 1 : Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

/** A better value is appended to the heap, and those that it beat are dropped when the heap is full. */
class BytesExtreme extends Extreme {
  private heap = newHeap(0);
  private used = 0;
  private starts = new Int32Array(0);
  private ends = new Int32Array(0);

  add(groups: Int32Array, size: number, args: readonly Vector[]): void {
    this.grow(size);
    const { heap, starts, ends, nulls } = asBytes(args[0]);
    for (let row = 0; row < groups.length; row++) {
      if (nulls !== null && nulls[row] === 1) continue;
      const group = groups[row];
      const length = ends[row] - starts[row];
      if (this.missing[group] === 0 && this.compare(heap, starts[row], length, group) * this.sign <= 0) continue;
      if (this.used + length > this.heap.bytes.length) this.compact(length);
      copyBytes(heap.view, starts[row], length, this.heap.view, this.used);
      this.missing[group] = 0;
      this.starts[group] = this.used;
      this.used += length;
      this.ends[group] = this.used;
    }
  }

  result(size: number): Vector {
    this.grow(size);
    const [starts, ends] = [this.starts.slice(0, size), this.ends.slice(0, size)];
    const bytes = new BytesVector(this.heap, starts, ends, this.nulls(size), layoutOf(this.type) === "text");
    return this.type === "geometry" ? GeometryVector.ofWkb(bytes) : bytes;
  }

  byteSize(): number {
    return this.heap.bytes.length + this.starts.length * 9;
  }

  private compare({ bytes, view }: Heap, start: number, length: number, group: number): number {
    const known = this.starts[group];
    const bySpan = this.type === "interval" ? intervalSpan(view, start) - intervalSpan(this.heap.view, known) : 0;
    return bySpan || compareBytes(bytes, start, length, this.heap.bytes, known, this.ends[group] - known);
  }

  private compact(room: number): void {
    const { starts, ends, heap: old } = this;
    let live = room;
    for (let group = 0; group < starts.length; group++) live += ends[group] - starts[group];
    this.heap = newHeap(Math.max(live, Math.min(2 ** 31 - 1, live * 2 + starts.length + 1024)));
    this.used = 0;
    for (let group = 0; group < starts.length; group++) {
      const length = ends[group] - starts[group];
      copyBytes(old.view, starts[group], length, this.heap.view, this.used);
      starts[group] = this.used;
      this.used += length;
      ends[group] = this.used;
    }
  }

  private grow(size: number): void {
    this.starts = grown(this.starts, size);
    this.ends = grown(this.ends, size);
    this.missing = grown(this.missing, size, 1);
  }
}
