/**
 * Finds the boxes that hold each of a stream of points, which need be in no order. It starts as one list of all the
 * boxes. A list that has wasted more tests than a division costs becomes a grid of shorter lists, so the grids are fine
 * only where points fall near the sides of boxes.
 *
 * A grid spans the sides that cross its cell, and its outer cells reach to infinity. A number's column only has to rise
 * with the number, so no rounding can lose a box.
 *
 *   cell   0 if it is empty | the offset of a list | the complement of the offset of a grid
 *   list   length, wasted tests, boxes
 *   grid   for x and then y: origin, scale and last column. Then the offset of its cells, row by row
 */
import { grown } from "../grow.js";

const GRID_NUMBERS = 7;
const LIST_HEADER = 2;
/** In place of a list's waste: it has been replaced, or it never will be. */
const DIVIDED = -1;
const FINAL = -2;
/** A list is divided once it has wasted this many tests for each of its boxes, and the same as for a few more. */
const WASTE_EACH = 8;
const FIXED_WASTE = 128;
/** What a grid may take for each of its boxes. */
const CELLS_EACH = 8;
const ENTRIES_EACH = 6;
const LEAST_CELLS = 36;
const LEAST_FIRST_CELLS = 1 << 14;
const MOST_CELLS = 1 << 19;
const MOST_DEPTH = 10;
/** Lists are no longer divided once they all take this many words for each box, which keeps memory linear. */
const WORDS_EACH = 64;
const FREE_WORDS = 1 << 21;
/** Differences of larger numbers might overflow. */
const FAR = 1e300;

/** Points go through each step this many at a time, so that their loads from memory overlap instead of waiting in turn. */
const STRIP = 512;

export interface PairSink {
  readonly count: number;
  add(point: number, box: number): void;
}

/** For the points of a strip that are still in the running: their numbers, their cells, and which are in a grid. */
const stripPoints = new Int32Array(STRIP + 1);
const stripCells = new Int32Array(STRIP + 1);
const stripOpen = new Int32Array(STRIP + 1);
/** Never read: storing what was loaded keeps the compiler from dropping the loads. */
const fetched = new Float64Array(1);

export class BoxGrid {
  private words: Int32Array;
  private used: number;
  private grids = new Float64Array(GRID_NUMBERS);
  private gridsUsed = 0;
  private readonly extent = Float64Array.of(Infinity, Infinity, -Infinity, -Infinity);

  /** Each box is minX, minY, maxX and maxY, and none has a NaN. They are tested fastest if they are in space order. */
  constructor(private readonly boxes: Float64Array) {
    const words = new Int32Array(1 + LIST_HEADER + boxes.length / 4);
    const { extent } = this;
    let used = 1 + LIST_HEADER;
    for (let at = 0; at < boxes.length; at += 4) {
      words[used++] = at >>> 2;
      if (boxes[at] < extent[0]) extent[0] = boxes[at];
      if (boxes[at + 1] < extent[1]) extent[1] = boxes[at + 1];
      if (boxes[at + 2] > extent[2]) extent[2] = boxes[at + 2];
      if (boxes[at + 3] > extent[3]) extent[3] = boxes[at + 3];
    }
    words.set([1, used - 1 - LIST_HEADER]);
    this.words = words;
    this.used = used;
  }

  /** Pairs the points from `from` on with their boxes, until there are `enough` pairs. Returns the next point. */
  pair(xy: Float64Array, from: number, pairs: PairSink, enough: number): number {
    const end = xy.length / 2;
    for (let first = from; first < end; first += STRIP) {
      const inside = pointsInside(xy, first, Math.min(end, first + STRIP), this.extent);
      const count = findLists(this.words, this.grids, xy, inside);
      fetchBoxes(this.words, this.boxes, count);
      const done = this.test(xy, count, pairs, enough);
      if (done < count) return stripPoints[done];
    }
    return end;
  }

  /** Returns how many of the strip's points it got through. */
  private test(xy: Float64Array, count: number, pairs: PairSink, enough: number): number {
    const { boxes } = this;
    const [points, cells, each, fixed] = [stripPoints, stripCells, WASTE_EACH, FIXED_WASTE];
    for (let i = 0; i < count; i++) {
      const { words } = this;
      const before = pairs.count;
      if (before >= enough) return i;
      const x = xy[points[i] * 2];
      const y = xy[points[i] * 2 + 1];
      // An earlier point of the strip may have had the list divided.
      const list = words[cells[i] + 1] === DIVIDED ? this.listOf(x, y) : cells[i];
      if (list === 0) continue;
      const length = words[list];
      for (let word = list + 2, end = word + length; word < end; word++) {
        const at = words[word] * 4;
        if (+(x >= boxes[at]) & +(y >= boxes[at + 1]) & +(x <= boxes[at + 2]) & +(y <= boxes[at + 3]))
          pairs.add(points[i], words[word]);
      }
      // A test for each pair is not worth saving.
      const wasted = length - 2 * (pairs.count - before);
      if (wasted <= 0 || words[list + 1] < 0) continue;
      words[list + 1] += wasted;
      if (words[list + 1] > length * each + fixed) this.divide(x, y);
    }
    return count;
  }

  private listOf(x: number, y: number): number {
    let cell = this.words[0];
    while (cell < 0) cell = this.words[slotIn(this.grids, ~cell, x, y)];
    return cell;
  }

  /** Replaces the list of a point's cell with a grid. */
  private divide(x: number, y: number): void {
    const bounds = [-FAR, -FAR, FAR, FAR];
    let [slot, depth] = [0, 0];
    for (; this.words[slot] < 0; depth++) {
      const grid = ~this.words[slot];
      for (const axis of [0, 1]) narrow(bounds, axis, this.grids, grid + axis * 3, axis === 0 ? x : y);
      slot = slotIn(this.grids, grid, x, y);
    }
    const list = this.words[slot];
    const members = this.words.subarray(list + LIST_HEADER, list + LIST_HEADER + this.words[list]);
    if (depth === MOST_DEPTH || this.used > (this.boxes.length / 4) * WORDS_EACH + FREE_WORDS) {
      this.words[list + 1] = FINAL;
      return;
    }
    const grid = this.gridsUsed;
    this.gridsUsed += GRID_NUMBERS;
    this.grids = grown(this.grids, this.gridsUsed);
    const spans = this.layOut(grid, members, sidesWithin(this.boxes, members, bounds), depth === 0);
    this.fill(grid, members, spans);
    this.words[slot] = ~grid;
    this.words[list + 1] = DIVIDED;
  }

  /** Makes the grid as fine as its boxes allow, and returns the first and last column and row of each. */
  private layOut(grid: number, members: Int32Array, sides: readonly number[], isFirst: boolean): Int32Array {
    const { grids, boxes } = this;
    const least = isFirst ? LEAST_FIRST_CELLS : LEAST_CELLS;
    const [width, height] = [0, 1].map((axis) => Math.max(0, sides[axis + 2] - sides[axis]));
    const spans = new Int32Array(members.length * 4);
    for (let cells = Math.max(least, Math.min(members.length * CELLS_EACH, MOST_CELLS)); ; cells >>= 2) {
      const across = width === 0 ? 1 : Math.max(1, Math.min(cells, Math.round(Math.sqrt(cells * (width / height)))));
      setAxis(grids, grid, sides[0], sides[2], across);
      setAxis(grids, grid + 3, sides[1], sides[3], height === 0 ? 1 : Math.max(1, Math.round(cells / across)));
      const entries = writeSpans(boxes, members, grids, grid, spans);
      if (entries <= members.length * ENTRIES_EACH + least * 4 || cells < 16) return spans;
    }
  }

  private fill(grid: number, members: Int32Array, spans: Int32Array): void {
    const across = this.grids[grid + 2] + 1;
    const first = this.used;
    const end = first + across * (this.grids[grid + 5] + 1);
    this.grids[grid + 6] = first;
    this.words = grown(this.words, end);
    visitSpans(this.words, first, across, spans, null);
    this.used = end;
    for (let slot = first; slot < end; slot++) {
      const length = this.words[slot];
      if (length === 0) continue;
      this.words[slot] = this.used;
      this.used += LIST_HEADER + length;
    }
    this.words = grown(this.words, this.used);
    visitSpans(this.words, first, across, spans, members);
  }
}

/** Starts a strip. Like the next two, it has no branch to mispredict. */
function pointsInside(xy: Float64Array, from: number, to: number, extent: Float64Array): number {
  const [minX, minY, maxX, maxY] = [extent[0], extent[1], extent[2], extent[3]];
  const points = stripPoints;
  let count = 0;
  for (let point = from, at = from * 2; point < to; point++, at += 2) {
    points[count] = point;
    count += +(xy[at] >= minX) & +(xy[at + 1] >= minY) & +(xy[at] <= maxX) & +(xy[at + 1] <= maxY);
  }
  return count;
}

/** Takes the strip down the grids a level at a time, and drops the points whose cells are empty. */
function findLists(words: Int32Array, grids: Float64Array, xy: Float64Array, count: number): number {
  const [points, cells, open] = [stripPoints, stripCells, stripOpen];
  for (let i = 0; i < count; i++) {
    cells[i] = words[0];
    open[i] = i;
  }
  for (let left = words[0] < 0 ? count : 0; left > 0; ) {
    for (let k = 0; k < left; k++) {
      const i = open[k];
      cells[i] = words[slotIn(grids, ~cells[i], xy[points[i] * 2], xy[points[i] * 2 + 1])];
    }
    const before = left;
    left = 0;
    for (let k = 0; k < before; k++) {
      open[left] = open[k];
      left += cells[open[k]] >>> 31;
    }
  }
  let kept = 0;
  for (let i = 0; i < count; i++) {
    points[kept] = points[i];
    cells[kept] = cells[i];
    kept += +(cells[i] !== 0);
  }
  return kept;
}

/** Brings each list into the cache, with its first box and its last. */
function fetchBoxes(words: Int32Array, boxes: Float64Array, count: number): void {
  const cells = stripCells;
  let sum = 0;
  for (let i = 0; i < count; i++) sum += words[cells[i] + 2];
  for (let i = 0; i < count; i++)
    sum += boxes[words[cells[i] + 2] * 4] + boxes[words[cells[i] + 1 + words[cells[i]]] * 4];
  fetched[0] = sum;
}

function columnOf(grids: Float64Array, axis: number, value: number): number {
  const column = (value - grids[axis]) * grids[axis + 1] + 1;
  if (column >= grids[axis + 2]) return grids[axis + 2] | 0;
  return column > 0 ? column | 0 : 0;
}

function slotIn(grids: Float64Array, grid: number, x: number, y: number): number {
  const across = (grids[grid + 2] | 0) + 1;
  return ((grids[grid + 6] | 0) + Math.imul(columnOf(grids, grid + 3, y), across) + columnOf(grids, grid, x)) | 0;
}

/** `inner` columns span the sides, and there is one more before them and after. With no sides there is one in all. */
function setAxis(grids: Float64Array, axis: number, low: number, high: number, inner: number): void {
  const width = Math.max((high - low) * 1.0001, Math.abs(low) * 2 ** -40, 1 / FAR);
  grids.set(low > high ? [0, 0, 0] : [low, inner / width, inner + 1], axis);
}

/** Narrows the bounds to about the column of a value. */
function narrow(bounds: number[], side: number, grids: Float64Array, axis: number, value: number): void {
  const column = columnOf(grids, axis, value);
  if (column > 0) bounds[side] = Math.max(bounds[side], grids[axis] + (column - 1.001) / grids[axis + 1]);
  if (column < grids[axis + 2])
    bounds[side + 2] = Math.min(bounds[side + 2], grids[axis] + (column + 0.001) / grids[axis + 1]);
}

/** The extent of those sides of the boxes that lie within the bounds. It crosses on an axis that has none. */
function sidesWithin(boxes: Float64Array, members: Int32Array, bounds: readonly number[]): number[] {
  const sides = [0, 0, 0, 0];
  for (let axis = 0; axis < 2; axis++) {
    const [from, to] = [bounds[axis], bounds[axis + 2]];
    let low = Infinity;
    let high = -Infinity;
    for (let i = 0; i < members.length * 2; i++) {
      const side = boxes[members[i >>> 1] * 4 + (i & 1) * 2 + axis];
      if (side < low && side >= from && side <= to) low = side;
      if (side > high && side >= from && side <= to) high = side;
    }
    sides[axis] = low;
    sides[axis + 2] = high;
  }
  return sides;
}

/** Returns how many entries the boxes would have in all. */
function writeSpans(
  boxes: Float64Array,
  members: Int32Array,
  grids: Float64Array,
  grid: number,
  spans: Int32Array,
): number {
  let entries = 0;
  for (let at = 0; at < spans.length; at += 4) {
    const box = members[at >>> 2] * 4;
    for (let side = 0; side < 4; side++) spans[at + side] = columnOf(grids, grid + (side & 1) * 3, boxes[box + side]);
    entries += (spans[at + 2] - spans[at] + 1) * (spans[at + 3] - spans[at + 1] + 1);
  }
  return entries;
}

/** Counts each box in the cells that it spans or, given the `members`, adds it to their lists. */
function visitSpans(
  words: Int32Array,
  first: number,
  across: number,
  spans: Int32Array,
  members: Int32Array | null,
): void {
  for (let at = 0; at < spans.length; at += 4) {
    for (let row = spans[at + 1]; row <= spans[at + 3]; row++) {
      const start = (first + row * across) | 0;
      for (let slot = start + spans[at]; slot <= start + spans[at + 2]; slot++) {
        if (members === null) words[slot]++;
        else words[words[slot] + 2 + words[words[slot]]++] = members[at >>> 2];
      }
    }
  }
}
