/** What the statistics of a table's splits say of one of its columns. */
import { type FieldType, isVariable, mainGeometry } from "../../../core/columns/schema.js";
import { type Statistics, statisticsKey } from "../../../core/columns/statistics.js";
import type { Scan, ScanColumn } from "../logical/plan.js";
import type { Split, Table } from "../logical/table.js";

export interface Facts {
  /** Bytes for one row. */
  readonly width: number;
  /** The share of rows that are null, where it is known. A zero is certain. */
  readonly nulls?: number;
  /** About how many values the column draws from. Fewer may be left after a filter on another column. */
  readonly distinct?: number;
  readonly min?: number;
  readonly max?: number;
  /** The table that its values come from. */
  readonly table?: Table;
  /** The splits whose boxes cover it. */
  readonly splits?: readonly Split[];
}

const WIDTHS: Partial<Record<FieldType, number>> = {
  null: 0,
  boolean: 1,
  int32: 4,
  float: 4,
  date: 4,
  interval: 16,
  string: 24,
  geometry: 64,
};

/** A column whose splits each have fewer distinct values than this share of their rows has the same ones in all. */
const REPEATING = 0.1;

export function usualWidth(type: FieldType): number {
  return WIDTHS[type] ?? (isVariable(type) ? 48 : 8);
}

export function statisticsOf(table: Table, split: Split, { field, path }: ScanColumn): Statistics | undefined {
  return typeof field === "string"
    ? undefined
    : split.statistics?.get(statisticsKey(table.schema.fields[field].name, path));
}

export function isMainGeometry(table: Table, { field, path }: ScanColumn): boolean {
  return field === mainGeometry(table.schema.fields) && !path?.length;
}

const known = new WeakMap<Table, Map<string, Facts>>();

export function scannedFacts({ table }: Scan, scanned: ScanColumn): Facts {
  if (typeof scanned.field === "string") return { width: 8, nulls: 0, distinct: table.rows, table };
  const columns = known.get(table) ?? new Map<string, Facts>();
  known.set(table, columns);
  const key = statisticsKey(String(scanned.field), scanned.path);
  const facts = columns.get(key) ?? gather(table, scanned);
  columns.set(key, facts);
  return facts;
}

function gather(table: Table, scanned: ScanColumn): Facts {
  const { type } = scanned.column;
  const origin = { table, splits: isMainGeometry(table, scanned) ? table.splits : undefined };
  const all = table.splits.flatMap((split) => statisticsOf(table, split, scanned) ?? []);
  if (all.length === 0 || all.length < table.splits.length) return { ...origin, width: sharedWidth(table, type) };

  const rows = Math.max(1, table.rows);
  const fold = (pick: (one: Statistics) => unknown, add: (a: number, b: number) => number): number | undefined => {
    const values = all.map(pick).filter((value) => typeof value === "number" || typeof value === "bigint");
    return values.length === all.length ? values.map(Number).reduce((a, b) => add(a, b)) : undefined;
  };
  const sum = (a: number, b: number): number => a + b;
  const [min, max] = [fold((one) => one.min, Math.min), fold((one) => one.max, Math.max)];
  const nulls = fold((one) => one.nulls, sum);
  const total = fold((one) => one.distinct, sum);
  const counted = total !== undefined && total < REPEATING * rows ? fold((one) => one.distinct, Math.max) : total;
  const isWhole = type === "int32" || type === "int64" || type === "date";
  const span = isWhole && min !== undefined && max !== undefined ? max - min + 1 : undefined;
  return {
    ...origin,
    width: (fold((one) => one.bytes, sum) ?? 0) / rows,
    nulls: nulls === undefined ? undefined : nulls / rows,
    distinct: (counted ?? span) === undefined ? undefined : Math.max(1, Math.min(rows, counted ?? rows, span ?? rows)),
    min,
    max,
  };
}

/** Fixed widths are known. What is left of the table's bytes goes to the other columns, and most of it to shapes. */
function sharedWidth({ schema, rows, bytes }: Table, type: FieldType): number {
  if (!isVariable(type) || rows === 0) return usualWidth(type);
  let left = bytes / rows;
  let shares = 0;
  for (const field of schema.fields) {
    if (isVariable(field.type)) shares += usualWidth(field.type);
    else left -= usualWidth(field.type);
  }
  return Math.max(8, (left * usualWidth(type)) / Math.max(shares, usualWidth(type)));
}
