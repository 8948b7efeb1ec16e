/** Days and microseconds from 1970 in UTC, on the Gregorian calendar. */
import { refuse } from "../errors.js";
import { narrowInteger } from "./schema.js";

/** An `int64` or a timestamp, as a `Value`. */
export type Integer = number | bigint;

export const SECOND = 1_000_000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** From March 1 of the year 0. In years that start in March, a leap day comes last and moves no month. */
const EPOCH_DAYS = 719_468;

function marchFirst(year: number): number {
  return year * 365 + Math.floor(year / 4) - Math.floor(year / 100) + Math.floor(year / 400) - EPOCH_DAYS;
}

/** The first day of a month that is counted from January of the year 0. */
export function firstDayOf(months: number): number {
  const year = Math.floor((months - 2) / 12);
  return marchFirst(year) + Math.floor((153 * (months - 2 - year * 12) + 2) / 5);
}

/** The month of a day, counted from January of the year 0. */
export function monthOf(days: number): number {
  let year = Math.floor((days + EPOCH_DAYS + 2) / 365.2425);
  if (marchFirst(year) > days) year--;
  return year * 12 + 2 + Math.floor((5 * (days - marchFirst(year)) + 2) / 153);
}

/** A month or a day past its range carries over. */
export function daysOf(year: number, month: number, day: number): number {
  return firstDayOf(year * 12 + month - 1) + day - 1;
}

export function civilOf(days: number): { year: number; month: number; day: number } {
  const months = monthOf(days);
  const year = Math.floor(months / 12);
  return { year, month: months - year * 12 + 1, day: days - firstDayOf(months) + 1 };
}

export function daysInMonth(year: number, month: number): number {
  return daysOf(year, month + 1, 1) - daysOf(year, month, 1);
}

export function isDate(year: number, month: number, day: number): boolean {
  return month >= 1 && month <= 12 && day >= 1 && (day <= 28 || day <= daysInMonth(year, month));
}

export function isTime(hour: number, minute: number, second: number): boolean {
  const inRange = hour >= 0 && minute >= 0 && minute < 60 && second >= 0 && second <= 60;
  return inRange && hour * 3600 + minute * 60 + second <= 86_400;
}

export function timestampOf(days: number, micros: number): Integer {
  const near = days * DAY + micros;
  const exact = Number.isSafeInteger(near) && Number.isSafeInteger(days * DAY);
  if (exact) return near;
  const wide = Math.abs(near) < 2 ** 63 ? BigInt(days) * BigInt(DAY) + BigInt(micros) : null;
  if (wide !== null && BigInt.asIntN(64, wide) === wide) return narrowInteger(wide);
  return refuse("A timestamp is out of range. Leave out such rows with a filter or CASE.");
}

export function timeOfDay(timestamp: Integer): number {
  const rest = typeof timestamp === "number" ? timestamp % DAY : Number(timestamp % BigInt(DAY));
  return rest < 0 ? rest + DAY : rest + 0;
}

export function dayOf(timestamp: Integer): number {
  return Math.round((Number(timestamp) - timeOfDay(timestamp)) / DAY);
}
