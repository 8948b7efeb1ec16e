/**
 * The features of one tile while its rows come in. A tile with few rows keeps them all. Past a limit, the smallest merge:
 * each cell of a grid keeps one of its rows, drawn by lot, and counts the others. If there are still too many, so do
 * shapes of twice the size, and so on. The lot is a hash of a row's place, so it does not matter which task saw which rows.
 *
 * A task's draft travels as a fragment, and the drafts of one tile add up by the same rule.
 */
import type { Heap } from "../columns/vector.js";
import { ByteReader, ByteWriter } from "./byte-writer.js";

/** Along a side, which makes a cell two pixels wide. */
export const CELLS = 256;
/** The rows that a tile draws one by one. */
export const MOST_UNMERGED = 20_000;
/** A feature of size n spans up to 2 ** n cells. */
export const LARGEST_SIZE = 8;

export interface Feature {
  /** The rows that it stands for. */
  weight: number;
  /** The least wins. */
  lot: number;
  readonly cell: number;
  size: number;
  /** For the caller, until it has written the feature's body. */
  row: number;
  /** Its parts and then its properties, in the draft's `bodies`. It is empty if there is nothing to draw. */
  start: number;
  end: number;
}

export class Draft {
  readonly bodies = new ByteWriter();
  private unmerged: Feature[] = [];
  private unmergedRows = 0;
  private merged: Feature[] = [];
  private cells: (Feature | undefined)[] = [];
  private mergesBelow = 0;

  constructor(private limit: number) {}

  clear(limit: number): void {
    for (const { cell } of this.merged) this.cells[cell] = undefined;
    [this.unmerged, this.merged, this.limit] = [[], [], limit];
    this.bodies.length = this.unmergedRows = this.mergesBelow = 0;
  }

  get features(): Feature[] {
    return this.unmerged.concat(this.merged);
  }

  get byteSize(): number {
    return this.bodies.length + (this.unmerged.length + this.merged.length) * 100;
  }

  /** Returns the feature that is to show this row, or null if another does. */
  offer(weight: number, lot: number, cell: number, size: number): Feature | null {
    while (size >= this.mergesBelow && this.unmergedRows + weight > this.limit) this.mergeMore();
    const rival = size < this.mergesBelow ? this.cells[cell] : undefined;
    if (rival) {
      rival.weight += weight;
      if (rival.lot <= lot) return null;
      rival.lot = lot;
      rival.size = size;
      return rival;
    }
    const feature = { weight, lot, cell, size, row: -1, start: 0, end: 0 };
    if (size < this.mergesBelow) {
      this.cells[cell] = feature;
      this.merged.push(feature);
    } else {
      this.unmerged.push(feature);
      this.unmergedRows += weight;
    }
    return feature;
  }

  writeFragment(out: ByteWriter): void {
    for (const { weight, lot, cell, size, start, end } of this.features) {
      if (start === end) continue;
      out.varint(weight);
      out.varint(lot);
      out.varint(cell * 16 + size);
      out.sized(this.bodies.heap, start, end);
    }
  }

  addFragment(heap: Heap, start: number, end: number): void {
    for (const reader = new ByteReader(heap.bytes, start); reader.at < end; ) {
      const weight = reader.varint();
      const lot = reader.varint();
      const place = reader.varint();
      const length = reader.varint();
      const feature = this.offer(weight, lot, place >> 4, place & 15);
      reader.at += length;
      if (!feature) continue;
      feature.start = this.bodies.length;
      this.bodies.copy(heap, reader.at - length, reader.at);
      feature.end = this.bodies.length;
    }
  }

  private mergeMore(): void {
    if (this.cells.length === 0) this.cells = Array(CELLS * CELLS).fill(undefined);
    const before = this.unmerged;
    this.mergesBelow++;
    [this.unmerged, this.unmergedRows] = [[], 0];
    for (const { weight, lot, cell, size, row, start, end } of before) {
      const feature = this.offer(weight, lot, cell, size);
      if (!feature) continue;
      feature.row = row;
      feature.start = start;
      feature.end = end;
    }
  }
}
