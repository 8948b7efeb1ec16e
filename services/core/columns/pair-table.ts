/**
 * Numbers distinct pairs of small whole numbers, from 0 in the order in which they come. While the grid of all possible
 * pairs is small or well filled, a pair is its own address in it. After that the pairs are hashed.
 */
import { grown } from "../grow.js";
import { TupleTable } from "./tuple-table.js";
import { NumberVector } from "./vector.js";

/** The grid may have this many cells, or so many for each pair. */
const FREE_CELLS = 1 << 20;
const CELLS_PER_PAIR = 16;
const MOST_CELLS = 1 << 28;

export class PairTable {
  private count = 0;
  private ones = new Int32Array(0);
  private others = new Int32Array(0);
  /** At `one * width + other`: one more than the pair's number, or 0. */
  private grid = new Int32Array(0);
  private width = 0;
  private height = 0;
  private hashed: TupleTable | null = null;

  get size(): number {
    return this.hashed?.size ?? this.count;
  }

  /** The number of each pair. Each of `ones` is less than `height`, and each of `others` less than `width`. */
  insert(ones: Int32Array, others: Int32Array, height: number, width: number): Int32Array {
    if (!this.hashed && (height > this.height || width > this.width)) this.widen(height, width, ones.length);
    if (this.hashed) return this.hashed.insert([ones, others].map(asVector), ones.length);
    this.ones = grown(this.ones, this.count + ones.length);
    this.others = grown(this.others, this.count + ones.length);
    return this.address(ones, others);
  }

  /** The two halves of each pair, by its number. */
  pairs(): Int32Array[] {
    const { hashed } = this;
    if (hashed) return [0, 1].map((column) => new Int32Array(hashed.column(column).values));
    return [this.ones, this.others].map((half) => half.subarray(0, this.count));
  }

  byteSize(): number {
    return this.hashed?.byteSize() ?? this.grid.byteLength + this.ones.byteLength * 2;
  }

  private address(ones: Int32Array, others: Int32Array): Int32Array {
    const { grid, width, ones: knownOnes, others: knownOthers } = this;
    const numbers = new Int32Array(ones.length);
    let { count } = this;
    for (let row = 0; row < numbers.length; row++) {
      const at = Math.imul(ones[row], width) + others[row];
      const known = grid[at];
      // No branch could guess which pairs are new, so each is written after the last, and kept only if it is.
      const isNew = (known - 1) >>> 31;
      knownOnes[count] = ones[row];
      knownOthers[count] = others[row];
      count += isNew;
      const number = known | (count & -isNew);
      grid[at] = number;
      numbers[row] = number - 1;
    }
    this.count = count;
    return numbers;
  }

  private widen(height: number, width: number, coming: number): void {
    const room = (has: number, needs: number): number => (needs > has ? Math.max(needs, Math.ceil(has * 1.5)) : has);
    this.height = room(this.height, height);
    this.width = room(this.width, width);
    const cells = this.height * this.width;
    const [ones, others] = this.pairs();
    if (cells <= Math.min(MOST_CELLS, Math.max(FREE_CELLS, (this.count + coming) * CELLS_PER_PAIR))) {
      this.grid = new Int32Array(cells);
      for (let i = 0; i < ones.length; i++) this.grid[ones[i] * this.width + others[i]] = i + 1;
      return;
    }
    this.hashed = new TupleTable(2, false);
    this.hashed.insert([ones, others].map(asVector), ones.length);
    this.grid = this.ones = this.others = new Int32Array(0);
  }
}

function asVector(numbers: Int32Array): NumberVector {
  return new NumberVector(new Float64Array(numbers));
}
