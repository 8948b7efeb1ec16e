/** Reads and writes Parquet and Arrow in memory, and runs DuckDB as an independent reader and writer. */

import { readFileSync } from "node:fs";
import { DuckDBInstance } from "@duckdb/node-api";
import { valueText } from "../../services/core/columns/text.js";
import { GeoshardError } from "../../services/core/errors.js";
import { openReader } from "../../services/core/formats/registry.js";
import { parseWkt } from "../../services/core/geometry/wkt.js";
import { bufferSource } from "../../services/core/io/byte-source.js";
import { BlockBuilder } from "../../services/core/rows/builder.js";
import { NO_OPTIONS } from "../../services/core/rpc/wire.js";

export const DATA = process.env.GEOSHARD_TEST_DATA;

export async function duck(sql) {
  const settings = { autoinstall_known_extensions: "false", autoload_known_extensions: "false", threads: "1" };
  const instance = await DuckDBInstance.create(":memory:", settings);
  const connection = await instance.connect();
  try {
    return (await connection.runAndReadAll(sql)).getRowObjectsJson();
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

/** Reads as a spatial query would, which needs a geometry. Every value is text, or null. `fetched` counts the bytes asked for after opening. */
export async function readTable(name, bytes = readFileSync(name), { only, keep, reject, ...options } = {}) {
  const source = bufferSource(name, Buffer.from(bytes));
  let fetched = 0;
  const read = (start, end) => {
    fetched += end - start;
    return source.read(start, end);
  };
  const reader = await openReader({ ...source, read }, { ...NO_OPTIONS, ...options });
  if (reader.noGeometry) throw new GeoshardError("bad-input", reader.noGeometry);
  const { fields: all, crs } = await reader.guessSchema();
  const fields = all.filter((field) => !only || only.includes(field.name));
  const splits = reader.knownSplits(1 << 16);
  const rows = [];
  fetched = 0;
  for (const split of splits.filter(keep ?? Boolean)) {
    const progress = { start: 0, end: 0, places: 0 };
    for await (const block of reader.read({ split, fields, firstOrdinal: split.start, progress, reject })) {
      for (let row = 0; row < block.count; row++) {
        const text = (type, i) => (block.isNull(row, i) ? null : valueText(block.getValue(row, i), type));
        rows.push(Object.fromEntries(block.fields.map(({ name, type }, i) => [name, text(type, i)])));
      }
    }
  }
  const types = Object.fromEntries(all.map(({ name, type }) => [name, type]));
  return { rows, types, crs, splits, fetched, warnings: reader.warnings };
}

export const wkb = (text) => Uint8Array.from(parseWkt(text).wkb);

export const normalWkt = (text) => (text ? valueText(wkb(text), "geometry") : null);

/** The rows of a `.tsv` answer, in which an empty line is a null. */
export function statedShapes(path) {
  return readFileSync(path, "utf8").replace(/\n$/, "").split("\n").slice(1).map(normalWkt);
}

export const fieldsOf = (types) => Object.entries(types).map(([name, type]) => ({ name, type }));

export function blockOf(fields, rows) {
  const builder = new BlockBuilder(fields);
  for (const [ordinal, row] of rows.entries()) {
    builder.beginRow();
    for (const [field, value] of row.entries()) builder.setValue(field, value);
    builder.endRow(ordinal);
  }
  return builder.finish();
}

export async function encoded(encode, schema, ...blocks) {
  const pieces = [];
  for await (const piece of encode(
    schema,
    blocks.map((rows) => blockOf(schema.fields, rows)),
    { title: "t", warn() {} },
  ))
    pieces.push(piece);
  return Buffer.concat(pieces);
}

export const EVERY_TYPE = {
  none: "null",
  flag: "boolean",
  small: "int32",
  id: "int64",
  single: "float",
  real: "double",
  name: "string",
  raw: "bytes",
  day: "date",
  at: "timestamp",
  tags: "json",
  geometry: "geometry",
};

export const EVERY_VALUE = [
  [
    null,
    true,
    -7,
    2n ** 63n - 1n,
    0.5,
    0.1,
    "Zürich",
    Uint8Array.of(9, 255),
    19_000,
    1_700_000_000_123_456,
    '{"a":[1]}',
    wkb("POINT Z (1 2 3)"),
  ],
  Array(12).fill(null),
  [null, false, 0, -5, -1.5, -1e300, "", new Uint8Array(0), -1, -1, "[]", wkb("LINESTRING (0.1 0.1, 4 5)")],
];

export const EVERY_TEXT = EVERY_VALUE.map((row) =>
  Object.fromEntries(
    Object.entries(EVERY_TYPE).map(([name, type], i) => [name, row[i] === null ? null : valueText(row[i], type)]),
  ),
);

/** Reads a damaged file. It may still hold rows, and otherwise the error must be one that is meant for the user. */
export async function readDamaged(name, bytes) {
  try {
    await readTable(name, bytes);
    return "rows";
  } catch (error) {
    if (error.unit === "row") return "bad row";
    if (error.code === "bad-input" && error.message.includes(name) && !error.message.includes("\n")) return "refused";
    throw error;
  }
}
