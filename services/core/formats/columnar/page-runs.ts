/** Finds the pages that hold some rows of a chunk. */
import { compose, lastAtOrBelow } from "../../columns/batch.js";
import { groupRows, sequence } from "../../columns/selection.js";

/** The wanted rows of one page, counted from its start. */
export interface Run {
  readonly page: number;
  readonly rows: Int32Array;
}

/** `order` is where each wanted row is among the runs, if they are not in the order that was asked for. */
interface Runs {
  readonly runs: readonly Run[];
  readonly order: Int32Array | null;
}

/** The position of the last of some rising numbers that is not above the value. */
export function pageAt(borders: readonly number[], row: number): number {
  let low = 0;
  for (let high = borders.length - 1; low < high; ) {
    const middle = (low + high + 1) >>> 1;
    if (borders[middle] <= row) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** There are none if every row is -1. Otherwise a -1 goes with a page that is needed anyway. */
export function runsOf(borders: readonly number[], from: number, to: number, rows: Int32Array | null): Runs {
  if (rows !== null && !rises(rows)) return scatteredRuns(borders, from, to, rows);
  const runs: Run[] = [];
  for (let page = pageAt(borders, from), done = 0; borders[page] < to; page++) {
    const [start, end] = [borders[page] - from, Math.min(to, borders[page + 1]) - from];
    const next = rows ? countBelow(rows, end) : end;
    if (next === done) continue;
    runs.push({ page, rows: rows ? shifted(rows.subarray(done, next), -start) : sequence(done - start, next - start) });
    done = next;
  }
  return { runs, order: null };
}

/** Whether none is -1 or below the one before, as after a filter. */
function rises(rows: Int32Array): boolean {
  let signs = 0;
  for (let i = 0, last = 0; i < rows.length; last = rows[i++]) signs |= rows[i] - last;
  return signs >= 0;
}

function countBelow(rows: Int32Array, row: number): number {
  return rows.length === 0 || rows[0] >= row ? 0 : lastAtOrBelow(rows, row - 1) + 1;
}

function shifted(rows: Int32Array, by: number): Int32Array {
  if (by === 0) return rows;
  const moved = new Int32Array(rows.length);
  for (let i = 0; i < rows.length; i++) moved[i] = rows[i] + by;
  return moved;
}

function scatteredRuns(borders: readonly number[], from: number, to: number, rows: Int32Array): Runs {
  const some = rows.find((row) => row >= 0);
  if (some === undefined) return { runs: [], order: null };
  const first = pageAt(borders, from);
  const pages = pageAt(borders, to - 1) - first + 1;
  const inPage = new Int32Array(rows.length);
  const pageOf = new Int32Array(rows.length);
  let page = pageAt(borders, from + some);
  for (let i = 0; i < rows.length; i++) {
    const row = from + rows[i];
    if (row >= from && (row < borders[page] || row >= borders[page + 1])) page = pageAt(borders, row);
    inPage[i] = row < from ? -1 : row - borders[page];
    pageOf[i] = page - first;
  }
  if (pages === 1) return { runs: [{ page, rows: inPage }], order: null };
  const { order: sorted, starts } = groupRows(pageOf, pages);
  const grouped = compose(inPage, sorted);
  const runs: Run[] = [];
  for (let i = 0; i < pages; i++) {
    if (starts[i] < starts[i + 1]) runs.push({ page: first + i, rows: grouped.subarray(starts[i], starts[i + 1]) });
  }
  const order = new Int32Array(rows.length);
  for (let i = 0; i < sorted.length; i++) order[sorted[i]] = i;
  return { runs, order };
}
