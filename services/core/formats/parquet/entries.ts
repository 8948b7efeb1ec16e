import { pageAt } from "../columnar/page-runs.js";
import { cellsOf, NO_VALUES } from "../columnar/stored.js";
import type { BadCell } from "../columnar/types.js";
import type { Cell, Values } from "../columnar/values.js";
import type { DataPage, LeafChunk } from "./pages.js";

const NO_PAGE: DataPage = { count: 0, repetitions: null, definitions: null, values: NO_VALUES, codes: null };

/** Walks the entries of one leaf of a nested column, with one page unpacked at a time. */
export class Entries {
  /** A bad value in the current row. It is thrown once the row is over, so that the leaves stay in step. */
  bad: BadCell | null = null;
  private page = NO_PAGE;
  private values: Values = () => null;
  private nextPage = 0;
  private index = 0;
  private valueIndex = 0;

  constructor(private readonly chunk: LeafChunk) {}

  /** How many of the optional and repeated levels above the next entry are present. */
  definition(): number {
    if (this.index === this.page.count) this.turn();
    return this.page.definitions ? this.page.definitions[this.index] : this.chunk.leaf.definition;
  }

  /** The depth of the list that the next entry continues, or 0 if it starts a row or there is none. */
  repetition(): number {
    if (this.index === this.page.count) {
      if (this.chunk.countsRows || this.nextPage === this.chunk.borders.length - 1) return 0;
      this.turn();
    }
    return this.page.repetitions ? this.page.repetitions[this.index] : 0;
  }

  take(): Cell {
    const at = this.step();
    return at < 0 ? null : this.values(this.page.codes ? this.page.codes[at] : at);
  }

  /** Moves from the start of one row to that of another. */
  seek(from: number, to: number): void {
    const { borders, countsRows } = this.chunk;
    const page = countsRows ? pageAt(borders, to) : 0;
    let row = from;
    if (to < from || borders[page] > from) {
      this.page = NO_PAGE;
      this.index = 0;
      this.nextPage = page;
      row = borders[page];
    }
    for (; row < to; row++) {
      do this.step();
      while (this.repetition() > 0);
    }
  }

  /** Passes an entry, and returns the position of its value or -1. */
  private step(): number {
    const isPresent = this.definition() === this.chunk.leaf.definition;
    this.index++;
    return isPresent ? this.valueIndex++ : -1;
  }

  private turn(): void {
    this.page = this.chunk.dataPage(this.nextPage++);
    this.values = cellsOf(this.page.values);
    this.index = 0;
    this.valueIndex = 0;
  }
}
