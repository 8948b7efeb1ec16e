/** Settles which columns of a table hold the geometry, and the field that each column becomes. */

import { type Crs, type Field, GEOMETRY } from "../../columns/schema.js";
import { crsOfName } from "../../crs/names.js";
import { GeoshardError } from "../../errors.js";
import { uniqueNames } from "../csv/header.js";
import { findLayout } from "../csv/layout.js";
import type { ReadOptions } from "../format.js";
import { quoted } from "../text-window.js";
import { NATIVE_ENCODINGS } from "./geoarrow.js";
import type { Column, Declared, Place, Table } from "./table.js";
import { Span } from "./values.js";

export interface Output extends Field {
  /** The column that it comes from, or -1 for a point made of several. */
  readonly column: number;
}

export interface TableLayout {
  readonly columns: readonly Column[];
  readonly outputs: readonly Output[];
  readonly place: Place;
  readonly crs: Crs | null;
  /** Whether an SRID inside a value must agree with `crs`. */
  readonly checksSrid: boolean;
  readonly warnings: readonly string[];
}

const SAMPLE_ROWS = 32;

export async function layoutOf(file: string, table: Table, options: ReadOptions): Promise<TableLayout> {
  const columns = table.columns.map((column) =>
    column.asText && wantsText(options, column.name) ? { name: column.name, ...column.asText } : column,
  );
  const titles = columns.map(({ name }) => name);
  const given = options.geometryColumn || options.x || options.y;
  const declared = given ? -1 : declaredColumn(file, columns);
  const found =
    declared >= 0
      ? { kind: "cell" as const, column: declared, crs: null }
      : findLayout(file, titles, await sampleOf(table, options), options);
  const source = found.kind === "cell" ? found.column : -1;
  const stated = columns[source]?.declared;
  if (source >= 0) checkEncoding(file, columns[source]);
  const fileCrs = stated ? stated.crs : found.crs;

  const warnings: string[] = [];
  if (stated?.curvedEdges) {
    warnings.push(`${file} has spherical edges. They are read as straight lines between the same vertices.`);
  }
  const names = uniqueNames(source < 0 ? titles : titles.with(source, ""), [GEOMETRY]);
  const outputs = columns.flatMap(({ type, declared: other }, column): Output[] => {
    if (column === source) return [];
    const name = names[column];
    if (!other || !isReadable(columns[column], other)) return [{ name, type, column }];
    if (other.crs?.name === fileCrs?.name) return [{ name, type: "geometry", column }];
    warnings.push(
      `${file}: ${quoted(name)} is in another coordinate system than the geometry, and is read as ${type}.`,
    );
    return [{ name, type, column }];
  });
  outputs.push({ name: GEOMETRY, type: "geometry", column: source });
  const crs = options.crs ? crsOfName(options.crs) : fileCrs;
  return { columns, outputs, place: found, crs, checksSrid: !options.crs && (!stated || crs !== null), warnings };
}

function wantsText({ types }: ReadOptions, name: string): boolean {
  return types.split(",").some((entry) => /^(.*)=\s*(text|string)\s*$/i.exec(entry)?.[1].trim() === name);
}

function declaredColumn(file: string, columns: readonly Column[]): number {
  const all = columns.filter(({ declared }) => declared);
  if (all.length === 0) return -1;
  const main = all.find(({ declared }) => declared?.primary) ?? all.find(({ name }) => name === GEOMETRY);
  if (main || all.length === 1) return columns.indexOf(main ?? all[0]);
  const choices = all.map(({ name }) => quoted(name)).join(" or ");
  throw new GeoshardError("bad-input", `${file}: is the geometry in ${choices}? Name one with --geometry-column.`);
}

function isReadable({ type, dimensions }: Column, declared: Declared | undefined): boolean {
  if (!declared || declared.encoding === "wkb" || declared.encoding === "wkt") {
    return type === "bytes" || type === "string" || type === "null" || (type === "json" && !declared);
  }
  return NATIVE_ENCODINGS.includes(declared.encoding) && /^xyz?m?$/.test(dimensions ?? "");
}

function checkEncoding(file: string, column: Column): void {
  if (isReadable(column, column.declared)) return;
  const what = column.declared ? `the geometry encoding ${quoted(column.declared.encoding)}` : column.type;
  const advice = "Save the geometry as WKB, or name its column with --geometry-column.";
  throw new GeoshardError("bad-input", `${file}: ${quoted(column.name)} holds ${what}, which is not read. ${advice}`);
}

/** The first rows as a CSV file would have them. Only columns that could hold a shape are fetched. */
async function sampleOf(table: Table, { x, geometryColumn }: ReadOptions): Promise<string[][]> {
  const group = table.groups.findIndex(({ rows }) => rows > 0);
  if (group < 0 || x) return [];
  const sample = Array.from({ length: SAMPLE_ROWS }, () => table.columns.map(() => ""));
  for (const [column, { name, type, numeric, declared }] of table.columns.entries()) {
    if (declared || (geometryColumn && name.toLowerCase() !== geometryColumn.trim().toLowerCase())) continue;
    if (numeric || (type !== "string" && type !== "bytes")) {
      if (type !== "null") sample[0][column] = "0";
      continue;
    }
    const { rows, next } = await table.head(group, column);
    for (let row = 0, taken = 0; row < rows && taken < SAMPLE_ROWS; row++) {
      const cell = next();
      if (!(cell instanceof Span) || cell.start === cell.end) continue;
      const isBinary = type === "bytes" && cell.bytes[cell.start] <= 1;
      sample[taken++][column] = isBinary ? cell.slice().toString("hex") : cell.text().trim();
    }
  }
  return sample;
}
