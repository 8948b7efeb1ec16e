/**
 * For the joins that only ask whether a row has a match. A row is dropped once it has one, so a key that many rows of
 * both sides have costs their sum, and not their product.
 */
import { rowsWhere } from "../../../core/columns/flags.js";
import { MATCHES_AT_ONCE, type Matches } from "../matches.js";
import type { HashTable } from "./hash-table.js";

/** Gives those of some pairs that meet the rest of the condition. */
export type Refine = (pairs: Matches) => Matches;

/** At least one match of each probe row that has any. Each round tries more candidates for the rows that are left. */
export function* probeMatches(
  { order, starts }: HashTable,
  found: Int32Array,
  count: number,
  refine: Refine,
): Generator<Matches> {
  const isOpen = new Uint8Array(count);
  for (let row = 0; row < count; row++) isOpen[row] = ~found[row] >>> 31;
  for (let tried = 0, width = 1, rows = rowsWhere(isOpen, 1); rows.length > 0; tried += width, width *= 4) {
    width = Math.min(width, MATCHES_AT_ONCE);
    for (let from = 0; from < rows.length; ) {
      const probe = new Int32Array(Math.min(MATCHES_AT_ONCE, (rows.length - from) * width));
      const build = new Int32Array(probe.length);
      let size = 0;
      for (; from < rows.length && size + width <= probe.length; from++) {
        const row = rows[from];
        const first = starts[found[row]] + tried;
        const end = Math.min(first + width, starts[found[row] + 1]);
        if (end === starts[found[row] + 1]) isOpen[row] = 0;
        for (let at = first; at < end; at++, size++) {
          probe[size] = row;
          build[size] = order[at];
        }
      }
      const matches = refine({ probe: probe.subarray(0, size), build: build.subarray(0, size), partition: 0 });
      for (let i = 0; i < matches.probe.length; i++) isOpen[matches.probe[i]] = 0;
      yield matches;
    }
    rows = rowsWhere(isOpen, 1);
  }
}

/** The build rows that have found no match yet in this task, by key. */
export class UnmatchedRows {
  private readonly rows: Int32Array;
  private readonly ends: Int32Array;
  private readonly matched: Uint8Array;

  constructor(private readonly table: HashTable) {
    this.rows = table.order.slice();
    this.ends = table.starts.slice(1);
    this.matched = new Uint8Array(this.rows.length);
  }

  /** At least one match of each build row that has its first in this batch. */
  *matches(found: Int32Array, count: number, refine: Refine): Generator<Matches> {
    const { rows, ends } = this;
    const { starts } = this.table;
    for (let from = 0, to = 0; from < count; from = to) {
      let size = 0;
      for (; to < count && size < MATCHES_AT_ONCE; to++)
        if (found[to] >= 0) size += ends[found[to]] - starts[found[to]];
      if (size === 0) continue;
      const probe = new Int32Array(size);
      const build = new Int32Array(size);
      for (let row = from, i = 0; row < to; row++) {
        const key = found[row];
        for (let at = key < 0 ? 0 : starts[key], end = key < 0 ? 0 : ends[key]; at < end; at++, i++) {
          probe[i] = row;
          build[i] = rows[at];
        }
      }
      const matches = refine({ probe, build, partition: 0 });
      this.remove(matches, found);
      yield matches;
    }
  }

  private remove({ probe, build }: Matches, found: Int32Array): void {
    const { rows, ends, matched } = this;
    const { starts } = this.table;
    for (let i = 0; i < build.length; i++) matched[build[i]] = 1;
    for (let i = 0; i < probe.length; i++) {
      if (i > 0 && probe[i] === probe[i - 1]) continue;
      const key = found[probe[i]];
      let end = starts[key];
      for (let at = end; at < ends[key]; at++) if (matched[rows[at]] === 0) rows[end++] = rows[at];
      ends[key] = end;
    }
  }
}
