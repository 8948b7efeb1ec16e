import { type Crs, type Field, GEOMETRY } from "../../columns/schema.js";
import { crsOfDefinition } from "../../crs/names.js";
import type { ByteSource } from "../../io/byte-source.js";
import type { FileReader, OpenReader, ReadOptions, Scan } from "../contract/format.js";
import { Remembered } from "../contract/remembered.js";
import { widenFields } from "../contract/widen.js";
import { geometryDetail, isOfNumbers, type Layout } from "../geometry-columns/layout.js";
import { withGivenTypes } from "../text/column-types.js";
import { headScan, RowSink, runHead, runWalk, type Walk } from "../text/row-sink.js";
import { byteSplits } from "../text/window.js";
import { Cells } from "./cells.js";
import { type Examined, examine, upTo } from "./examine.js";
import { DELIMITERS, type Header } from "./header.js";
import { PlainRows } from "./plain-rows.js";
import type { CsvRecord } from "./record.js";
import { CsvRows } from "./rows.js";
import { type Dialect, walkRows } from "./walk.js";

/** How much of the head shows the types. */
const GUESS_BYTES = 256 << 10;
const MOST_PRJ_BYTES = 1 << 20;

/** Each split opens the file again. */
const examined = new Remembered<Examined>();

export const openCsv: OpenReader = (source, options) => open(source, options, "line");

/** A sheet of a workbook, which has been turned into CSV. */
export const openSheet: OpenReader = (source, options) => open(source, { ...options, delimiter: "," }, "row");

async function open(whole: ByteSource, options: ReadOptions, unit: Dialect["unit"]): Promise<FileReader> {
  const { name: file } = whole;
  const found = await examined.get(whole, () => examine(whole, options, unit), JSON.stringify([file, unit, options]));
  const { header, dialect, layout, types, spare, warnings } = found;
  const source = upTo(whole, found.end);
  const cells = new Cells(layout, found.styles, found.given, spare);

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
      .filter(([name, seenKinds], cell) => name !== GEOMETRY && (!spare.includes(cell) || seenKinds !== 0));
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
        layout.kind === "pair" && isOfNumbers(layout) && layout.z === undefined && !header.spaced && !dialect.nulls;
      const plain = isPlain ? new PlainRows(layout, cells, header.delimiter, sink) : undefined;
      function visit(record: CsvRecord): void {
        rows.write(record);
        sink.endRow();
      }
      return sink.blocks(walkRows(source, dialect, scan, visit, plain));
    },
  };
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
