import type { Encoded, VectorSource } from "../../../core/columns/vector.js";

/** The most combinations of codes that are worth a place each. One dictionary alone may be of any size. */
const MOST_COMBINATIONS = 1 << 16;

interface Known {
  readonly dictionaries: readonly VectorSource[];
  /** For each column, the first that has the same codes. */
  readonly leaders: readonly number[];
  /** One more than the number of each combination that has been looked up, or 0. */
  readonly numbers: Int32Array;
}

/** Remembers a number for each combination of some columns' codes, so that their values are looked up once. */
export class CodeCache {
  private readonly known = new WeakMap<VectorSource, Known>();

  /**
   * The number of each row, or null if the codes have too many combinations. `lookUp` gives the numbers of the rows that
   * are the first with theirs.
   */
  numbers(columns: readonly Encoded[], lookUp: (rows: Int32Array) => Int32Array): Int32Array | null {
    const leaders = leadersOf(columns);
    const digits = columns.filter((_, i) => leaders[i] === i);
    const combinations = digits.reduce((product, { dictionary }) => product * (dictionary.length + 1), 1);
    if (digits.length > 1 && combinations > MOST_COMBINATIONS) return null;
    const known = this.knownOf(columns, leaders, combinations);
    const codes = digits.length === 1 ? digits[0].codes : combined(digits);
    const numbers = new Int32Array(codes.length);
    if (translate(codes, known, numbers)) return numbers;
    const rows = firstUnknown(codes, known);
    remember(codes, rows, lookUp(rows), known);
    translate(codes, known, numbers);
    return numbers;
  }

  private knownOf(columns: readonly Encoded[], leaders: readonly number[], combinations: number): Int32Array {
    const dictionaries = columns.map(({ dictionary }) => dictionary);
    const last = this.known.get(dictionaries[0]);
    if (last && dictionaries.every((each, i) => each === last.dictionaries[i] && leaders[i] === last.leaders[i])) {
      return last.numbers;
    }
    const numbers = new Int32Array(combinations);
    this.known.set(dictionaries[0], { dictionaries, leaders, numbers });
    return numbers;
  }
}

/** For each column, the first that has the same codes, or itself. The columns of a build side all have its rows as theirs. */
export function leadersOf(columns: readonly (Encoded | null)[]): number[] {
  return columns.map((own, i) =>
    own
      ? columns.findIndex((other) => other?.codes === own.codes && other.dictionary.length === own.dictionary.length)
      : i,
  );
}

/** One code for each row, from -1 like those that it is made of. */
function combined([first, ...others]: readonly Encoded[]): Int32Array {
  const all = first.codes.slice();
  let weight = first.dictionary.length + 1;
  for (const { codes, dictionary } of others) {
    for (let row = 0; row < all.length; row++) all[row] += Math.imul(codes[row] + 1, weight);
    weight *= dictionary.length + 1;
  }
  return all;
}

/** Returns whether every code was known. */
function translate(codes: Int32Array, known: Int32Array, numbers: Int32Array): boolean {
  let signs = 0;
  for (let row = 0; row < codes.length; row++) {
    const number = known[codes[row] + 1] - 1;
    numbers[row] = number;
    signs |= number;
  }
  return signs >= 0;
}

function firstUnknown(codes: Int32Array, known: Int32Array): Int32Array {
  const rows = new Int32Array(codes.length);
  let count = 0;
  for (let row = 0; row < codes.length; row++) {
    if (known[codes[row] + 1] !== 0) continue;
    known[codes[row] + 1] = -1;
    rows[count++] = row;
  }
  return rows.subarray(0, count);
}

function remember(codes: Int32Array, rows: Int32Array, numbers: Int32Array, known: Int32Array): void {
  for (let i = 0; i < rows.length; i++) known[codes[rows[i]] + 1] = numbers[i] + 1;
}
