/**
 * Orders boxes along a Hilbert curve through their centres. The curve's grid has a few hundred cells for each row. The
 * rows that still share a cell, as outliers and cities make them, get a curve of their own over their own extent.
 */
import { gatherBoxes } from "./packed-tree.js";
import { findPlaced, hasPlace, type Sorted } from "./str.js";
import { sortByWords, type WordSpace, wordSpace } from "./word-sort.js";

/** So few rows in one cell fit in a leaf or two, whatever their order. */
const CROWD = 16;
/** More rows than this have keys of the full 30 bits. */
const MOST_UNDEALT = 1 << 18;
const STRETCH_ROWS = 1 << 15;
/** Centres beyond this, such as infinite ones, would overflow the extent. They go in any cell. */
const FAR = Number.MAX_VALUE / 4;
/** The bits of x and of y that one look-up turns into a part of the key. */
const STEP_BITS = 5;
const PART_BITS = STEP_BITS * 2;

/** From a turn and bits of x and y, in that order, to the next turn and the bits of the key. */
const STEPS = stepTable();

/**
 * The rows in the order of the curve, with those that have a NaN last, in input order. Many rows are first dealt into
 * stretches of the curve that each fit the processor's cache, and each stretch then gets a curve of its own.
 */
export function hilbertSort(boxes: Float64Array, stride: 2 | 4, count: number): Sorted {
  const order = new Int32Array(count);
  const placed = findPlaced(boxes, stride, order);
  const keys = placed > MOST_UNDEALT ? new Int32Array(placed) : null;
  if (!keys || !writeKeys(boxes, stride, order, 0, placed, keys)) {
    if (!keys && placed > 2) sortRun(boxes, stride, order, 0, placed, wordSpace(placed));
    return { order, placed, items: gatherBoxes(boxes, stride, order, placed) };
  }
  const items = new Float64Array(placed * stride);
  const borders = deal(boxes, stride, keys, order, items);
  for (let i = 1; i < borders.length; i++) {
    const [from, to] = [borders[i - 1], borders[i]];
    const stretch = hilbertSort(items.subarray(from * stride, to * stride), stride, to - from);
    items.set(stretch.items, from * stride);
    for (let at = 0; at < to - from; at++) stretch.order[at] = order[from + stretch.order[at]];
    order.set(stretch.order, from);
  }
  return { order, placed, items };
}

/** Writes the rows that have a place and their boxes, stretch after stretch, and returns the borders of those. */
function deal(boxes: Float64Array, stride: 2 | 4, keys: Int32Array, order: Int32Array, items: Float64Array): number[] {
  // First the rows of each part of the curve, and then its stretch.
  const parts = new Int32Array(1 << 16);
  for (let i = 0; i < keys.length; i++) parts[keys[i] >> 14]++;
  const borders = [0];
  for (let part = 0, rows = 0; part < parts.length; part++) {
    const start = borders[borders.length - 1];
    if (rows > start && parts[part] > 0 && rows + parts[part] - start > STRETCH_ROWS) borders.push(rows);
    rows += parts[part];
    parts[part] = borders.length - 1;
  }
  const next = Int32Array.from(borders);
  for (let row = 0, i = 0; i < keys.length; row++) {
    const from = row * stride;
    if (!hasPlace(boxes, from, stride)) continue;
    const at = next[parts[keys[i++] >> 14]]++;
    order[at] = row;
    items[at * stride] = boxes[from];
    items[at * stride + 1] = boxes[from + 1];
    if (stride === 2) continue;
    items[at * 4 + 2] = boxes[from + 2];
    items[at * 4 + 3] = boxes[from + 3];
  }
  return [...borders, keys.length];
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
