/** How the logical types of Parquet and Arrow become fields, with no value rounded. */
import { isUtf8 } from "node:buffer";
import type { FieldType } from "../../columns/schema.js";
import { valueText } from "../../columns/text.js";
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
  if (bits < 32) return { type: "int32", convert: (cell) => Number(cell) & ((1 << bits) - 1) };
  if (bits === 32) return { type: "int64", convert: (cell) => Number(cell) >>> 0 };
  return {
    type: "int64",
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
  if (scale === 0 && precision <= 18) return { type: "int64", convert: integerOf };
  if (precision <= 15 && scale > 0 && scale <= 22) {
    const divisor = Number(`1e${scale}`);
    return { type: "double", convert: (cell) => (typeof cell === "number" ? cell : Number(integerOf(cell))) / divisor };
  }
  return { type: "string", numeric: true, convert: (cell) => decimalText(integerOf(cell), scale) };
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
  return { type: "timestamp", convert, asText: { type: "string", convert: text } };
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

/** ISO 8601. */
export function intervalText(months: number, days: number, units: number | bigint, digits: number): string {
  return `P${months ? `${months}M` : ""}${days ? `${days}D` : ""}T${secondsText(BigInt(units), digits)}S`;
}

export function duration(digits: number): ColumnType {
  return { type: "string", convert: (cell) => intervalText(0, 0, integerOf(cell), digits) };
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
