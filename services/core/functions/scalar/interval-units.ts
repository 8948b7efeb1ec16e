/** `extract` and `date_trunc` of intervals, by unit. */
import { DAY, HOUR, MINUTE, SECOND } from "../../columns/calendar.js";
import { type Interval, intervalBytes, readInterval } from "../../columns/interval.js";
import { asBytes } from "../../columns/layouts.js";
import type { Value } from "../../columns/schema.js";
import { NumberVector } from "../../columns/vector.js";
import type { ScalarOverload } from "../entry.js";
import { unitFinder } from "./date-units.js";
import { constantOf, type FastPath, perValue, withFastPath } from "./define.js";

type Units = Readonly<Record<string, (interval: Interval) => Value>>;

const whole = (amount: number, size: number): number => Math.trunc(amount / size) + 0;

/** A year counts as 365.25 days, and a further month as 30. */
function secondsOf(months: number, days: number, micros: number): number {
  return ((whole(months, 12) * 365.25 + (months % 12) * 30 + days) * DAY + micros) / SECOND;
}

const PARTS: Units = {
  century: ({ months }) => whole(months, 1200),
  decade: ({ months }) => whole(months, 120),
  year: ({ months }) => whole(months, 12),
  quarter: ({ months }) => whole(months % 12, 3) + 1,
  month: ({ months }) => (months % 12) + 0,
  day: ({ days }) => days,
  hour: ({ micros }) => whole(micros, HOUR),
  minute: ({ micros }) => whole(micros % HOUR, MINUTE),
  second: ({ micros }) => (micros % MINUTE) / SECOND + 0,
  millisecond: ({ micros }) => (micros % MINUTE) / 1000 + 0,
  microsecond: ({ micros }) => (micros % MINUTE) + 0,
  epoch: ({ months, days, micros }) => secondsOf(months, days, micros),
};

function toMonths(size: number): Units[string] {
  return ({ months }) => intervalBytes({ months: months - (months % size), days: 0, micros: 0 });
}

function toMicros(size: number): Units[string] {
  return (interval) => intervalBytes({ ...interval, micros: interval.micros - (interval.micros % size) });
}

const STARTS: Units = {
  century: toMonths(1200),
  decade: toMonths(120),
  year: toMonths(12),
  quarter: toMonths(3),
  month: toMonths(1),
  day: toMicros(Infinity),
  hour: toMicros(HOUR),
  minute: toMicros(MINUTE),
  second: toMicros(SECOND),
  millisecond: toMicros(1000),
  microsecond: toMicros(1),
};

function byUnit(units: Units, result: "double" | "interval"): ScalarOverload {
  return {
    parameters: ["string", "interval"],
    result,
    isSafe: ({ args }) => args[0].kind === "literal",
    kernel(call) {
      const unitOf = unitFinder(call, units);
      return perValue(call, (unit: string, bytes: Uint8Array) => unitOf(unit)(readInterval(bytes)));
    },
  };
}

const seconds: FastPath = ([, vector], count) => {
  const { heap, starts, nulls } = asBytes(vector);
  const { view } = heap;
  const out = new Float64Array(count);
  for (let i = 0; i < count; i++) {
    const at = starts[i];
    if (!nulls?.[i])
      out[i] = secondsOf(view.getInt32(at, true), view.getInt32(at + 4, true), view.getFloat64(at + 8, true));
  }
  return new NumberVector(out, nulls);
};

export const INTERVAL_PART = withFastPath(byUnit(PARTS, "double"), ({ args }) =>
  constantOf(args[0]) === "epoch" ? seconds : undefined,
);
export const INTERVAL_START = byUnit(STARTS, "interval");
