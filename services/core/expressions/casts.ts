/** Conversions between types, with PostgreSQL's text forms. */

import type { FieldType, Value } from "../columns/schema.js";
import { valueText } from "../columns/text.js";
import { messageOf } from "../errors.js";
import { canonicalWkb } from "../geometry/wkb.js";
import { parseWkt } from "../geometry/wkt.js";
import { dayOf, parseTime, timestampOf } from "./calendar.js";
import { type Integer, roundToEven, toFloat, toInt32, toInt64 } from "./number-functions.js";
import { refuse } from "./overload.js";
import { shown } from "./tokens.js";

type Casts = Partial<Record<FieldType, (value: never) => Value>>;

function unreadable(text: string, what: string, example: string): never {
  return refuse(
    `The text ${shown(text)} is not ${what}, such as ${example}. Correct it, or skip it with nullif or CASE.`,
  );
}

function readInteger(text: string): Integer {
  if (!/^[+-]?\d{1,100}$/.test(text.trim())) unreadable(text, "an integer", "42");
  return text.length < 16 ? Number(text) + 0 : toInt64(BigInt(text));
}

function readDouble(text: string): number {
  const word = text.trim().toLowerCase();
  if (word === "nan") return NaN;
  if (/^[+-]?inf(inity)?$/.test(word)) return word[0] === "-" ? -Infinity : Infinity;
  const value = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/.test(word) ? Number(word) : NaN;
  return Number.isFinite(value) ? value : unreadable(text, "a number", "1.5");
}

function readBoolean(text: string): boolean {
  const word = text.trim().toLowerCase();
  if (/^(t|true|y|yes|on|1)$/.test(word)) return true;
  return /^(f|false|n|no|off|0)$/.test(word) ? false : unreadable(text, "a boolean", "true");
}

function readGeometry(text: string): Uint8Array {
  try {
    const hex = text.length % 2 === 0 && /^0[01][\da-f]+$/i.test(text);
    return new Uint8Array((hex ? canonicalWkb(Buffer.from(text, "hex")) : parseWkt(text)).wkb);
  } catch (error) {
    return refuse(`The text ${shown(text)} is not a geometry, such as POINT(1 2): ${messageOf(error)}`);
  }
}

function readBytes(text: string): Uint8Array {
  if (!text.includes("\\")) return Buffer.from(text);
  const hex = text.length % 2 === 0 && /^\\x[\da-f]*$/i.test(text);
  return hex ? Buffer.from(text.slice(2), "hex") : unreadable(text, "bytes", "\\x00ff");
}

/** `digits` is the decimal exponent from which the text has an exponent. */
function realText(value: number, digits: number): string {
  if (value === 0) return Object.is(value, -0) ? "-0" : "0";
  const size = Math.abs(value);
  return size >= 1e-4 && size < 10 ** digits ? String(value) : value.toExponential().replace(/(?<=e[+-])\d$/, "0$&");
}

function timestampText(value: Integer): string {
  const iso = valueText(value, "timestamp");
  return iso.replace("T", " ").replace(/(\.\d*[1-9])0*Z$|Z$/, "$1");
}

const FROM_INTEGER: Casts = {
  boolean: (x: Integer) => x !== 0,
  int32: (x: Integer) => toInt32(Number(x)),
  int64: (x: Integer) => x,
  float: (x: Integer) => Math.fround(Number(x)),
  double: Number,
  string: String,
};

const FROM_REAL: Casts = {
  int32: (x: number) => toInt32(roundToEven(x)),
  int64: (x: number) =>
    Number.isFinite(x) ? toInt64(BigInt(roundToEven(x))) : refuse(`${x} is not a bigint. Skip it with CASE.`),
  float: toFloat,
  double: Number,
};

const CASTS: Partial<Record<FieldType, Casts>> = {
  boolean: { int32: Number, int64: Number, string: String },
  int32: FROM_INTEGER,
  int64: FROM_INTEGER,
  float: { ...FROM_REAL, string: (x: number) => realText(Number(valueText(x, "float")), 6) },
  double: { ...FROM_REAL, string: (x: number) => realText(x, 15) },
  string: {
    boolean: readBoolean,
    int32: (text: string) => toInt32(Number(readInteger(text))),
    int64: readInteger,
    float: (text: string) => toFloat(readDouble(text)),
    double: readDouble,
    bytes: readBytes,
    date: (text: string) => (parseTime(text) ?? unreadable(text, "a date", "2024-01-31")).days,
    timestamp: (text: string) => {
      const { days, micros } = parseTime(text) ?? unreadable(text, "a timestamp", "2024-01-31 08:30:00");
      return timestampOf(days, micros);
    },
    geometry: readGeometry,
  },
  bytes: { string: (bytes: Uint8Array) => `\\x${valueText(bytes, "bytes")}` },
  date: { timestamp: (days: number) => timestampOf(days, 0), string: (days: number) => valueText(days, "date") },
  timestamp: { date: dayOf, string: timestampText },
  json: { string: String },
};

/** The function takes a value of the type `from` that is not null. */
export function castFunction(from: FieldType, to: FieldType): ((value: Value) => Value) | undefined {
  return CASTS[from]?.[to] as ((value: Value) => Value) | undefined;
}
