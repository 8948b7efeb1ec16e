/**
 * A block is an immutable buffer of rows. It has the same bytes in memory, on the wire and on disk, all little-endian.
 *
 *   0   u32  magic "GSBK"
 *   4   u16  format version
 *   6   u16  stride: 0 with no geometry column, 2 when every geometry is a point, otherwise 4
 *   8   u32  row count
 *   12  u32  byte length of the block, a multiple of 8
 *   16  f64  boxes[count * stride]   x y, or minX minY maxX maxY; NaN for a null or empty geometry
 *       f64  ordinals[count]         grows with the row's position in its input, and settles ties
 *       u32  offsets[count + 1]      where each row starts, from the first row
 *            rows
 *
 * A row is a null bitmap (a set bit is a null), one 8-byte slot a field, then a variable-length section. A slot holds a
 * fixed-width value, or the u32 offset (from the start of the row) and u32 length of a value in that section.
 */

import { type Field, narrowInteger, type Value } from "../columns/schema.js";
import { GeoshardError } from "../errors.js";

export const BLOCK_MAGIC = 0x4b425347;
export const BLOCK_VERSION = 1;
export const BLOCK_HEADER = 16;

export type Stride = 0 | 2 | 4;

export function bitmapBytes(fieldCount: number): number {
  return (fieldCount + 7) >>> 3;
}

/** A zeroed block with its header written, and the sections that the caller must fill. */
export function allocateBlock(fields: readonly Field[], count: number, stride: Stride, rowBytes: number): Block {
  const length = Math.ceil((BLOCK_HEADER + count * (stride * 8 + 12) + 4 + rowBytes) / 8) * 8;
  if (length >= 2 ** 31) {
    throw new GeoshardError("exhausted", "One partition would pass 2 GiB. Use more partitions with --partitions.");
  }
  const view = new DataView(new ArrayBuffer(length));
  view.setUint32(0, BLOCK_MAGIC, true);
  view.setUint16(4, BLOCK_VERSION, true);
  view.setUint16(6, stride, true);
  view.setUint32(8, count, true);
  view.setUint32(12, length, true);
  return new Block(fields, new Uint8Array(view.buffer));
}

/** The length of the block that starts at `at`, from its header. */
export function blockLength(bytes: Uint8Array, at = 0): number {
  return new DataView(bytes.buffer, bytes.byteOffset + at, BLOCK_HEADER).getUint32(12, true);
}

/** Opens blocks that lie end to end. */
export function* blocksIn(fields: readonly Field[], bytes: Uint8Array): Generator<Block> {
  for (let at = 0; at < bytes.length; ) {
    const block = new Block(fields, bytes.subarray(at));
    at += block.bytes.length;
    yield block;
  }
}

/** Reads any field of any row in place. */
export class Block {
  readonly bytes: Buffer;
  readonly view: DataView;
  readonly count: number;
  readonly stride: Stride;
  readonly boxes: Float64Array;
  readonly ordinals: Float64Array;
  readonly offsets: Int32Array;
  /** Where the first row starts in `bytes`. */
  readonly rowsAt: number;
  /** Where the first slot starts in a row. */
  readonly slotsAt: number;

  /** Opens the block at the start of `source`, which is copied only when it is not aligned. */
  constructor(
    readonly fields: readonly Field[],
    source: Uint8Array,
  ) {
    const length = checkHeader(source);
    const { buffer, byteOffset } = source.byteOffset % 8 === 0 ? source : new Uint8Array(source.subarray(0, length));
    this.bytes = Buffer.from(buffer, byteOffset, length);
    this.view = new DataView(buffer, byteOffset, length);
    const stride = this.view.getUint16(6, true);
    this.stride = stride === 2 || stride === 4 ? stride : 0;
    this.count = this.view.getUint32(8, true);
    this.rowsAt = BLOCK_HEADER + this.count * (this.stride * 8 + 12) + 4;
    if (stride !== this.stride || this.rowsAt > length) throw damaged("its header does not fit its length");
    this.boxes = new Float64Array(buffer, byteOffset + BLOCK_HEADER, this.count * stride);
    this.ordinals = new Float64Array(buffer, this.boxes.byteOffset + this.boxes.byteLength, this.count);
    this.offsets = new Int32Array(buffer, this.ordinals.byteOffset + this.ordinals.byteLength, this.count + 1);
    this.slotsAt = bitmapBytes(fields.length);
  }

  rowStart(row: number): number {
    return this.rowsAt + this.offsets[row];
  }

  slot(row: number, field: number): number {
    return this.rowsAt + this.offsets[row] + this.slotsAt + field * 8;
  }

  isNull(row: number, field: number): boolean {
    return (this.bytes[this.rowsAt + this.offsets[row] + (field >>> 3)] & (1 << (field & 7))) !== 0;
  }

  /** Where a variable-length value starts in `bytes`. */
  start(row: number, field: number): number {
    return this.rowStart(row) + this.view.getInt32(this.slot(row, field), true);
  }

  /** The byte length of a variable-length value. */
  length(row: number, field: number): number {
    return this.view.getInt32(this.slot(row, field) + 4, true);
  }

  getInt32(row: number, field: number): number {
    return this.view.getInt32(this.slot(row, field), true);
  }

  getInt64(row: number, field: number): number | bigint {
    const at = this.slot(row, field);
    const high = this.view.getInt32(at + 4, true);
    if (high < 0x200000 && high > -0x200000) return high * 0x100000000 + this.view.getUint32(at, true);
    return narrowInteger(this.view.getBigInt64(at, true));
  }

  getDouble(row: number, field: number): number {
    return this.view.getFloat64(this.slot(row, field), true);
  }

  getString(row: number, field: number): string {
    const start = this.start(row, field);
    return this.bytes.toString("utf8", start, start + this.length(row, field));
  }

  /** A view of the value, not a copy. */
  getBytes(row: number, field: number): Uint8Array {
    return new Uint8Array(this.bytes.buffer, this.bytes.byteOffset + this.start(row, field), this.length(row, field));
  }

  getValue(row: number, field: number): Value {
    if (this.isNull(row, field)) return null;
    switch (this.fields[field].type) {
      case "null":
        return null;
      case "boolean":
        return this.getInt32(row, field) !== 0;
      case "int32":
      case "date":
        return this.getInt32(row, field);
      case "int64":
      case "timestamp":
        return this.getInt64(row, field);
      case "float":
        return this.view.getFloat32(this.slot(row, field), true);
      case "double":
        return this.getDouble(row, field);
      case "string":
      case "json":
        return this.getString(row, field);
      default:
        return this.getBytes(row, field);
    }
  }
}

function checkHeader(source: Uint8Array): number {
  if (source.length < BLOCK_HEADER) throw damaged(`it has ${source.length} bytes`);
  const view = new DataView(source.buffer, source.byteOffset, BLOCK_HEADER);
  const magic = view.getUint32(0, true);
  if (magic !== BLOCK_MAGIC) throw damaged(`it starts with 0x${magic.toString(16)}, not "GSBK"`);
  const version = view.getUint16(4, true);
  if (version !== BLOCK_VERSION) throw damaged(`it has format version ${version}, not ${BLOCK_VERSION}`);
  const length = view.getUint32(12, true);
  if (length < BLOCK_HEADER || length > source.length) throw damaged(`it has ${source.length} of ${length} bytes`);
  return length;
}

function damaged(cause: string): GeoshardError {
  return new GeoshardError("damaged", `A block of rows cannot be read: ${cause}.`);
}
