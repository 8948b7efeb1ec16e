import type { Interval } from "../../columns/interval.js";
import { roundToEven } from "./numbers.js";

/** An interval times or over a number. What is left of a month becomes days, and what is left of a day becomes time. */
export function scaleInterval({ months, days, micros }: Interval, scale: (amount: number) => number): Interval {
  const toMillionths = (amount: number): number => roundToEven(amount * 1e6) / 1e6;
  const spareDays = toMillionths((scale(months) % 1) * 30);
  const spareSeconds = toMillionths(((scale(days) % 1) + spareDays - Math.trunc(spareDays)) * 86_400);
  return {
    months: Math.trunc(scale(months)),
    days: Math.trunc(scale(days)) + Math.trunc(spareDays) + Math.trunc(spareSeconds / 86_400),
    micros: roundToEven(scale(micros) + (spareSeconds % 86_400) * 1e6),
  };
}
