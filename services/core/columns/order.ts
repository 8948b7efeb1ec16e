/**
 * The order of rows, which is PostgreSQL's with the C collation: text by its bytes, NaN greatest, and -0 equal to 0.
 * Rows are sorted one key at a time, and a key one 32-bit word at a time, each only within the runs that still tie.
 */
import { sortByWords, type WordSpace, wordSpace } from "../index/word-sort.js";
import { comparable, compareBytes, type Direction, type OrderedVector } from "./sort-keys.js";
import { BytesVector, NumberVector, type Vector } from "./vector.js";

export type { Direction, OrderedVector };

/** The rows in order. Those that tie keep theirs. */
export function sortRows(keys: readonly OrderedVector[], count: number): Int32Array {
  const ordering = new Ordering(count);
  for (const key of keys) ordering.refine(key, (rows) => key.vector.take(rows));
  return ordering.rows;
}

/** Compares a row of one vector with a row of another of its type, in the direction of the first. */
export function comparer(key: OrderedVector, other: Vector): (row: number, otherRow: number) => number {
  const [a, b] = [comparable(key), comparable({ ...key, vector: other })];
  const sign = key.descending ? -1 : 1;
  const nullSign = key.nullsFirst ? -1 : 1;
  return (i, j) => {
    const aNull = a.nulls ? a.nulls[i] : 0;
    const bNull = b.nulls ? b.nulls[j] : 0;
    if (aNull | bNull) return (aNull - bNull) * nullSign;
    if (a instanceof NumberVector && b instanceof NumberVector) {
      const x = a.values[i];
      const y = b.values[j];
      if (x === y) return sign * ((a.rest ? a.rest[i] : 0) - (b.rest ? b.rest[j] : 0));
      return x < y ? -sign : x > y ? sign : sign * (+Number.isNaN(x) - +Number.isNaN(y));
    }
    if (!(a instanceof BytesVector && b instanceof BytesVector)) throw new Error("Numbers were compared with bytes.");
    const aAt = a.starts[i];
    const bAt = b.starts[j];
    return sign * compareBytes(a.heap.bytes, aAt, a.ends[i] - aAt, b.heap.bytes, bAt, b.ends[j] - bAt);
  };
}

/** Rows in the order of the keys so far. */
export class Ordering {
  rows: Int32Array;
  /** A 1 at each position whose row does not tie with the one before. */
  breaks: Uint8Array;
  private isRefined = false;
  private mayTie = true;

  constructor(count: number) {
    this.rows = counting(count);
    this.breaks = new Uint8Array(count).fill(1, 0, 1);
  }

  /** Orders the rows that tie by one more key. `fetch` is asked for just those rows, or with null for all. */
  refine(direction: Direction, fetch: (rows: Int32Array | null) => Vector): void {
    if (!this.mayTie) return;
    const { rows, breaks } = this;
    if (!this.isRefined && rows.length > 1) {
      this.isRefined = true;
      new KeySorter({ ...direction, vector: fetch(null) }, rows, breaks).sortRuns();
      return;
    }
    const positions = tiedPositions(breaks);
    const count = positions.length;
    this.mayTie = count > 0;
    if (count === 0) return;
    const tied = new Int32Array(count);
    const tiedBreaks = new Uint8Array(count);
    for (let i = 0; i < count; i++) {
      tied[i] = rows[positions[i]];
      tiedBreaks[i] = breaks[positions[i]];
    }
    const order = counting(count);
    new KeySorter({ ...direction, vector: fetch(tied) }, order, tiedBreaks).sortRuns();
    for (let i = 0; i < count; i++) {
      rows[positions[i]] = tied[order[i]];
      breaks[positions[i]] = tiedBreaks[i];
    }
  }

  /** Forgets the rows that no further key could bring among the first `count`. */
  keepFirst(count: number): void {
    const end = this.breaks.indexOf(1, count);
    if (end < 0) return;
    this.rows = this.rows.subarray(0, end);
    this.breaks = this.breaks.subarray(0, end);
  }
}

function counting(count: number): Int32Array {
  const rows = new Int32Array(count);
  for (let i = 0; i < count; i++) rows[i] = i;
  return rows;
}

function tiedPositions(breaks: Uint8Array): Int32Array {
  const last = breaks.length - 1;
  if (!breaks.includes(0)) return new Int32Array(0);
  const positions = new Int32Array(breaks.length);
  let count = 0;
  for (let i = 0; i < last; i++) {
    positions[count] = i;
    count += (breaks[i] & breaks[i + 1]) ^ 1;
  }
  if (breaks[last] === 0) positions[count++] = last;
  return positions.subarray(0, count);
}

/** The word of a key that says whether it is null. Those of its value count from 0. */
const NULL_WORD = -1;
const NO_WORD = -2;
const SIGN_BIT = 1 << 31;

class KeySorter {
  private readonly vector: NumberVector | BytesVector;
  /** The low and the high half of each double. */
  private readonly halves: Int32Array;
  private readonly space: WordSpace;
  /** All ones for a descending key. */
  private readonly flip: number;
  private readonly nullFlip: number;

  constructor(
    key: OrderedVector,
    private readonly rows: Int32Array,
    private readonly breaks: Uint8Array,
  ) {
    this.vector = comparable(key);
    const values = this.vector instanceof NumberVector ? this.vector.values : new Float64Array(0);
    this.halves = new Int32Array(values.buffer, values.byteOffset, values.length * 2);
    this.space = wordSpace(rows.length);
    this.flip = key.descending ? -1 : 0;
    this.nullFlip = key.nullsFirst ? 1 : 0;
  }

  sortRuns(): void {
    const { breaks } = this;
    const word = this.vector.nulls ? NULL_WORD : 0;
    for (let from = 0, to = 1; from < breaks.length; from = to++) {
      while (to < breaks.length && breaks[to] === 0) to++;
      this.sortRun(from, to, word);
    }
  }

  /** It recurs into all the runs that still tie but the longest, so that long text cannot overflow the stack. */
  private sortRun(start: number, end: number, firstWord: number): void {
    const { rows, breaks, space, vector } = this;
    const { words } = space;
    for (let from = start, to = end, word = firstWord; to - from > 1; ) {
      const next = this.writeWords(from, to, word);
      sortByWords(rows, from, to, space);
      let longestFrom = 0;
      let longestTo = 0;
      for (let a = from, b = from + 1; a < to; a = b++) {
        while (b < to && words[b] === words[a]) b++;
        breaks[a] = 1;
        if (b - a === 1 || next === NO_WORD || (word === NULL_WORD && vector.nulls?.[rows[a]])) continue;
        if (b - a <= longestTo - longestFrom) this.sortRun(a, b, next);
        else {
          this.sortRun(longestFrom, longestTo, next);
          longestFrom = a;
          longestTo = b;
        }
      }
      from = longestFrom;
      to = longestTo;
      word = next;
    }
  }

  /** Returns the number of the word that follows. */
  private writeWords(from: number, to: number, word: number): number {
    const { vector, rows, nullFlip } = this;
    const { nulls } = vector;
    if (word === NULL_WORD && nulls) {
      const { words } = this.space;
      for (let i = from; i < to; i++) words[i] = nulls[rows[i]] ^ nullFlip;
      return 0;
    }
    return vector instanceof NumberVector
      ? this.writeNumbers(vector, from, to, word)
      : this.writeBytes(vector, from, to, word);
  }

  /** The words of a number are the high half of its double, the low half, and the rest of a wide integer. */
  private writeNumbers({ values, rest }: NumberVector, from: number, to: number, word: number): number {
    const { rows, halves, flip } = this;
    const { words } = this.space;
    if (word === 0) {
      let lows = 0;
      for (let i = from; i < to; i++) {
        const row = rows[i];
        const value = values[row];
        const high = halves[row * 2 + 1];
        lows |= halves[row * 2];
        words[i] = flip ^ (Number.isNaN(value) ? ~SIGN_BIT : value === 0 ? 0 : high ^ ((high >> 31) >>> 1));
      }
      return lows !== 0 ? 1 : rest ? 2 : NO_WORD;
    }
    if (word === 1) {
      const first = values[rows[from]];
      if (Number.isNaN(first)) for (let i = from; i < to; i++) words[i] = 0;
      else {
        const mask = flip ^ (first < 0 ? ~SIGN_BIT : SIGN_BIT);
        for (let i = from; i < to; i++) words[i] = halves[rows[i] * 2] ^ mask;
      }
      return rest ? 2 : NO_WORD;
    }
    if (rest) for (let i = from; i < to; i++) words[i] = rest[rows[i]] ^ flip;
    return NO_WORD;
  }

  /** A word of bytes is three of them, padded with zeros, and then how many were left, counted up to 4. */
  private writeBytes({ heap, starts, ends }: BytesVector, from: number, to: number, word: number): number {
    const { rows } = this;
    const { words } = this.space;
    const { view, bytes } = heap;
    const mask = this.flip ^ SIGN_BIT;
    let next = NO_WORD;
    for (let i = from; i < to; i++) {
      const at = starts[rows[i]] + word * 3;
      const left = Math.max(0, ends[rows[i]] - at);
      if (left > 3) {
        words[i] = ((view.getInt32(at) & ~0xff) | 4) ^ mask;
        next = word + 1;
      } else {
        let last = left;
        for (let k = 0; k < left; k++) last |= bytes[at + k] << (24 - k * 8);
        words[i] = last ^ mask;
      }
    }
    return next;
  }
}
