/** `extract` and `date_trunc` of timestamps, by unit. */
import {
  DAY,
  dayOf,
  daysOf,
  firstDayOf,
  HOUR,
  type Integer,
  MINUTE,
  monthOf,
  SECOND,
  timeOfDay,
  timestampOf,
} from "../../columns/calendar.js";
import { asNumbers } from "../../columns/layouts.js";
import { NumberVector } from "../../columns/vector.js";
import { usageError } from "../../errors.js";
import { shown } from "../../words.js";
import type { ScalarOverload } from "../entry.js";
import type { Call } from "../expression.js";
import { constantOf, type FastPath, perValue, withFastPath } from "./define.js";

/** What one unit computes, for one timestamp and for many that are below 2^53. */
interface Unit {
  one(days: number, micros: number): Integer;
  many(values: Float64Array, out: Float64Array): void;
}

const CACHED_DAYS = 4096;

/** A unit that depends on the day alone. Rows have few different days, so each is worked out once. */
function ofDay(apply: (days: number) => number, isStart = false): Unit {
  let cache: Int32Array | undefined;
  return {
    one: (days) => (isStart ? timestampOf(apply(days), 0) : apply(days)),
    many(values, out) {
      cache ??= new Int32Array(CACHED_DAYS * 2).fill(2 ** 31 - 1);
      const known = cache;
      const scale = isStart ? DAY : 1;
      for (let i = 0; i < out.length; i++) {
        const days = Math.floor(values[i] / DAY) | 0;
        const slot = (days & (CACHED_DAYS - 1)) * 2;
        if (known[slot] !== days) {
          known[slot] = days;
          known[slot + 1] = apply(days);
        }
        out[i] = known[slot + 1] * scale;
      }
    },
  };
}

/** The time since the last whole `cycle`, in units of `size`. */
function ofClock(cycle: number, size: number, isWhole: boolean): Unit {
  return {
    one: (_, micros) => (isWhole ? Math.floor((micros % cycle) / size) : (micros % cycle) / size),
    many(values, out) {
      for (let i = 0; i < out.length; i++) {
        const part = (values[i] - Math.floor(values[i] / cycle) * cycle) / size;
        out[i] = isWhole ? Math.floor(part) : part;
      }
    },
  };
}

function cutTo(size: number): Unit {
  return {
    one: (days, micros) => timestampOf(days, micros - (micros % size)),
    many(values, out) {
      for (let i = 0; i < out.length; i++) out[i] = Math.floor(values[i] / size) * size;
    },
  };
}

const EPOCH: Unit = {
  one: (days, micros) => (days * DAY + micros) / SECOND,
  many(values, out) {
    for (let i = 0; i < out.length; i++) out[i] = values[i] / SECOND;
  },
};

/** Monday is 0. */
const weekday = (days: number): number => (((days + 3) % 7) + 7) % 7;
const yearOf = (days: number): number => Math.floor(monthOf(days) / 12);
const monthOfYear = (days: number): number => monthOf(days) - yearOf(days) * 12 + 1;
const dayOfYear = (days: number): number => days - daysOf(yearOf(days), 1, 1) + 1;
/** An ISO week belongs to the year of its Thursday. */
const thursday = (days: number): number => days - weekday(days) + 3;
/** There is no year 0: 1 BC is -1. */
const era = (count: number): number => (count > 0 ? count : count - 1);
const everyMonths = (months: number): Unit =>
  ofDay((days) => firstDayOf(Math.floor(monthOf(days) / months) * months), true);

const PARTS: Readonly<Record<string, Unit>> = {
  year: ofDay((days) => era(yearOf(days))),
  quarter: ofDay((days) => Math.ceil(monthOfYear(days) / 3)),
  month: ofDay(monthOfYear),
  week: ofDay((days) => Math.ceil(dayOfYear(thursday(days)) / 7)),
  day: ofDay((days) => days - firstDayOf(monthOf(days)) + 1),
  hour: ofClock(DAY, HOUR, true),
  minute: ofClock(HOUR, MINUTE, true),
  second: ofClock(MINUTE, SECOND, false),
  millisecond: ofClock(MINUTE, 1000, false),
  microsecond: ofClock(MINUTE, 1, false),
  dow: ofDay((days) => (weekday(days) + 1) % 7),
  isodow: ofDay((days) => weekday(days) + 1),
  doy: ofDay(dayOfYear),
  isoyear: ofDay((days) => era(yearOf(thursday(days)))),
  decade: ofDay((days) => Math.floor(yearOf(days) / 10)),
  century: ofDay((days) => era(Math.ceil(yearOf(days) / 100))),
  epoch: EPOCH,
};

export function partOf(unit: string, days: number, micros: number): number {
  return Number(PARTS[unit].one(days, micros));
}

const STARTS: Readonly<Record<string, Unit>> = {
  century: ofDay((days) => daysOf(Math.ceil(yearOf(days) / 100) * 100 - 99, 1, 1), true),
  decade: everyMonths(120),
  year: everyMonths(12),
  quarter: everyMonths(3),
  month: everyMonths(1),
  week: ofDay((days) => days - weekday(days), true),
  day: cutTo(DAY),
  hour: cutTo(HOUR),
  minute: cutTo(MINUTE),
  second: cutTo(SECOND),
  millisecond: cutTo(1000),
  microsecond: cutTo(1),
};

/** Finds a call's unit. A constant one is tried at once, so that a wrong one is an error even when there are no rows. */
export function unitFinder<T>({ name, args }: Call, units: Readonly<Record<string, T>>): (unit: string) => T {
  const find = (unit: string): T => {
    const key = unit.toLowerCase().replace(/s$/, "");
    if (Object.hasOwn(units, key)) return units[key];
    throw usageError(`${name} has no unit ${shown(unit)}. Use one of ${Object.keys(units).join(", ")}.`);
  };
  const constant = constantOf(args[0]);
  if (typeof constant !== "string") return find;
  const found = find(constant);
  return () => found;
}

/** Far enough below 2^53 that the start of the century is too. */
const MOST_MICROS = 5e15;

function byUnit(units: Readonly<Record<string, Unit>>, result: "double" | "timestamp"): ScalarOverload {
  const fastPath = (call: Call): FastPath | undefined => {
    const name = constantOf(call.args[0]);
    if (typeof name !== "string") return undefined;
    const unit = unitFinder(call, units)(name);
    return ([, vector], count) => {
      const { values, nulls, rest } = asNumbers(vector);
      if (rest) return null;
      for (let i = 0; i < count; i++) if (values[i] < -MOST_MICROS) return null;
      const out = new Float64Array(count);
      unit.many(values, out);
      return new NumberVector(out, nulls);
    };
  };
  const general: ScalarOverload = {
    parameters: ["string", "timestamp"],
    result,
    isSafe: ({ args }) => args[0].kind === "literal",
    kernel(call) {
      const unitOf = unitFinder(call, units);
      return perValue(call, (unit: string, time: Integer) => unitOf(unit).one(dayOf(time), timeOfDay(time)));
    },
  };
  return withFastPath(general, fastPath);
}

export const extraction = byUnit(PARTS, "double");
export const truncation = byUnit(STARTS, "timestamp");
