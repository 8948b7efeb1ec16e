import { formatWkt } from "../geometry/wkt.js";
import { intervalText, readInterval } from "./interval.js";
import type { FieldType, Value } from "./schema.js";

/** The Gregorian calendar repeats every 400 years, which takes dates past the range of `Date`. */
const CYCLE_DAYS = 146_097;
const DAY_MICROS = 86_400_000_000n;

/** A value as people read it: WKT, ISO dates and timestamps, hex bytes. A null is empty. */
export function valueText(value: Value, type: FieldType): string {
  if (value === null) return "";
  if (typeof value === "object") {
    if (type === "geometry") return formatWkt(new DataView(value.buffer, value.byteOffset, value.length), 0);
    if (type === "interval") return intervalText(readInterval(value));
    return Buffer.from(value.buffer, value.byteOffset, value.length).toString("hex");
  }
  if (type === "date") return formatDate(Number(value));
  if (type === "timestamp") return formatTimestamp(BigInt(value));
  if (type === "float") return formatFloat(Number(value));
  return type === "double" ? formatDouble(Number(value)) : String(value);
}

/** The shortest text that reads back. Past 2^53 it has an exponent, or it would read as a different integer. */
export function formatDouble(value: number): string {
  return Math.abs(value) > 2 ** 53 ? value.toExponential() : String(value);
}

function formatFloat(value: number): string {
  const single = Math.fround(value);
  for (let digits = 1; digits <= 9; digits++) {
    const short = Number(single.toPrecision(digits));
    if (Math.fround(short) === single) return formatDouble(short);
  }
  return String(single);
}

function formatDate(days: number): string {
  const cycles = Math.floor(days / CYCLE_DAYS);
  const date = new Date((days - cycles * CYCLE_DAYS) * 86_400_000);
  const year = date.getUTCFullYear() + cycles * 400;
  const sign = year < 0 ? "-" : year > 9999 ? "+" : "";
  return sign + String(Math.abs(year)).padStart(sign ? 6 : 4, "0") + date.toISOString().slice(4, 10);
}

function formatTimestamp(micros: bigint): string {
  const ofDay = ((micros % DAY_MICROS) + DAY_MICROS) % DAY_MICROS;
  const time = new Date(Number(ofDay / 1000n)).toISOString().slice(11, 19);
  const fraction = `.${String(ofDay % 1_000_000n).padStart(6, "0")}`.replace(/\.0{6}$|000$/, "");
  return `${formatDate(Number((micros - ofDay) / DAY_MICROS))}T${time}${fraction}Z`;
}
