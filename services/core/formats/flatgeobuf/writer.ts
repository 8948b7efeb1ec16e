/**
 * Writes FlatGeobuf as a stream: with no index, no count and a geometry type for each feature. The `flatgeobuf` package
 * is not used, as it takes GeoJSON objects, all at once.
 *
 * The header says whether all geometries have Z and M. The first one settles that, and one that differs is refused.
 */

import { Builder } from "flatbuffers";
import { type Field, type FieldType, fieldsOf, mainGeometry, type Schema } from "../../columns/schema.js";
import { valueText } from "../../columns/text.js";
import { LON_LAT } from "../../crs/crs.js";
import { describeCrs } from "../../crs/describe.js";
import { GeoshardError } from "../../errors.js";
import type { Block } from "../../rows/block.js";
import type { EncodeFile } from "../contract/format.js";
import { timeText } from "../records/typed-values.js";
import { Column, ColumnType, CrsSlot, DATE_METADATA, DEFAULT_NODE_SIZE, Feature, Header, MAGIC } from "./layout.js";
import { addGeometry, offsetVector } from "./write-geometry.js";

const CHUNK_BYTES = 1 << 20;
/** Features wait for the header while none has a geometry. Past this much, the file is taken to have x and y alone. */
const MOST_HELD_BYTES = 64 << 20;
/** Indexed by the thousands of a WKB type. */
const DIMENSIONS = ["XY", "XYZ", "XYM", "XYZM"];
/** The years 1 to 9999, in days from 1970. */
const [FIRST_DAY, END_DAY] = [-719_162, 2_932_897];

const COLUMN_TYPES: Partial<Record<FieldType, number>> = {
  null: ColumnType.String,
  boolean: ColumnType.Bool,
  int32: ColumnType.Int,
  int64: ColumnType.Long,
  float: ColumnType.Float,
  double: ColumnType.Double,
  string: ColumnType.String,
  json: ColumnType.Json,
  date: ColumnType.DateTime,
  timestamp: ColumnType.DateTime,
  interval: ColumnType.String,
};

const FIXED_BYTES: Partial<Record<FieldType, number>> = { boolean: 1, int32: 4, float: 4, int64: 8, double: 8 };

function refusal(what: string, advice: string): GeoshardError {
  return new GeoshardError("bad-input", `FlatGeobuf cannot hold ${what}. ${advice}, or write GeoParquet.`);
}

/** Bytes that are appended to and used again. */
class Chunk {
  bytes: Buffer = Buffer.allocUnsafe(1 << 12);
  length = 0;

  /** May replace `bytes`. */
  take(length: number): number {
    const at = this.length;
    this.length += length;
    if (this.length > this.bytes.length) this.bytes = Buffer.concat([this.bytes], Math.max(this.length, at * 2));
    return at;
  }

  append(source: Uint8Array): void {
    const at = this.take(source.length);
    this.bytes.set(source, at);
  }

  drain(): Uint8Array {
    const copy = Buffer.from(this.bytes.subarray(0, this.length));
    this.length = 0;
    return copy;
  }
}

export const encodeFlatGeobuf: EncodeFile = async function* (schema, blocks) {
  const geometry = mainGeometry(schema.fields);
  const columns = schema.fields.flatMap((_, i) => (i === geometry ? [] : [i]));
  if (columns.length >= 1 << 16) throw refusal(`${columns.length} columns`, "Select fewer");
  const builder = new Builder();
  const properties = new Chunk();
  const out = new Chunk();
  let dimensions = -1;
  for await (const block of blocks) {
    for (let row = 0; row < block.count; row++) {
      const wkbAt = geometry < 0 || block.isNull(row, geometry) ? -1 : block.start(row, geometry);
      const own = wkbAt < 0 ? -1 : Math.floor(block.view.getUint32(wkbAt + 1, true) / 1000);
      if (dimensions < 0 && (own >= 0 || geometry < 0 || out.length > MOST_HELD_BYTES)) {
        dimensions = Math.max(own, 0);
        yield await encodeHeader(schema, dimensions);
      }
      if (own >= 0 && own !== dimensions) {
        throw refusal(
          `both ${DIMENSIONS[dimensions]} and ${DIMENSIONS[own]} geometries`,
          "Flatten them with ST_Force2D, write each kind to its own file",
        );
      }
      builder.clear();
      const shape = wkbAt < 0 ? 0 : addGeometry(builder, block.view, wkbAt).table;
      writeProperties(properties, block, row, columns);
      const values =
        properties.length > 0 ? builder.createByteVector(properties.bytes.subarray(0, properties.length)) : 0;
      builder.startObject(Feature.properties + 1);
      builder.addFieldOffset(Feature.geometry, shape, 0);
      builder.addFieldOffset(Feature.properties, values, 0);
      builder.finishSizePrefixed(builder.endObject());
      out.append(builder.asUint8Array());
      if (dimensions >= 0 && out.length >= CHUNK_BYTES) yield out.drain();
    }
  }
  if (dimensions < 0) yield await encodeHeader(schema, 0);
  if (out.length > 0) yield out.drain();
};

function writeProperties(out: Chunk, block: Block, row: number, columns: readonly number[]): void {
  out.length = 0;
  for (let column = 0; column < columns.length; column++) {
    const field = columns[column];
    if (block.isNull(row, field)) continue;
    const { type } = block.fields[field];
    const size = FIXED_BYTES[type];
    const at = out.take(2 + (size ?? 4));
    out.bytes.writeUInt16LE(column, at);
    if (size) {
      for (let i = 0, slot = block.slot(row, field); i < size; i++) out.bytes[at + 2 + i] = block.bytes[slot + i];
      continue;
    }
    let value =
      type === "date" || type === "timestamp" ? timeBytes(block, row, field, type) : block.getBytes(row, field);
    if (type === "interval") value = Buffer.from(valueText(value, type));
    out.bytes.writeUInt32LE(value.length, at + 2);
    out.append(value);
  }
}

function timeBytes(block: Block, row: number, field: number, type: "date" | "timestamp"): Uint8Array {
  const value = type === "date" ? block.getInt32(row, field) : block.getInt64(row, field);
  const unit = type === "date" ? 1 : 86_400e6;
  if (value < FIRST_DAY * unit || value >= END_DAY * unit) {
    throw refusal(
      `the dates outside the years 1 to 9999 in ${JSON.stringify(block.fields[field].name)}`,
      "Cast them to text",
    );
  }
  return Buffer.from(timeText(type, value));
}

async function encodeHeader(schema: Schema, dimensions: number): Promise<Uint8Array> {
  const builder = new Builder();
  const fields = fieldsOf(schema);
  const geometry = mainGeometry(fields);
  const crs = fields[geometry]?.crs;
  const tables = fields.flatMap((field, i) => (i === geometry ? [] : [addColumn(builder, field)]));
  const columns = offsetVector(builder, tables);
  let system = 0;
  if (crs) {
    const { authority, code, wkt } =
      crs.name === LON_LAT.name ? { authority: "EPSG", code: 4326, wkt: "" } : await describeCrs(crs);
    const [org, definition, codeString] = code
      ? [authority, wkt, ""]
      : wkt
        ? ["", wkt, ""]
        : [/^(\w+):/.exec(crs.name)?.[1] ?? "", "", crs.name.replace(/^\w+:/, "")];
    const [orgAt, wktAt, codeAt] = [org, definition, codeString].map((text) => (text ? builder.createString(text) : 0));
    builder.startObject(CrsSlot.codeString + 1);
    builder.addFieldOffset(CrsSlot.org, orgAt, 0);
    builder.addFieldInt32(CrsSlot.code, code, 0);
    builder.addFieldOffset(CrsSlot.wkt, wktAt, 0);
    builder.addFieldOffset(CrsSlot.codeString, codeAt, 0);
    system = builder.endObject();
  }
  builder.startObject(Header.crs + 1);
  builder.addFieldInt8(Header.hasZ, dimensions & 1, 0);
  builder.addFieldInt8(Header.hasM, dimensions >> 1, 0);
  builder.addFieldOffset(Header.columns, columns, 0);
  builder.addFieldInt16(Header.nodeSize, 0, DEFAULT_NODE_SIZE);
  builder.addFieldOffset(Header.crs, system, 0);
  builder.finishSizePrefixed(builder.endObject());
  return Buffer.concat([MAGIC, builder.asUint8Array()]);
}

function addColumn(builder: Builder, { name, type }: Field): number {
  const nameAt = builder.createString(name);
  const metadataAt = type === "date" ? builder.createString(DATE_METADATA) : 0;
  builder.startObject(Column.metadata + 1);
  builder.addFieldOffset(Column.name, nameAt, 0);
  builder.addFieldInt8(Column.type, COLUMN_TYPES[type] ?? ColumnType.Binary, 0);
  builder.addFieldOffset(Column.metadata, metadataAt, 0);
  return builder.endObject();
}
