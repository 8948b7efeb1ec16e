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
import { grown } from "../columns/grow.js";

const GRID_NUMBERS = 7;
const LIST_HEADER = 2;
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

/** The points that some box holds, and the list in which each finds its boxes. */
export interface Held {
  readonly rows: Int32Array;
  readonly xy: Float64Array;
  readonly lists: Int32Array;
}

export interface PairSink {
  readonly count: number;
  add(point: number, box: number): void;
}

let found = new Int32Array(0);

export class BoxGrid {
  private words: Int32Array;
  private used: number;
  private grids = new Float64Array(GRID_NUMBERS);
  private gridsUsed = 0;
  private readonly extent = Float64Array.of(Infinity, Infinity, -Infinity, -Infinity);

  /** Each box is minX, minY, maxX and maxY. One of NaNs holds nothing. */
  constructor(private readonly boxes: Float64Array) {
    const words = new Int32Array(1 + LIST_HEADER + boxes.length / 4);
    const { extent } = this;
    let used = 1 + LIST_HEADER;
    for (let at = 0; at < boxes.length; at += 4) {
      if (Number.isNaN(boxes[at])) continue;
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

  /** It keeps nothing of `xy`. */
  held(xy: Float64Array): Held {
    if (found.length < xy.length) found = new Int32Array(xy.length);
    const hits = found;
    const inside = rowsInside(xy, this.extent, hits);
    const count = this.keepHeld(xy, hits, inside);
    const own = { rows: new Int32Array(count), xy: new Float64Array(count * 2), lists: new Int32Array(count) };
    for (let i = 0; i < count; i++) {
      const row = hits[i * 2];
      own.rows[i] = row;
      own.lists[i] = hits[i * 2 + 1];
      own.xy[i * 2] = xy[row * 2];
      own.xy[i * 2 + 1] = xy[row * 2 + 1];
    }
    return own;
  }

  /** Pairs the points from `from` on with their boxes, until there are `enough` pairs. Returns the next point. */
  pair({ xy, lists }: Held, from: number, pairs: PairSink, enough: number): number {
    const { words, boxes } = this;
    let point = from;
    for (; point < lists.length && pairs.count < enough; point++) {
      const x = xy[point * 2];
      const y = xy[point * 2 + 1];
      const list = lists[point];
      const before = pairs.count;
      for (let word = list + 2, end = word + words[list]; word < end; word++) {
        const at = words[word] * 4;
        if (+(x >= boxes[at]) & +(y >= boxes[at + 1]) & +(x <= boxes[at + 2]) & +(y <= boxes[at + 3]))
          pairs.add(point, words[word]);
      }
      // A test for each pair is not worth saving.
      const wasted = words[list] - 2 * (pairs.count - before);
      if (wasted > 0) words[list + 1] = Math.min(words[list + 1] + wasted, 1 << 30);
    }
    return point;
  }

  /** `hits` has two words for each of `count` rows. Those that a box holds stay, with their lists beside them. */
  private keepHeld(xy: Float64Array, hits: Int32Array, count: number): number {
    let { words, grids } = this;
    const { boxes } = this;
    const [each, fixed] = [WASTE_EACH, FIXED_WASTE];
    let kept = 0;
    for (let i = 0; i < count; i++) {
      const row = hits[i * 2];
      const x = xy[row * 2];
      const y = xy[row * 2 + 1];
      let cell = words[0];
      while (cell < 0) cell = words[slotIn(grids, ~cell, x, y)];
      if (cell === 0) continue;
      const length = words[cell];
      let missed = 0;
      for (; missed < length; missed++) {
        const at = words[cell + 2 + missed] * 4;
        if (+(x >= boxes[at]) & +(y >= boxes[at + 1]) & +(x <= boxes[at + 2]) & +(y <= boxes[at + 3])) break;
      }
      hits[kept * 2] = row;
      hits[kept * 2 + 1] = cell;
      kept += +(missed < length);
      words[cell + 1] += missed;
      if (words[cell + 1] <= length * each + fixed) continue;
      this.divide(x, y);
      ({ words, grids } = this);
    }
    return kept;
  }

  /** Replaces the list of a point's cell with a grid. The list itself stays true. */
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
      this.words[list + 1] = -(1 << 30);
      return;
    }
    const grid = this.gridsUsed;
    this.gridsUsed += GRID_NUMBERS;
    this.grids = grown(this.grids, this.gridsUsed);
    const spans = this.layOut(grid, members, sidesWithin(this.boxes, members, bounds), depth === 0);
    this.fill(grid, members, spans);
    this.words[slot] = ~grid;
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

/** Writes the rows in every second word, with no branch to mispredict. */
function rowsInside(xy: Float64Array, extent: Float64Array, rows: Int32Array): number {
  const [minX, minY, maxX, maxY] = [extent[0], extent[1], extent[2], extent[3]];
  let count = 0;
  for (let at = 0; at < xy.length; at += 2) {
    rows[count * 2] = at >>> 1;
    count += +(xy[at] >= minX) & +(xy[at + 1] >= minY) & +(xy[at] <= maxX) & +(xy[at + 1] <= maxY);
  }
  return count;
}

function columnOf(grids: Float64Array, axis: number, value: number): number {
  const column = (value - grids[axis]) * grids[axis + 1] + 1;
  return (column >= grids[axis + 2] ? grids[axis + 2] : column > 0 ? column : 0) | 0;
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
