/**
 * The overview of a partition is the few of its rows that a map needs when it is zoomed far out: one for each cell of a
 * grid, with the number that it stands for, and every shape that is larger than a cell.
 */
import type { Boxes } from "../columns/geometry-vector.js";
import type { PackedTree } from "../index/packed-tree.js";
import { lotsOf } from "./placed-rows.js";

const LEAST_ROWS = 16_384;
/** An overview has at most one row in so many. */
const SHRINKAGE = 32;

export interface Overview {
  /** Ascending. */
  readonly rows: Int32Array;
  readonly weights: Float64Array;
  /** The side of a cell, in the units of the coordinates. */
  readonly cell: number;
}

/** Null where there would be little to gain. */
export function overviewOf({ count, stride, items, nodes }: PackedTree): Overview | null {
  if (count < LEAST_ROWS) return null;
  const [minX, minY, maxX, maxY] = nodes.subarray(-4);
  const [width, height] = [maxX - minX, maxY - minY];
  const boxes: Boxes = { stride, values: items.subarray(0, count * stride) };
  const lots = lotsOf(boxes);
  const most = count / SHRINKAGE;
  // Rows that cluster leave most cells empty, so the first try has more cells than the overview may have rows.
  const finest = Math.max(Math.sqrt((width * height) / (most * 16)), Math.max(width, height) / most, 1e-300);
  if (!Number.isFinite(finest)) return null;
  for (let cell = finest; cell <= finest * 8; cell *= 2) {
    const columns = Math.floor(width / cell) + 1;
    const winners = new Int32Array(columns * (Math.floor(height / cell) + 1)).fill(-1);
    const weights = new Int32Array(count);
    let kept = 0;
    for (let row = 0, at = 0, far = stride - 2; row < count && kept <= most; row++, at += stride) {
      const isLarge = items[at + far] - items[at] > cell || items[at + far + 1] - items[at + 1] > cell;
      const place = Math.floor((items[at + 1] - minY) / cell) * columns + Math.floor((items[at] - minX) / cell);
      const rival = isLarge ? -1 : winners[place];
      if (rival >= 0 && lots[rival] <= lots[row]) {
        weights[rival]++;
        continue;
      }
      weights[row] = 1 + (rival < 0 ? 0 : weights[rival]);
      if (rival < 0) kept++;
      else weights[rival] = 0;
      if (!isLarge) winners[place] = row;
    }
    if (kept > most) continue;
    const rows = new Int32Array(kept);
    for (let row = 0, i = 0; i < kept; row++) if (weights[row] > 0) rows[i++] = row;
    return { rows, weights: Float64Array.from(rows, (row) => weights[row]), cell };
  }
  return null;
}
