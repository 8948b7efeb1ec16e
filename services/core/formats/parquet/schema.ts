/** A Parquet schema as a tree, with the type of each leaf. */
import type { SchemaElement } from "hyparquet";
import { check } from "../columnar/damage.js";
import { JULIAN_DAY_OF_1970 } from "../columnar/decode-numbers.js";
import {
  type ColumnType,
  decimal,
  type IntervalParts,
  interval,
  JSON_TEXT,
  spanOf,
  TEXT,
  timeOfDay,
  timestamp,
  UUID,
  unsigned,
} from "../columnar/types.js";
import { type Cell, halfFloat } from "../columnar/values.js";
import { MAX_JSON_DEPTH } from "../contract/limits.js";

export interface Node {
  readonly element: SchemaElement;
  readonly children: readonly Node[];
  /** How many nodes from the root down to this one are not required, and how many are repeated. */
  readonly definition: number;
  readonly repetition: number;
  /** A leaf's position among the chunks of a row group. */
  readonly chunk: number;
}

/** The columns at the top. */
export function schemaTree(elements: readonly SchemaElement[]): Node[] {
  let next = 1;
  let chunks = 0;
  const childrenOf = (parent: SchemaElement, defined: number, repeated: number, depth: number): Node[] => {
    const count = parent.num_children ?? 0;
    check(next + count <= elements.length && depth < MAX_JSON_DEPTH, "its schema is cut short or nested too deeply");
    return Array.from({ length: count }, () => {
      const element = elements[next++];
      check(typeof element?.name === "string" && (element.num_children || element.type), "a column has no type");
      const definition = defined + (element.repetition_type === "REQUIRED" ? 0 : 1);
      const repetition = repeated + (element.repetition_type === "REPEATED" ? 1 : 0);
      const children = childrenOf(element, definition, repetition, depth + 1);
      return { element, children, definition, repetition, chunk: children.length > 0 ? -1 : chunks++ };
    });
  };
  const columns = childrenOf(elements[0], 0, 0, 0);
  check(next === elements.length, "its schema has columns outside its tree");
  return columns;
}

export function leavesOf(node: Node): Node[] {
  return node.children.length > 0 ? node.children.flatMap(leavesOf) : [node];
}

export function isFlat(node: Node): boolean {
  return node.children.length === 0 && node.repetition === 0;
}

const DIGITS = { MILLIS: 3, MICROS: 6, NANOS: 9 };

function int96Nanos(cell: Cell): bigint {
  const { view, start } = spanOf(cell);
  const days = view.getInt32(start + 8, true) - JULIAN_DAY_OF_1970;
  return BigInt(days) * 86_400_000_000_000n + view.getBigInt64(start, true);
}

function intervalParts(cell: Cell): IntervalParts {
  const { view, start } = spanOf(cell);
  const [months, days, millis] = [0, 4, 8].map((at) => view.getUint32(start + at, true));
  return [months, days, millis];
}

function half(cell: Cell): number {
  const { view, start } = spanOf(cell);
  return halfFloat(view.getUint16(start, true));
}

/** Old writers give only a converted type, and new ones may give only a logical type. */
export function leafType(element: SchemaElement): ColumnType {
  const { type, logical_type: logical, converted_type: converted = "" } = element;
  const is = (name: string): boolean => logical?.type === name || converted === name;
  if (logical?.type === "NULL") return { type: "null" };
  if (type === "BOOLEAN") return { type: "boolean" };
  if (type === "FLOAT") return { type: "float" };
  if (type === "DOUBLE") return { type: "double" };
  if (type === "INT96") return timestamp(9, int96Nanos);
  if (logical?.type === "DECIMAL") return decimal(logical.precision, logical.scale);
  if (converted === "DECIMAL") return decimal(element.precision ?? 0, element.scale ?? 0);
  if (type === "INT32" || type === "INT64") {
    const digits = converted.endsWith("MILLIS") ? 3 : 6;
    if (is("DATE")) return { type: "date" };
    if (logical?.type === "TIMESTAMP") return timestamp(DIGITS[logical.unit]);
    if (logical?.type === "TIME") return timeOfDay(DIGITS[logical.unit]);
    if (converted.startsWith("TIMESTAMP_")) return timestamp(digits);
    if (converted.startsWith("TIME_")) return timeOfDay(digits);
    if (logical?.type === "INTEGER" && !logical.isSigned) return unsigned(logical.bitWidth);
    if (converted.startsWith("UINT_")) return unsigned(Number(converted.slice(5)));
    return { type: type === "INT32" ? "int32" : "int64" };
  }
  if (is("JSON")) return JSON_TEXT;
  if (is("STRING") || is("UTF8") || is("ENUM")) return TEXT;
  if (is("UUID")) return UUID;
  if (is("FLOAT16")) return { type: "float", convert: half };
  return is("INTERVAL") ? interval(3, intervalParts) : { type: "bytes" };
}
