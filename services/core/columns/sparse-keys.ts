/**
 * Finds integer keys that are too far apart to each be their own address, such as those that a filter has left of a
 * table's ids. A bit for each integer turns most others away at once, and a key's place is the count of bits before it.
 */
import type { NumberVector } from "./vector.js";

/** It takes a quarter of a byte for each integer that the keys span: this many, or so many for each key. */
const FREE_SPAN = 1 << 23;
const SPAN_PER_KEY = 256;
const MOST_SPAN = 1 << 28;

let hits = new Int32Array(0);

export class SparseKeys {
  /** For each 32 integers: their bits, and how many keys come before them. The last pair stands for all others. */
  private readonly words: Int32Array;
  /** The keys' numbers, in the order of their values. */
  private readonly numbers: Int32Array;
  private readonly nullNumber: number;

  static suit(count: number, least: number, greatest: number): boolean {
    const isExact = Math.max(-least, greatest) < 2 ** 52 && least <= greatest;
    return isExact && greatest - least < Math.min(MOST_SPAN, Math.max(FREE_SPAN, count * SPAN_PER_KEY));
  }

  /** The keys are distinct, and a key's number is its row. */
  constructor(
    { values, nulls }: NumberVector,
    private readonly least: number,
    greatest: number,
  ) {
    const words = new Int32Array((((greatest - least) >>> 5) + 2) * 2);
    this.nullNumber = nulls?.indexOf(1) ?? -1;
    for (let number = 0; number < values.length; number++) {
      const at = (values[number] - least) | 0;
      if (number !== this.nullNumber) words[(at >>> 5) * 2] |= 1 << at;
    }
    for (let word = 2; word < words.length; word += 2) words[word + 1] = words[word - 1] + bitCount(words[word - 2]);
    this.words = words;
    this.numbers = new Int32Array(values.length);
    for (let number = 0; number < values.length; number++)
      if (number !== this.nullNumber) this.numbers[placeOf(words, (values[number] - least) | 0)] = number;
  }

  /** Writes the number of each row's key, or -1. */
  find({ values, nulls }: NumberVector, found: Int32Array): void {
    const { words, numbers, least } = this;
    if (hits.length <= found.length) hits = new Int32Array(found.length + 1);
    const rows = hits;
    const last = words.length / 2 - 1;
    let count = 0;
    for (let row = 0; row < found.length; row++) {
      const at = (values[row] - least) | 0;
      rows[count] = row;
      count += (words[Math.min(at >>> 5, last) * 2] >>> at) & 1;
    }
    found.fill(-1);
    for (let i = 0; i < count; i++) {
      const offset = values[rows[i]] - least;
      if ((offset | 0) === offset) found[rows[i]] = numbers[placeOf(words, offset | 0)];
    }
    if (nulls) for (let row = 0; row < found.length; row++) if (nulls[row] === 1) found[row] = this.nullNumber;
  }
}

function placeOf(words: Int32Array, at: number): number {
  const word = (at >>> 5) * 2;
  return words[word + 1] + bitCount(words[word] & ~(-1 << at));
}

function bitCount(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}
