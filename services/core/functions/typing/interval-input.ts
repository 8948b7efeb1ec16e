/** Reads an interval in PostgreSQL's forms: `1 day 2.5 hours ago`, `1-2 3 04:05:06` and `P1Y2M3DT4H`. */
import { DAY, HOUR, MINUTE, SECOND } from "../../columns/calendar.js";
import type { Interval } from "../../columns/interval.js";
import { refuse } from "../../errors.js";
import { shown } from "../../words.js";
import { roundToEven } from "./numbers.js";

type Field = "years" | "months" | "days" | "micros";

/** Each unit, as a number of some field. Years are in months, and differ in that their fraction is rounded. */
const UNITS: readonly (readonly [RegExp, Field, number])[] = [
  [/^(millenni(um|a)|millenniums|mils?)$/, "years", 12_000],
  [/^(century|centuries|cent|c)$/, "years", 1200],
  [/^(decades?|decs?)$/, "years", 120],
  [/^(years?|yrs?|y)$/, "years", 12],
  [/^(months?|mons?)$/, "months", 1],
  [/^(weeks?|w)$/, "days", 7],
  [/^(days?|d)$/, "days", 1],
  [/^(hours?|hrs?|h)$/, "micros", HOUR],
  [/^(minutes?|mins?|m)$/, "micros", MINUTE],
  [/^(seconds?|secs?|s)$/, "micros", SECOND],
  [/^(milliseconds?|msecs?|ms)$/, "micros", 1000],
  [/^(microseconds?|usecs?|us)$/, "micros", 1],
];

const NUMBER = String.raw`[+-]?(?:\d+(?:\.\d*)?|\.\d+)`;
const ISO_UNITS = ["year", "month", "week", "day", "hour", "minute", "second"];
const isoParts = (letters: string): string => [...letters].map((letter) => `(?:(${NUMBER})${letter})?`).join("");
const ISO = new RegExp(`^p(?=.*\\d)${isoParts("ymwd")}(?:t${isoParts("hms")})?$`);
const CLOCK = /^([+-]?)(\d+):(\d\d?)(?::(\d\d?(?:\.\d*)?)|(\.\d+))?$/;
const YEARS_AND_MONTHS = /^([+-]?)(\d+)-(\d\d?)$/;
const AMOUNT = new RegExp(`^${NUMBER}$`);

/** A number and its unit. */
type Term = readonly [amount: number, unit: string];

export function parseInterval(text: string): Interval {
  const lower = text.trim().toLowerCase();
  const isPast = lower.endsWith(" ago");
  const iso = ISO.exec(lower);
  const terms = iso
    ? ISO_UNITS.map((unit, i): Term => [Number(iso[i + 1] ?? 0), unit])
    : termsOf(isPast ? lower.slice(0, -4) : lower);
  let [months, days, micros] = [0, 0, terms.length > 0 ? 0 : NaN];
  for (const [amount, name] of terms) {
    const [, field, size = NaN] = UNITS.find(([pattern]) => pattern.test(name)) ?? [];
    // A fraction of a month spills into days, and one of a day into the time.
    let rest = amount * size;
    if (field === "years") months += roundToEven(rest);
    else if (field === "months" || field === "days") {
      if (field === "months") [months, rest] = [months + Math.trunc(rest), (rest % 1) * 30];
      days += Math.trunc(rest);
      micros += roundToEven((rest % 1) * DAY);
    } else micros += Math.trunc(amount) * size + roundToEven((amount % 1) * size);
  }
  if (Number.isNaN(micros))
    refuse(`Cannot read the interval ${shown(text)}. Write it like '1 month 2 days 1.5 hours'.`);
  return isPast ? checkedInterval(-months, -days, -micros) : checkedInterval(months, days, micros);
}

function termsOf(text: string): Term[] {
  const words = text.replace(/^@/, "").match(/[a-z]+|[^a-z\s,]+/g) ?? [];
  const terms: Term[] = [];
  for (let i = 0; i < words.length; i++) {
    const word = /^[+-]$/.test(words[i]) ? words[i] + words[++i] : words[i];
    const next = words[i + 1] ?? "";
    const [clock, years] = [CLOCK.exec(word), YEARS_AND_MONTHS.exec(word)];
    const sign = word.startsWith("-") ? -1 : 1;
    if (clock) terms.push([sign * clockMicros(clock), "us"]);
    else if (years)
      terms.push([Number(years[3]) < 12 ? sign * (Number(years[2]) * 12 + Number(years[3])) : NaN, "mon"]);
    else if (!AMOUNT.test(word)) return [];
    else if (/^[a-z]/.test(next)) terms.push([Number(word), words[++i]]);
    else terms.push([Number(word), next === "" ? "s" : CLOCK.test(next) ? "day" : ""]);
  }
  return terms.some(([amount]) => Number.isNaN(amount)) ? [] : terms;
}

/** Two numbers are hours and minutes, unless the second has a fraction. */
function clockMicros([, , first, second, third = "0", fraction]: RegExpExecArray): number {
  const [hours, minutes, seconds] = (fraction ? ["0", first, second + fraction] : [first, second, third]).map(Number);
  return minutes > 59 || seconds >= 61 ? NaN : hours * HOUR + minutes * MINUTE + roundToEven(seconds * SECOND);
}

/** The time part is a double, and so is exact up to 285 years. */
export function checkedInterval(months: number, days: number, micros: number): Interval {
  if ((months | 0) === months && (days | 0) === days && Number.isSafeInteger(micros)) return { months, days, micros };
  return refuse("An interval is out of range. Leave out such rows with a filter or CASE.");
}
