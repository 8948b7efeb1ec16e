/** A stable radix sort of rows by signed 32-bit words, which skips the bits in which the words do not differ. */

const INSERTION_LIMIT = 40;
const MOST_DIGIT_BITS = 11;
const KEPT_ROWS = 1 << 18;

const OFFSETS = new Int32Array(1 << MOST_DIGIT_BITS);

/** A word for each position, and room to move words and rows. */
export interface WordSpace {
  readonly words: Int32Array;
  readonly spareWords: Int32Array;
  readonly spareRows: Int32Array;
}

// Fresh memory costs as much as a pass, so what a batch needs is kept between calls.
let kept: WordSpace | undefined;

/** Space for one sort at a time: the next call may give the same arrays. */
export function wordSpace(count: number): WordSpace {
  if (kept && kept.words.length >= count) return kept;
  const space = { words: new Int32Array(count), spareWords: new Int32Array(count), spareRows: new Int32Array(count) };
  if (count <= KEPT_ROWS) kept = space;
  return space;
}

/** Sorts `words[from..to)`, and `rows[from..to)` with them. */
export function sortByWords(rows: Int32Array, from: number, to: number, space: WordSpace): void {
  const { words, spareWords, spareRows } = space;
  if (to - from <= INSERTION_LIMIT) {
    insertionSort(words, rows, from, to);
    return;
  }
  const first = words[from];
  let min = first;
  let max = first;
  let differing = 0;
  let descents = 0;
  for (let i = from + 1; i < to; i++) {
    const word = words[i];
    if (word < min) min = word;
    if (word > max) max = word;
    differing |= word ^ first;
    descents |= +(word < words[i - 1]);
  }
  if (descents === 0) return;
  const lowest = 31 - Math.clz32(differing & -differing);
  const width = 32 - Math.clz32(max - min) - lowest;
  const passes = Math.ceil(width / Math.min(MOST_DIGIT_BITS, 32 - Math.clz32(to - from)));
  const bits = Math.ceil(width / passes);
  for (let pass = 0; pass < passes; pass++) {
    const shift = lowest + pass * bits;
    if (pass % 2 === 0) radixPass(words, rows, spareWords, spareRows, from, to, min, shift, bits);
    else radixPass(spareWords, spareRows, words, rows, from, to, min, shift, bits);
  }
  if (passes % 2 === 0) return;
  for (let i = from; i < to; i++) {
    words[i] = spareWords[i];
    rows[i] = spareRows[i];
  }
}

function radixPass(
  words: Int32Array,
  rows: Int32Array,
  sortedWords: Int32Array,
  sortedRows: Int32Array,
  from: number,
  to: number,
  min: number,
  shift: number,
  bits: number,
): void {
  const offsets = OFFSETS;
  const mask = (1 << bits) - 1;
  for (let digit = 0; digit <= mask; digit++) offsets[digit] = 0;
  for (let i = from; i < to; i++) offsets[((words[i] - min) >>> shift) & mask]++;
  for (let digit = 0, next = from; digit <= mask; digit++) {
    const size = offsets[digit];
    offsets[digit] = next;
    next += size;
  }
  for (let i = from; i < to; i++) {
    const word = words[i];
    const at = offsets[((word - min) >>> shift) & mask]++;
    sortedWords[at] = word;
    sortedRows[at] = rows[i];
  }
}

function insertionSort(words: Int32Array, rows: Int32Array, from: number, to: number): void {
  for (let i = from + 1; i < to; i++) {
    const word = words[i];
    const row = rows[i];
    let at = i;
    for (; at > from && words[at - 1] > word; at--) {
      words[at] = words[at - 1];
      rows[at] = rows[at - 1];
    }
    words[at] = word;
    rows[at] = row;
  }
}
