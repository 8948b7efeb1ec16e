/**
 * Numbers distinct tuples of doubles from 0. Tuples are compared by their bits, as 32-bit words, after -0 has become 0
 * and each NaN and each null has become one NaN of its own.
 */
import { grown } from "../grow.js";
import { SparseKeys } from "./sparse-keys.js";
import { type Nulls, NumberVector } from "./vector.js";

/** Rows are looked up in runs short enough that their words and their slots stay in the cache. */
const RUN_ROWS = 1024;
/** The upper words of a NaN and of a null. The lower word of both is 0. */
const NAN_WORD = 0x7ff80000;
const NULL_WORD = 0x7ff80001;
/** Past this many slots, most visits to one miss the cache. */
const CACHED_SLOTS = 1 << 18;

/** One integer key is its own address while the addresses are few enough: this many, or so many for each key. */
const FREE_ADDRESSES = 1 << 16;
const ADDRESSES_PER_KEY = 8;
const MOST_ADDRESSES = 1 << 28;

const runHashes = new Int32Array(RUN_ROWS);
/** Never read: storing what was loaded keeps the compiler from dropping the loads. */
const fetched = new Int32Array(1);
let runDoubles = new Float64Array(0);
let runWords = new Int32Array(0);

export class TupleTable {
  size = 0;
  private doubles = new Float64Array(0);
  private words = new Int32Array(0);
  /**
   * Open addressing. A slot is 0 if it is free. Otherwise the bits that address a slot hold one more than a tuple's
   * number, and the others are those of its hash, so that a search seldom reads a tuple that is not the one.
   */
  private slots = new Int32Array(1);
  /** In place of the slots: one more than the number of the key `base + i`, or 0. */
  private direct: Int32Array | null = null;
  /** Beside the slots, for finding integers. An insertion drops it. */
  private sparse: SparseKeys | null = null;
  private base = 0;
  private nullNumber = -1;
  private least = Infinity;
  private greatest = -Infinity;

  constructor(
    private readonly width: number,
    /** Whether each tuple is one integer, and will be as long as it is within 2^53. */
    private isInteger: boolean,
  ) {}

  insert(columns: readonly NumberVector[], count: number): Int32Array {
    const numbers = new Int32Array(count);
    this.sparse = null;
    if (this.isInteger) this.chooseAddressing(columns[0], count);
    for (let from = 0; from < count; from += RUN_ROWS) {
      const length = Math.min(RUN_ROWS, count - from);
      this.reserve(this.size + length);
      if (this.direct) this.insertDirect(this.direct, columns[0], numbers, from, from + length);
      else this.lookUp(columns, numbers, from, length, true);
    }
    return numbers;
  }

  find(columns: readonly NumberVector[], count: number): Int32Array {
    const numbers = new Int32Array(count);
    const { least, greatest } = this;
    if (this.direct) this.findDirect(this.direct, columns[0], numbers);
    else if (this.isInteger && SparseKeys.suit(this.size, least, greatest)) {
      this.sparse ??= new SparseKeys(this.column(0), least, greatest);
      this.sparse.find(columns[0], numbers);
    } else {
      for (let from = 0; from < count; from += RUN_ROWS) {
        this.lookUp(columns, numbers, from, Math.min(RUN_ROWS, count - from), false);
      }
    }
    return numbers;
  }

  /** Says that keys which are not integers may follow. */
  allowFractions(): void {
    this.isInteger = false;
    if (this.direct) this.rehash(this.size);
  }

  column(column: number): NumberVector {
    const { size, width, doubles, words } = this;
    const values = width === 1 ? doubles.subarray(0, size) : new Float64Array(size);
    let nulls: Nulls = null;
    for (let number = 0, at = column; number < size; number++, at += width) {
      if (words[at * 2 + 1] === NULL_WORD) {
        nulls ??= new Uint8Array(size);
        nulls[number] = 1;
      } else if (width > 1) values[number] = doubles[at];
    }
    return new NumberVector(values, nulls);
  }

  byteSize(): number {
    return this.doubles.byteLength + (this.direct ?? this.slots).byteLength;
  }

  private reserve(size: number): void {
    if (size * this.width > this.doubles.length) {
      this.doubles = grown(this.doubles, size * this.width);
      this.words = new Int32Array(this.doubles.buffer);
    }
    if (!this.direct && size * 2 > this.slots.length) this.rehash(size);
  }

  private chooseAddressing({ values, nulls }: NumberVector, count: number): void {
    let { least, greatest } = this;
    for (let row = 0; row < count; row++) {
      if (nulls !== null && nulls[row] === 1) continue;
      if (values[row] < least) least = values[row];
      if (values[row] > greatest) greatest = values[row];
    }
    const fell = least < this.least;
    this.least = least;
    this.greatest = greatest;
    const { direct, base } = this;
    const keys = this.size + count;
    // Slots are given up only when they must be made again anyway, so that the table cannot swing to and fro.
    if (direct ? least >= base && greatest < base + direct.length : keys * 2 <= this.slots.length) return;
    const span = greatest - least + 1;
    const allowed = Math.min(MOST_ADDRESSES, Math.max(FREE_ADDRESSES, keys * ADDRESSES_PER_KEY));
    if (span > 0 && span <= allowed && Math.max(-least, greatest) < 2 ** 52) {
      const spare = this.size === 0 ? 0 : span;
      this.address(fell ? least - (spare >>> 1) : least, span + spare);
    } else if (direct) this.rehash(this.size);
  }

  private address(base: number, length: number): void {
    const direct = new Int32Array(length);
    const { doubles, words } = this;
    for (let number = 0; number < this.size; number++) {
      if (words[number * 2 + 1] === NULL_WORD) this.nullNumber = number;
      else direct[(doubles[number] - base) | 0] = number + 1;
    }
    this.direct = direct;
    this.base = base;
    this.slots = new Int32Array(1);
  }

  private insertDirect(direct: Int32Array, keys: NumberVector, numbers: Int32Array, from: number, to: number): void {
    const { values, nulls } = keys;
    const { base, doubles } = this;
    let { size } = this;
    for (let row = from; row < to; row++) {
      if (nulls !== null && nulls[row] === 1) {
        if (this.nullNumber < 0) {
          this.words[size * 2 + 1] = NULL_WORD;
          this.nullNumber = size++;
        }
        numbers[row] = this.nullNumber;
        continue;
      }
      const at = (values[row] - base) | 0;
      if (direct[at] === 0) {
        doubles[size] = values[row] + 0;
        direct[at] = ++size;
      }
      numbers[row] = direct[at] - 1;
    }
    this.size = size;
  }

  private findDirect(direct: Int32Array, { values, nulls }: NumberVector, numbers: Int32Array): void {
    const { base } = this;
    for (let row = 0; row < numbers.length; row++) {
      const offset = values[row] - base;
      const at = offset | 0;
      numbers[row] = at === offset && at >>> 0 < direct.length ? direct[at] - 1 : -1;
    }
    if (nulls) for (let row = 0; row < numbers.length; row++) if (nulls[row] === 1) numbers[row] = this.nullNumber;
  }

  private lookUp(columns: readonly NumberVector[], numbers: Int32Array, from: number, length: number, adds: boolean) {
    const { slots, words } = this;
    const stride = this.width * 2;
    const mask = slots.length - 1;
    const run = wordsOf(columns, from, length);
    const hashes = hashTuples(run, 0, length, stride, slots);
    if (slots.length > CACHED_SLOTS * 4) fetchTuples(words, hashes, length, stride, slots);
    let { size } = this;
    for (let i = 0, own = 0; i < length; i++, own += stride) {
      const hash = hashes[i];
      let number = -1;
      let at = hash & mask;
      for (let slot = slots[at]; slot !== 0; at = (at + 1) & mask, slot = slots[at]) {
        if (((slot ^ hash) & ~mask) !== 0) continue;
        const other = ((slot & mask) - 1) * stride;
        if (words[other + 1] !== run[own + 1] || words[other] !== run[own]) continue;
        let k = 2;
        while (k < stride && words[other + k] === run[own + k] && words[other + k + 1] === run[own + k + 1]) k += 2;
        if (k < stride) continue;
        number = (slot & mask) - 1;
        break;
      }
      if (number < 0 && adds) {
        number = size++;
        slots[at] = (hash & ~mask) | size;
        for (let k = 0, to = number * stride; k < stride; k += 2) {
          words[to + k] = run[own + k];
          words[to + k + 1] = run[own + k + 1];
        }
      }
      numbers[from + i] = number;
    }
    this.size = size;
  }

  private rehash(room: number): void {
    // Small tables grow faster, since their memory matters less than the time to fill them again.
    const slots = new Int32Array(2 ** Math.ceil(Math.log2(room + 1) + (room < CACHED_SLOTS ? 2 : 1)));
    const mask = slots.length - 1;
    for (let from = 0; from < this.size; from += RUN_ROWS) {
      const length = Math.min(RUN_ROWS, this.size - from);
      const hashes = hashTuples(this.words, from, length, this.width * 2, slots);
      for (let i = 0; i < length; i++) {
        let at = hashes[i] & mask;
        while (slots[at] !== 0) at = (at + 1) & mask;
        slots[at] = (hashes[i] & ~mask) | (from + i + 1);
      }
    }
    this.slots = slots;
    this.direct = null;
  }
}

/** The tuples of a run of rows, in an array that the next call writes over. */
function wordsOf(columns: readonly NumberVector[], from: number, length: number): Int32Array {
  const width = columns.length;
  if (runDoubles.length < width * RUN_ROWS) {
    runDoubles = new Float64Array(width * RUN_ROWS);
    runWords = new Int32Array(runDoubles.buffer);
  }
  const doubles = runDoubles;
  const words = runWords;
  for (let column = 0; column < width; column++) {
    const { values, nulls } = columns[column];
    for (let row = from, at = column; row < from + length; row++, at += width) {
      const isNull = nulls !== null && nulls[row] === 1;
      if (isNull || Number.isNaN(values[row])) {
        words[at * 2] = 0;
        words[at * 2 + 1] = isNull ? NULL_WORD : NAN_WORD;
      } else doubles[at] = values[row] + 0;
    }
  }
  return words;
}

/** Also brings the hashes' slots into the cache: loads that no branch waits for all run at once. */
function hashTuples(words: Int32Array, from: number, length: number, stride: number, slots: Int32Array): Int32Array {
  const hashes = runHashes;
  for (let word = 0; word < stride; word += 2) {
    for (let i = 0, at = from * stride + word; i < length; i++, at += stride) {
      let hash = Math.imul((word === 0 ? 0 : hashes[i]) ^ words[at + 1], 0xcc9e2d51);
      hash = Math.imul(hash ^ (hash >>> 15) ^ words[at], 0x1b873593);
      hash = Math.imul(hash ^ (hash >>> 16), 0xc2b2ae35);
      hashes[i] = hash ^ (hash >>> 15);
    }
  }
  if (slots.length <= CACHED_SLOTS) return hashes;
  const mask = slots.length - 1;
  let loaded = 0;
  for (let i = 0; i < length; i++) loaded |= slots[hashes[i] & mask];
  fetched[0] = loaded;
  return hashes;
}

/** Does the same for the tuples that those slots point to, where their hashes match. */
function fetchTuples(words: Int32Array, hashes: Int32Array, length: number, stride: number, slots: Int32Array): void {
  const mask = slots.length - 1;
  let loaded = 0;
  for (let i = 0; i < length; i++) {
    const slot = slots[hashes[i] & mask];
    const ifMatching = ((((slot ^ hashes[i]) & ~mask) >>> 1) - 1) >> 31;
    loaded |= words[Math.max(0, (slot & mask & ifMatching) * stride - 1)];
  }
  fetched[0] = loaded;
}
