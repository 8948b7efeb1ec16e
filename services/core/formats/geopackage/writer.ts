/** Writes a GeoPackage of one table, with no spatial index. SQLite needs a file, so it is drafted on disk and then streamed. */

import { createReadStream } from "node:fs";
import { join } from "node:path";
import sqlite, { type Database, type JSValue } from "node-sqlite3-wasm";
import { type Crs, type FieldType, fieldsOf, LON_LAT, mainGeometry, type Schema } from "../../columns/schema.js";
import { valueText } from "../../columns/text.js";
import { describeCrs } from "../../crs/describe.js";
import { LON_LAT_WKT } from "../../crs/names.js";
import { usageError } from "../../errors.js";
import { GEOMETRY_NAMES, POINT } from "../../geometry/wkb.js";
import type { Block } from "../../rows/block.js";
import { withScratchFolder } from "../../temporary.js";
import type { Warn } from "../../warnings.js";
import { identifier } from "../../words.js";
import type { EncodeFile } from "../contract/format.js";
import { storableNames } from "../records/column-names.js";
import { GeometrySummary } from "../records/geometry-summary.js";
import { quoted } from "../text/window.js";

const MOST_COLUMNS = 1999;
const NO_SYSTEM = -1;
const OWN_SYSTEM = 100_000;
/** Flags of a geometry's header. */
const [LITTLE_ENDIAN, HAS_BOX, IS_EMPTY] = [1, 2, 16];

const TYPES: Partial<Record<FieldType, string>> = {
  boolean: "BOOLEAN",
  int32: "MEDIUMINT",
  int64: "INTEGER",
  float: "FLOAT",
  double: "DOUBLE",
  bytes: "BLOB",
  geometry: "BLOB",
  date: "DATE",
  timestamp: "DATETIME",
};

/** The tables that version 1.2 of the standard requires, and the one that marks JSON. The application id spells GPKG. */
const METADATA = `
  PRAGMA application_id = ${0x47504b47}; PRAGMA user_version = 10200; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
  BEGIN;
  CREATE TABLE gpkg_spatial_ref_sys (srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY,
    organization TEXT NOT NULL, organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
  CREATE TABLE gpkg_contents (table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE,
    description TEXT DEFAULT '', last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
    min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE, srs_id INTEGER REFERENCES gpkg_spatial_ref_sys(srs_id));
  CREATE TABLE gpkg_geometry_columns (table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents(table_name),
    column_name TEXT NOT NULL, geometry_type_name TEXT NOT NULL,
    srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys(srs_id), z TINYINT NOT NULL, m TINYINT NOT NULL,
    PRIMARY KEY (table_name, column_name));
  INSERT INTO gpkg_spatial_ref_sys VALUES ('Undefined Cartesian SRS', -1, 'NONE', -1, 'undefined', NULL),
    ('Undefined geographic SRS', 0, 'NONE', 0, 'undefined', NULL), ('WGS 84', 4326, 'EPSG', 4326, '${LON_LAT_WKT}', NULL);`;

const JSON_METADATA = `
  CREATE TABLE gpkg_data_columns (table_name TEXT NOT NULL, column_name TEXT NOT NULL, name TEXT, title TEXT,
    description TEXT, mime_type TEXT, constraint_name TEXT, PRIMARY KEY (table_name, column_name), UNIQUE (table_name, name));
  CREATE TABLE gpkg_extensions (table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, definition TEXT NOT NULL,
    scope TEXT NOT NULL, UNIQUE (table_name, column_name, extension_name));
  INSERT INTO gpkg_extensions VALUES
    ('gpkg_data_columns', NULL, 'gpkg_schema', 'http://www.geopackage.org/spec120/#extension_schema', 'read-write');`;

export const encodeGeoPackage: EncodeFile = (schema, blocks, { title, warn }) =>
  withScratchFolder(async function* (folder) {
    const path = join(folder, "draft.gpkg");
    const database = new sqlite.Database(path);
    try {
      await fill(database, title.replace(/^(?=$|gpkg|sqlite_|rtree_)/i, "layer_"), schema, blocks, warn);
    } finally {
      database.close();
    }
    yield* createReadStream(path);
  });

async function fill(
  database: Database,
  table: string,
  schema: Schema,
  blocks: AsyncIterable<Block>,
  warn: Warn,
): Promise<void> {
  const fields = fieldsOf(schema);
  if (fields.length > MOST_COLUMNS)
    throw usageError(`A GeoPackage holds at most ${MOST_COLUMNS} columns. Select fewer.`);
  const main = mainGeometry(fields);
  const names = storableNames(
    fields.map(({ name }) => name),
    "a GeoPackage",
    warn,
  );
  const [key] = storableNames([...names, "fid"], "", () => {}).slice(-1);
  const definition = (shape: string): string => {
    const columns = fields.map(
      ({ type }, i) => `, ${identifier(names[i])} ${i === main ? shape : (TYPES[type] ?? "TEXT")}`,
    );
    return `CREATE TABLE ${identifier(table)} (${identifier(key)} INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL${columns.join("")})`;
  };
  database.exec(METADATA);
  database.exec(definition("GEOMETRY"));
  const system = await addSystem(database, fields[main]?.crs ?? null, warn);
  const summary = new GeometrySummary(main);
  const insert = database.prepare(`INSERT INTO ${identifier(table)} VALUES (NULL${", ?".repeat(fields.length)})`);
  try {
    for await (const block of blocks) {
      for (let row = 0; row < block.count; row++) {
        insert.run(
          fields.map((_, i) =>
            i === main ? geometryBlob(block, row, summary, system) : sqlValue(block, row, i, warn),
          ),
        );
      }
    }
  } finally {
    insert.finalize();
  }

  database.run(
    "INSERT INTO gpkg_contents (table_name, identifier, data_type, srs_id, min_x, min_y, max_x, max_y) VALUES (?1, ?1, ?2, ?3, ?4, ?5, ?6, ?7)",
    [table, main < 0 ? "attributes" : "features", system, ...(summary.extent ?? [null, null, null, null])],
  );
  const json = names.filter((_, i) => fields[i].type === "json");
  if (json.length > 0) database.exec(JSON_METADATA);
  for (const name of json) {
    database.run(
      "INSERT INTO gpkg_data_columns (table_name, column_name, mime_type) VALUES (?, ?, 'application/json')",
      [table, name],
    );
  }
  if (main >= 0) {
    const types = new Set(summary.codes.map((code) => GEOMETRY_NAMES[code % 1000].toUpperCase()));
    const shape = types.size === 1 ? [...types][0] : "GEOMETRY";
    // Of Z and of M: 0 for none, 1 for all and 2 for some.
    const [z, m] = [1, 2]
      .map((bit) => summary.codes.map((code) => (Math.floor(code / 1000) & bit) !== 0))
      .map((has) => (!has.includes(true) ? 0 : has.includes(false) ? 2 : 1));
    database.run("INSERT INTO gpkg_geometry_columns VALUES (?, ?, ?, ?, ?, ?)", [
      table,
      names[main],
      shape,
      system,
      z,
      m,
    ]);
    // The column must be declared with that type, which only its rows could show.
    database.exec("PRAGMA writable_schema = ON");
    database.run("UPDATE sqlite_master SET sql = ? WHERE type = 'table' AND name = ?", [definition(shape), table]);
  }
  database.exec("COMMIT");
}

async function addSystem(database: Database, crs: Crs | null, warn: Warn): Promise<number> {
  if (!crs || crs.name === LON_LAT.name) return crs ? 4326 : NO_SYSTEM;
  const { authority, code, wkt } = await describeCrs(crs);
  if (!wkt && !code) {
    warn("lost system", `The GeoPackage has no coordinate system, as ${quoted(crs.name)} has no known definition.`);
    return NO_SYSTEM;
  }
  const id = code || OWN_SYSTEM;
  database.run("INSERT OR REPLACE INTO gpkg_spatial_ref_sys VALUES (?, ?, ?, ?, ?, NULL)", [
    crs.name,
    id,
    authority || "NONE",
    id,
    wkt || "undefined",
  ]);
  return id;
}

function sqlValue(block: Block, row: number, field: number, warn: Warn): JSValue {
  const { name, type } = block.fields[field];
  const value = block.getValue(row, field);
  if (value === null) return null;
  if (type === "timestamp") return valueText(value, type).replace(/:\d\d(?=Z)/, "$&.000");
  if (type === "date" || type === "interval") return valueText(value, type);
  if (type === "int64") return BigInt(value as number | bigint);
  if (Number.isNaN(value)) warn(`NaN ${name}`, `A GeoPackage has no NaN, so it is null in ${quoted(name)}.`);
  if (typeof value === "string" && value.includes("\0"))
    warn(`NUL ${name}`, `Text in ${quoted(name)} was cut at a NUL character.`);
  return value;
}

/** "GP", a version, flags, the id of the system, a box as minX, maxX, minY and maxY, and then WKB. */
function geometryBlob(block: Block, row: number, summary: GeometrySummary, system: number): Uint8Array | null {
  if (!summary.add(block, row)) return null;
  const { box, field } = summary;
  const wkb = block.getBytes(row, field);
  const isEmpty = Number.isNaN(box[0]);
  const edges = isEmpty || summary.lastCode % 1000 === POINT ? [] : [box[0], box[2], box[1], box[3]];
  const blob = Buffer.allocUnsafe(8 + edges.length * 8 + wkb.length);
  blob.write("GP\0");
  blob[3] = LITTLE_ENDIAN | (edges.length > 0 ? HAS_BOX : 0) | (isEmpty ? IS_EMPTY : 0);
  blob.writeInt32LE(system, 4);
  for (const [i, edge] of edges.entries()) blob.writeDoubleLE(edge, 8 + i * 8);
  blob.set(wkb, blob.length - wkb.length);
  return blob;
}
