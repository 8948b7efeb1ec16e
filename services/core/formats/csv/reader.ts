import { type Field, GEOMETRY } from "../../columns/schema.js";
import { usageError } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import type { FileReader, ReadOptions, Scan } from "../contract/format.js";
import { widenFields } from "../contract/widen.js";
import { type GivenType, parseTypes, withGivenTypes } from "../text/column-types.js";
import { headScan, RowSink, runHead, runWalk, type Walk } from "../text/row-sink.js";
import { byteSplits } from "../text/window.js";
import { Cells } from "./cells.js";
import { findStyles } from "./decimals.js";
import { DELIMITERS, type Header, readHeader } from "./header.js";
import { columnNamed, findLayout, type Layout, namesGeometry } from "./layout.js";
import { PlainRows } from "./plain-rows.js";
import type { CsvRecord } from "./record.js";
import { CsvRows } from "./rows.js";
import { walkRows } from "./walk.js";

/** How much of the head shows where the geometry is and how numbers are written, and how much shows the types. */
const SAMPLE_BYTES = 32 << 10;
const GUESS_BYTES = 256 << 10;
const TAIL_BYTES = 4 << 10;
const TOTALS = /^"?((grand )?totals?|sum|summe|gesamt|合计|总计|合計):?"?[,;\t|]/i;

export async function openCsv(source: ByteSource, options: ReadOptions): Promise<FileReader> {
  const { name: file } = source;
  const header = await readHeader(source, options.delimiter, (titles) => namesGeometry(titles, options));
  const sample: string[][] = [];
  await runHead(
    file,
    walkRows(source, header, headScan(header.headerBytes + SAMPLE_BYTES), (record) => {
      sample.push(record.texts().map((text) => text.trim()));
    }),
  );
  const layout = findLayout(file, header.titles, sample, options);
  const dialect = { ...header, keepsEmptyRows: layout.kind === "none" };
  const types = givenTypes(file, header, layout, options.types);
  const { styles, warnings } = findStyles(file, String.fromCharCode(header.delimiter), layout, types, sample);
  const lastUsed = layout.names.findLastIndex(
    (name, cell) =>
      header.titles[cell] !== "" || name === GEOMETRY || types.has(name) || sample.some((row) => row[cell] !== ""),
  );
  const spare = layout.names.map((_, cell) => cell).slice(lastUsed + 1);
  const cells = new Cells(
    layout,
    styles,
    layout.names.map((name) => types.get(name)),
    spare,
  );
  if (header.titleLines > 0) {
    warnings.unshift(
      `${file}: the header was taken to be line ${header.firstLine}, and the text above it was left out.`,
    );
  }
  if (await endsInTotals(source)) {
    warnings.push(`${file}: the last row looks like totals, and was read as data. Delete it if it is not.`);
  }

  async function survey(scan: Scan, run: (walk: Walk) => Promise<void>): Promise<Field[]> {
    const kinds = new Uint8Array(header.width);
    const rows = new CsvRows(cells, new RowSink(headScan(0)).builder, true);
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
    details: detailsOf(header, cells),
    warnings,
    noGeometry: layout.kind === "none" ? layout.advice : undefined,
    async guessSchema() {
      const fields = await survey(headScan(header.headerBytes + GUESS_BYTES), (walk) => runHead(file, walk));
      return { fields, crs: layout.crs };
    },
    splits: (bytes) => byteSplits(source.size, bytes, header.headerBytes),
    widen: (scan) => survey(scan, runWalk),
    read(scan) {
      const sink = new RowSink(scan);
      const rows = new CsvRows(cells, sink.builder, scan.reject !== undefined);
      const isPlain = layout.kind === "pair" && layout.z === undefined && !header.spaced;
      const plain = isPlain ? new PlainRows(layout, cells, header.delimiter, sink) : undefined;
      function visit(record: CsvRecord): void {
        rows.write(record);
        sink.endRow();
      }
      return sink.blocks(walkRows(source, dialect, scan, visit, plain));
    },
  };
}

async function endsInTotals(source: ByteSource): Promise<boolean> {
  const tail = (await source.read(Math.max(0, source.size - TAIL_BYTES), source.size)).toString();
  return TOTALS.test(tail.split(/[\r\n]/).findLast((line) => /[^\s,;|]/.test(line)) ?? "");
}

function givenTypes(file: string, { titles }: Header, layout: Layout, option: string): Map<string, GivenType> {
  return new Map(
    Array.from(parseTypes(option), ([title, type]) => {
      const name = layout.names.includes(title) ? title : layout.names[columnNamed(file, titles, title, "--types")];
      if (name === GEOMETRY) throw usageError(`${file}: the geometry cannot be given a type. Take it out of --types.`);
      return [name, type];
    }),
  );
}

function detailsOf({ delimiter, titles }: Header, { layout, styles }: Cells): Record<string, string> {
  const character = String.fromCharCode(delimiter);
  return {
    format: "csv",
    encoding: "UTF-8",
    delimiter: [...DELIMITERS].find(([, text]) => text === character)?.[0] ?? character,
    ...(styles.some(({ mark }) => mark === ",") ? { decimal: "comma" } : {}),
    ...(layout.kind === "pair" && { geometry: `${layout.names[layout.x]}, ${layout.names[layout.y]}` }),
    ...(layout.kind === "cell" && { geometry: titles[layout.column] }),
  };
}
