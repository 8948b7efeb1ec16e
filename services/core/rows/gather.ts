/** Copies rows between blocks without decoding them. */

import type { Field } from "../columns/schema.js";
import { allocateBlock, type Block, type Stride } from "./block.js";

/** Above this, a call into the runtime beats a loop over words. */
const LONG_BYTES = 192;
/** Scattered rows are touched this many at a time before they are copied, so that their cache misses overlap. */
const AHEAD = 32;
const touched = new Int32Array(1);

/** Copies between two blocks' bytes. A double moves eight bytes at once, unless they are a NaN, whose bits may change. */
export function copyBytes(source: DataView, from: number, length: number, target: DataView, to: number): void {
  if (length > LONG_BYTES) {
    new Uint8Array(target.buffer, target.byteOffset + to, length).set(
      new Uint8Array(source.buffer, source.byteOffset + from, length),
    );
  } else if (length < 8) {
    for (let i = 0; i < length; i++) target.setUint8(to + i, source.getUint8(from + i));
  } else {
    for (let i = 0; i < length - 8; i += 8) copyWord(source, from + i, target, to + i);
    copyWord(source, from + length - 8, target, to + length - 8);
  }
}

export function copyWord(source: DataView, from: number, target: DataView, to: number): void {
  const word = source.getFloat64(from, true);
  if (!Number.isNaN(word)) target.setFloat64(to, word, true);
  else {
    target.setInt32(to, source.getInt32(from, true), true);
    target.setInt32(to + 4, source.getInt32(from + 4, true), true);
  }
}

/** A block of the given rows, in that order. */
export function gatherRows(source: Block, rows: Int32Array): Block {
  const block = allocateBlock(source.fields, rows.length, source.stride, bytesOf(source.offsets, rows));
  gatherNumbers(source.ordinals, 1, rows, block.ordinals);
  gatherNumbers(source.boxes, source.stride, rows, block.boxes);
  for (let first = 0; first < rows.length; first += AHEAD)
    copyRun(source, rows, first, Math.min(first + AHEAD, rows.length), block);
  return block;
}

function bytesOf(offsets: Int32Array, rows: Int32Array): number {
  let bytes = 0;
  for (let i = 0; i < rows.length; i++) bytes += offsets[rows[i] + 1] - offsets[rows[i]];
  return bytes;
}

/** `stride` numbers for each row, which are NaN for a row of -1. */
export function gatherNumbers(source: Float64Array, stride: number, rows: Int32Array, target: Float64Array): void {
  for (let k = 0; k < stride; k++) {
    for (let i = 0; i < rows.length; i++)
      target[i * stride + k] = rows[i] < 0 ? Number.NaN : source[rows[i] * stride + k];
  }
}

function copyRun(
  { offsets, view, bytes, rowsAt }: Block,
  rows: Int32Array,
  first: number,
  end: number,
  block: Block,
): void {
  let sum = 0;
  for (let i = first; i < end; i++) sum |= bytes[rowsAt + offsets[rows[i]]] | bytes[rowsAt + offsets[rows[i] + 1] - 1];
  touched[0] = sum;
  const { offsets: newOffsets, view: newView, rowsAt: newRowsAt } = block;
  for (let i = first; i < end; i++) {
    const start = offsets[rows[i]];
    const length = offsets[rows[i] + 1] - start;
    copyBytes(view, rowsAt + start, length, newView, newRowsAt + newOffsets[i]);
    newOffsets[i + 1] = newOffsets[i] + length;
  }
}

/** One block with the rows of all. `least` is the stride to use when there are none. */
export function concatBlocks(fields: readonly Field[], blocks: readonly Block[], least: Stride = 0): Block {
  if (blocks.length === 1) return blocks[0];
  const stride = blocks.some((block) => block.stride === 4) ? 4 : (blocks[0]?.stride ?? least);
  const count = blocks.reduce((sum, block) => sum + block.count, 0);
  const rowBytes = blocks.reduce((sum, block) => sum + block.offsets[block.count], 0);
  const whole = allocateBlock(fields, count, stride, rowBytes);
  const { boxes, offsets } = whole;
  let first = 0;
  for (const block of blocks) {
    const base = offsets[first];
    if (block.stride === stride) boxes.set(block.boxes, first * stride);
    else for (let i = 0; i < block.count * 4; i++) boxes[first * 4 + i] = block.boxes[(i >>> 2) * 2 + (i & 1)];
    whole.ordinals.set(block.ordinals, first);
    for (let i = 1; i <= block.count; i++) offsets[first + i] = base + block.offsets[i];
    whole.bytes.set(block.bytes.subarray(block.rowsAt, block.rowStart(block.count)), whole.rowsAt + base);
    first += block.count;
  }
  return whole;
}
