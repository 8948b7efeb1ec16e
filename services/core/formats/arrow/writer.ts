/** Writes Arrow IPC with one record batch for each block. No batch needs a dictionary, so each stands alone. */

import type { DataType, Schema as IpcSchema } from "@uwdata/flechette";
import * as types from "@uwdata/flechette/src/data-types.js";
import { Builder } from "@uwdata/flechette/src/encode/builder.js";
import { encodeIPC } from "@uwdata/flechette/src/encode/encode-ipc.js";
import { writeFooter } from "@uwdata/flechette/src/encode/footer.js";
import { MemorySink } from "@uwdata/flechette/src/encode/sink.js";
import { INTERVAL_BYTES, intervalText, readInterval } from "../../columns/interval.js";
import {
  type Crs,
  type Field,
  type FieldType,
  fieldsOf,
  isVariable,
  LON_LAT,
  type Schema,
} from "../../columns/schema.js";
import { GeoshardError, usageError } from "../../errors.js";
import type { Block } from "../../rows/block.js";
import { viewOf } from "../../view.js";
import type { EncodeFile } from "../contract/format.js";
import { FILE_MAGIC } from "./messages.js";

export interface ArrowPieces {
  readonly header: Uint8Array;
  readonly footer: Uint8Array;
  encode(block: Block): Uint8Array;
}

const END_OF_STREAM = [255, 255, 255, 255, 0, 0, 0, 0];
const MICROSECONDS = 2;
const MONTH_DAY_NANO = 2;

const TYPES: Partial<Record<FieldType, DataType>> = {
  null: types.nullType(),
  boolean: types.bool(),
  int32: types.int32(),
  int64: types.int64(),
  float: types.float32(),
  double: types.float64(),
  string: types.utf8(),
  json: types.utf8(),
  date: types.dateDay(),
  timestamp: types.timestamp(MICROSECONDS, "UTC"),
  interval: types.interval(MONTH_DAY_NANO),
};

/** The header, the batches of any blocks and the footer make one IPC stream, whichever process encodes each. */
export async function arrowPieces(schema: Schema): Promise<ArrowPieces> {
  return piecesOf(await ipcSchema(schema));
}

export const encodeArrowStream: EncodeFile = async function* (schema, blocks) {
  const { header, footer, encode } = await arrowPieces(schema);
  yield header;
  for await (const block of blocks) yield encode(block);
  yield footer;
};

export const encodeArrowFile: EncodeFile = async function* (schema, blocks) {
  const described = await ipcSchema(schema);
  const { header, footer, encode } = piecesOf(described);
  const start = Buffer.concat([Buffer.from(`${FILE_MAGIC}\0\0`), header]);
  yield start;
  const batches: { offset: number; metadataLength: number; bodyLength: number }[] = [];
  let offset = start.length;
  for await (const block of blocks) {
    const bytes = encode(block);
    const metadataLength = 8 + viewOf(bytes).getInt32(4, true);
    batches.push({ offset, metadataLength, bodyLength: bytes.length - metadataLength });
    offset += bytes.length;
    yield bytes;
  }
  const sink = new MemorySink();
  writeFooter(new Builder(sink), described, [], batches, new Map());
  yield Buffer.concat([footer, sink.finish()]);
};

async function crsMetadata(crs: Crs | null): Promise<object> {
  if (crs === null) return {};
  if (crs.name === LON_LAT.name) return { crs: "OGC:CRS84", crs_type: "authority_code" };
  const { describeCrs } = await import("../../crs/describe.js");
  const { projjson, authority, code, wkt } = await describeCrs(crs);
  if (crs.definition.startsWith("{") && projjson) return { crs: projjson, crs_type: "projjson" };
  if (authority && code) return { crs: `${authority}:${code}`, crs_type: "authority_code" };
  return { crs: crs.definition || wkt || crs.name };
}

async function fieldMetadata({ type, crs = null }: Field): Promise<Map<string, string> | undefined> {
  const extension = (name: string, metadata: string): Map<string, string> =>
    new Map([
      ["ARROW:extension:name", name],
      ["ARROW:extension:metadata", metadata],
    ]);
  if (type === "geometry") return extension("geoarrow.wkb", JSON.stringify(await crsMetadata(crs)));
  // Other programs' intervals may have nanoseconds, so only those with this mark are read as intervals.
  if (type === "interval") return new Map([["geoshard:type", "interval"]]);
  return type === "json" ? extension("arrow.json", "") : undefined;
}

async function ipcSchema(schema: Schema): Promise<IpcSchema> {
  if (schema.fields.length === 0) throw usageError("An Arrow file needs at least one column. Select one.");
  const fields = fieldsOf(schema).map(async (field) =>
    types.field(field.name, TYPES[field.type] ?? types.binary(), true, await fieldMetadata(field)),
  );
  return { fields: await Promise.all(fields) };
}

function piecesOf(schema: IpcSchema): ArrowPieces {
  return { header: message({ schema }), footer: Uint8Array.from(END_OF_STREAM), encode: recordBatch };
}

function message(data: object): Uint8Array {
  const stream = encodeIPC(data).finish() ?? new Uint8Array(0);
  return stream.subarray(0, -END_OF_STREAM.length);
}

function recordBatch(block: Block): Uint8Array {
  const columns = block.fields.map((_, field) => columnOf(block, field));
  const buffers = columns.flatMap((column) => column.buffers);
  let byteLength = 0;
  const regions = buffers.map(({ length }) => {
    const offset = byteLength;
    byteLength += Math.ceil(length / 8) * 8;
    return { offset, length };
  });
  const nodes = columns.map(({ nullCount }) => ({ length: block.count, nullCount }));
  return message({ records: [{ length: block.count, byteLength, nodes, regions, variadic: [], buffers }] });
}

function columnOf(block: Block, field: number): { nullCount: number; buffers: Uint8Array[] } {
  const { count } = block;
  const { type } = block.fields[field];
  if (type === "null") return { nullCount: count, buffers: [] };
  const validity = new Uint8Array(Math.ceil(count / 8));
  let nullCount = 0;
  for (let row = 0; row < count; row++) {
    if (block.isNull(row, field)) nullCount++;
    else validity[row >>> 3] |= 1 << (row & 7);
  }
  const isFixed = type === "interval" || !isVariable(type);
  const values = isFixed ? [fixedBuffer(block, field, type)] : variableBuffers(block, field);
  return { nullCount, buffers: [nullCount > 0 ? validity : new Uint8Array(0), ...values] };
}

function fixedBuffer(block: Block, field: number, type: FieldType): Uint8Array {
  const { count, view } = block;
  if (type === "interval") return intervalBuffer(block, field);
  if (type === "boolean") {
    const bits = new Uint8Array(Math.ceil(count / 8));
    for (let row = 0; row < count; row++) if (block.getInt32(row, field)) bits[row >>> 3] |= 1 << (row & 7);
    return bits;
  }
  const words = type === "int32" || type === "date" || type === "float" ? 1 : 2;
  const values = new Int32Array(count * words);
  for (let row = 0; row < count; row++) {
    const slot = block.slot(row, field);
    for (let i = 0; i < words; i++) values[row * words + i] = view.getInt32(slot + i * 4, true);
  }
  return new Uint8Array(values.buffer);
}

function intervalBuffer(block: Block, field: number): Uint8Array {
  const view = new DataView(new ArrayBuffer(block.count * INTERVAL_BYTES));
  for (let row = 0, at = 0; row < block.count; row++, at += INTERVAL_BYTES) {
    if (block.isNull(row, field)) continue;
    const interval = readInterval(block.getBytes(row, field));
    const nanos = BigInt(interval.micros) * 1000n;
    if (BigInt.asIntN(64, nanos) !== nanos) {
      const what = `${intervalText(interval)} in ${JSON.stringify(block.fields[field].name)}`;
      throw new GeoshardError(
        "bad-input",
        `Arrow cannot hold the interval ${what}: its hours pass 292 years. Cast it to text.`,
      );
    }
    view.setInt32(at, interval.months, true);
    view.setInt32(at + 4, interval.days, true);
    view.setBigInt64(at + 8, nanos, true);
  }
  return new Uint8Array(view.buffer);
}

function variableBuffers(block: Block, field: number): Uint8Array[] {
  const { count, bytes } = block;
  const offsets = new Int32Array(count + 1);
  for (let row = 0; row < count; row++) {
    offsets[row + 1] = offsets[row] + (block.isNull(row, field) ? 0 : block.length(row, field));
  }
  const values = new Uint8Array(offsets[count]);
  for (let row = 0; row < count; row++) {
    const at = offsets[row];
    const length = offsets[row + 1] - at;
    const start = block.start(row, field);
    if (length < 64) for (let i = 0; i < length; i++) values[at + i] = bytes[start + i];
    else bytes.copy(values, at, start, start + length);
  }
  return [new Uint8Array(offsets.buffer), values];
}
