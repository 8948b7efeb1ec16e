/** What the head and the tail of a file show of how to read it. */
import { GEOMETRY } from "../../columns/schema.js";
import type { ByteSource } from "../../io/byte-source.js";
import type { ReadOptions } from "../contract/format.js";
import { findLayout, type Layout, namesGeometry } from "../geometry-columns/layout.js";
import { RowGeometry } from "../geometry-columns/row-geometry.js";
import { type Given, givenTypes, parseNulls } from "../text/column-types.js";
import { findColumn } from "../text/names.js";
import { headScan, runHead } from "../text/row-sink.js";
import { BadRecord } from "../text/window.js";
import { findStyles, type NumberStyle } from "./decimals.js";
import { findFooter } from "./footer.js";
import { type Header, readHeader } from "./header.js";
import { type Dialect, walkRows } from "./walk.js";

/** How much of the head shows where the geometry is and how numbers are written. */
const SAMPLE_BYTES = 32 << 10;

export interface Examined {
  readonly header: Header;
  readonly dialect: Dialect;
  /** Where the last row ends. */
  readonly end: number;
  readonly layout: Layout;
  readonly styles: readonly NumberStyle[];
  /** Those of `--types`, by name and by position. */
  readonly types: ReadonlyMap<string, Given>;
  readonly given: readonly (Given | undefined)[];
  /** The last cells, if only trailing delimiters make them. */
  readonly spare: readonly number[];
  readonly warnings: readonly string[];
}

export function upTo(whole: ByteSource, end: number): ByteSource {
  return { ...whole, size: end, read: (from, to) => whole.read(from, Math.min(to, end)) };
}

export async function examine(whole: ByteSource, options: ReadOptions, unit: Dialect["unit"]): Promise<Examined> {
  const { name: file } = whole;
  const header = await readHeader(whole, options, unit, (titles) => namesGeometry(titles, options));
  const nulls = parseNulls(options.nulls);
  const named = withColumnNames(options, header);
  const layoutOf = (rows: string[][]): Layout => findLayout(file, header.titles, rows, named);
  const headDialect = { ...header, nulls };
  const firstRows = await sampleOf(whole, headDialect);
  const firstLayout = layoutOf(firstRows);
  const footer = await findFooter(whole, headDialect, (cells) => hasGeometry(firstLayout, cells), options.footer);
  const { end } = footer;
  const source = upTo(whole, end);
  const sample =
    end < Math.min(whole.size, header.headerBytes + SAMPLE_BYTES) ? await sampleOf(source, headDialect) : firstRows;
  const layout = sample === firstRows ? firstLayout : layoutOf(sample);

  const dialect = { ...headDialect, keepsEmptyRows: layout.kind === "none" };
  const warnings = [...header.warnings, ...(layout.warnings ?? [])];
  const types = givenTypes(file, options, layout.names, warnings, header.titles);
  const found = findStyles(file, String.fromCharCode(header.delimiter), layout, types, sample);
  warnings.push(...found.warnings, ...footer.warnings);
  const lastUsed = layout.names.findLastIndex(
    (name, cell) =>
      header.titles[cell] !== "" || name === GEOMETRY || types.has(name) || sample.some((row) => row[cell] !== ""),
  );
  const spare = layout.names.map((_, cell) => cell).slice(lastUsed + 1);
  const given = layout.names.map((name) => types.get(name));
  return { header, dialect, end, layout, styles: found.styles, types, given, spare, warnings };
}

async function sampleOf(source: ByteSource, dialect: Dialect): Promise<string[][]> {
  const sample: string[][] = [];
  await runHead(
    source.name,
    walkRows(source, dialect, headScan(dialect.headerBytes + SAMPLE_BYTES), (record) => {
      sample.push(record.texts().map((text) => text.trim()));
    }),
  );
  return sample;
}

/** With no header, a column may also be named by its value in the first row. */
function withColumnNames(options: ReadOptions, { titles, firstRow }: Header): ReadOptions {
  const own = (name: string): string =>
    name && firstRow && findColumn(titles, name) < 0 ? (titles[firstRow.indexOf(name)] ?? name) : name;
  return { ...options, x: own(options.x), y: own(options.y), z: own(options.z) };
}

function hasGeometry(layout: Layout, cells: readonly string[]): boolean {
  const text = (column: number): string =>
    layout.kind === "pair" ? cells[column].replace(/^(-?\d+),(\d+)$/, "$1.$2") : cells[column];
  try {
    return new RowGeometry(layout, { text }).wkb() !== null;
  } catch (error) {
    if (error instanceof BadRecord) return false;
    throw error;
  }
}
