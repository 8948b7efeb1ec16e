/** Reads a table of a GeoPackage, through our own reader of SQLite files. Splits count subtrees of the table. */

import type { Field, FieldType } from "../../columns/schema.js";
import { GeoshardError } from "../../errors.js";
import { canonicalWkb } from "../../geometry/wkb.js";
import type { ByteSource } from "../../io/byte-source.js";
import type { FileReader, ReadOptions } from "../contract/format.js";
import { damagedFile } from "../records/byte-window.js";
import { evenSplits, tableFields, typedReader } from "../records/typed-reader.js";
import type { TypedRows } from "../records/typed-rows.js";
import { BadValue } from "../records/typed-values.js";
import { findLayer, type Layer } from "./layer.js";
import { readRecord, type SqlValue } from "./record.js";
import { type Database, openDatabase, type Subtree } from "./sqlite.js";

/** Each split finds the subtrees again, so there are no more of them than the driver has use for. */
const SUBTREE_BYTES = 16 << 20;
const LEAST_SUBTREES = 16;
const WAL_HEADER_BYTES = 32;
const JOURNAL_MAGIC = "d9d505f920a163d7";
/** By the code in the flags of a geometry. */
const ENVELOPE_BYTES = [0, 32, 48, 48, 64];
const EXTENDED = 0x20;

/** The first that matches a column's declared type. SQLite stores a FLOAT in 8 bytes, and an integer of any size. */
const TYPES: readonly (readonly [RegExp, FieldType])[] = [
  [/^BOOL/, "boolean"],
  [/^DATE$/, "date"],
  [/^(DATETIME|TIMESTAMP)/, "timestamp"],
  [/^JSON$/, "json"],
  [/^(TINY|SMALL|MEDIUM)INT$/, "int32"],
  [/BLOB|POINT|GEOM|LINESTRING|POLYGON/, "bytes"],
  [/INT/, "int64"],
  [/CHAR|CLOB|TEXT/, "string"],
  [/REAL|FLOA|DOUB/, "double"],
];

export async function openGeoPackage(source: ByteSource, options: ReadOptions): Promise<FileReader> {
  await refuseUnsaved(source);
  const database = await openDatabase(source);
  const layer = await findLayer(database, options.layer).catch((error: unknown) => {
    throw error instanceof BadValue ? damagedFile(source.name, `in its metadata, ${error.message}`) : error;
  });
  const subtrees = await database.subtrees(layer.root, Math.max(LEAST_SUBTREES, source.size / SUBTREE_BYTES));
  const columns = layer.columns.flatMap(({ name, declared, stored }, i): Field[] => {
    if (i === layer.geometry || !stored) return [];
    const type = TYPES.find(([pattern]) => pattern.test(declared))?.[1] ?? "null";
    return [{ name, type: layer.json.has(name.toLowerCase()) ? "json" : type }];
  });
  const ownName = options.ownNames ? layer.columns[layer.geometry]?.name : undefined;
  const fields = tableFields(columns, ownName);
  const before = layer.columns.slice(0, layer.geometry).filter(({ stored }) => stored).length;
  const computed = layer.columns.filter(({ stored }) => !stored).map(({ name }) => JSON.stringify(name));
  const reader = await typedReader(
    {
      file: source.name,
      fields,
      geometryAt: layer.geometry < 0 ? -1 : ownName ? before : undefined,
      geometryTitle: layer.columns[layer.geometry]?.name,
      crs: layer.crs,
      details: { format: "geopackage", layer: layer.name },
      warnings: computed.map((name) => `${source.name}: column ${name} is left out, as it is computed and not stored.`),
      splits: (bytes) => evenSplits(subtrees.length, source.size, bytes),
      walk: (rows) => walk(database, layer, subtrees, fields, rows),
    },
    options,
  );
  const advice = `${source.name}: layer ${JSON.stringify(layer.name)} has no geometry. Name another with --layer.`;
  return { ...reader, noGeometry: layer.geometry < 0 && !reader.details.geometry ? advice : undefined };
}

/** The file alone is stale while its log has changes, and inconsistent while its journal is live. */
async function refuseUnsaved(source: ByteSource): Promise<void> {
  const log = await source.companion?.("gpkg-wal");
  const journal = await source.companion?.("gpkg-journal");
  const live = (await journal?.read(0, 8))?.toString("hex") === JOURNAL_MAGIC;
  if (!live && (log?.size ?? 0) <= WAL_HEADER_BYTES) return;
  const where = live ? "an unfinished change in its -journal file" : "changes in its write-ahead log, the -wal file";
  const advice = "Close the program that has it open, or open and close it once in QGIS or sqlite3";
  throw new GeoshardError("bad-input", `${source.name} has ${where}. ${advice}.`);
}

async function* walk(
  database: Database,
  layer: Layer,
  subtrees: readonly Subtree[],
  fields: readonly Field[],
  rows: TypedRows,
): AsyncGenerator<void> {
  const { split, progress } = rows.scan;
  const stored = [...layer.columns.entries()].filter(([, column]) => column.stored);
  progress.start = split.start;
  for (const subtree of subtrees.slice(split.start, split.end)) {
    for await (const batch of database.rows(subtree)) {
      for (const { id, record } of batch) {
        rows.begin();
        try {
          const values = readRecord(record, database.encoding);
          if (values.length > stored.length)
            throw new BadValue("the record has more values than its table has columns");
          for (let i = 0, field = 0; i < stored.length; i++) {
            const [place, column] = stored[i];
            const value = place === layer.key ? id : i < values.length ? values[i] : column.fallback;
            if (value === undefined)
              throw new BadValue(`the default of ${JSON.stringify(column.name)} is not a plain value`);
            if (place === layer.geometry) rows.setGeometry(wkbOf(value));
            else setValue(rows, field, fields[field++].type, value);
          }
          rows.end();
        } catch (error) {
          rows.fail(error);
        }
      }
      yield;
    }
  }
  progress.end = split.end;
}

/** Any column may hold any kind of value. */
function setValue(rows: TypedRows, field: number, declared: FieldType, value: SqlValue): void {
  if (value === null) return;
  if (typeof value === "string") rows.setText(field, declared, value);
  else if (typeof value === "object") rows.setBytes(field, value);
  else if (declared === "double") rows.set(field, declared, Number(value));
  else if (typeof value === "bigint") rows.set(field, "int64", value);
  else if (declared === "boolean" && (value === 0 || value === 1))
    rows.set(field, declared, value === 1, String(value));
  else if (declared === "int32" && (value | 0) === value) rows.set(field, declared, value);
  else rows.set(field, Number.isSafeInteger(value) ? "int64" : "double", value);
}

/** A geometry is "GP", a version, flags, the id of its coordinate system, perhaps an envelope, and then WKB. */
function wkbOf(value: SqlValue): Uint8Array | null {
  if (value === null) return null;
  if (typeof value !== "object" || value.length < 8 || value[0] !== 0x47 || value[1] !== 0x50 || value[2] !== 0) {
    throw new BadValue("the geometry is not in the binary form of a GeoPackage");
  }
  if (value[3] & EXTENDED) throw new BadValue("the geometry is of an extension's type, which is not supported");
  const envelope = ENVELOPE_BYTES[(value[3] >> 1) & 7];
  if (envelope === undefined) throw new BadValue("the geometry has an unknown kind of envelope");
  return canonicalWkb(value.subarray(8 + envelope)).wkb;
}
