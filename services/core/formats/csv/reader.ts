import { type Crs, type Field, GEOMETRY } from "../../columns/schema.js";
import { crsOfDefinition } from "../../crs/names.js";
import type { ByteSource } from "../../io/byte-source.js";
import type { FileReader, OpenReader, ReadOptions, Scan } from "../contract/format.js";
import { widenFields } from "../contract/widen.js";
import { findLayout, geometryDetail, isOfNumbers, type Layout, namesGeometry } from "../geometry-columns/layout.js";
import { RowGeometry } from "../geometry-columns/row-geometry.js";
import { givenTypes, parseNulls, withGivenTypes } from "../text/column-types.js";
import { findColumn } from "../text/names.js";
import { headScan, RowSink, runHead, runWalk, type Walk } from "../text/row-sink.js";
import { BadRecord, byteSplits } from "../text/window.js";
import { Cells } from "./cells.js";
import { findStyles } from "./decimals.js";
import { findFooter } from "./footer.js";
import { DELIMITERS, type Header, readHeader } from "./header.js";
import { PlainRows } from "./plain-rows.js";
import type { CsvRecord } from "./record.js";
import { CsvRows } from "./rows.js";
import { type Dialect, walkRows } from "./walk.js";

/** How much of the head shows where the geometry is and how numbers are written, and how much shows the types. */
const SAMPLE_BYTES = 32 << 10;
const GUESS_BYTES = 256 << 10;
const MOST_PRJ_BYTES = 1 << 20;

export const openCsv: OpenReader = (source, options) => open(source, options, "line");

/** A sheet of a workbook, which has been turned into CSV. */
export const openSheet: OpenReader = (source, options) => open(source, { ...options, delimiter: "," }, "row");

async function open(whole: ByteSource, options: ReadOptions, unit: Dialect["unit"]): Promise<FileReader> {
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
  const source = { ...whole, size: end, read: (from: number, to: number) => whole.read(from, Math.min(to, end)) };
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
  const cells = new Cells(layout, found.styles, given, spare);

  async function survey(scan: Scan, run: (walk: Walk) => Promise<void>): Promise<Field[]> {
    const kinds = new Uint8Array(header.width);
    const rows = new CsvRows(cells, new RowSink(headScan(0), unit), true);
    await run(
      walkRows(source, dialect, scan, (record) => {
        rows.check(record);
        for (let cell = 0; cell < kinds.length; cell++) kinds[cell] |= cells.kind(record, cell);
      }),
    );
    const seen = layout.names
      .map((name, cell) => [name, kinds[cell]] as const)
      .filter(([name, seenKinds], cell) => name !== GEOMETRY && (cell <= lastUsed || seenKinds !== 0));
    const fields = widenFields(scan.fields, seen).filter(({ name }) => layout.kind !== "none" || name !== GEOMETRY);
    return withGivenTypes(fields, types);
  }

  return {
    details: unit === "row" ? { format: "xlsx", ...geometryDetail(layout, header.titles) } : detailsOf(header, cells),
    warnings,
    noGeometry: layout.kind === "none" ? layout.advice : undefined,
    dates: unit === "row" ? "always" : "in SQL",
    async guessSchema() {
      const fields = await survey(headScan(header.headerBytes + GUESS_BYTES), (walk) => runHead(file, walk));
      return { fields, crs: (await sidecarCrs(whole, layout, header.width)) ?? layout.crs };
    },
    splits: (bytes) => byteSplits(source.size, bytes, header.headerBytes),
    widen: (scan) => survey(scan, runWalk),
    read(scan) {
      const sink = new RowSink(scan, unit);
      const rows = new CsvRows(cells, sink, scan.reject !== undefined);
      const isPlain =
        layout.kind === "pair" && isOfNumbers(layout) && layout.z === undefined && !header.spaced && !nulls;
      const plain = isPlain ? new PlainRows(layout, cells, header.delimiter, sink) : undefined;
      function visit(record: CsvRecord): void {
        rows.write(record);
        sink.endRow();
      }
      return sink.blocks(walkRows(source, dialect, scan, visit, plain));
    },
  };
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

/** GDAL's convention, which our own CSV follows: a .csvt that marks the column of WKT, and a .prj for it. */
async function sidecarCrs(source: ByteSource, layout: Layout, width: number): Promise<Crs | null> {
  if (layout.kind !== "cell" || layout.srid) return null;
  const textOf = async (extension: string): Promise<string> =>
    (await (await source.companion?.(extension))?.read(0, MOST_PRJ_BYTES))?.toString() ?? "";
  const types = (await textOf("csvt")).split(",");
  const isMarked = types.length === width && /^\s*"?WKT"?\s*$/i.test(types[layout.column]);
  return isMarked ? crsOfDefinition(await textOf("prj")) : null;
}

function detailsOf({ delimiter, titles }: Header, { layout, styles }: Cells): Record<string, string> {
  const character = String.fromCharCode(delimiter);
  return {
    format: "csv",
    encoding: "UTF-8",
    delimiter: [...DELIMITERS].find(([, text]) => text === character)?.[0] ?? character,
    ...(styles.some(({ mark }) => mark === ",") ? { decimal: "comma" } : {}),
    ...geometryDetail(layout, titles),
  };
}
