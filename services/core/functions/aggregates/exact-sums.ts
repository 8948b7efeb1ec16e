/**
 * Exact sums, so that no order of the rows can show. A group's total is `high + low + tail + rest` with nothing rounded
 * away: `low` takes the rounding errors of `high`, and `tail` those of `low`. What none can hold goes to `rest`, a bigint
 * that counts units of 2^-1074. Most data needs only the first two. Once an infinity or a NaN has come, `high` is the sum
 * of those alone.
 */
import { constantVector, vectorOf } from "../../columns/build.js";
import { grown } from "../../columns/grow.js";
import { asBytes, asNumbers } from "../../columns/layouts.js";
import type { Typed } from "../../columns/schema.js";
import { type Nulls, NumberVector, type Vector } from "../../columns/vector.js";

export const UNIT_BITS = 1074n;
/** `high`, `low`, and any more as the digits of a number of units. */
export const SUM_STATE: readonly Typed[] = [{ type: "double" }, { type: "double" }, { type: "string" }];

const REST_BYTES = 320;
const bits = new DataView(new ArrayBuffer(8));

export class ExactSums {
  private highs = new Float64Array(0);
  private lows = new Float64Array(0);
  /** Only as long as the last group that has needed it. */
  private tails = new Float64Array(0);
  private readonly rests = new Map<number, bigint>();

  grow(size: number): void {
    this.highs = grown(this.highs, size);
    this.lows = grown(this.lows, size);
  }

  add(groups: Int32Array, size: number, { values, nulls, rest }: NumberVector): void {
    this.grow(size);
    this.addAll(groups, values, nulls);
    if (rest) this.addAll(groups, new Float64Array(rest), nulls);
  }

  merge(groups: Int32Array, size: number, [highs, lows, more]: readonly Vector[]): void {
    this.add(groups, size, asNumbers(highs));
    this.add(groups, size, asNumbers(lows));
    if (more.nulls && !more.nulls.includes(0)) return;
    const digits = asBytes(more);
    for (let row = 0; row < groups.length; row++) {
      if (!digits.nulls?.[row]) this.addUnits(groups[row], BigInt(digits.text(row)));
    }
  }

  state(size: number): Vector[] {
    this.grow(size);
    const more =
      this.tails.length === 0 && this.rests.size === 0
        ? constantVector("string", null, size)
        : vectorOf("string", size, (group) => (this.hasMore(group) ? String(this.moreUnits(group)) : null));
    return [new NumberVector(this.highs.slice(0, size)), new NumberVector(this.lows.slice(0, size)), more];
  }

  /** False once a term was infinite or NaN. */
  isFinite(group: number): boolean {
    return Number.isFinite(this.highs[group]);
  }

  /** The double nearest to a total. */
  rounded(group: number): number {
    if (!this.isFinite(group)) return this.highs[group];
    return this.hasMore(group) ? nearestDouble(this.units(group)) : this.highs[group] + this.lows[group];
  }

  /** A finite total, in units of 2^-1074. */
  units(group: number): bigint {
    return unitsOf(this.highs[group]) + unitsOf(this.lows[group]) + this.moreUnits(group);
  }

  byteSize(): number {
    return this.highs.byteLength * 2 + this.tails.byteLength + this.rests.size * REST_BYTES;
  }

  private addAll(groups: Int32Array, terms: Float64Array, nulls: Nulls): void {
    const { highs, lows } = this;
    for (let row = 0; row < groups.length; row++) {
      if (nulls !== null && nulls[row] === 1) continue;
      const group = groups[row];
      const term = terms[row];
      const high = highs[group];
      const low = lows[group];
      const sum = high + term;
      const error = roundingError(high, term, sum);
      const errors = low + error;
      // Taking the larger part from a sum is exact, so both hold only if nothing was lost. An overflow makes a NaN.
      if (errors - low === error && errors - error === low) {
        highs[group] = sum;
        lows[group] = errors;
      } else this.spill(group, term);
    }
  }

  private spill(group: number, term: number): void {
    const high = this.highs[group];
    const low = this.lows[group];
    const sum = high + term;
    const error = roundingError(high, term, sum);
    const lost = roundingError(low, error, low + error);
    if (Number.isFinite(lost)) {
      this.highs[group] = sum;
      this.lows[group] = low + error;
      this.tails = grown(this.tails, group + 1);
      const tail = this.tails[group];
      if (roundingError(tail, lost, tail + lost) === 0) this.tails[group] = tail + lost;
      else this.addUnits(group, unitsOf(lost));
    } else if (Number.isFinite(high) && Number.isFinite(term)) this.addUnits(group, unitsOf(term));
    else this.highs[group] = sum;
  }

  private addUnits(group: number, units: bigint): void {
    this.rests.set(group, (this.rests.get(group) ?? 0n) + units);
  }

  private hasMore(group: number): boolean {
    return (group < this.tails.length && this.tails[group] !== 0) || (this.rests.size > 0 && this.rests.has(group));
  }

  private moreUnits(group: number): bigint {
    return (group < this.tails.length ? unitsOf(this.tails[group]) : 0n) + (this.rests.get(group) ?? 0n);
  }
}

/** Knuth's two-sum: exactly what `sum`, the rounded `a + b`, lacks. */
function roundingError(a: number, b: number, sum: number): number {
  const fromB = sum - a;
  return a - (sum - fromB) + (b - fromB);
}

function unitsOf(value: number): bigint {
  if (value === 0) return 0n;
  bits.setFloat64(0, Math.abs(value));
  const exponent = bits.getUint16(0) >>> 4;
  const fraction = BigInt.asUintN(52, bits.getBigUint64(0));
  const units = exponent === 0 ? fraction : (fraction | (1n << 52n)) << BigInt(exponent - 1);
  return value < 0 ? -units : units;
}

export function nearestDouble(units: bigint): number {
  if (units < 0n) return -nearestDouble(-units);
  const shift = Math.max(0, units.toString(16).length * 4 - 64);
  const top = units >> BigInt(shift);
  // The last bit stands for all that were shifted out, so that the one rounding in `Number` sees no false tie.
  const sticky = top << BigInt(shift) === units ? 0n : 1n;
  return Number(top | sticky) * 2 ** (shift - Number(UNIT_BITS));
}
