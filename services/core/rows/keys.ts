/** Keys are bytes that compare as their values do, so that sorting, grouping and hashing need no decoding. */

import type { Field } from "../columns/schema.js";
import type { Block } from "./block.js";

/** The column that rows are sorted by. No file can have a column of this name. */
export const SORT_KEY: Field = { name: "\0sort key", type: "bytes" };

/** The column that holds the partition that a user's function chose. */
export const BUCKET: Field = { name: "\0bucket", type: "int32" };

/** The counts of a map tile. */
export const TILE_FIELDS: readonly Field[] = [
  { name: "cell", type: "int32" },
  { name: "count", type: "double" },
];

/** The ordinals of a split start at its number times this. */
export const SPLIT_ORDINALS = 2 ** 32;

/** The ordinal of a row that comes from no single input row, such as a group. */
export const NO_ORDINAL = -1;

export class KeyWriter {
  bytes = new Uint8Array(256);
  length = 0;
  private view = new DataView(this.bytes.buffer);

  /** Appends a field of a row, which is null if the row is -1. Text is ordered by code point, and NaN is greatest. */
  field(block: Block, row: number, field: number, descending = false, nullsFirst = false): void {
    this.reserve(9);
    const absent = row < 0 || block.isNull(row, field);
    this.bytes[this.length++] = absent ? (nullsFirst ? 0 : 2) : 1;
    if (absent) return;
    const start = this.length;
    const slot = block.slot(row, field);
    switch (block.fields[field].type) {
      case "boolean":
      case "int32":
      case "date":
        this.word(block.view.getInt32(slot, true) ^ 0x80000000);
        break;
      case "int64":
      case "timestamp":
        this.word(block.view.getInt32(slot + 4, true) ^ 0x80000000);
        this.word(block.view.getInt32(slot, true));
        break;
      case "float":
        this.double(block.view.getFloat32(slot, true));
        break;
      case "double":
        this.double(block.view.getFloat64(slot, true));
        break;
      default:
        this.variable(block.bytes, block.start(row, field), block.length(row, field));
    }
    if (descending) for (let at = start; at < this.length; at++) this.bytes[at] ^= 0xff;
  }

  double(value: number): void {
    this.reserve(8);
    const { view, length: at } = this;
    // Adding zero turns -0 into 0.
    view.setFloat64(at, value + 0);
    if (Number.isNaN(value)) this.bytes.fill(0xff, at, at + 8);
    else if (value < 0) {
      view.setInt32(at, ~view.getInt32(at));
      view.setInt32(at + 4, ~view.getInt32(at + 4));
    } else this.bytes[at] ^= 0x80;
    this.length += 8;
  }

  raw(bytes: Uint8Array): void {
    this.variable(bytes, 0, bytes.length);
  }

  hash(): number {
    const { bytes, length } = this;
    let hash = 0x811c9dc5;
    for (let at = 0; at < length; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
    return mix(hash);
  }

  private word(value: number): void {
    this.view.setInt32(this.length, value);
    this.length += 4;
  }

  /** A zero byte is written as 0 255 and the end as 0 0, so that no key is the start of another. */
  private variable(source: Uint8Array, start: number, length: number): void {
    this.reserve(length * 2 + 2);
    const { bytes } = this;
    let at = this.length;
    for (let i = start; i < start + length; i++) {
      bytes[at++] = source[i];
      if (source[i] === 0) bytes[at++] = 0xff;
    }
    bytes[at++] = 0;
    bytes[at++] = 0;
    this.length = at;
  }

  private reserve(more: number): void {
    if (this.length + more <= this.bytes.length) return;
    const bytes = new Uint8Array((this.length + more) * 2);
    bytes.set(this.bytes);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }
}

/** Spreads the bits of a 32-bit number over a non-negative one. */
export function mix(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}

export function compareBytes(
  a: Uint8Array,
  aAt: number,
  aLength: number,
  b: Uint8Array,
  bAt: number,
  bLength: number,
): number {
  const length = Math.min(aLength, bLength);
  for (let i = 0; i < length; i++) {
    const difference = a[aAt + i] - b[bAt + i];
    if (difference !== 0) return difference;
  }
  return aLength - bLength;
}

/** Numbers distinct keys from 0, in the order in which they first appear. */
export class KeyTable {
  size = 0;
  private slots = new Int32Array(1024).fill(-1);
  private hashes: number[] = [];
  private starts: number[] = [0];
  private keys = new Uint8Array(4096);

  get byteSize(): number {
    return this.keys.length + this.slots.byteLength + this.size * 16;
  }

  numberOf(key: KeyWriter): number {
    const hash = key.hash() >>> 2;
    const { slots, hashes, starts, keys } = this;
    const mask = slots.length - 1;
    let at = hash & mask;
    for (; slots[at] >= 0; at = (at + 1) & mask) {
      const id = slots[at];
      if (hashes[id] !== hash) continue;
      if (compareBytes(keys, starts[id], starts[id + 1] - starts[id], key.bytes, 0, key.length) === 0) return id;
    }
    slots[at] = this.size;
    this.append(key, hash);
    return this.size - 1;
  }

  private append(key: KeyWriter, hash: number): void {
    const start = this.starts[this.size];
    if (start + key.length > this.keys.length) {
      const keys = new Uint8Array((start + key.length) * 2);
      keys.set(this.keys);
      this.keys = keys;
    }
    for (let i = 0; i < key.length; i++) this.keys[start + i] = key.bytes[i];
    this.starts.push(start + key.length);
    this.hashes.push(hash);
    if (++this.size * 2 <= this.slots.length) return;
    const slots = new Int32Array(this.slots.length * 4).fill(-1);
    for (let id = 0; id < this.size; id++) {
      let at = this.hashes[id] & (slots.length - 1);
      while (slots[at] >= 0) at = (at + 1) & (slots.length - 1);
      slots[at] = id;
    }
    this.slots = slots;
  }
}
