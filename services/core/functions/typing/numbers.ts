/** The ranges of the number types. A result is exact or an error. */
import type { Integer } from "../../columns/calendar.js";
import { narrowInteger } from "../../columns/schema.js";
import { refuse } from "../../errors.js";

export function toInt32(value: number): number {
  return (value | 0) === value ? value | 0 : refuse(`${value} is out of range for an integer. Cast to bigint first.`);
}

export function toInt64(value: bigint): Integer {
  if (BigInt.asIntN(64, value) === value) return narrowInteger(value);
  return refuse(`${value} is out of range for a bigint. Cast to double first.`);
}

export function toFloat(value: number): number {
  const single = Math.fround(value);
  if (Number.isFinite(single) || !Number.isFinite(value)) return single;
  return refuse(`${value} is out of range for a real. Cast to double first.`);
}

export function roundToEven(value: number): number {
  const rounded = Math.round(value);
  return rounded - value === 0.5 && rounded % 2 !== 0 ? rounded - 1 : rounded;
}

export function divisor<T extends Integer>(value: T): T {
  return value === 0 || value === 0n ? refuse("Division by zero. Divide by nullif(x, 0) to get a null.") : value;
}

/** Refuses a result that overflowed. */
export function finite(result: number, a: number, b = 0): number {
  if (Number.isFinite(result) || !Number.isFinite(a) || !Number.isFinite(b)) return result;
  return refuse("A result is out of range for a double. Leave out such rows with a filter or CASE.");
}
