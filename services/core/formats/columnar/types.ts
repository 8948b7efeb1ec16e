/** How the logical types of Parquet and Arrow become fields, with no value rounded. */
import { isUtf8 } from "node:buffer";
import { intervalBytes } from "../../columns/interval.js";
import type { Field, FieldType } from "../../columns/schema.js";
import { valueText } from "../../columns/text.js";
import { warn } from "../../warnings.js";
import { check } from "./damage.js";
import { type Cell, JsonText, Span } from "./values.js";

/** A value that its field cannot hold. The message follows the column's name. */
export class BadCell extends Error {}

export interface ColumnType {
  readonly type: FieldType;
  /** From a stored value that is not null to the field's. */
  readonly convert?: (cell: Cell) => Cell;
  /** For a type whose rarer values only text can hold. */
  readonly asText?: ColumnType;
  /** Whether text of this type is a number. */
  readonly numeric?: boolean;
  /** What `convert` does to an integer that a double holds, so that a loop can do it instead. */
  readonly scaling?: Scaling;
  /** Whether a double stands for a decimal. */
  readonly decimal?: boolean;
  /** The type that SQL reads instead, since it cannot compute with text. */
  readonly inSql?: ColumnType;
}

/**
 * A negative `unsigned` integer has `by` added. `nanos` and `int96` are timestamps, and become microseconds. Only an
 * integer of 64 bits is multiplied by anything but 1.
 */
export interface Scaling {
  readonly kind: "multiply" | "divide" | "unsigned" | "nanos" | "int96";
  readonly by: number;
}

export function spanOf(cell: Cell): Span {
  check(cell instanceof Span, "a column's type does not fit its values");
  return cell;
}

function integerOf(cell: Cell): bigint {
  if (typeof cell === "number" || typeof cell === "bigint") return BigInt(cell);
  const bytes = spanOf(cell).slice();
  check(bytes.length <= 64, `a decimal has ${bytes.length} bytes`);
  return BigInt.asIntN(bytes.length * 8, BigInt(`0x0${bytes.toString("hex")}`));
}

function checkedText(cell: Cell): Span {
  const span = spanOf(cell);
  const { bytes, end } = span;
  let at = span.start;
  if (end - at < 64) while (at < end && bytes[at] < 0x80) at++;
  if (at < end && !isUtf8(span.slice())) throw new BadCell("is not UTF-8 text. Export the file again.");
  return span;
}

export const TEXT: ColumnType = { type: "string", convert: checkedText };

export const JSON_TEXT: ColumnType = {
  type: "json",
  convert(cell) {
    const text = checkedText(cell).text();
    try {
      JSON.parse(text);
    } catch {
      throw new BadCell("is not valid JSON. Export the file again.");
    }
    // A line break can only lie between tokens, and would cut a line of GeoJSON in two.
    return new JsonText(text.replace(/[\r\n]+/g, " "));
  },
};

export const UUID: ColumnType = {
  type: "string",
  convert: (cell) =>
    spanOf(cell)
      .slice()
      .toString("hex")
      .replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"),
};

/** Read from the signed integer with the same bits. */
export function unsigned(bits: number): ColumnType {
  const scaling: Scaling = { kind: "unsigned", by: 2 ** bits };
  if (bits < 32) return { type: "int32", scaling, convert: (cell) => Number(cell) & ((1 << bits) - 1) };
  if (bits === 32) return { type: "int64", scaling, convert: (cell) => Number(cell) >>> 0 };
  return {
    type: "int64",
    scaling,
    convert(cell) {
      if (Number(cell) < 0) throw new BadCell("is past the largest signed 64-bit integer.");
      return cell;
    },
    asText: { type: "string", numeric: true, convert: (cell) => String(BigInt.asUintN(64, integerOf(cell))) },
  };
}

function decimalText(units: bigint, scale: number): string {
  if (scale <= 0) return String(units * 10n ** BigInt(-scale));
  const digits = String(units < 0n ? -units : units).padStart(scale + 1, "0");
  return `${units < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** Any 15 digits come back from a double unchanged. */
export function decimal(precision: number, scale: number): ColumnType {
  check(precision > 0 && Math.abs(scale) <= 400, `a decimal has precision ${precision} and scale ${scale}`);
  const text = (cell: Cell): string => decimalText(integerOf(cell), scale);
  const asText: ColumnType = { type: "string", numeric: true, convert: text };
  if (scale === 0) {
    const whole: ColumnType = { type: "int64", scaling: { kind: "multiply", by: 1 }, convert: longOf };
    return precision <= 18 ? whole : { ...whole, asText };
  }
  // A quotient is the nearest double only if its divisor is exact, as the powers of ten are up to this one.
  const scaling: Scaling | undefined =
    scale > 0 && scale <= 22 ? { kind: "divide", by: Number(`1e${scale}`) } : undefined;
  const near: ColumnType = { type: "double", decimal: true, scaling, convert: (cell) => nearestDouble(text(cell)) };
  return precision <= 15 && scaling ? near : { ...near, asText };
}

function nearestDouble(text: string): number {
  const digits = (number: string): string => number.replace(/e.*|\D/g, "").replace(/^0+|0+$/g, "");
  const value = Number(text);
  if (digits(value.toExponential()) !== digits(text)) {
    warn(
      "rounded decimal",
      `The decimal ${text} was read as ${value}. To keep every digit, give its column --types NAME=text.`,
    );
  }
  return value;
}

function longOf(cell: Cell): bigint {
  const value = integerOf(cell);
  if (BigInt.asIntN(64, value) !== value) throw new BadCell("is past the range of a 64-bit integer.");
  return value;
}

function floorDivide(value: bigint, by: bigint): bigint {
  return (value - (((value % by) + by) % by)) / by;
}

/** `digits` is the number of decimal places of a second in one unit: 0, 3, 6 or 9. */
export function timestamp(digits: number, read = integerOf): ColumnType {
  if (digits === 6) return { type: "timestamp" };
  const scale = 10n ** BigInt(digits);
  const convert = (cell: Cell): bigint => {
    const scaled = read(cell) * 1_000_000n;
    const micros = scaled / scale;
    if (micros * scale !== scaled) throw new BadCell("has nanoseconds, and a timestamp holds microseconds.");
    if (BigInt.asIntN(64, micros) !== micros) throw new BadCell("is more than 290,000 years away.");
    return micros;
  };
  const text = (cell: Cell): string => {
    const units = read(cell);
    const seconds = floorDivide(units, scale);
    const fraction = digits ? `.${String(units - seconds * scale).padStart(digits, "0")}` : "";
    return valueText(seconds * 1_000_000n, "timestamp").replace("Z", `${fraction}Z`);
  };
  const kind = digits < 6 ? "multiply" : read === integerOf ? "nanos" : "int96";
  const scaling: Scaling = { kind, by: digits === 0 ? 1e6 : 1e3 };
  return { type: "timestamp", convert, scaling, asText: { type: "string", convert: text } };
}

function secondsText(units: bigint, digits: number): string {
  return digits ? decimalText(units, digits).replace(/\.?0*$/, "") : String(units);
}

export function timeOfDay(digits: number): ColumnType {
  const minute = 60n * 10n ** BigInt(digits);
  const convert = (cell: Cell): string => {
    const units = integerOf(cell);
    const parts = [String(units / minute / 60n), String((units / minute) % 60n), secondsText(units % minute, digits)];
    return parts.map((part) => part.replace(/^\d(?!\d)/, "0$&")).join(":");
  };
  return { type: "string", convert };
}

export type IntervalParts = readonly [months: number, days: number, units: number | bigint];

/** ISO 8601 text, except in SQL. `digits` is the number of decimal places of a second in one unit. */
export function interval(digits: number, partsOf: (cell: Cell) => IntervalParts): ColumnType {
  const text = (cell: Cell): string => {
    const [months, days, units] = partsOf(cell);
    return `P${months ? `${months}M` : ""}${days ? `${days}D` : ""}T${secondsText(BigInt(units), digits)}S`;
  };
  const scale = 10n ** BigInt(digits);
  const convert = (cell: Cell): Span => {
    const [months, days, units] = partsOf(cell);
    const scaled = BigInt(units) * 1_000_000n;
    if (scaled % scale !== 0n) throw new BadCell("has nanoseconds, and an interval holds microseconds.");
    const micros = Number(scaled / scale);
    if (BigInt(micros) !== scaled / scale || (months | 0) !== months || (days | 0) !== days) {
      throw new BadCell("is too long for an interval.");
    }
    return new Span(intervalBytes({ months, days, micros }));
  };
  const asText: ColumnType = { type: "string", convert: text };
  return { ...asText, inSql: { type: "interval", convert, asText } };
}

export function duration(digits: number): ColumnType {
  return interval(digits, (cell) => [0, 0, integerOf(cell)]);
}

export function memberField(name: string, { type, decimal }: ColumnType): Field {
  return { name, type, ...(decimal && { decimal }) };
}

export function holds({ convert }: ColumnType, cell: Cell): boolean {
  try {
    if (cell !== null) convert?.(cell);
    return true;
  } catch (error) {
    if (error instanceof BadCell) return false;
    throw error;
  }
}

/** Turns a stored value into one that can be kept inside a list, a map or a struct. */
export function member(column: ColumnType): (cell: Cell) => Cell {
  const { type, convert, numeric } = column.asText ?? column;
  if (!convert && (type === "double" || type === "float" || type === "json")) return (cell) => cell;
  return (stored) => {
    const cell = stored !== null && convert ? convert(stored) : stored;
    if (cell instanceof Span) return type === "bytes" ? cell.slice().toString("hex") : cell.text();
    if (numeric && typeof cell === "string") return new JsonText(cell);
    const isTime = type === "date" || type === "timestamp";
    return isTime && (typeof cell === "number" || typeof cell === "bigint") ? valueText(cell, type) : cell;
  };
}

/** JSON has no NaN or infinity, so they are written as text. */
export function jsonOf(cell: Cell): string {
  if (cell instanceof JsonText) return cell.text;
  if (Array.isArray(cell)) return `[${cell.map(jsonOf).join(",")}]`;
  if (cell instanceof Map) {
    return `{${Array.from(cell, ([key, value]) => `${JSON.stringify(key)}:${jsonOf(value)}`).join(",")}}`;
  }
  if (typeof cell === "number" && !Number.isFinite(cell)) return `"${cell}"`;
  return typeof cell === "bigint" ? String(cell) : JSON.stringify(cell);
}

/** A map, from structs of a key and a value. */
export function mapOf(entries: Cell): Cell {
  check(Array.isArray(entries), "a map has no entries");
  const map = new Map<string, Cell>();
  for (const entry of entries) {
    check(entry instanceof Map, "a map has an entry that is not a key and a value");
    const [key, value = null] = entry.values();
    map.set(typeof key === "string" ? key : jsonOf(key), value);
  }
  return map.size === entries.length ? map : entries;
}
