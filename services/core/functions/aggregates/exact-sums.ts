/**
 * Exact sums, so that no order of the rows can show. A group's total is `high + low + tail + rest` with nothing rounded
 * away: `low` takes the rounding errors of `high`, and `tail` those of `low`. What none can hold goes to `rest`, a bigint
 * that counts units of 2^-1074. Most data needs only the first two. Once an infinity or a NaN has come, `high` is the sum
 * of those alone.
 */
import { newHeap, vectorOf } from "../../columns/build.js";
import { asBytes, asNumbers } from "../../columns/layouts.js";
import type { Typed } from "../../columns/schema.js";
import { BytesVector, type Nulls, NumberVector, type Vector } from "../../columns/vector.js";
import { grown } from "../../grow.js";

export const UNIT_BITS = 1074n;
/** The count, `high`, `low`, and any more as the digits of a number of units. */
export const SUM_STATE: readonly Typed[] = [
  { type: "int64" },
  { type: "double" },
  { type: "double" },
  { type: "string" },
];

/** A group's numbers lie together, so that adding to it misses the cache once. */
const COUNT = 0;
const HIGH = 1;
const LOW = 2;
const STRIDE = 3;
const REST_BYTES = 320;
const bits = new DataView(new ArrayBuffer(8));

export class ExactSums {
  private cells = new Float64Array(0);
  /** Only as long as the last group that has needed it. */
  private tails = new Float64Array(0);
  private readonly rests = new Map<number, bigint>();

  grow(size: number): void {
    this.cells = grown(this.cells, size * STRIDE);
  }

  add(groups: Int32Array, size: number, { values, nulls, rest }: NumberVector): void {
    this.grow(size);
    this.addAll(groups, values, nulls, 1);
    if (rest) this.addAll(groups, new Float64Array(rest), nulls, 0);
  }

  merge(groups: Int32Array, size: number, [counts, highs, lows, more]: readonly Vector[]): void {
    this.grow(size);
    const { cells } = this;
    const { values } = asNumbers(counts);
    for (let row = 0; row < groups.length; row++) cells[groups[row] * STRIDE + COUNT] += values[row];
    this.addAll(groups, asNumbers(highs).values, null, 0);
    this.addAll(groups, asNumbers(lows).values, null, 0);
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
        ? nullTexts(size)
        : vectorOf("string", size, (group) => (this.hasMore(group) ? String(this.moreUnits(group)) : null));
    return [this.column(COUNT, size), this.column(HIGH, size), this.column(LOW, size), more];
  }

  /** How many terms were not null. */
  count(group: number): number {
    return this.cells[group * STRIDE + COUNT];
  }

  /** False once a term was infinite or NaN. */
  isFinite(group: number): boolean {
    return Number.isFinite(this.cells[group * STRIDE + HIGH]);
  }

  /** The double nearest to a total. */
  rounded(group: number): number {
    if (!this.isFinite(group)) return this.cells[group * STRIDE + HIGH];
    return this.hasMore(group)
      ? nearestDouble(this.units(group))
      : this.cells[group * STRIDE + HIGH] + this.cells[group * STRIDE + LOW];
  }

  /** A finite total, in units of 2^-1074. */
  units(group: number): bigint {
    return (
      unitsOf(this.cells[group * STRIDE + HIGH]) + unitsOf(this.cells[group * STRIDE + LOW]) + this.moreUnits(group)
    );
  }

  byteSize(): number {
    return this.cells.byteLength + this.tails.byteLength + this.rests.size * REST_BYTES;
  }

  private column(part: number, size: number): NumberVector {
    const { cells } = this;
    const values = new Float64Array(size);
    for (let group = 0; group < size; group++) values[group] = cells[group * STRIDE + part];
    return new NumberVector(values);
  }

  /** Each term that is not null adds `weight` to its group's count. */
  private addAll(groups: Int32Array, terms: Float64Array, nulls: Nulls, weight: number): void {
    const { cells } = this;
    for (let row = 0; row < groups.length; row++) {
      row = addWhileExact(cells, groups, terms, nulls, weight, row);
      if (row < groups.length) this.spill(groups[row], terms[row]);
    }
  }

  private spill(group: number, term: number): void {
    const high = this.cells[group * STRIDE + HIGH];
    const low = this.cells[group * STRIDE + LOW];
    const sum = high + term;
    const error = roundingError(high, term, sum);
    const lost = roundingError(low, error, low + error);
    if (Number.isFinite(lost)) {
      this.cells[group * STRIDE + HIGH] = sum;
      this.cells[group * STRIDE + LOW] = low + error;
      this.tails = grown(this.tails, group + 1);
      const tail = this.tails[group];
      if (roundingError(tail, lost, tail + lost) === 0) this.tails[group] = tail + lost;
      else this.addUnits(group, unitsOf(lost));
    } else if (Number.isFinite(high) && Number.isFinite(term)) this.addUnits(group, unitsOf(term));
    else this.cells[group * STRIDE + HIGH] = sum;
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

function nullTexts(length: number): BytesVector {
  const offsets = new Int32Array(length);
  return new BytesVector(newHeap(0), offsets, offsets, new Uint8Array(length).fill(1), true);
}

/**
 * Returns the first row that two doubles cannot take, which is counted. The layout and the two-sum are spelled out, since
 * V8 would load a module's constants and functions for each row, which takes a third longer.
 */
function addWhileExact(
  cells: Float64Array,
  groups: Int32Array,
  terms: Float64Array,
  nulls: Nulls,
  weight: number,
  from: number,
): number {
  const count = groups.length;
  for (let row = from; row < count; row++) {
    if (nulls !== null && nulls[row] === 1) continue;
    const at = groups[row] * 3;
    const term = terms[row];
    const high = cells[at + 1];
    const low = cells[at + 2];
    const sum = high + term;
    const fromTerm = sum - high;
    const error = high - (sum - fromTerm) + (term - fromTerm);
    const errors = low + error;
    cells[at] += weight;
    // Taking the larger part from a sum is exact, so both hold only if nothing was lost. An overflow makes a NaN.
    if (errors - low !== error || errors - error !== low) return row;
    cells[at + 1] = sum;
    cells[at + 2] = errors;
  }
  return count;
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
