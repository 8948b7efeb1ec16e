/**
 * Orders boxes along a Hilbert curve through their centres. The curve's grid has a few hundred cells for each row. The
 * rows that still share a cell, as outliers and cities make them, get a curve of their own over their own extent.
 */
import { findPlaced, type StrOrder } from "./str.js";
import { sortByWords, type WordSpace, wordSpace } from "./word-sort.js";

/** So few rows in one cell fit in a leaf or two, whatever their order. */
const CROWD = 16;
/** Centres beyond this, such as infinite ones, would overflow the extent. They go in any cell. */
const FAR = Number.MAX_VALUE / 4;
/** The bits of x and of y that one look-up turns into a part of the key. */
const STEP_BITS = 5;
const PART_BITS = STEP_BITS * 2;

/** From a turn and bits of x and y, in that order, to the next turn and the bits of the key. */
const STEPS = stepTable();

/** The rows in the order of the curve. Those with a NaN come last, in input order. */
export function hilbertOrder(boxes: Float64Array, stride: 2 | 4, count: number): StrOrder {
  const order = new Int32Array(count);
  const placed = findPlaced(boxes, stride, order);
  if (placed > 2) sortRun(boxes, stride, order, 0, placed, wordSpace(placed));
  return { order, placed };
}

function sortRun(
  boxes: Float64Array,
  stride: 2 | 4,
  order: Int32Array,
  from: number,
  to: number,
  space: WordSpace,
): void {
  const { words } = space;
  const crowd = CROWD;
  if (!writeKeys(boxes, stride, order, from, to, words)) return;
  sortByWords(order, from, to, space);
  for (let start = from; start + crowd < to; start++) {
    const key = words[start];
    if (words[start + crowd] !== key) continue;
    let end = start + crowd + 1;
    while (end < to && words[end] === key) end++;
    sortRun(boxes, stride, order, start, end, space);
    start = end - 1;
  }
}

/** False when all the centres are equal. Otherwise the two that are furthest apart get different keys. */
function writeKeys(
  boxes: Float64Array,
  stride: 2 | 4,
  order: Int32Array,
  from: number,
  to: number,
  keys: Int32Array,
): boolean {
  const far = stride - 2;
  let minX = Infinity;
  let minY = Infinity;
  let maxX = -Infinity;
  let maxY = -Infinity;
  for (let i = from; i < to; i++) {
    const at = order[i] * stride;
    const x = boxes[at] + boxes[at + far];
    const y = boxes[at + 1] + boxes[at + far + 1];
    if (x < minX && x > -FAR) minX = x;
    if (x > maxX && x < FAR) maxX = x;
    if (y < minY && y > -FAR) minY = y;
    if (y > maxY && y < FAR) maxY = y;
  }
  // Square cells make square nodes, however long the extent is.
  const side = Math.max(maxX - minX, maxY - minY);
  if (!(side > 0)) return false;
  const rows = to - from;
  const dropped = 2 * (15 - (rows <= 64 ? 5 : rows <= 2048 ? 8 : rows <= 1 << 18 ? 11 : 15));
  // A subnormal side would make the scale infinite, so it is magnified first.
  const magnify = side < 1e-290 ? 2 ** 500 : 1;
  const scale = (2 ** 15 - 0.5) / (side * magnify);
  // The masks are written out, as V8 would load a module's constants again for each row.
  const steps = STEPS;
  for (let i = from; i < to; i++) {
    const at = order[i] * stride;
    const x = ((boxes[at] + boxes[at + far] - minX) * magnify * scale) & 0x7fff;
    const y = ((boxes[at + 1] + boxes[at + far + 1] - minY) * magnify * scale) & 0x7fff;
    const high = steps[((x >> 10) << 5) | (y >> 10)];
    const middle = steps[(high & 0xc00) | (x & 0x3e0) | ((y >> 5) & 31)];
    const low = steps[(middle & 0xc00) | ((x & 31) << 5) | (y & 31)];
    keys[i] = (((high & 0x3ff) << 20) | ((middle & 0x3ff) << 10) | (low & 0x3ff)) >> dropped;
  }
  return true;
}

/** A turn is how a square lies against the whole curve: bit 0 swaps x and y, and bit 1 mirrors both. */
function stepTable(): Uint16Array {
  const table = new Uint16Array(4 << PART_BITS);
  for (let index = 0; index < table.length; index++) {
    let turn = index >> PART_BITS;
    let part = 0;
    for (let bit = STEP_BITS - 1; bit >= 0; bit--) {
      const x = ((index >> (STEP_BITS + bit)) & 1) ^ (turn >> 1);
      const y = ((index >> bit) & 1) ^ (turn >> 1);
      const right = turn & 1 ? y : x;
      const up = turn & 1 ? x : y;
      part = (part << 2) | ((right * 3) ^ up);
      if (up === 0) turn ^= 1 | (right << 1);
    }
    table[index] = (turn << PART_BITS) | part;
  }
  return table;
}
