/** `sum` and `avg`, of numbers and of intervals. */
import { BytesBuilder } from "../../columns/build.js";
import { INTERVAL_BYTES, writeInterval } from "../../columns/interval.js";
import { asBytes, asNumbers } from "../../columns/layouts.js";
import type { FieldType, Typed } from "../../columns/schema.js";
import { type Nulls, NumberVector, type Vector } from "../../columns/vector.js";
import { refuse } from "../../errors.js";
import type { Accumulator, AggregateFunction, SummaryOverload } from "../entry.js";
import type { AggregateCall } from "../expression.js";
import { scaleInterval } from "../typing/scale-interval.js";
import { ExactSums, nearestDouble, SUM_STATE, UNIT_BITS } from "./exact-sums.js";

function ofNumbers(type: FieldType, result: (arg: Typed) => Typed): SummaryOverload {
  return {
    parameters: [type],
    result: ([arg]) => result(arg),
    state: () => SUM_STATE,
    accumulator: (call) => new NumberSum(call),
  };
}

const OF_DOUBLES = ofNumbers("double", ({ decimal }) => ({ type: "double", decimal }));

const OF_INTERVALS: SummaryOverload = {
  parameters: ["interval"],
  result: "interval",
  state: () => [...SUM_STATE, ...SUM_STATE, ...SUM_STATE],
  accumulator: (call) => new IntervalSum(call),
};

export const SUMS: readonly AggregateFunction[] = [
  {
    name: "sum",
    description: "The exact total, rounded once. That of integers is a bigint.",
    example: ["select sum(x) from (values (1), (2), (4)) as t(x)", "7"],
    overloads: [
      OF_DOUBLES,
      ofNumbers("int32", () => ({ type: "int64" })),
      ofNumbers("int64", () => ({ type: "int64", decimal: true })),
      ofNumbers("null", () => ({ type: "int64" })),
      OF_INTERVALS,
    ],
  },
  {
    name: "avg",
    description: "The mean.",
    example: ["select avg(x) from (values (1), (2)) as t(x)", "1.5"],
    overloads: [
      OF_DOUBLES,
      ofNumbers("int32", () => ({ type: "double", decimal: true })),
      ofNumbers("int64", () => ({ type: "double", decimal: true })),
      OF_INTERVALS,
    ],
  },
];

function overflow({ result }: AggregateCall, advice: string): never {
  return refuse(`The sum ${JSON.stringify(result.name)} overflows ${advice}.`);
}

/** A null for each group that has counted nothing. */
function nullsOf(sums: ExactSums, size: number): Nulls {
  let nulls: Nulls = null;
  for (let group = 0; group < size; group++) {
    if (sums.count(group) > 0) continue;
    nulls ??= new Uint8Array(size);
    nulls[group] = 1;
  }
  return nulls;
}

class NumberSum implements Accumulator {
  private readonly sums = new ExactSums();

  constructor(private readonly call: AggregateCall) {}

  add(groups: Int32Array, size: number, args: readonly Vector[]): void {
    this.sums.add(groups, size, asNumbers(args[0]));
  }

  merge(groups: Int32Array, size: number, state: readonly Vector[]): void {
    this.sums.merge(groups, size, state);
  }

  state(size: number): Vector[] {
    return this.sums.state(size);
  }

  result(size: number): Vector {
    this.sums.grow(size);
    return this.call.result.type === "int64" ? this.integers(size) : this.doubles(size);
  }

  byteSize(): number {
    return this.sums.byteSize();
  }

  private doubles(size: number): NumberVector {
    const { sums } = this;
    const isMean = this.call.function === "avg";
    const values = new Float64Array(size);
    for (let group = 0; group < size; group++) {
      const divisor = isMean ? Math.max(1, sums.count(group)) : 1;
      values[group] = sums.rounded(group) / divisor;
      if (Number.isFinite(values[group]) || !sums.isFinite(group)) continue;
      values[group] = nearestDouble(sums.units(group) / BigInt(divisor));
      if (!Number.isFinite(values[group])) overflow(this.call, "a double. Scale its values down");
    }
    return new NumberVector(values, nullsOf(this.sums, size));
  }

  private integers(size: number): NumberVector {
    const values = new Float64Array(size);
    let rest: Int16Array | null = null;
    for (let group = 0; group < size; group++) {
      values[group] = this.sums.rounded(group);
      if (Math.abs(values[group]) <= Number.MAX_SAFE_INTEGER) continue;
      const total = this.sums.units(group) >> UNIT_BITS;
      if (total !== BigInt.asIntN(64, total)) overflow(this.call, "a 64-bit integer. Cast its values to double");
      rest ??= new Int16Array(size);
      rest[group] = Number(total - BigInt(values[group]));
    }
    return new NumberVector(values, nullsOf(this.sums, size), rest);
  }
}

/** Months, days and microseconds are added apart, as in PostgreSQL. */
class IntervalSum implements Accumulator {
  private readonly parts = [new ExactSums(), new ExactSums(), new ExactSums()];

  constructor(private readonly call: AggregateCall) {}

  add(groups: Int32Array, size: number, args: readonly Vector[]): void {
    const { heap, starts, nulls, length } = asBytes(args[0]);
    const { view } = heap;
    const micros = new Float64Array(length);
    let months: Float64Array | null = null;
    let days: Float64Array | null = null;
    for (let row = 0; row < length; row++) {
      if (nulls !== null && nulls[row] === 1) continue;
      const at = starts[row];
      micros[row] = view.getFloat64(at + 8, true);
      if ((view.getInt32(at, true) | view.getInt32(at + 4, true)) === 0) continue;
      months ??= new Float64Array(length);
      days ??= new Float64Array(length);
      months[row] = view.getInt32(at, true);
      days[row] = view.getInt32(at + 4, true);
    }
    for (const [i, terms] of [months, days, micros].entries()) {
      if (terms) this.parts[i].add(groups, size, new NumberVector(terms, nulls));
    }
  }

  merge(groups: Int32Array, size: number, state: readonly Vector[]): void {
    for (const [i, part] of this.parts.entries()) part.merge(groups, size, state.slice(i * SUM_STATE.length));
  }

  state(size: number): Vector[] {
    return this.parts.flatMap((part) => part.state(size));
  }

  result(size: number): Vector {
    for (const part of this.parts) part.grow(size);
    const [monthSums, daySums, microSums] = this.parts;
    const builder = new BytesBuilder(size, size * INTERVAL_BYTES);
    for (let group = 0; group < size; group++) {
      const count = microSums.count(group);
      if (count === 0) {
        builder.addNull();
        continue;
      }
      const total = {
        months: monthSums.rounded(group),
        days: daySums.rounded(group),
        micros: microSums.rounded(group),
      };
      const { months, days, micros } =
        this.call.function === "avg" ? scaleInterval(total, (amount) => amount / count) : total;
      if (months !== (months | 0) || days !== (days | 0) || Math.abs(micros) > 2 ** 63) {
        overflow(this.call, "an interval. Sum its seconds instead, with extract(epoch from x)");
      }
      writeInterval(builder.heap.view, builder.reserve(INTERVAL_BYTES), months, days, micros);
      builder.commit(INTERVAL_BYTES);
    }
    return builder.finish(false);
  }

  byteSize(): number {
    return this.parts.reduce((sum, part) => sum + part.byteSize(), 0);
  }
}
