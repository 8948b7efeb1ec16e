import { POINT_BYTES, writePoint } from "../columns/geometry-vector.js";
import { type Field, geometryField, isVariable, type Value } from "../columns/schema.js";
import { wkbBox } from "../geometry/wkb.js";
import { allocateBlock, type Block, bitmapBytes } from "./block.js";

/** A block is cut at whichever of these comes first, which keeps it near the processor's cache and per-block costs small. */
const FULL_ROWS = 1 << 15;
const FULL_BYTES = 8 << 20;

/** Below this, a loop over bytes beats a call into the runtime. */
const SHORT = 48;

/** Writes rows field by field, in any field order. A field that is not set is null. Reusable after `finish`. */
export class BlockBuilder {
  count = 0;
  private bytes = Buffer.allocUnsafeSlow(1 << 12);
  private view = new DataView(this.bytes.buffer);
  private boxes = new Float64Array(64 * 4);
  private ordinals = new Float64Array(64);
  private offsets = new Int32Array(64 + 1);
  private onlyPoints = true;
  private row = 0;
  private end = 0;
  private readonly slotsAt: number;
  private readonly fixed: number;
  private readonly geometry: number;

  constructor(readonly fields: readonly Field[]) {
    this.slotsAt = bitmapBytes(fields.length);
    this.fixed = this.slotsAt + fields.length * 8;
    this.geometry = geometryField(fields);
  }

  get rowBytes(): number {
    return this.offsets[this.count];
  }

  get isFull(): boolean {
    return this.count >= FULL_ROWS || this.rowBytes >= FULL_BYTES;
  }

  /** Starts a row, and drops one that was begun but not ended. */
  beginRow(): void {
    if (this.count === this.ordinals.length) this.growRows();
    const row = this.offsets[this.count];
    this.row = row;
    this.end = row;
    this.reserve(this.fixed);
    const { bytes, view, slotsAt } = this;
    for (let i = 0; i < slotsAt; i++) bytes[row + i] = 0xff;
    for (let at = row + slotsAt, end = row + this.fixed; at < end; at += 8) view.setFloat64(at, 0, true);
    this.end = row + this.fixed;
    this.setBox(Number.NaN, Number.NaN);
  }

  endRow(ordinal: number): void {
    this.ordinals[this.count++] = ordinal;
    this.offsets[this.count] = this.end;
  }

  setInt32(field: number, value: number): void {
    this.view.setInt32(this.fill(field), value, true);
  }

  setInt64(field: number, value: number | bigint): void {
    const at = this.fill(field);
    if (typeof value === "bigint") {
      this.view.setBigInt64(at, value, true);
      return;
    }
    this.view.setInt32(at, value | 0, true);
    this.view.setInt32(at + 4, Math.floor(value / 0x100000000), true);
  }

  setDouble(field: number, value: number): void {
    this.view.setFloat64(this.fill(field), value, true);
  }

  setString(field: number, value: string): void {
    this.reserve(value.length < 1 << 16 ? value.length * 3 : Buffer.byteLength(value));
    this.claim(field, this.bytes.write(value, this.end));
  }

  /** Sets a variable-length field from its encoded bytes: UTF-8 for text, little-endian ISO WKB for a geometry. */
  setBytes(field: number, source: Uint8Array, start = 0, end = source.length): void {
    const length = end - start;
    this.reserve(length);
    const { bytes, end: at } = this;
    if (length < SHORT) for (let i = 0; i < length; i++) bytes[at + i] = source[start + i];
    else bytes.set(new Uint8Array(source.buffer, source.byteOffset + start, length), at);
    this.claim(field, length);
    if (field === this.geometry) this.measure(at);
  }

  setPoint(field: number, x: number, y: number): void {
    this.reserve(POINT_BYTES);
    writePoint(this.view, this.end, x, y);
    this.claim(field, POINT_BYTES);
    if (field === this.geometry) this.setBox(x, y);
  }

  /** Sets a field from a value of its type. */
  setValue(field: number, value: Value): void {
    if (value === null) return;
    if (typeof value === "string") this.setString(field, value);
    else if (typeof value === "object") this.setBytes(field, value);
    else if (typeof value === "boolean") this.setInt32(field, value ? 1 : 0);
    else {
      const { type } = this.fields[field];
      if (type === "double") this.setDouble(field, Number(value));
      else if (type === "float") this.view.setFloat32(this.fill(field), Number(value), true);
      else if (type === "int32" || type === "date") this.setInt32(field, Number(value));
      else this.setInt64(field, value);
    }
  }

  /** Copies a field of the same type from another block without decoding it. */
  copyField(field: number, block: Block, row: number, from: number): void {
    if (block.isNull(row, from)) return;
    if (isVariable(this.fields[field].type)) {
      const start = block.start(row, from);
      this.setBytes(field, block.bytes, start, start + block.length(row, from));
      return;
    }
    const source = block.slot(row, from);
    const at = this.fill(field);
    this.view.setInt32(at, block.view.getInt32(source, true), true);
    this.view.setInt32(at + 4, block.view.getInt32(source + 4, true), true);
  }

  /** Adds a row that is already encoded. */
  addRow(bytes: Uint8Array, ordinal: number): void {
    this.beginRow();
    this.end = this.row;
    this.reserve(bytes.length);
    this.bytes.set(bytes, this.row);
    this.end = this.row + bytes.length;
    const { geometry } = this;
    if (geometry >= 0 && (bytes[geometry >>> 3] & (1 << (geometry & 7))) === 0) {
      this.measure(this.row + this.view.getInt32(this.row + this.slotsAt + geometry * 8, true));
    }
    this.endRow(ordinal);
  }

  /** Adds rows that are already encoded, and whose geometries are points. Their `ends` go on from `rowBytes`. */
  addPoints(rows: Uint8Array, ends: Int32Array, boxes: Float64Array, ordinals: Float64Array): void {
    while (this.count + ends.length > this.ordinals.length) this.growRows();
    this.end = this.rowBytes;
    this.reserve(rows.length);
    this.bytes.set(rows, this.end);
    this.offsets.set(ends, this.count + 1);
    this.boxes.set(boxes, this.count * 4);
    this.ordinals.set(ordinals, this.count);
    this.count += ends.length;
  }

  finish(): Block {
    const { count, boxes, rowBytes } = this;
    const stride = this.geometry < 0 ? 0 : this.onlyPoints ? 2 : 4;
    const block = allocateBlock(this.fields, count, stride, rowBytes);
    if (stride === 4) block.boxes.set(boxes.subarray(0, count * 4));
    if (stride === 2) {
      const points = block.boxes;
      for (let i = 0; i < count; i++) {
        points[i * 2] = boxes[i * 4];
        points[i * 2 + 1] = boxes[i * 4 + 1];
      }
    }
    block.ordinals.set(this.ordinals.subarray(0, count));
    block.offsets.set(this.offsets.subarray(0, count + 1));
    block.bytes.set(this.bytes.subarray(0, rowBytes), block.rowsAt);
    this.count = 0;
    this.onlyPoints = true;
    return block;
  }

  private measure(wkbAt: number): void {
    const placed = wkbBox(this.view, wkbAt, this.boxes, this.count * 4);
    if (placed && this.view.getUint32(wkbAt + 1, true) % 1000 !== 1) this.onlyPoints = false;
  }

  private setBox(x: number, y: number): void {
    const { boxes } = this;
    const at = this.count * 4;
    boxes[at] = x;
    boxes[at + 1] = y;
    boxes[at + 2] = x;
    boxes[at + 3] = y;
  }

  /** Marks the field as present and returns its slot. */
  private fill(field: number): number {
    this.bytes[this.row + (field >>> 3)] &= ~(1 << (field & 7));
    return this.row + this.slotsAt + field * 8;
  }

  /** Gives the field the `length` bytes that were just written at the end of the row. */
  private claim(field: number, length: number): void {
    const at = this.fill(field);
    this.view.setInt32(at, this.end - this.row, true);
    this.view.setInt32(at + 4, length, true);
    this.end += length;
  }

  private reserve(length: number): void {
    if (this.end + length <= this.bytes.length) return;
    const bytes = Buffer.allocUnsafeSlow(Math.max(this.bytes.length * 2, this.end + length));
    this.bytes.copy(bytes, 0, 0, this.end);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }

  private growRows(): void {
    const { boxes, ordinals, offsets } = this;
    const capacity = ordinals.length * 4;
    this.boxes = new Float64Array(capacity * 4);
    this.boxes.set(boxes);
    this.ordinals = new Float64Array(capacity);
    this.ordinals.set(ordinals);
    this.offsets = new Int32Array(capacity + 1);
    this.offsets.set(offsets);
  }
}
