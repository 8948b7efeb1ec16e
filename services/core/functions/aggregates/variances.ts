/** Variances come from exact sums of the values and of their squares, so a large mean costs them no digits. */
import { vectorOf } from "../../columns/build.js";
import { asNumbers } from "../../columns/layouts.js";
import { eitherNull, type Nulls, NumberVector, type Vector } from "../../columns/vector.js";
import { refuse } from "../../errors.js";
import type { Accumulator, AggregateFunction, SummaryOverload } from "../entry.js";
import type { AggregateCall } from "../expression.js";
import { ExactSums, nearestDouble, SUM_STATE, UNIT_BITS } from "./exact-sums.js";

const CORRELATION_SUMS = 5;

/** `lostDegrees` is 1 for a sample and 0 for a whole population. */
function overloads(lostDegrees: number, finish: (variance: number) => number): SummaryOverload[] {
  return (["double", "int32", "int64"] as const).map((type) => ({
    parameters: [type],
    result: ([arg]) => ({ type: "double", decimal: type !== "double" || arg.decimal }),
    state: () => [...SUM_STATE, ...SUM_STATE],
    accumulator: (call) => new Variance(call, lostDegrees, finish),
  }));
}

export const VARIANCES: readonly AggregateFunction[] = [
  {
    name: "var_samp",
    aliases: ["variance"],
    description: "The variance of a sample.",
    example: ["select var_samp(x) from (values (1), (3), (5)) as t(x)", "4"],
    overloads: overloads(1, (variance) => variance),
  },
  {
    name: "var_pop",
    description: "The variance of a whole population.",
    example: ["select var_pop(x) from (values (1), (5)) as t(x)", "4"],
    overloads: overloads(0, (variance) => variance),
  },
  {
    name: "stddev_samp",
    aliases: ["stddev"],
    description: "The standard deviation of a sample.",
    example: ["select stddev_samp(x) from (values (1), (3), (5)) as t(x)", "2"],
    overloads: overloads(1, Math.sqrt),
  },
  {
    name: "stddev_pop",
    description: "The standard deviation of a whole population.",
    example: ["select stddev_pop(x) from (values (1), (5)) as t(x)", "2"],
    overloads: overloads(0, Math.sqrt),
  },
  {
    name: "corr",
    description: "Pearson's correlation of two numbers, or null if either never varies.",
    example: ["select corr(x, y) from (values (1, 6), (2, 4), (3, 2)) as t(x, y)", "-1"],
    overloads: [
      {
        parameters: ["double", "double"],
        result: "double",
        state: () => Array.from({ length: CORRELATION_SUMS }, () => SUM_STATE).flat(),
        accumulator: () => new Correlation(),
      },
    ],
  },
];

/** Dekker's constant, which cuts a double into two halves whose products are exact. */
const SPLITTER = 2 ** 27 + 1;

class Variance implements Accumulator {
  private readonly sums = new ExactSums();
  private readonly squares = new ExactSums();

  constructor(
    private readonly call: AggregateCall,
    private readonly lostDegrees: number,
    private readonly finish: (variance: number) => number,
  ) {}

  add(groups: Int32Array, size: number, args: readonly Vector[]): void {
    const numbers = asNumbers(args[0]);
    const { values, nulls, rest } = numbers;
    this.sums.add(groups, size, numbers);
    addProducts(this.squares, groups, size, values, values, nulls);
    if (!rest) return;
    const parts = new Float64Array(rest);
    const doubled = parts.map((part) => part * 2);
    addProducts(this.squares, groups, size, values, doubled, nulls);
    addProducts(this.squares, groups, size, parts, parts, nulls);
  }

  merge(groups: Int32Array, size: number, state: readonly Vector[]): void {
    this.sums.merge(groups, size, state);
    this.squares.merge(groups, size, state.slice(SUM_STATE.length));
  }

  state(size: number): Vector[] {
    return [...this.sums.state(size), ...this.squares.state(size)];
  }

  result(size: number): Vector {
    this.sums.grow(size);
    return vectorOf("double", size, (group) =>
      this.sums.count(group) > this.lostDegrees ? this.finish(this.variance(group)) : null,
    );
  }

  byteSize(): number {
    return this.sums.byteSize() + this.squares.byteSize();
  }

  private variance(group: number): number {
    if (!this.sums.isFinite(group)) return Number.NaN;
    if (!this.squares.isFinite(group)) {
      refuse(`The squares in ${JSON.stringify(this.call.result.name)} overflow a double. Scale its values down.`);
    }
    const count = BigInt(this.sums.count(group));
    const spread = count * this.squares.units(group) - ((this.sums.units(group) ** 2n) >> UNIT_BITS);
    // Only squares too small for a double can make it negative.
    return spread > 0n ? nearestDouble(spread / (count * (count - BigInt(this.lostDegrees)))) : 0;
  }
}

/** Its five sums are of x, y, x², y² and xy, over the rows that have both. */
class Correlation implements Accumulator {
  private readonly totals = Array.from({ length: CORRELATION_SUMS }, () => new ExactSums());

  add(groups: Int32Array, size: number, args: readonly Vector[]): void {
    const [x, y] = args.map((arg) => asNumbers(arg).values);
    const nulls = eitherNull(args[0].nulls, args[1].nulls);
    const [sumX, sumY, squaresX, squaresY, products] = this.totals;
    sumX.add(groups, size, new NumberVector(x, nulls));
    sumY.add(groups, size, new NumberVector(y, nulls));
    addProducts(squaresX, groups, size, x, x, nulls);
    addProducts(squaresY, groups, size, y, y, nulls);
    addProducts(products, groups, size, x, y, nulls);
  }

  merge(groups: Int32Array, size: number, state: readonly Vector[]): void {
    for (const [i, total] of this.totals.entries()) total.merge(groups, size, state.slice(i * SUM_STATE.length));
  }

  state(size: number): Vector[] {
    return this.totals.flatMap((total) => total.state(size));
  }

  result(size: number): Vector {
    for (const total of this.totals) total.grow(size);
    return vectorOf("double", size, (group) => {
      const count = BigInt(this.totals[0].count(group));
      if (count === 0n) return null;
      if (!this.totals.every((total) => total.isFinite(group))) return Number.NaN;
      const [x, y, xx, yy, xy] = this.totals.map((total) => total.units(group));
      const spread = (squares: bigint, a: bigint, b: bigint): number =>
        nearestDouble((count * squares - ((a * b) >> UNIT_BITS)) / count);
      const [ofX, ofY] = [spread(xx, x, x), spread(yy, y, y)];
      return ofX > 0 && ofY > 0 ? Math.max(-1, Math.min(1, (spread(xy, x, y) / ofX) * Math.sqrt(ofX / ofY))) : null;
    });
  }

  byteSize(): number {
    return this.totals.reduce((sum, total) => sum + total.byteSize(), 0);
  }
}

/** Adds each product as its nearest double and exactly what that lacks. */
function addProducts(
  sums: ExactSums,
  groups: Int32Array,
  size: number,
  a: Float64Array,
  b: Float64Array,
  nulls: Nulls,
): void {
  const products = new Float64Array(groups.length);
  const errors = new Float64Array(groups.length);
  for (let row = 0; row < groups.length; row++) {
    const aHigh = a[row] * SPLITTER - (a[row] * SPLITTER - a[row]);
    const bHigh = b[row] * SPLITTER - (b[row] * SPLITTER - b[row]);
    const aLow = a[row] - aHigh;
    const bLow = b[row] - bHigh;
    products[row] = a[row] * b[row];
    errors[row] = aHigh * bHigh - products[row] + aHigh * bLow + aLow * bHigh + aLow * bLow;
  }
  sums.add(groups, size, new NumberVector(products, nulls));
  sums.add(groups, size, new NumberVector(errors, nulls));
}
