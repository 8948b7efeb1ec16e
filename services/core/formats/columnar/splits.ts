/** Cuts a table into splits, and says what its metadata tells of each. A split is a range of rows. */
import { isVariable, mainGeometry, type Value } from "../../columns/schema.js";
import { type Statistics, statisticsKey } from "../../columns/statistics.js";
import { sumOf } from "../../sum.js";
import type { KnownSplit, Split } from "../contract/format.js";
import { isOfNumbers } from "../geometry-columns/layout.js";
import type { TableLayout } from "./layout.js";
import type { Column, Table } from "./table.js";

/** Skipping fewer rows than this saves less than a task costs. Writers also cut their pages at multiples of it. */
const LEAST_ROWS = 1024;

/** A larger group is cut, so that a few of them can still be shared evenly. */
const MOST_ROWS = 1 << 17;
const LEAST_CUT_BYTES = 8 << 20;

/** A row's box, ordinal and offset in a block. */
const ROW_BYTES = 44;

/** A box and the two ends of a view. */
const GEOMETRY_BYTES = 24;

interface Cut extends Split {
  /** Whole groups, or one of which it is a part. */
  readonly groups: number[];
  readonly size: number;
  readonly extent?: readonly number[];
}

/** Groups with extents stay apart, so that a query can skip them. The others are joined up to `limit` bytes. */
export function cutTable(table: Table, layout: TableLayout, limit: number): Cut[] {
  const cuts: Cut[] = [];
  const main = layout.outputs[mainGeometry(layout.outputs.map(({ field }) => field))];
  // The least and greatest values of columns are no box where other columns give their signs.
  const isStated = main && (main.place.kind === "cell" || isOfNumbers(main.place));
  let start = 0;
  let isLastWhole = false;
  for (const [group, { rows, canCut, pages }] of table.groups.entries()) {
    if (rows === 0) continue;
    const stored = sumOf(layout.columns, (column) => column.bytes(group));
    const size = stored + rows * (ROW_BYTES + layout.outputs.length * 8);
    const extent = !isStated ? undefined : table.extent?.(group, main.place, layout.crs);
    const byBytes = Math.min(Math.ceil(stored / Math.max(limit, LEAST_CUT_BYTES)), pages >>> 1);
    // The bytes bound the parts too, as a damaged file can claim any number of rows.
    const byRows = Math.min(Math.ceil(rows / MOST_ROWS), Math.ceil(stored / LEAST_ROWS));
    const parts = canCut ? Math.max(1, byRows, byBytes) : 1;
    const last = isLastWhole && parts === 1 ? cuts.at(-1) : undefined;
    const end = start + rows;
    if (last && last.size + size <= limit && end - last.start <= (extent || last.extent ? LEAST_ROWS : MOST_ROWS)) {
      const both = extent && last.extent?.map((edge, i) => (i < 2 ? Math.min : Math.max)(edge, extent[i]));
      last.groups.push(group);
      cuts[cuts.length - 1] = { ...last, end, size: last.size + size, extent: both };
    } else {
      const unit = rows >= parts * LEAST_ROWS * 2 ? LEAST_ROWS : 1;
      const border = (i: number): number => (i === parts ? end : start + Math.round((rows * i) / parts / unit) * unit);
      for (let i = 0; i < parts; i++) {
        if (border(i) === border(i + 1)) continue;
        cuts.push({ start: border(i), end: border(i + 1), exact: true, groups: [group], size, extent });
      }
    }
    isLastWhole = parts === 1;
    start = end;
  }
  return cuts.length > 0 ? cuts : [{ start: 0, end: 0, exact: true, groups: [], size: 0 }];
}

export function knownSplits(table: Table, layout: TableLayout, limit: number): KnownSplit[] {
  const byKey = new Map<string, Statistics[]>();
  const withRows = (all: readonly Statistics[], perRow: number): Statistics[] =>
    all.map((known, group) => ({ ...known, bytes: known.bytes + table.groups[group].rows * perRow }));
  const add = (key: string, { type, statistics, fields = [] }: Column): void => {
    byKey.set(key, withRows(statistics(type), type.type === "boolean" ? 1 : isVariable(type.type) ? 4 : 8));
    for (const field of fields) add(statisticsKey(key, [field.name]), field);
  };
  for (const { field, place } of layout.outputs) {
    const column = place.kind === "cell" ? layout.columns[place.column] : undefined;
    if (column && field.type !== "geometry") add(field.name, column);
    else {
      const sizes = table.groups.map((_, group) => ({ bytes: column?.bytes(group) ?? 0 }));
      byKey.set(field.name, withRows(sizes, GEOMETRY_BYTES));
    }
  }
  return cutTable(table, layout, limit).map(({ start, end, groups, extent }) => {
    const whole = sumOf(groups, (group) => table.groups[group].rows);
    const statistics = new Map<string, Statistics>();
    for (const [key, all] of groups.length > 0 ? byKey : []) {
      statistics.set(key, shareOf(groups.map((group) => all[group]).reduce(joined), end - start, whole));
    }
    const bytes = sumOf(layout.outputs, ({ field }) => statistics.get(field.name)?.bytes ?? 0);
    return { start, end, exact: true, bytes, extent, statistics };
  });
}

/** Text is ordered by its bytes. */
function isBelow(a: Value, b: Value): boolean {
  if (typeof a === "string" && typeof b === "string") return Buffer.compare(Buffer.from(a), Buffer.from(b)) < 0;
  return a !== null && b !== null && a < b;
}

function joined(a: Statistics, b: Statistics): Statistics {
  return {
    bytes: a.bytes + b.bytes,
    ...(a.min !== undefined && b.min !== undefined && { min: isBelow(a.min, b.min) ? a.min : b.min }),
    ...(a.max !== undefined && b.max !== undefined && { max: isBelow(a.max, b.max) ? b.max : a.max }),
    ...(a.nulls !== undefined && b.nulls !== undefined && { nulls: a.nulls + b.nulls }),
    ...(a.distinct !== undefined && b.distinct !== undefined && { distinct: Math.max(a.distinct, b.distinct) }),
  };
}

/** Of some of the rows. A count of nulls is exact, so it is known only where there are none or nothing else. */
function shareOf(all: Statistics, rows: number, whole: number): Statistics {
  if (rows === whole) return all;
  const { bytes, nulls, distinct, ...bounds } = all;
  return {
    ...bounds,
    bytes: Math.ceil((bytes * rows) / whole),
    ...((nulls === 0 || nulls === whole) && { nulls: Math.min(nulls, rows) }),
    ...(distinct !== undefined && { distinct: Math.min(distinct, rows) }),
  };
}
