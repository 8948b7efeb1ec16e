/** The date and timestamp functions, all in UTC. */
import { daysOf, HOUR, type Integer, isDate, isTime, MINUTE, SECOND, timestampOf } from "../../columns/calendar.js";
import { refuse } from "../../errors.js";
import { roundToEven } from "../typing/numbers.js";
import { extraction, truncation } from "./date-units.js";
import { entry, plain, type ScalarEntry } from "./define.js";
import { INTERVAL_PART, INTERVAL_START } from "./interval-units.js";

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
    plain([...DATE_PARTS, "int64", "int64", "double"], "timestamp", makeTimestamp),
  ),
  entry(
    "to_timestamp",
    "The time at some seconds from 1970.",
    ["to_timestamp(86400)", "1970-01-02 00:00:00"],
    plain(["double"], "timestamp", fromSeconds),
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
