import type { Interval } from "../columns/interval.js";

/** An interval as programs see it. */
interface IntervalValue {
  readonly months: number;
  readonly days: number;
  readonly seconds: number;
}

/** Whether it has these three properties and no other, with numbers that an interval can hold. */
export function isInterval(value: unknown): value is IntervalValue {
  if (typeof value !== "object" || value === null || Object.keys(value).length !== 3) return false;
  if (!("months" in value && "days" in value && "seconds" in value)) return false;
  const isInt32 = (part: unknown): boolean => typeof part === "number" && (part | 0) === part;
  const { months, days, seconds } = value;
  return isInt32(months) && isInt32(days) && typeof seconds === "number" && Math.abs(seconds * 1e6) < 2 ** 63;
}

export function intervalOf({ months, days, seconds }: IntervalValue): Interval {
  return { months, days, micros: Math.round(seconds * 1e6) };
}
