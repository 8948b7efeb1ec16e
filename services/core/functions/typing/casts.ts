/** Conversions between types, with PostgreSQL's text forms. */
import { dayOf, type Integer, timestampOf } from "../../columns/calendar.js";
import { intervalBytes } from "../../columns/interval.js";
import { type DateOrder, type FieldType, isNested, type Typed, type Value } from "../../columns/schema.js";
import { valueText } from "../../columns/text.js";
import { messageOf, refuse } from "../../errors.js";
import { canonicalWkb, GeometryError } from "../../geometry/wkb.js";
import { parseWkt } from "../../geometry/wkt.js";
import { listOf, membersOf } from "../../rows/nested.js";
import { hasOpaque, nestedJson } from "../../rows/nested-text.js";
import { warn } from "../../warnings.js";
import { shown } from "../../words.js";
import { parseTime } from "../../written/times.js";
import { parseInterval } from "./interval-input.js";
import { checkJsonSize, jsonElements, jsonText } from "./json.js";
import { listText, parseList, structText } from "./list-text.js";
import { roundToEven, toFloat, toInt32, toInt64 } from "./numbers.js";
import { elementOf } from "./types.js";

/** It takes a value that is not null. */
export type Cast = (value: Value) => Value;
type Casts = Partial<Record<FieldType, (value: never) => Value>>;

export function readTime(text: string, type: "date" | "timestamp", order?: DateOrder): Integer {
  const time =
    parseTime(text, order) ?? unreadable(text, `a ${type}`, type === "date" ? "2024-01-31" : "2024-01-31 08:30:00");
  if (time !== "ambiguous") return type === "date" ? time.days : timestampOf(time.days, time.micros);
  const advice = "Give its file --date-order mdy or dmy, or read it by a pattern with to_date or to_timestamp.";
  return refuse(`The date ${shown(text)} could have its month or its day first. ${advice}`);
}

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

/** WKT or hex WKB. The SRID is 0 where the text has none. */
export function readGeometry(text: string): { wkb: Uint8Array; srid: number } {
  try {
    const hex = text.length % 2 === 0 && /^0[01][\da-f]+$/i.test(text);
    const { wkb, srid } = hex ? canonicalWkb(Buffer.from(text, "hex")) : parseWkt(text);
    return { wkb: new Uint8Array(wkb), srid };
  } catch (error) {
    return refuse(`The text ${shown(text)} is not a geometry, such as POINT(1 2): ${messageOf(error)}`);
  }
}

export function readWkb(bytes: Uint8Array): { wkb: Uint8Array; srid: number } {
  try {
    return canonicalWkb(bytes);
  } catch (error) {
    if (!(error instanceof GeometryError)) throw error;
    const start = `\\x${valueText(bytes.subarray(0, 24), "bytes")}${bytes.length > 24 ? "..." : ""}`;
    return refuse(`The bytes ${start} are not a geometry: ${error.message}. Correct them, or skip them with CASE.`);
  }
}

function readJson(text: string): string {
  checkJsonSize(text);
  try {
    JSON.parse(text);
  } catch {
    unreadable(text, "JSON", '{"a": 1}');
  }
  // A line break can only lie between tokens, and would cut a line of GeoJSON in two.
  return text.replace(/[\r\n]+/g, " ").trim();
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
    date: (text: string) => readTime(text, "date"),
    timestamp: (text: string) => readTime(text, "timestamp"),
    interval: (text: string) => intervalBytes(parseInterval(text)),
    json: readJson,
  },
  bytes: {
    string: (bytes: Uint8Array) => `\\x${valueText(bytes, "bytes")}`,
  },
  geometry: { bytes: (wkb: Uint8Array) => wkb },
  interval: { string: (bytes: Uint8Array) => valueText(bytes, "interval") },
  date: { timestamp: (days: number) => timestampOf(days, 0), string: (days: number) => valueText(days, "date") },
  timestamp: { date: dayOf, string: timestampText },
  json: { string: String },
};

export function castFunction(from: Typed, to: Typed): Cast | undefined {
  if (to.type === "list") return castToList(from, elementOf(to));
  if (isNested(from.type) && to.type !== from.type) return hasOpaque(from) ? undefined : castOfNested(from, to.type);
  if (from.type === to.type) return JSON.stringify(from.children) === JSON.stringify(to.children) ? same : undefined;
  if (from.type === "null") return same;
  if (from.type === "json" && to.type !== "string") return fromJson(to);
  if (to.type === "geometry" && from.type === "string") return (text) => inSystem(readGeometry(String(text)), to);
  if (to.type === "geometry" && from.type === "bytes") return (bytes) => inSystem(readWkb(bytes as Uint8Array), to);
  return CASTS[from.type]?.[to.type] as Cast | undefined;
}

/** A system belongs to a column, so an SRID in one of its values can only be checked. */
export function inSystem({ wkb, srid }: { wkb: Uint8Array; srid: number }, { crs }: Typed): Uint8Array {
  if (srid === 0 || crs?.name.endsWith(`:${srid}`)) return wkb;
  if (crs)
    refuse(`A value has the SRID ${srid}, but its column is in ${crs.name}. Read it as a geometry of that SRID.`);
  warn(
    "SRID in a value",
    `Some values have the SRID ${srid}, which is dropped, since a system belongs to a whole column. Give it as the second argument of ST_GeomFromText or ST_GeomFromWKB.`,
  );
  return wkb;
}

const same: Cast = (value) => value;

function orNull(cast: Cast): Cast {
  return (value) => (value === null ? null : cast(value));
}

/** Reads JSON as a value of the type, in the forms in which nested columns of files are kept. A JSON null is null. */
export function fromJson(to: Typed): Cast | undefined {
  if (to.type === "json") return (json) => (json === "null" ? null : json);
  if (to.type === "null") return () => null;
  const read: Cast | undefined =
    to.type === "bytes" ? (hex) => readBytes(`\\x${hex}`) : castFunction({ type: "string" }, to);
  const cast = read && orNull(read);
  return cast && ((json) => cast(jsonText(String(json))));
}

function castToList(from: Typed, element: Typed): Cast | undefined {
  const [parts, cast] = elementsAs(from, element);
  const each = cast && orNull(cast);
  return (
    each && ((value) => (value === "null" && from.type === "json" ? null : listOf(element, parts(value).map(each))))
  );
}

/** How to take a value apart, and how to convert each part. */
function elementsAs(from: Typed, element: Typed): [(value: Value) => Value[], Cast | undefined] {
  if (from.type === "json") return [(json) => jsonElements(String(json)), fromJson(element)];
  if (from.type === "string") return [(text) => parseList(String(text)), castFunction(from, element)];
  return [(list) => membersOf(list, from), from.type === "list" ? castFunction(elementOf(from), element) : undefined];
}

function castOfNested(from: Typed, to: FieldType): Cast | undefined {
  if (to === "json" || (to === "string" && from.type === "map")) return (value) => nestedJson(value, from);
  if (to !== "string") return undefined;
  const { children = [] } = from;
  const casts = children.map((child) => orNull(memberText(child)));
  return (value) => {
    const texts = membersOf(value, from).map((member, i) => casts[i % casts.length](member));
    return from.type === "list" ? listText(texts, children[0].type === "list") : structText(texts);
  };
}

function memberText(member: Typed): Cast {
  if (member.type === "boolean") return (value) => (value ? "t" : "f");
  return castFunction(member, { type: "string" }) ?? ((value) => valueText(value, member.type));
}
