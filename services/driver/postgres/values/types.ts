/** geoshard's types as PostgreSQL's, and their values in its text and binary formats. */
import type { Integer } from "../../../core/columns/calendar.js";
import { readInterval } from "../../../core/columns/interval.js";
import { type Field, type FieldType, isNested, type Typed, type Value } from "../../../core/columns/schema.js";
import { sridOf } from "../../../core/functions/spatial/systems.js";
import { castFunction } from "../../../core/functions/typing/casts.js";
import { rewriteWkb } from "../../../core/geometry/operations/extended-wkb.js";
import { wkbBox } from "../../../core/geometry/wkb.js";
import { membersOf } from "../../../core/rows/nested.js";
import { hasOpaque, nestedJson } from "../../../core/rows/nested-text.js";
import { type Cell, cellsOf, int32 } from "../wire/messages.js";

export interface PgType {
  readonly name: string;
  readonly oid: number;
  readonly arrayOid: number;
  readonly size: number;
  text(value: Value): string;
  binary(value: Value): Cell;
}

/** PostgreSQL counts from 2000. */
export const EPOCH_DAYS = 10_957;
export const EPOCH_MICROS = BigInt(EPOCH_DAYS) * 86_400_000_000n;

/** The types that PostGIS would add. The system catalog makes them with these numbers. */
export const GEOMETRY = { name: "geometry", oid: 16_000, arrayOid: 16_001, size: -1 };
export const GEOGRAPHY = { name: "geography", oid: 16_002, arrayOid: 16_003, size: -1 };
export const BOX = { name: "box2d", oid: 16_004, arrayOid: 16_005, size: -1 };

const bufferOf = (value: Value): Buffer => {
  const { buffer, byteOffset, length } = value as Uint8Array;
  return Buffer.from(buffer, byteOffset, length);
};

function written(size: number, write: (bytes: Buffer, value: Value) => unknown): (value: Value) => Buffer {
  return (value) => {
    const bytes = Buffer.allocUnsafe(size);
    write(bytes, value);
    return bytes;
  };
}

function plain(
  type: FieldType,
  name: string,
  oid: number,
  arrayOid: number,
  size: number,
  binary?: PgType["binary"],
): PgType {
  const cast = castFunction({ type }, { type: "string" });
  const text = (value: Value): string => String(cast?.(value));
  return { name, oid, arrayOid, size, text, binary: binary ?? text };
}

/** ISO 8601 has signed years, and a year 0. */
function withEra(text: string, zone = ""): string {
  const [, year, rest] = /^([+-]?\d+)(.*)/.exec(text) ?? [];
  const shown = Number(year) > 0 ? Number(year) : 1 - Number(year);
  return `${String(shown).padStart(4, "0")}${rest}${zone}${Number(year) > 0 ? "" : " BC"}`;
}

const DATE = plain("date", "date", 1082, 1182, 4, (days) => int32(Number(days) - EPOCH_DAYS));
const TIMESTAMP = plain(
  "timestamp",
  "timestamptz",
  1184,
  1185,
  8,
  written(8, (bytes, micros) => bytes.writeBigInt64BE(BigInt(micros as Integer) - EPOCH_MICROS)),
);
const TEXT = plain("string", "text", 25, 1009, -1);
const JSON_TYPE = plain("json", "json", 114, 199, -1);

export const SCALARS: Readonly<Partial<Record<FieldType, PgType>>> = {
  boolean: {
    ...plain("boolean", "bool", 16, 1000, 1, (value) => Buffer.of(Number(value))),
    text: (value) => (value ? "t" : "f"),
  },
  int32: plain("int32", "int4", 23, 1007, 4, (value) => int32(Number(value))),
  int64: plain(
    "int64",
    "int8",
    20,
    1016,
    8,
    written(8, (bytes, value) => bytes.writeBigInt64BE(BigInt(value as Integer))),
  ),
  float: plain(
    "float",
    "float4",
    700,
    1021,
    4,
    written(4, (bytes, value) => bytes.writeFloatBE(Number(value))),
  ),
  double: plain(
    "double",
    "float8",
    701,
    1022,
    8,
    written(8, (bytes, value) => bytes.writeDoubleBE(Number(value))),
  ),
  string: TEXT,
  bytes: plain("bytes", "bytea", 17, 1001, -1, bufferOf),
  date: { ...DATE, text: (value) => withEra(DATE.text(value)) },
  timestamp: { ...TIMESTAMP, text: (value) => withEra(TIMESTAMP.text(value), "+00") },
  interval: plain(
    "interval",
    "interval",
    1186,
    1187,
    16,
    written(16, (bytes, value) => {
      const { months, days, micros } = readInterval(bufferOf(value));
      bytes.writeInt32BE(months, bytes.writeInt32BE(days, bytes.writeBigInt64BE(BigInt(micros))));
    }),
  ),
  json: JSON_TYPE,
};

/** A map, a struct and a list of nested values are JSON. */
export function pgTypeOf(typed: Typed): PgType {
  const [element] = typed.children ?? [];
  if (typed.type === "geometry") return shapeType(typed);
  if (typed.type === "opaque" || hasOpaque(typed)) return SCALARS.bytes ?? TEXT;
  if (typed.type === "list" && !isNested(element.type)) return arrayType(typed, element);
  const json = (value: Value): string => nestedJson(value, typed);
  return isNested(typed.type) ? { ...JSON_TYPE, text: json, binary: json } : (SCALARS[typed.type] ?? TEXT);
}

function shapeType(typed: Typed): PgType {
  const srid = sridOf(typed);
  const binary = (wkb: Value): Buffer => bufferOf(rewriteWkb(bufferOf(wkb), true, srid));
  return {
    ...(typed.geography ? GEOGRAPHY : GEOMETRY),
    binary,
    text: (wkb) => binary(wkb).toString("hex").toUpperCase(),
  };
}

function boxText(value: Value): string {
  const [wkb, box] = [bufferOf(value), new Float64Array(4)];
  wkbBox(new DataView(wkb.buffer, wkb.byteOffset, wkb.length), 0, box, 0);
  return `BOX(${box[0]} ${box[1]},${box[2]} ${box[3]})`;
}

/** For a geometry that PostGIS would give as a box. */
export const BOX_OF_SHAPE: PgType = { ...BOX, text: boxText, binary: boxText };

export function arrayText(members: readonly (string | null)[]): string {
  const quoted = (text: string): string =>
    /^(null)?$|[\s{},"\\]/i.test(text) ? `"${text.replace(/["\\]/g, "\\$&")}"` : text;
  return `{${members.map((text) => (text === null ? "NULL" : quoted(text))).join()}}`;
}

function arrayType(list: Typed, element: Field): PgType {
  const { name, oid, arrayOid, text, binary } = pgTypeOf(element);
  return {
    name: `${name}[]`,
    oid: arrayOid,
    arrayOid: 0,
    size: -1,
    text: (value) => arrayText(membersOf(value, list).map((member) => (member === null ? null : text(member)))),
    binary(value) {
      const members = membersOf(value, list);
      const head = members.length > 0 ? [1, Number(members.includes(null)), oid, members.length, 1] : [0, 0, oid];
      const cells = members.map((member) => cellsOf([member === null ? null : binary(member)]).subarray(2));
      return Buffer.concat([...head.map(int32), ...cells]);
    },
  };
}
