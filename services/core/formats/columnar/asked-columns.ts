/** The columns of a table as `--types` and `--null` make them. */
import type { Value } from "../../columns/schema.js";
import { valueText } from "../../columns/text.js";
import { usageError } from "../../errors.js";
import type { ReadOptions } from "../contract/format.js";
import { type Given, givenTypes, parseNulls } from "../text/column-types.js";
import { quoted } from "../text/window.js";
import type { Column } from "./table.js";
import { type ColumnType, jsonOf } from "./types.js";
import { type Cell, Span } from "./values.js";

const SCALARS = ["boolean", "int32", "int64", "float", "double", "string", "date", "timestamp"];

export function askedColumns(
  file: string,
  columns: readonly Column[],
  options: ReadOptions,
  warnings: string[],
): Column[] {
  const names = columns.map(({ name }) => name);
  const types = givenTypes(file, options, names, warnings);
  const nulls = parseNulls(options.nulls);
  return columns.map((column): Column => {
    const given = types.get(column.name);
    if (given && column.declared) {
      throw usageError(`${file}: the geometry ${quoted(column.name)} cannot be given a type. Take it out of --types.`);
    }
    const own = (options.ownNames && column.type.inSql) || column.type;
    const type = given?.type === "string" ? (own.asText ?? own) : own;
    const isChanged = (given && given.type !== type.type) || (nulls && SCALARS.includes(type.type) && !column.declared);
    if (!isChanged) return { ...column, type };
    // What the file says of its values no longer holds.
    const statistics = (): ReturnType<Column["statistics"]> => column.statistics(type).map(({ bytes }) => ({ bytes }));
    return { ...column, type: throughText(type, given, nulls), shape: undefined, fields: undefined, statistics };
  });
}

function throughText(from: ColumnType, given?: Given, nulls?: ReadonlySet<string>): ColumnType {
  return {
    type: given?.type ?? from.type,
    convert(stored) {
      const cell = from.convert ? from.convert(stored) : stored;
      const text = textOf(cell, from);
      if (cell === null || nulls?.has(text.trim())) return null;
      return given ? asCell(given.read(text)) : cell;
    },
  };
}

function textOf(cell: Cell, { type }: ColumnType): string {
  if (cell instanceof Span) return type === "string" ? cell.text() : valueText(cell.slice(), type);
  return cell !== null && (typeof cell === "object" || type === "json") ? jsonOf(cell) : valueText(cell, type);
}

function asCell(value: Value): Cell {
  return value instanceof Uint8Array ? new Span(value) : value;
}
