/** The reader of a format of typed rows, from one walk over them. Here the reading options are applied for them all. */
import { type Crs, type Field, GEOMETRY } from "../../columns/schema.js";
import type { FileReader, ReadOptions, Scan } from "../contract/format.js";
import { mergeFields } from "../contract/widen.js";
import { findLayout, geometryDetail, type Layout, unusedHeights } from "../geometry-columns/layout.js";
import { givenTypes, parseNulls, withGivenTypes } from "../text/column-types.js";
import { uniqueNames } from "../text/names.js";
import { headScan, RowSink, runWalk, type Walk } from "../text/row-sink.js";
import { type Asked, TypedRows } from "./typed-rows.js";

export interface TypedTable {
  readonly file: string;
  /** From `tableFields`, so the geometry is last. */
  readonly fields: readonly Field[];
  /** Whether rows may bring more columns than `fields` has. */
  readonly isOpen?: boolean;
  /** Where the geometry is shown among the others if not last, or -1 for a table that has none. */
  readonly geometryAt?: number;
  /** What the file calls its geometry, if it has a name for it. */
  readonly geometryTitle?: string;
  readonly crs: Crs | null;
  readonly details: Record<string, string>;
  readonly warnings?: readonly string[];
  readonly splits: FileReader["splits"];
  walk(rows: TypedRows): Walk;
}

const SAMPLE_ROWS = 1000;

/** Gives each column a name of its own, and adds the geometry column. */
export function tableFields(columns: readonly Field[], geometry = GEOMETRY): Field[] {
  const titles = columns.map(({ name }) => name);
  const names = uniqueNames(titles, [geometry]);
  return [...columns.map(({ type }, i) => ({ name: names[i], type })), { name: geometry, type: "geometry" }];
}

export async function typedReader(table: TypedTable, options: ReadOptions): Promise<FileReader> {
  const { file, splits, walk, geometryAt } = table;
  const isOwn = [GEOMETRY, table.geometryTitle].includes(options.geometryColumn) && geometryAt !== -1;
  const isNamed = Boolean(options.x || options.y || (options.geometryColumn && !isOwn));
  const nulls = parseNulls(options.nulls);
  const head = isNamed || table.isOpen ? await headOf(table, nulls) : null;
  const columns = head?.columns ?? table.fields;
  const others = columns.filter(({ type }) => type !== "geometry");
  const titles = others.map(({ name }) => name);
  const layout = head && isNamed ? findLayout(file, titles, sampleOf(head, titles), options) : undefined;
  const warnings = [...(table.warnings ?? []), ...(layout ? (layout.warnings ?? []) : unusedHeights(file, options))];
  const types = givenTypes(file, options, layout?.names ?? titles, warnings);
  const asked: Asked = { types, nulls, geometry: layout && { layout, titles } };
  const fields = withGivenTypes(shownFields(table, others, layout), types);
  return {
    details: Object.assign(table.details, layout && geometryDetail(layout, titles)),
    warnings,
    splits,
    guessSchema: async () => ({ fields, crs: layout ? layout.crs : table.crs }),
    read(scan) {
      const sink = new RowSink(scan, "feature", true);
      return sink.blocks(walk(new TypedRows(table.fields, scan, asked, sink)));
    },
    async widen(scan) {
      const rows = new TypedRows(table.fields, scan, asked, null);
      await runWalk(walk(rows));
      return rows.fields.length > scan.fields.length ? mergeFields(rows.fields, []) : rows.fields;
    },
  };
}

function shownFields({ fields, geometryAt }: TypedTable, others: readonly Field[], layout?: Layout): readonly Field[] {
  if (!layout)
    return geometryAt === -1 ? others : others.toSpliced(geometryAt ?? others.length, 0, fields[fields.length - 1]);
  return [...others.filter((_, i) => layout.names[i] !== GEOMETRY), { name: GEOMETRY, type: "geometry" }];
}

interface Head {
  readonly columns: readonly Field[];
  readonly texts: readonly ReadonlyMap<string, string>[];
}

/** Bad rows have no say in it. */
async function headOf({ fields, splits, walk }: TypedTable, nulls: Asked["nulls"]): Promise<Head> {
  const scan: Scan = { ...headScan(0), fields, split: splits(Number.MAX_SAFE_INTEGER)[0] };
  const texts: Map<string, string>[] = [];
  const keep = (row: ReadonlyMap<string, string>): void =>
    void (texts.length < SAMPLE_ROWS && texts.push(new Map(row)));
  const rows = new TypedRows(fields, scan, { types: new Map(), nulls, keep }, null);
  for await (const _ of walk(rows)) if (texts.length >= SAMPLE_ROWS) break;
  return { columns: rows.fields, texts };
}

function sampleOf({ texts }: Head, titles: readonly string[]): string[][] {
  return texts.map((row) => titles.map((title) => row.get(title) ?? ""));
}

/** Cuts `units` records or subtrees, which take `size` bytes in all, into runs of about `bytes`. */
export function evenSplits(units: number, size: number, bytes: number): ReturnType<FileReader["splits"]> {
  const count = Math.max(1, Math.min(units, Math.ceil(size / bytes)));
  const border = (i: number): number => Math.round((units * i) / count);
  return Array.from({ length: count }, (_, i) => ({ start: border(i), end: border(i + 1), exact: true }));
}
