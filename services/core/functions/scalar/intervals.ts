/** Arithmetic on intervals, which keeps months, days and the time apart as PostgreSQL does. */
import { newHeap } from "../../columns/build.js";
import {
  civilOf,
  DAY,
  dayOf,
  daysInMonth,
  daysOf,
  HOUR,
  type Integer,
  MINUTE,
  SECOND,
  timeOfDay,
  timestampOf,
} from "../../columns/calendar.js";
import { INTERVAL_BYTES, type Interval, intervalBytes, readInterval, writeInterval } from "../../columns/interval.js";
import { asBytes, asNumbers } from "../../columns/layouts.js";
import { eitherNull, NumberVector } from "../../columns/vector.js";
import type { ScalarOverload } from "../entry.js";
import { checkedInterval } from "../typing/interval-input.js";
import { divisor, roundToEven } from "../typing/numbers.js";
import { scaleInterval } from "../typing/scale-interval.js";
import { entry, type FastPath, plain, type ScalarEntry, safe, withFastPath } from "./define.js";
import { fixedWidth } from "./fixed-width.js";

function interval(months: number, days: number, micros: number): Uint8Array {
  return intervalBytes(checkedInterval(months, days, micros));
}

function sum(first: Uint8Array, second: Uint8Array, sign: number): Uint8Array {
  const [a, b] = [readInterval(first), readInterval(second)];
  return interval(a.months + sign * b.months, a.days + sign * b.days, a.micros + sign * b.micros);
}

function scaled(bytes: Uint8Array, scale: (amount: number) => number): Uint8Array {
  const { months, days, micros } = scaleInterval(readInterval(bytes), scale);
  return interval(months, days, micros);
}

/** The 31st and a month is the last day of a shorter month. */
export function shifted(time: Integer, bytes: Uint8Array, sign: number): Integer {
  const { months, days, micros } = readInterval(bytes);
  const { year, month, day } = civilOf(dayOf(time));
  const to = month + sign * months;
  const date = daysOf(year, to, Math.min(day, daysInMonth(year, to))) + sign * days;
  return timestampOf(date + dayOf(sign * micros), timeOfDay(time) + timeOfDay(sign * micros));
}

function shifts(sign: number): FastPath {
  return (args, count) => {
    const { values, rest } = asNumbers(args[0]);
    const { heap, starts } = asBytes(args[1]);
    const { view } = heap;
    if (rest) return null;
    const nulls = eitherNull(args[0].nulls, args[1].nulls);
    const out = new Float64Array(count);
    for (let i = 0; i < count; i++) {
      if (nulls?.[i]) continue;
      const span = view.getInt32(starts[i] + 4, true) * DAY + view.getFloat64(starts[i] + 8, true);
      out[i] = values[i] + sign * span;
      if (view.getInt32(starts[i], true) !== 0 || Math.abs(values[i]) + Math.abs(span) > Number.MAX_SAFE_INTEGER)
        return null;
    }
    return new NumberVector(out, nulls);
  };
}

function difference(a: Integer, b: Integer): Uint8Array {
  const micros = BigInt(a) - BigInt(b);
  return interval(0, Number(micros / BigInt(DAY)), Number(micros % BigInt(DAY)));
}

const differences: FastPath = (args, count) => {
  const [a, b] = args.map(asNumbers);
  if (a.rest || b.rest) return null;
  const nulls = eitherNull(a.nulls, b.nulls);
  const heap = newHeap(count * INTERVAL_BYTES);
  for (let i = 0; i < count; i++) {
    const micros = a.values[i] - b.values[i];
    if (Math.abs(micros) > Number.MAX_SAFE_INTEGER && !nulls?.[i]) return null;
    const days = Math.trunc(micros / DAY);
    writeInterval(heap.view, i * INTERVAL_BYTES, 0, days, micros - days * DAY);
  }
  return fixedWidth(heap, INTERVAL_BYTES, count, nulls);
};

/** A month that is borrowed has the days of the earlier time's month. */
function age(a: Integer, b: Integer): Uint8Array {
  const sign = a < b ? -1 : 1;
  const [late, early] = a < b ? [b, a] : [a, b];
  const [to, from] = [civilOf(dayOf(late)), civilOf(dayOf(early))];
  let micros = timeOfDay(late) - timeOfDay(early);
  let days = to.day - from.day;
  let months = (to.year - from.year) * 12 + to.month - from.month;
  if (micros < 0) [micros, days] = [micros + DAY, days - 1];
  if (days < 0) [days, months] = [days + daysInMonth(from.year, from.month), months - 1];
  return interval(sign * months, sign * days, sign * micros);
}

/** Moves whole multiples of `size` from `small` to `large`, and leaves the two with one sign. */
function carried(large: number, small: number, size: number): [large: number, small: number] {
  const [more, left] = [large + Math.trunc(small / size), small % size];
  return more * left < 0 ? [more + Math.sign(left), left - Math.sign(left) * size] : [more, left];
}

function justifyHours({ months, days, micros }: Interval): Uint8Array {
  return interval(months, ...carried(days, micros, DAY));
}

function justifyDays({ months, days, micros }: Interval): Uint8Array {
  return interval(...carried(months, days, 30), micros);
}

function justify({ months, days, micros }: Interval): Uint8Array {
  const [allDays, time] = carried(months * 30 + days, micros, DAY);
  return interval(Math.trunc(allDays / 30), allDays % 30, time);
}

function makeInterval(...parts: Integer[]): Uint8Array {
  const [years = 0, months = 0, weeks = 0, days = 0, hours = 0, minutes = 0, seconds = 0] = parts.map(Number);
  return interval(
    years * 12 + months,
    weeks * 7 + days,
    hours * HOUR + minutes * MINUTE + roundToEven(seconds * SECOND),
  );
}

function ofInterval(apply: (interval: Interval) => Uint8Array): ScalarOverload {
  return plain(["interval"], "interval", (bytes: Uint8Array) => apply(readInterval(bytes)));
}

function additions(sign: number): ScalarOverload[] {
  const shift = plain(["timestamp", "interval"], "timestamp", (time: Integer, by: Uint8Array) =>
    shifted(time, by, sign),
  );
  return [
    withFastPath(shift, () => shifts(sign)),
    plain(["interval", "interval"], "interval", (a: Uint8Array, b: Uint8Array) => sum(a, b, sign)),
  ];
}

const TIMES = ["timestamp", "timestamp"] as const;
const NONE = ["int64", 0] as const;
const MAKE_PARAMETERS = {
  years: NONE,
  months: NONE,
  weeks: NONE,
  days: NONE,
  hours: NONE,
  mins: NONE,
  secs: ["double", 0],
} as const;
const times = (bytes: Uint8Array, factor: number): Uint8Array => scaled(bytes, (amount) => amount * factor);

export const INTERVALS: readonly ScalarEntry[] = [
  entry(
    "+",
    "Adds an interval to a time or to another interval.",
    ["date '2024-01-31' + interval '1 month 2 hours'", "2024-02-29 02:00:00"],
    ...additions(1),
    plain(["interval", "timestamp"], "timestamp", (by: Uint8Array, time: Integer) => shifted(time, by, 1)),
  ),
  entry(
    "-",
    "Subtracts or negates an interval, or gives the one between two times.",
    ["timestamp '2024-03-01 12:00' - timestamp '2024-02-28'", "2 days 12:00:00"],
    withFastPath(safe(plain(TIMES, "interval", difference)), () => differences),
    ...additions(-1),
    ofInterval(({ months, days, micros }) => interval(-months, -days, -micros)),
  ),
  entry(
    "*",
    "Multiplies an interval.",
    ["interval '1 month' * 1.5", "1 mon 15 days"],
    plain(["interval", "double"], "interval", times),
    plain(["double", "interval"], "interval", (factor: number, bytes: Uint8Array) => times(bytes, factor)),
  ),
  entry(
    "/",
    "Divides an interval.",
    ["interval '1 day' / 3", "08:00:00"],
    plain(["interval", "double"], "interval", (bytes: Uint8Array, by: number) =>
      scaled(bytes, (amount) => amount / divisor(by)),
    ),
  ),
  entry(
    "age",
    "The years, months and days from the second time to the first.",
    ["age(date '2024-03-15', date '2023-01-10')", "1 year 2 mons 5 days"],
    safe(plain(TIMES, "interval", age)),
  ),
  entry(
    "justify_hours",
    "Turns each 24 hours into a day.",
    ["justify_hours(interval '27 hours')", "1 day 03:00:00"],
    ofInterval(justifyHours),
  ),
  entry(
    "justify_days",
    "Turns each 30 days into a month.",
    ["justify_days(interval '35 days')", "1 mon 5 days"],
    ofInterval(justifyDays),
  ),
  entry(
    "justify_interval",
    "Does both, and gives all the parts one sign.",
    ["justify_interval(interval '1 mon -1 hour')", "29 days 23:00:00"],
    ofInterval(justify),
  ),
  entry(
    "make_interval",
    "An interval from its parts.",
    ["make_interval(1, 2, 0, 3)", "1 year 2 mons 3 days"],
    plain(MAKE_PARAMETERS, "interval", makeInterval),
  ),
];
