/** The date and timestamp functions, all in UTC. */

import {
  dayOf,
  daysOf,
  HOUR,
  type Integer,
  isDate,
  isTime,
  MINUTE,
  SECOND,
  timeOfDay,
  timestampOf,
} from "../../columns/calendar.js";
import { intervalSpan, readInterval } from "../../columns/interval.js";
import type { Value } from "../../columns/schema.js";
import { refuse } from "../../errors.js";
import { viewOf } from "../../view.js";
import type { Kernel, ScalarOverload } from "../entry.js";
import type { Call } from "../expression.js";
import { roundToEven } from "../typing/numbers.js";
import { extraction, truncation } from "./date-units.js";
import { entry, perValue, plain, type ScalarEntry } from "./define.js";
import { INTERVAL_PART, INTERVAL_START } from "./interval-units.js";
import { formatTime, parseByPattern, type Token, tokensOf } from "./time-patterns.js";
import { writtenDates } from "./written-dates.js";

function checkedDate(days: number): number {
  return (days | 0) === days ? days : refuse("A date is out of range. Leave out such rows with a filter or CASE.");
}

function makeDate(...parts: Integer[]): number {
  const [written, month, day] = parts.map(Number);
  const year = written < 0 ? written + 1 : written;
  if (written === 0 || !isDate(year, month, day)) {
    refuse(`There is no date ${parts.join("-")}. Give the year, the month and the day, in that order.`);
  }
  return checkedDate(daysOf(year, month, day));
}

function makeTimestamp(...parts: Integer[]): Integer {
  const [hour, minute, second] = parts.slice(3).map(Number);
  if (!isTime(hour, minute, second)) refuse(`There is no time ${hour}:${minute}:${second}. Use a 24-hour clock.`);
  return timestampOf(makeDate(...parts.slice(0, 3)), hour * HOUR + minute * MINUTE + roundToEven(second * SECOND));
}

function fromSeconds(seconds: number): Integer {
  const days = Math.floor(seconds / 86_400);
  return timestampOf(days, roundToEven((seconds - days * 86_400) * SECOND));
}

function binned(stride: Uint8Array, time: Integer, origin: Integer): Integer {
  const span = intervalSpan(viewOf(stride), 0);
  if (readInterval(stride).months !== 0 || !(span > 0))
    refuse("date_bin needs an interval above 0, with no months or years. For those, use date_trunc.");
  const past = Number((BigInt(time) - BigInt(origin)) % BigInt(span));
  return timestampOf(dayOf(time), timeOfDay(time) - (past < 0 ? past + span : past));
}

/** The last pattern is kept. */
function byPattern<T extends Integer | string>(
  type: "timestamp" | "string",
  result: "timestamp" | "date" | "string",
  apply: (value: T, tokens: readonly Token[], pattern: string) => Value,
): ScalarOverload {
  const kernel = (call: Call): Kernel => {
    let [last, tokens] = ["", tokensOf("")];
    return perValue(call, (value: T, pattern: string) => {
      if (pattern !== last) [tokens, last] = [tokensOf(pattern), pattern];
      return apply(value, tokens, pattern);
    });
  };
  return { parameters: [type, "string"], result, kernel };
}

const DATE_PARTS = ["int64", "int64", "int64"] as const;

export const DATES: readonly ScalarEntry[] = [
  entry(
    "extract, date_part",
    "One part of a time or an interval. The units are those of `date_trunc`, `dow`, `isodow`, `doy`, `isoyear` and `epoch`.",
    ["extract(year from date '2024-02-29')", "2024"],
    extraction,
    INTERVAL_PART,
  ),
  entry(
    "date_trunc",
    "The start of the `century`, `decade`, `year`, `quarter`, `month`, `week`, `day`, `hour`, `minute`, `second`, `millisecond` or `microsecond`.",
    ["date_trunc('month', timestamp '2024-02-29 08:30')", "2024-02-01 00:00:00"],
    truncation,
    INTERVAL_START,
  ),
  entry(
    "make_date",
    "A date from its year, month and day.",
    ["make_date(2024, 2, 29)", "2024-02-29"],
    plain(DATE_PARTS, "date", makeDate),
  ),
  entry(
    "make_timestamp",
    "A timestamp from its year, month, day, hour, minute and second.",
    ["make_timestamp(2024, 2, 29, 8, 30, 1.5)", "2024-02-29 08:30:01.5"],
    plain([...DATE_PARTS, "int64", "int64", "double"], () => ({ type: "timestamp", clock: true }), makeTimestamp),
  ),
  entry(
    "to_timestamp",
    "The time at some seconds from 1970, or that a text gives by a pattern of `to_char`.",
    ["to_timestamp('3/1/24 2:05 PM', 'MM/DD/YY HH:MI AM')", "2024-03-01 14:05:00"],
    plain(["double"], "timestamp", fromSeconds),
    byPattern<string>("string", "timestamp", (text, tokens, pattern) => parseByPattern(text, tokens, pattern).time),
  ),
  entry(
    "to_date",
    "The date that a text gives by such a pattern.",
    ["to_date('29 Feb 2024', 'DD Mon YYYY')", "2024-02-29"],
    byPattern<string>("string", "date", (text, tokens, pattern) =>
      checkedDate(parseByPattern(text, tokens, pattern).days),
    ),
  ),
  entry(
    "as date",
    "The cast of text to `date`. A file's column is read in the order that its dates show.",
    ["'15 Jan 2015'::date", "2015-01-15"],
    writtenDates("date"),
  ),
  entry(
    "as timestamp",
    "The same for `timestamp`.",
    ["extract(hour from '1/15/2015 7:05 PM'::timestamp)", "19"],
    writtenDates("timestamp"),
  ),
  entry(
    "to_char",
    "A time by a pattern of `YYYY`, `MM`, `Month`, `DD`, `Dy`, `HH24`, `HH`, `AM`, `MI`, `SS`, `MS`, `IW` and the like. `FM` drops the padding.",
    ["to_char(date '2024-02-09', 'Dy FMDD Mon YYYY')", "Fri 9 Feb 2024"],
    byPattern<Integer>("timestamp", "string", formatTime),
  ),
  entry(
    "date_bin",
    "The start of the step of an interval that holds a time, counted from an origin.",
    ["date_bin('15 minutes', timestamp '2024-02-29 08:37', '2000-01-01')", "2024-02-29 08:30:00"],
    plain(["interval", "timestamp", "timestamp"], "timestamp", binned),
  ),
  entry(
    "now, transaction_timestamp, statement_timestamp",
    "The driver's time when the statement starts.",
    ["now() > '2024-01-01'", "true"],
    plain([], "timestamp", () => Date.now() * 1000),
  ),
  entry(
    "+",
    "Adds days to a date.",
    ["date '2024-02-28' + 2", "2024-03-01"],
    plain(["date", "int64"], "date", (date: number, days: Integer) => checkedDate(date + Number(days))),
    plain(["int64", "date"], "date", (days: Integer, date: number) => checkedDate(date + Number(days))),
  ),
  entry(
    "-",
    "Takes days from a date, or counts the days between two.",
    ["date '2024-03-01' - date '2024-02-01'", "29"],
    plain(["date", "int64"], "date", (date: number, days: Integer) => checkedDate(date - Number(days))),
    plain(["date", "date"], "int32", (a: number, b: number) => checkedDate(a - b)),
  ),
];
