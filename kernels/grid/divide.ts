/** Makes the first grid, and turns lists into grids. */
import {
  ACROSS,
  allocate,
  BOX_BYTES,
  CELLS,
  cellAt,
  freeBytes,
  GROUP_BYTES,
  GROUPS,
  LAST,
  PATIENCE,
  SCALE,
  stepsOf,
  WHOLE,
} from "./layout";

/** A list is divided once it has wasted this many tests for each of its boxes, and the same as for a few more. */
const WASTE_EACH: u32 = 16;
const FIXED_WASTE: u32 = 256;
/** A grid has a cell for each of its boxes, unless those would then be in more lists than this. */
const ENTRIES_EACH: u32 = 3;
const LEAST_CELLS: u32 = 16;
const LEAST_FIRST_CELLS: u32 = 1 << 12;
const MOST_CELLS: u32 = 1 << 17;
const MOST_DEPTH = 10;
/** At most, a cell with its list's header and what that leaves unused. */
const CELL_BYTES: u64 = 44;
const ENTRY_BYTES: u64 = 8;
/** Differences of larger numbers might overflow. */
const FAR: f64 = 1e300;

/** Candidates are checked against their true boxes this many at a time. One point may add all the boxes to that. */
export const CANDIDATES: u32 = 4096;

export let boxes: u32 = 0;
export let foundPoints: u32 = 0;
export let foundBoxes: u32 = 0;
let boxCount: u32 = 0;
export let root: u32 = 0;
/** Of all the boxes. */
export const EXTENT = memory.data(32, 16);

/** The boxes of the list that is being divided: their numbers, and their first and last steps in the new grid. */
let members: u32 = 0;
let spans: u32 = 0;

/** Returns where the boxes are to be written, each as minX, minY, maxX and maxY. One with a NaN is left out. */
export function reserve(count: u32): u32 {
  boxCount = count;
  boxes = allocate(count * BOX_BYTES);
  members = allocate(count * 4);
  spans = allocate(count * 16);
  foundPoints = allocate((CANDIDATES + count + 4) * 4);
  foundBoxes = allocate((CANDIDATES + count + 4) * 4);
  return boxes;
}

/** Grows each box by `reach`, and makes the first grid. That needs 72 bytes a box at most, besides the 60 reserved. */
export function start(reach: f64): void {
  let least = f64x2.splat(f64.POSITIVE_INFINITY);
  let most = f64x2.neg(least);
  let count: u32 = 0;
  for (let box: u32 = 0, at = boxes; box < boxCount; box++, at += BOX_BYTES) {
    const low = f64x2.sub(v128.load(at), f64x2.splat(reach));
    const high = f64x2.add(v128.load(at, 16), f64x2.splat(reach));
    if (!i64x2.all_true(f64x2.le(low, high))) continue;
    v128.store(at, low);
    v128.store(at, high, 16);
    least = f64x2.pmin(least, low);
    most = f64x2.pmax(most, high);
    store<u32>(members + count++ * 4, box);
  }
  v128.store(EXTENT, least);
  v128.store(EXTENT, most, 16);
  root = gridOf(count, f64x2.splat(-FAR), f64x2.splat(FAR), LEAST_FIRST_CELLS);
}

/** The grid in which a point has its list, once that has been divided if its patience has run out. */
export function settle(xy: v128): u32 {
  let low = f64x2.splat(-FAR);
  let high = f64x2.splat(FAR);
  let grid = root;
  let depth = 0;
  while (true) {
    depth++;
    const steps = stepsOf(grid, xy);
    const cell = cellAt(grid, steps);
    const list = load<u32>(cell);
    const isList = (list & 1) === 0;
    if (list === 0 || (isList && load<i32>(list, PATIENCE) >= 0)) return grid;
    // Narrows the bounds to about the point's cell.
    const first = f64x2.sub(v128.and(steps, i64x2.splat(~255)), f64x2.splat(WHOLE));
    const last = f64x2.add(first, f64x2.splat(255));
    const from = f64x2.add(v128.load(grid), f64x2.div(f64x2.sub(first, f64x2.splat(257)), v128.load(grid, SCALE)));
    const to = f64x2.add(v128.load(grid), f64x2.div(f64x2.sub(last, f64x2.splat(255)), v128.load(grid, SCALE)));
    const isInner = f64x2.lt(f64x2.add(last, f64x2.splat(WHOLE)), v128.load(grid, LAST));
    low = v128.bitselect(f64x2.pmax(low, from), low, f64x2.gt(first, f64x2.splat(0)));
    high = v128.bitselect(f64x2.pmin(high, to), high, isInner);
    if (isList) {
      const length = load<u32>(list);
      for (let i: u32 = 0; i < length; i++) store<u32>(members + i * 4, load<u32>(entryAt(list, i), 16));
      const inner = depth < MOST_DEPTH ? gridOf(length, low, high, LEAST_CELLS) : 0;
      if (inner === 0) {
        store<i32>(list, i32.MAX_VALUE, PATIENCE);
        return grid;
      }
      store<u32>(cell, inner + 1);
    }
    grid = load<u32>(cell) - 1;
  }
}

function entryAt(list: u32, entry: u32): u32 {
  return list + GROUPS + (entry >> 2) * GROUP_BYTES + (entry & 3) * 4;
}

/** A grid of the members, as fine as they allow, over those of their sides that lie within the bounds. 0 if none fits. */
function gridOf(count: u32, from: v128, to: v128, leastCells: u32): u32 {
  let low = f64x2.splat(f64.POSITIVE_INFINITY);
  let high = f64x2.neg(low);
  for (let i: u32 = 0; i < count * 2; i++) {
    const sides = v128.load(boxes + load<u32>(members + (i >> 1) * 4) * BOX_BYTES + (i & 1) * 16);
    const isWithin = v128.and(f64x2.ge(sides, from), f64x2.le(sides, to));
    low = f64x2.pmin(low, v128.bitselect(sides, low, isWithin));
    high = f64x2.pmax(high, v128.bitselect(sides, high, isWithin));
  }
  const width = max(0, f64x2.extract_lane(high, 0) - f64x2.extract_lane(low, 0));
  const height = max(0, f64x2.extract_lane(high, 1) - f64x2.extract_lane(low, 1));
  if (freeBytes() < CELLS * 2) return 0;
  const grid = allocate(CELLS);
  for (let wanted = f64(max(leastCells, min(count, MOST_CELLS))); wanted > 0.25; wanted /= 4) {
    const columns = width === 0 ? 1 : max(1, nearest(min(wanted, sqrt(wanted * (width / height)))));
    const rows = height === 0 ? 1 : max(1, nearest(wanted / columns));
    const across = setAxis(grid, f64x2.extract_lane(low, 0), f64x2.extract_lane(high, 0), columns);
    const cells = across * setAxis(grid + 8, f64x2.extract_lane(low, 1), f64x2.extract_lane(high, 1), rows);
    store<u32>(grid, across, ACROSS);
    const entries = writeSpans(grid, count);
    if (entries > u64(count * ENTRIES_EACH + leastCells * 4) && wanted >= 16) continue;
    if ((cells + 1) * CELL_BYTES + entries * ENTRY_BYTES > freeBytes()) continue;
    fill(grid, count, cells);
    return grid;
  }
  return 0;
}

/** `inner` cells span the sides, with one more before them and after. Returns how many that makes. */
function setAxis(axis: u32, low: f64, high: f64, inner: f64): u32 {
  // With no sides, there is one cell of one step.
  store<f64>(axis, WHOLE, LAST);
  if (low > high) return 1;
  const width = max(max((high - low) * 1.003, abs(low) * 1e-12), 1 / FAR);
  store<f64>(axis, low);
  store<f64>(axis, (inner * 256) / width, SCALE);
  store<f64>(axis, WHOLE + (inner + 2) * 256 - 1, LAST);
  return u32(inner + 2);
}

/** Returns how many entries the members would have in all. */
function writeSpans(grid: u32, count: u32): u64 {
  let entries: u64 = 0;
  for (let i: u32 = 0; i < count; i++) {
    const box = boxes + load<u32>(members + i * 4) * BOX_BYTES;
    const low = inline.always(stepsOf(grid, v128.load(box)));
    const span = i32x4.shuffle(low, inline.always(stepsOf(grid, v128.load(box, 16))), 0, 2, 4, 6);
    v128.store(spans + i * 16, span);
    const cells = i32x4.shr_u(span, 8);
    const columns = i32x4.extract_lane(cells, 2) - i32x4.extract_lane(cells, 0) + 1;
    entries += columns * (i32x4.extract_lane(cells, 3) - i32x4.extract_lane(cells, 1) + 1);
  }
  return entries;
}

/** The cells follow the grid, which was the last to be allocated. */
function fill(grid: u32, count: u32, cells: u32): void {
  allocate(cells * 4);
  visitSpans(grid, count, false);
  for (let cell = grid + CELLS; cell < grid + CELLS + cells * 4; cell += 4) {
    const length = load<u32>(cell);
    if (length === 0) continue;
    const list = allocate(GROUPS + ((length + 3) >> 2) * GROUP_BYTES);
    store<u32>(list, length * WASTE_EACH + FIXED_WASTE, PATIENCE);
    store<u32>(cell, list);
  }
  visitSpans(grid, count, true);
}

/** Counts each member in the cells that it spans, or adds it to their lists. */
function visitSpans(grid: u32, count: u32, adds: bool): void {
  const across = load<u32>(grid, ACROSS);
  for (let i: u32 = 0, at = spans; i < count; i++, at += 16) {
    for (let row = load<u32>(at, 4) >> 8; row <= load<u32>(at, 12) >> 8; row++) {
      for (let column = load<u32>(at) >> 8; column <= load<u32>(at, 8) >> 8; column++) {
        const cell = grid + CELLS + (row * across + column) * 4;
        const counter = adds ? load<u32>(cell) : cell;
        const length = load<u32>(counter);
        store<u32>(counter, length + 1);
        if (!adds) continue;
        const own = i32x4.sub(v128.load(at), i32x4.shl(i32x4(column, row, column, row), 8));
        const narrowed = i16x8.narrow_i32x4_s(own, own);
        const entry = inline.always(entryAt(counter, length));
        store<u32>(entry, i32x4.extract_lane(i8x16.narrow_i16x8_u(narrowed, narrowed), 0) ^ 0xffff);
        store<u32>(entry, load<u32>(members + i * 4), 16);
      }
    }
  }
}
