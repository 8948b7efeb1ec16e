/** Builds rows from vectors, for the store, for writers of files and for the SDK. */

import { type Batch, boundedBatches } from "../columns/batch.js";
import { copyBytes } from "../columns/copy-bytes.js";
import { GeometryVector, POINT_BYTES, writePoint } from "../columns/geometry-vector.js";
import { asBooleans, asBytes, asGeometries, asNumbers } from "../columns/layouts.js";
import { type Field, type FieldType, geometryField, isVariable } from "../columns/schema.js";
import type { BytesVector, Nulls, NumberVector, Vector } from "../columns/vector.js";
import { allocateBlock, type Block, bitmapBytes } from "./block.js";

/** Rows are filled a column at a time, in runs that stay in the processor's cache. */
const RUN = 256;

/** The batch's rows as blocks of a bounded size, however often a join repeats a large value. */
export function* blocksOf(fields: readonly Field[], batch: Batch): Generator<Block> {
  for (const part of boundedBatches(batch)) yield blockOf(fields, part);
}

/** One block of the batch's first columns, which are the fields. */
export function blockOf(fields: readonly Field[], batch: Batch, ordinals?: Float64Array): Block {
  const { count } = batch;
  const vectors = fields.map((_, field) => batch.vector(field));
  const fixed = bitmapBytes(fields.length) + fields.length * 8;
  const points = vectors.map((vector) => (vector instanceof GeometryVector && !vector.nulls ? vector.xy : null));
  const variable = fields.map(({ type }, field) =>
    isVariable(type) && !points[field] ? asBytes(vectors[field]) : null,
  );
  const least = fixed + points.filter(Boolean).length * POINT_BYTES;
  const sizes = new Int32Array(count).fill(least);
  let rowBytes = count * least;
  for (const vector of variable) if (vector) rowBytes += addLengths(vector, sizes);
  const geometry = geometryField(fields);
  const boxes = geometry < 0 ? null : asGeometries(vectors[geometry]).boxes();
  const block = allocateBlock(fields, count, boxes?.stride ?? 0, rowBytes);
  if (boxes) block.boxes.set(boxes.values);
  if (ordinals) block.ordinals.set(ordinals);
  for (let i = 0; i < count; i++) block.offsets[i + 1] = block.offsets[i] + sizes[i];
  // Where each row's variable-length section ends so far.
  const ends = sizes.fill(fixed);
  for (let from = 0; from < count; from += RUN) {
    const to = Math.min(from + RUN, count);
    for (let field = 0; field < fields.length; field++) {
      const [xy, bytes] = [points[field], variable[field]];
      if (xy) writePoints(xy, block, field, from, to, ends);
      else if (bytes) writeBytes(bytes, block, field, from, to, ends);
      else writeFixed(vectors[field], fields[field].type, block, field, from, to);
      writeNulls(vectors[field].nulls, block, field, from, to);
    }
  }
  return block;
}

function addLengths({ starts, ends }: BytesVector, sizes: Int32Array): number {
  let total = 0;
  for (let i = 0; i < sizes.length; i++) {
    sizes[i] += ends[i] - starts[i];
    total += ends[i] - starts[i];
  }
  return total;
}

function writeNulls(nulls: Nulls, block: Block, field: number, from: number, to: number): void {
  for (let i = from; nulls && i < to; i++) {
    if (nulls[i] === 0) continue;
    block.bytes[block.rowStart(i) + (field >>> 3)] |= 1 << (field & 7);
    block.view.setFloat64(block.slot(i, field), 0, true);
  }
}

function writeBytes(
  vector: BytesVector,
  block: Block,
  field: number,
  from: number,
  to: number,
  used: Int32Array,
): void {
  const { view, offsets, rowsAt } = block;
  const { starts, ends, heap } = vector;
  const slot = block.slotsAt + field * 8;
  for (let i = from; i < to; i++) {
    const row = rowsAt + offsets[i];
    const length = ends[i] - starts[i];
    view.setInt32(row + slot, used[i], true);
    view.setInt32(row + slot + 4, length, true);
    copyBytes(heap.view, starts[i], length, view, row + used[i]);
    used[i] += length;
  }
}

function writePoints(xy: Float64Array, block: Block, field: number, from: number, to: number, used: Int32Array): void {
  const { view, offsets, rowsAt } = block;
  const slot = block.slotsAt + field * 8;
  for (let i = from; i < to; i++) {
    const row = rowsAt + offsets[i];
    view.setInt32(row + slot, used[i], true);
    view.setInt32(row + slot + 4, POINT_BYTES, true);
    writePoint(view, row + used[i], xy[i * 2], xy[i * 2 + 1]);
    used[i] += POINT_BYTES;
  }
}

function writeFixed(vector: Vector, type: FieldType, block: Block, field: number, from: number, to: number): void {
  const { view, offsets } = block;
  const slot = block.rowsAt + block.slotsAt + field * 8;
  if (type === "boolean") {
    const { values } = asBooleans(vector);
    for (let i = from; i < to; i++) view.setInt32(slot + offsets[i], values[i], true);
    return;
  }
  const numbers = asNumbers(vector);
  const { values } = numbers;
  if (type === "double") for (let i = from; i < to; i++) view.setFloat64(slot + offsets[i], values[i], true);
  else if (type === "float") for (let i = from; i < to; i++) view.setFloat32(slot + offsets[i], values[i], true);
  else if (type === "int32" || type === "date")
    for (let i = from; i < to; i++) view.setInt32(slot + offsets[i], values[i], true);
  else for (let i = from; i < to; i++) writeInt64(numbers, i, view, slot + offsets[i]);
}

function writeInt64({ values, rest }: NumberVector, row: number, view: DataView, at: number): void {
  const high = Math.floor(values[row] / 2 ** 32);
  const low = values[row] - high * 2 ** 32 + (rest === null ? 0 : rest[row]);
  view.setInt32(at, low, true);
  view.setInt32(at + 4, high + Math.floor(low / 2 ** 32), true);
}
