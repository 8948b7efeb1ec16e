import { grown } from "../grow.js";
import { newHeap } from "./build.js";
import { copyBytes } from "./copy-bytes.js";
import { avalanche, hashBytes } from "./hash.js";
import { BytesVector } from "./vector.js";

const MOST_DOUBLED_BYTES = 2 ** 31 - 1;

/** Numbers distinct byte strings, and the null, from 0. It keeps a copy of each. */
export class BytesTable {
  size = 0;
  private nullNumber = -1;
  private heap = newHeap(256);
  private offsets = new Int32Array(16);
  /** Open addressing. A slot is a hash, and then one more than a key's number, or 0 if it is free. */
  private slots = new Int32Array(64);

  /** The number of each row's key. One that is new is added if `adds`, and is otherwise -1. */
  numbers({ heap: { view }, starts, ends, nulls }: BytesVector, count: number, adds: boolean): Int32Array {
    const numbers = new Int32Array(count);
    for (let row = 0, lastStart = -1, lastEnd = -1, last = -1; row < count; row++) {
      if (nulls !== null && nulls[row] === 1) {
        if (adds && this.nullNumber < 0) this.nullNumber = this.append(view, 0, 0);
        numbers[row] = this.nullNumber;
        continue;
      }
      if (starts[row] !== lastStart || ends[row] !== lastEnd) {
        lastStart = starts[row];
        lastEnd = ends[row];
        last = this.numberOf(view, lastStart, lastEnd, adds);
      }
      numbers[row] = last;
    }
    return numbers;
  }

  keys(isText: boolean): BytesVector {
    const { size, offsets, nullNumber } = this;
    const nulls = nullNumber < 0 ? null : new Uint8Array(size).fill(1, nullNumber, nullNumber + 1);
    return new BytesVector(this.heap, offsets.subarray(0, size), offsets.subarray(1, size + 1), nulls, isText);
  }

  byteSize(): number {
    return this.heap.bytes.length + this.offsets.byteLength + this.slots.byteLength;
  }

  /** The same for one key. */
  numberOf(view: DataView, start: number, end: number, adds: boolean): number {
    const { slots, offsets } = this;
    const hash = avalanche(hashBytes(view, start, end));
    const mask = slots.length - 2;
    let at = hash & mask;
    for (; slots[at + 1] !== 0; at = (at + 2) & mask) {
      if (slots[at] !== hash) continue;
      const number = slots[at + 1] - 1;
      const own = offsets[number];
      if (offsets[number + 1] - own === end - start && isSame(view, start, this.heap.view, own, end - start)) {
        return number;
      }
    }
    if (!adds) return -1;
    slots[at] = hash;
    slots[at + 1] = this.append(view, start, end) + 1;
    if (this.size * 4 > slots.length) this.rehash();
    return this.size - 1;
  }

  private append(view: DataView, start: number, end: number): number {
    if (this.size + 2 > this.offsets.length) this.offsets = grown(this.offsets, this.size + 2);
    const at = this.offsets[this.size];
    const needed = at + end - start;
    const old = this.heap.bytes;
    if (needed > old.length) {
      this.heap = newHeap(Math.max(needed, Math.min(MOST_DOUBLED_BYTES, old.length * 2)));
      old.copy(this.heap.bytes, 0, 0, at);
    }
    copyBytes(view, start, end - start, this.heap.view, at);
    this.offsets[this.size + 1] = needed;
    return this.size++;
  }

  private rehash(): void {
    const old = this.slots;
    const slots = new Int32Array(old.length * 2);
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let at = old[from] & mask;
      while (slots[at + 1] !== 0) at = (at + 2) & mask;
      slots[at] = old[from];
      slots[at + 1] = old[from + 1];
    }
    this.slots = slots;
  }
}

function isSame(a: DataView, aAt: number, b: DataView, bAt: number, length: number): boolean {
  if (length < 4) {
    for (let i = 0; i < length; i++) if (a.getUint8(aAt + i) !== b.getUint8(bAt + i)) return false;
    return true;
  }
  for (let i = 0; i < length - 4; i += 4) if (a.getInt32(aAt + i, true) !== b.getInt32(bAt + i, true)) return false;
  return a.getInt32(aAt + length - 4, true) === b.getInt32(bAt + length - 4, true);
}
