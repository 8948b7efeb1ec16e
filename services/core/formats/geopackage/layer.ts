/** Finds a table of features or attributes, and what the tables of metadata say about it. */

import type { Crs } from "../../columns/schema.js";
import { crsOfDefinition, crsOfName } from "../../crs/names.js";
import { GeoshardError, usageError } from "../../errors.js";
import { conversionAdvice } from "../contract/unread.js";
import { damagedFile } from "../records/byte-window.js";
import { parseCreateTable, type SqlTable } from "./create-table.js";
import { readRecord, type SqlValue } from "./record.js";
import { type Database, wholeTree } from "./sqlite.js";

export interface Layer extends SqlTable {
  readonly name: string;
  readonly root: number;
  /** The position of its geometry column, or -1 in a table of attributes. */
  readonly geometry: number;
  /** The columns that hold JSON, in lower case. */
  readonly json: ReadonlySet<string>;
  readonly crs: Crs | null;
}

type Entry = ReadonlyMap<string, SqlValue>;

const SCHEMA: SqlTable = {
  columns: ["type", "name", "tbl_name", "rootpage", "sql"].map((name) => ({
    name,
    declared: "",
    fallback: null,
    stored: true,
  })),
  key: -1,
};

function text(entry: Entry | undefined, column: string): string {
  return String(entry?.get(column) ?? "");
}

function named(entries: readonly Entry[], column: string, name: string): Entry[] {
  return entries.filter((entry) => text(entry, column).toLowerCase() === name.toLowerCase());
}

async function readAll(database: Database, root: number, { columns, key }: SqlTable): Promise<Entry[]> {
  const entries: Entry[] = [];
  for await (const rows of database.rows(wholeTree(root))) {
    for (const { id, record } of rows) {
      const values = readRecord(record, database.encoding);
      entries.push(new Map(columns.map(({ name }, i) => [name.toLowerCase(), i === key ? id : (values[i] ?? null)])));
    }
  }
  return entries;
}

export async function findLayer(database: Database, wanted: string): Promise<Layer> {
  const file = database.source.name;
  const schema = (await readAll(database, 1, SCHEMA)).filter((entry) => entry.get("type") !== "trigger");
  const tableNamed = (name: string): (SqlTable & { root: number }) | null => {
    const [entry] = named(schema, "name", name);
    const table = parseCreateTable(text(entry, "sql"));
    return table && { ...table, root: Number(entry.get("rootpage")) };
  };
  const metadata = async (name: string): Promise<Entry[]> => {
    const table = tableNamed(name);
    return table ? readAll(database, table.root, table) : [];
  };

  if (!schema.some((entry) => /^gpkg_/i.test(text(entry, "name")))) {
    throw new GeoshardError(
      "bad-input",
      `${file} is a SpatiaLite or other SQLite database, and not a GeoPackage. ${conversionAdvice(file)}`,
    );
  }
  const features = await metadata("gpkg_geometry_columns");
  // Tables of styles and the like often lie beside the one layer that a user means.
  const attributes = wanted || features.length === 0 ? await metadata("gpkg_contents") : [];
  const others = named(attributes, "data_type", "attributes").filter(
    (one) => named(features, "table_name", text(one, "table_name")).length === 0,
  );
  const entry = chooseLayer(file, [...features, ...others], wanted);
  const isSpatial = features.includes(entry);
  const name = text(entry, "table_name");
  const table = tableNamed(name);
  if (!table) {
    const cause = `layer ${JSON.stringify(name)} is a view, or is not stored as an ordinary table`;
    throw new GeoshardError("bad-input", `${file}: ${cause}. Export it as a layer of its own.`);
  }
  const geometry = table.columns.findIndex(
    (column) => isSpatial && column.name.toLowerCase() === text(entry, "column_name").toLowerCase(),
  );
  if (isSpatial && (geometry < 0 || !table.columns[geometry].stored))
    throw damagedFile(file, `layer ${JSON.stringify(name)} lacks its geometry column`);
  const described = named(
    named(await metadata("gpkg_data_columns"), "table_name", name),
    "mime_type",
    "application/json",
  );
  const srs = isSpatial ? text(entry, "srs_id") : "0";
  const [system] = named(await metadata("gpkg_spatial_ref_sys"), "srs_id", srs);
  if (!system && Number(srs) > 0) throw damagedFile(file, `it does not define its coordinate system ${srs}`);
  const json = new Set(described.map((column) => text(column, "column_name").toLowerCase()));
  return { ...table, name, geometry, json, crs: isSpatial ? crsOf(system) : null };
}

function chooseLayer(file: string, layers: readonly Entry[], wanted: string): Entry {
  if (layers.length === 0) throw new GeoshardError("bad-input", `${file} has no feature table. Export one to it.`);
  const chosen = wanted ? named(layers, "table_name", wanted) : layers;
  if (chosen.length === 1) return chosen[0];
  const names = layers.map((layer) => JSON.stringify(text(layer, "table_name"))).join(", ");
  const problem = wanted ? `has no layer ${JSON.stringify(wanted)}` : `has ${layers.length} layers`;
  throw usageError(`${file} ${problem}. Which is meant? Name one of ${names} with --layer.`);
}

function crsOf(system: Entry | undefined): Crs | null {
  const authority = text(system, "organization").toUpperCase();
  const code = Number(text(system, "organization_coordsys_id"));
  const definition =
    [text(system, "definition"), text(system, "definition_12_063")].find((wkt) =>
      /^(?!.*?"Undefined SRS")\s*\w+\s*[[(]/.test(wkt),
    ) ?? "";
  if (authority === "EPSG" && code > 0) {
    const crs = crsOfName(`EPSG:${code}`);
    return code === 4326 ? crs : { ...crs, definition };
  }
  if (definition) return crsOfDefinition(definition);
  return code > 0 && !["", "NONE", "GDAL"].includes(authority) ? crsOfName(`${authority}:${code}`) : null;
}
