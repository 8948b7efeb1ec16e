/**
 * Exact sums. A group's total is `high + low + rest` with nothing rounded away: `low` takes the rounding errors of
 * `high`, and what neither can hold goes to `rest`, a bigint that counts units of 2^-1074. Most data never needs it.
 * Once an infinity or a NaN has come, `high` is the sum of those alone.
 */

import { narrowInteger, type Value } from "../../core/columns/schema.js";
import { GeoshardError } from "../../core/errors.js";
import type { Aggregation } from "../../core/expressions/tree.js";
import { grown, type Input, type Reader, type Summary } from "./accumulator.js";

const UNIT_BITS = 1074n;
const REST_BYTES = 320;
const bits = new DataView(new ArrayBuffer(8));

/** `sum` and `avg`. */
export class Sum implements Summary {
  private counts: Float64Array = new Float64Array(0);
  private high: Float64Array = new Float64Array(0);
  private low: Float64Array = new Float64Array(0);
  private readonly rest = new Map<number, bigint>();

  constructor(private readonly aggregation: Aggregation) {}

  get byteSize(): number {
    return this.counts.byteLength * 3 + this.rest.size * REST_BYTES;
  }

  grow(size: number): void {
    this.counts = grown(this.counts, size);
    this.high = grown(this.high, size);
    this.low = grown(this.low, size);
  }

  add({ groups, value }: Input): void {
    if (value === null) return;
    for (let i = 0; i < groups.length; i++) {
      const term = value(i);
      if (term === null) continue;
      this.counts[groups[i]]++;
      if (typeof term === "number") this.addDouble(groups[i], term);
      else if (typeof term === "bigint") {
        this.addDouble(groups[i], Number(term >> 32n) * 2 ** 32);
        this.addDouble(groups[i], Number(term & 0xffffffffn));
      }
    }
  }

  merge(groups: Int32Array, [count, high, low, rest]: readonly Reader[]): void {
    for (let i = 0; i < groups.length; i++) {
      this.counts[groups[i]] += Number(count(i));
      this.addDouble(groups[i], Number(high(i)));
      this.addDouble(groups[i], Number(low(i)));
      const units = rest(i);
      if (typeof units === "string") this.addUnits(groups[i], BigInt(units));
    }
  }

  state(group: number): Value[] {
    return [this.counts[group], this.high[group], this.low[group], this.rest.get(group)?.toString() ?? null];
  }

  results(): Reader {
    return (group) => {
      if (this.counts[group] === 0) return null;
      if (this.aggregation.type === "int64") return this.integer(group);
      const divisor = this.aggregation.function === "avg" ? this.counts[group] : 1;
      if (!Number.isFinite(this.high[group])) return this.high[group];
      const total = this.rest.has(group) ? nearestDouble(this.units(group)) : this.high[group] + this.low[group];
      const result = Number.isFinite(total) ? total / divisor : nearestDouble(this.units(group) / BigInt(divisor));
      if (!Number.isFinite(result)) throw this.overflow("a double. Scale its values down");
      return result;
    };
  }

  private integer(group: number): number | bigint {
    const near = this.high[group] + this.low[group];
    if (Number.isSafeInteger(near) && !this.rest.has(group)) return near;
    const total = this.units(group) >> UNIT_BITS;
    if (total !== BigInt.asIntN(64, total)) throw this.overflow("a 64-bit integer. Cast its values to double");
    return narrowInteger(total);
  }

  private overflow(advice: string): GeoshardError {
    return new GeoshardError("bad-input", `The sum ${JSON.stringify(this.aggregation.name)} overflows ${advice}.`);
  }

  private addDouble(group: number, term: number): void {
    const high = this.high[group];
    const low = this.low[group];
    const sum = high + term;
    const error = roundingError(high, term, sum);
    const errors = low + error;
    // An overflow at any step makes this a NaN.
    if (roundingError(low, error, errors) === 0) {
      this.high[group] = sum;
      this.low[group] = errors;
    } else if (Number.isFinite(high) && Number.isFinite(term)) {
      this.addUnits(group, unitsOf(high) + unitsOf(low));
      this.high[group] = term;
      this.low[group] = 0;
    } else this.high[group] = sum;
  }

  private addUnits(group: number, units: bigint): void {
    this.rest.set(group, (this.rest.get(group) ?? 0n) + units);
  }

  private units(group: number): bigint {
    return unitsOf(this.high[group]) + unitsOf(this.low[group]) + (this.rest.get(group) ?? 0n);
  }
}

/** Knuth's two-sum: exactly what `sum`, the rounded `a + b`, lacks. */
function roundingError(a: number, b: number, sum: number): number {
  const fromB = sum - a;
  return a - (sum - fromB) + (b - fromB);
}

function unitsOf(value: number): bigint {
  bits.setFloat64(0, Math.abs(value));
  const exponent = bits.getUint16(0) >>> 4;
  const fraction = BigInt.asUintN(52, bits.getBigUint64(0));
  const units = exponent === 0 ? fraction : (fraction | (1n << 52n)) << BigInt(exponent - 1);
  return value < 0 ? -units : units;
}

function nearestDouble(units: bigint): number {
  if (units < 0n) return -nearestDouble(-units);
  const shift = Math.max(0, units.toString(16).length * 4 - 64);
  const top = units >> BigInt(shift);
  // The last bit stands for all that were shifted out, so that the one rounding in `Number` sees no false tie.
  const sticky = top << BigInt(shift) === units ? 0n : 1n;
  return Number(top | sticky) * 2 ** (shift - Number(UNIT_BITS));
}
