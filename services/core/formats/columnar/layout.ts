/** Settles which columns of a table hold geometries, and the field that each column becomes. */

import { type Crs, type Field, GEOMETRY, mainGeometry } from "../../columns/schema.js";
import { crsOfName } from "../../crs/names.js";
import { GeoshardError } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import type { ReadOptions } from "../contract/format.js";
import { Remembered } from "../contract/remembered.js";
import { columnsOf, findLayout, type Layout, type NoLayout, unusedHeights } from "../geometry-columns/layout.js";
import { uniqueNames } from "../text/names.js";
import { quoted } from "../text/window.js";
import { askedColumns } from "./asked-columns.js";
import { NATIVE_ENCODINGS } from "./geoarrow.js";
import { cellsOf } from "./stored.js";
import type { Column, Place, Table } from "./table.js";
import { Span } from "./values.js";

export interface Output {
  readonly field: Field;
  readonly place: Place;
  /** The system that an SRID inside a geometry must agree with, if it must. */
  readonly expectedCrs?: Crs | null;
}

export interface TableLayout {
  /** With the types that they are read as. */
  readonly columns: readonly Column[];
  readonly outputs: readonly Output[];
  readonly crs: Crs | null;
  /** The names of the columns that the main geometry comes from. */
  readonly geometry: string;
  readonly noGeometry?: string;
  readonly warnings: readonly string[];
}

type Found = (Place | NoLayout) & Pick<Layout, "crs" | "warnings">;

const SAMPLE_ROWS = 32;

const places = new Remembered<Found>();

export async function layoutOf(source: ByteSource, table: Table, options: ReadOptions): Promise<TableLayout> {
  const { name: file } = source;
  const ownNames = options.ownNames === true && !(options.geometryColumn || options.x || options.y || options.z);
  const warnings: string[] = [];
  const columns = askedColumns(file, table.columns, options, warnings);
  const found = ownNames
    ? undefined
    : await places.get(source, () => findPlace(file, table, options), JSON.stringify([file, options]));
  const place = found?.kind === "none" ? undefined : found;
  const renamed = place?.kind === "cell" ? place.column : -1;
  if (renamed >= 0) checkEncoding(file, columns[renamed]);

  const titles = columns.map(({ name }, column) => (column === renamed ? "" : name));
  const names = uniqueNames(titles, found ? [GEOMETRY] : []);
  const outputs = columns.flatMap((column, index): Output[] =>
    index !== renamed
      ? [{ field: fieldOf(names[index], column, ownNames), place: { kind: "cell", column: index } }]
      : [],
  );
  if (place) {
    const stated = columns[renamed]?.declared;
    outputs.push({ field: { name: GEOMETRY, type: "geometry", crs: stated ? stated.crs : place.crs }, place });
  }

  const main: Output | undefined = outputs[mainGeometry(outputs.map(({ field }) => field))];
  const sources = main ? columnsOf(main.place).map((column) => columns[column]) : [];
  const fileCrs = main?.field.crs ?? null;
  const isCurved = (place ? sources : columns).some(({ declared }) => declared?.curvedEdges);
  if (isCurved) {
    warnings.push(
      `${file} has spherical edges. They are read as straight lines between the same vertices, unless SQL casts them with ::geography.`,
    );
  }
  return {
    columns,
    outputs: outputs.map((output) => withSystem(output, columns, fileCrs, options.crs !== "")),
    crs: options.crs ? crsOfName(options.crs) : fileCrs,
    geometry: sources.map(({ name }) => name).join(", "),
    noGeometry: found?.kind === "none" ? found.advice : undefined,
    warnings: [...warnings, ...(found?.warnings ?? [])],
  };
}

function fieldOf(name: string, column: Column, ownNames: boolean): Field {
  const { type, shape, declared } = column;
  if (declared && isReadable(column)) return { name, type: "geometry", crs: declared.crs };
  return { name, type: type.type, ...(ownNames && type.decimal && { decimal: true }), ...(shape && { shape }) };
}

/** A geometry in the main one's system states none of its own, and so takes one that the user declares. */
function withSystem(
  { field, place }: Output,
  columns: readonly Column[],
  main: Crs | null,
  isDeclared: boolean,
): Output {
  if (field.type !== "geometry") return { field, place };
  const { crs = null, ...bare } = field;
  const isShared = crs?.name === main?.name && crs?.definition === main?.definition;
  const isStatedUnknown = crs === null && place.kind === "cell" && columns[place.column].declared !== undefined;
  const expectedCrs = (isShared && isDeclared) || isStatedUnknown ? undefined : crs;
  return { field: isShared ? bare : field, place, expectedCrs };
}

async function findPlace(file: string, table: Table, options: ReadOptions): Promise<Found> {
  const { columns } = table;
  const all = options.geometryColumn || options.x || options.y ? [] : columns.filter(({ declared }) => declared);
  if (all.length === 0) {
    const titles = columns.map(({ name }) => name);
    return findLayout(file, titles, await sampleOf(table, options), options);
  }
  const main = all.find(({ declared }) => declared?.primary) ?? all.find(({ name }) => name === GEOMETRY);
  if (main || all.length === 1)
    return { kind: "cell", column: columns.indexOf(main ?? all[0]), crs: null, warnings: unusedHeights(file, options) };
  const choices = all.map(({ name }) => quoted(name)).join(" or ");
  return {
    kind: "none",
    advice: `${file}: is the geometry in ${choices}? Name one with --geometry-column.`,
    crs: null,
  };
}

function isReadable({ type: { type }, dimensions, declared }: Column): boolean {
  if (!declared || declared.encoding === "wkb" || declared.encoding === "wkt") {
    return type === "bytes" || type === "string" || type === "null" || (type === "json" && !declared);
  }
  return NATIVE_ENCODINGS.includes(declared.encoding) && /^xyz?m?$/.test(dimensions ?? "");
}

function checkEncoding(file: string, column: Column): void {
  if (isReadable(column)) return;
  const what = column.declared ? `the geometry encoding ${quoted(column.declared.encoding)}` : column.type.type;
  const advice = "Save the geometry as WKB, or name its column with --geometry-column.";
  throw new GeoshardError("bad-input", `${file}: ${quoted(column.name)} holds ${what}, which is not read. ${advice}`);
}

/** The first rows as a CSV file would have them. Only the first page of a column that could hold a shape is read. */
async function sampleOf(table: Table, { geometryColumn }: ReadOptions): Promise<string[][]> {
  const group = table.groups.findIndex(({ rows }) => rows > 0);
  if (group < 0) return [];
  const sample = Array.from({ length: SAMPLE_ROWS }, () => table.columns.map(() => ""));
  for (const [index, column] of table.columns.entries()) {
    const { type, numeric } = column.type;
    if (column.declared) continue;
    if (geometryColumn && column.name.toLowerCase() !== geometryColumn.trim().toLowerCase()) continue;
    if (numeric || (type !== "string" && type !== "bytes")) {
      if (type !== "null") sample[0][index] = "0";
      continue;
    }
    const chunk = column.open(group);
    await chunk.prepare(0, 1);
    const { values, slots } = chunk.page(0);
    const cellAt = cellsOf(values);
    for (let row = 0, taken = 0; row < chunk.borders[1] && taken < SAMPLE_ROWS; row++) {
      const slot = slots ? slots[row] : row;
      const cell = slot < 0 ? null : cellAt(slot);
      if (!(cell instanceof Span) || cell.start === cell.end) continue;
      const isBinary = type === "bytes" && cell.bytes[cell.start] <= 1;
      sample[taken++][index] = isBinary ? cell.slice().toString("hex") : cell.text().trim();
    }
  }
  return sample;
}
