/**
 * A nested 4 × 4 grid over a shape's polygons. A cell is outside, inside, divided, or a border cell that lists the
 * edges meeting it. Border cells divide as they are probed, so the grid is fine only where the probes fall.
 *
 * A border cell answers from its own edges. Extend every edge straight up from each end that lies right of the cell.
 * The extensions of a ring cancel in pairs, so a ray's parity is unchanged; but now an edge that misses the cell
 * adds the same parity for every point in it. One bit a polygon, the backdrop, sums all those edges.
 *
 * Cell sides are multiples of a power of two, so finding a point's cell involves no rounding.
 *
 *   cell      EXTERIOR | INTERIOR | offset of 16 cells, row by row | minus the offset of a border
 *   border    visits, edge count, end offset, then for each polygon: (edge count << 1 | backdrop), edges
 *   edge      the offset in `xy` of its first vertex
 */
import { BOUNDARY, EXTERIOR, INTERIOR, type Location } from "./location.js";
import { CROSSED, castRay, ON_EDGE, segmentMeetsBox } from "./segments.js";
import { RING } from "./sequence.js";
import type { Shape } from "./shape.js";

/** The root cell is 2 ** ROOT_BITS units wide. */
const ROOT_BITS = 28;
const ROOT = 3;
const HEADER = 3;
/** A border cell divides when it has more edges than this, and has been visited often enough to repay it. */
const CELL_EDGES = 4;
const VISITS_PER_DIVISION = 6;
/** Long edges are listed in many cells. Division stops at this many words an edge, to keep memory linear. */
const WORDS_PER_EDGE = 32;
/** `classify` gives up on a box after this many cells. */
const CELLS_PER_BOX = 96;
/** Sets of locations, a bit each. */
const OUT = 1 << EXTERIOR;
const IN = 1 << INTERIOR;
const MIXED = OUT | IN;

/** Scratch space for a division: which children each word of the border goes to, and totals for each child. */
let childMasks = new Uint16Array(1024);
const edgeCounts = new Int32Array(16);
const wordCounts = new Int32Array(16);
const cursors = new Int32Array(16);
const groupStarts = new Int32Array(16);

export class AreaGrid {
  private readonly xy: Float64Array;
  private cells: Int32Array;
  private used: number;
  private readonly budget: number;
  // These start as NaN, since V8 drops the code that reads a field when it first holds a fraction.
  private readonly scale: number = Number.NaN;
  private readonly unit: number = Number.NaN;
  private readonly originX: number = Number.NaN;
  private readonly originY: number = Number.NaN;
  /** The box being classified: its coordinates, and the units that hold its corners. */
  private readonly box = new Float64Array(4);
  private readonly boxUnits = new Int32Array(4);
  private allowance = 0;

  constructor(shape: Shape) {
    const { view, minX, minY, maxX, maxY } = shape;
    const rings = shape.sequences.slice(0, shape.sequenceCount).filter((sequence) => sequence.kind === RING);
    const edges = rings.reduce((sum, ring) => sum + ring.edges, 0);
    const extent = Math.max(maxX - minX, maxY - minY) * 1.001;
    const magnitude = Math.max(-minX, -minY, maxX, maxY);
    // Every multiple of the unit within the root cell must be a double.
    const exponent = Math.max(Math.log2(extent) - ROOT_BITS, Math.log2(magnitude) - 50, -1000);
    this.unit = powerOfTwo(Math.ceil(Math.min(exponent, 1000)));
    this.scale = 1 / this.unit;
    this.originX = Math.floor(minX * this.scale);
    this.originY = Math.floor(minY * this.scale);
    this.budget = WORDS_PER_EDGE * edges + 2048;
    this.used = ROOT + 1 + HEADER + shape.polygonCount + edges;
    const xy = new Float64Array(2 * (edges + rings.length));
    const cells = new Int32Array(2 * this.used);
    cells.set([-(ROOT + 1), 0, edges, this.used], ROOT);
    let word = ROOT + 1 + HEADER;
    let vertex = 0;
    let group = 0;
    let polygon = -1;
    for (const ring of rings) {
      if (ring.polygon !== polygon) group = word++;
      polygon = ring.polygon;
      cells[group] += ring.edges << 1;
      for (let edge = -1; edge < ring.edges; edge++, vertex += 2) {
        const at = ring.endOf(edge);
        xy[vertex] = view.getFloat64(at, true);
        xy[vertex + 1] = view.getFloat64(at + 8, true);
        if (edge >= 0) cells[word++] = vertex - 2;
      }
    }
    this.xy = xy;
    this.cells = cells;
  }

  get byteSize(): number {
    return this.xy.byteLength + this.cells.byteLength;
  }

  /** Locates a point of the shape's box. The interior of one polygon wins over the boundary of another. */
  locate(x: number, y: number): Location {
    const column = (Math.floor(x * this.scale) - this.originX) | 0;
    const row = (Math.floor(y * this.scale) - this.originY) | 0;
    let slot = ROOT;
    let bits = ROOT_BITS;
    for (;;) {
      const cells = this.cells;
      let cell = cells[slot];
      while (cell > INTERIOR) {
        bits -= 2;
        slot = cell + (((row >> bits) & 3) << 2) + ((column >> bits) & 3);
        cell = cells[slot];
      }
      if (cell >= 0) return cell === INTERIOR ? INTERIOR : EXTERIOR;
      const left = (column >> bits) << bits;
      if (this.isDue(-cell) && this.divide(slot, left, (row >> bits) << bits, bits)) continue;
      return this.locateInBorder(-cell, (this.originX + left + (1 << bits)) * this.unit, x, y);
    }
  }

  /** The location shared by all of a box that lies within the shape's box, or `BOUNDARY` if there may be none. */
  classify(minX: number, minY: number, maxX: number, maxY: number): Location {
    const { box, boxUnits, scale, cells } = this;
    const left = (Math.floor(minX * scale) - this.originX) | 0;
    const bottom = (Math.floor(minY * scale) - this.originY) | 0;
    const right = (Math.floor(maxX * scale) - this.originX) | 0;
    const top = (Math.floor(maxY * scale) - this.originY) | 0;
    const differing = (left ^ right) | (bottom ^ top);
    let slot = ROOT;
    let bits = ROOT_BITS;
    while (cells[slot] > INTERIOR && differing >> (bits - 2) === 0) {
      bits -= 2;
      slot = cells[slot] + (((bottom >> bits) & 3) << 2) + ((left >> bits) & 3);
    }
    if (cells[slot] === EXTERIOR) return EXTERIOR;
    if (cells[slot] === INTERIOR) return INTERIOR;
    box[0] = minX;
    box[1] = minY;
    box[2] = maxX;
    box[3] = maxY;
    boxUnits[0] = left;
    boxUnits[1] = bottom;
    boxUnits[2] = right;
    boxUnits[3] = top;
    this.allowance = CELLS_PER_BOX;
    const seen = this.survey(slot, (left >> bits) << bits, (bottom >> bits) << bits, bits);
    return seen === OUT ? EXTERIOR : seen === IN ? INTERIOR : BOUNDARY;
  }

  /** Divides, without waiting for probes, every cell that has more edges than the limit. */
  refine(edgeLimit: number, slot = ROOT, left = 0, bottom = 0, bits = ROOT_BITS): void {
    const cell = this.cells[slot];
    if (cell < 0 && this.cells[1 - cell] > edgeLimit) this.divide(slot, left, bottom, bits);
    const children = this.cells[slot];
    if (children <= INTERIOR) return;
    const inner = bits - 2;
    for (let child = 0; child < 16; child++) {
      this.refine(edgeLimit, children + child, left + ((child & 3) << inner), bottom + ((child >> 2) << inner), inner);
    }
  }

  private isDue(border: number): boolean {
    return this.cells[border + 1] > CELL_EDGES && ++this.cells[border] === VISITS_PER_DIVISION;
  }

  private locateInBorder(border: number, right: number, x: number, y: number): Location {
    const { cells, xy } = this;
    let location: Location = EXTERIOR;
    for (let word = border + HEADER, end = cells[border + 2]; word < end; ) {
      const header = cells[word++];
      let parity = header & 1;
      let touched = 0;
      for (const groupEnd = word + (header >> 1); word < groupEnd; word++) {
        const edge = cells[word];
        const ax = xy[edge];
        const ay = xy[edge + 1];
        const bx = xy[edge + 2];
        const by = xy[edge + 3];
        const hit = castRay(ax, ay, bx, by, x, y);
        touched |= hit;
        parity ^= hit;
        if (ax > right && ay > y) parity ^= 1;
        if (bx > right && by > y) parity ^= 1;
      }
      if (touched & ON_EDGE) location = BOUNDARY;
      else if (parity === 1) return INTERIOR;
    }
    return location;
  }

  /** The locations in the part of the box that lies in a cell. */
  private survey(slot: number, left: number, bottom: number, bits: number): number {
    const units = this.boxUnits;
    let cell = this.cells[slot];
    if (cell === EXTERIOR || cell === INTERIOR) return 1 << cell;
    const last = (1 << bits) - 1;
    const fromX = Math.max(units[0] - left, 0);
    const fromY = Math.max(units[1] - bottom, 0);
    const toX = Math.min(units[2] - left, last);
    const toY = Math.min(units[3] - bottom, last);
    if ((toX - fromX === last && toY - fromY === last) || --this.allowance < 0) return MIXED;
    if (cell < 0) {
      if (!(this.isDue(-cell) && this.divide(slot, left, bottom, bits)))
        return this.surveyBorder(-cell, left, bottom, bits);
      cell = this.cells[slot];
    }
    const inner = bits - 2;
    let seen = 0;
    for (let row = fromY >> inner; row <= toY >> inner; row++) {
      for (let column = fromX >> inner; column <= toX >> inner; column++) {
        seen |= this.survey(cell + row * 4 + column, left + (column << inner), bottom + (row << inner), inner);
        if (seen === MIXED) return MIXED;
      }
    }
    return seen;
  }

  private surveyBorder(border: number, left: number, bottom: number, bits: number): number {
    const { cells, xy, box, unit } = this;
    for (let word = border + HEADER, end = cells[border + 2]; word < end; ) {
      const header = cells[word++];
      for (const groupEnd = word + (header >> 1); word < groupEnd; word++) {
        const e = cells[word];
        if (segmentMeetsBox(xy[e], xy[e + 1], xy[e + 2], xy[e + 3], box[0], box[1], box[2], box[3])) return MIXED;
      }
    }
    const x = Math.max(box[0], (this.originX + left) * unit);
    const y = Math.max(box[1], (this.originY + bottom) * unit);
    return this.locateInBorder(border, (this.originX + left + (1 << bits)) * unit, x, y) === INTERIOR ? IN : OUT;
  }

  /** Replaces a border cell with its 16 children, unless it is too small or memory is spent. */
  private divide(slot: number, left: number, bottom: number, bits: number): boolean {
    const border = -this.cells[slot];
    const start = border + HEADER;
    const end = this.cells[border + 2];
    if (bits === 0 || this.used + 4 * (end - start) > this.budget) return false;
    const covered = this.assignEdges(start, end, left, bottom, bits - 2);
    let needed = this.used + 16;
    for (let child = 0; child < 16; child++) needed += HEADER + wordCounts[child];
    if (needed > this.cells.length) {
      const grown = new Int32Array(Math.max(needed, Math.min(2 * this.cells.length, this.budget)));
      grown.set(this.cells);
      this.cells = grown;
    }
    const cells = this.cells;
    const children = this.used;
    let used = children + 16;
    let borders = 0;
    for (let child = 0; child < 16; child++) {
      if (covered & (1 << child)) cells[children + child] = INTERIOR;
      else if (edgeCounts[child] > 0) {
        borders |= 1 << child;
        cells[children + child] = -used;
        cells[used + 1] = edgeCounts[child];
        cells[used + 2] = used + HEADER + wordCounts[child];
        cursors[child] = used + HEADER;
        used = cells[used + 2];
      }
    }
    const masks = childMasks;
    for (let word = start; word < end; ) {
      const backdrops = masks[word - start];
      const header = cells[word++];
      let begun = 0;
      for (const groupEnd = word + (header >> 1); word < groupEnd; word++) {
        for (let mask = masks[word - start] & borders; mask !== 0; mask &= mask - 1) {
          const child = 31 - Math.clz32(mask & -mask);
          if ((begun & (1 << child)) === 0) {
            begun |= 1 << child;
            groupStarts[child] = cursors[child]++;
            cells[groupStarts[child]] = (backdrops >> child) & 1;
          }
          cells[groupStarts[child]] += 2;
          cells[cursors[child]++] = cells[word];
        }
      }
    }
    cells[slot] = children;
    this.used = used;
    return true;
  }

  /**
   * Fills the scratch space: for an edge, the children that it meets; for a polygon's header, their backdrops.
   * Returns the children that lie wholly inside some polygon.
   */
  private assignEdges(start: number, end: number, left: number, bottom: number, bits: number): number {
    if (childMasks.length < end - start) childMasks = new Uint16Array(2 * (end - start));
    const { cells, xy } = this;
    const masks = childMasks;
    const x0 = (this.originX + left) * this.unit;
    const y0 = (this.originY + bottom) * this.unit;
    const side = (1 << bits) * this.unit;
    edgeCounts.fill(0);
    wordCounts.fill(0);
    let covered = 0;
    let recent = 0;
    let recentX = x0;
    let recentY = y0;
    for (let word = start; word < end; ) {
      const group = word++;
      let backdrops = cells[group] & 1 ? 0xffff : 0;
      let met = 0;
      for (const groupEnd = word + (cells[group] >> 1); word < groupEnd; word++) {
        const edge = cells[word];
        const ax = xy[edge];
        const ay = xy[edge + 1];
        const bx = xy[edge + 2];
        const by = xy[edge + 3];
        // Most edges lie strictly inside the child where the one before ended, and change no backdrop.
        const farX = recentX + side;
        const farY = recentY + side;
        if (
          ax > recentX &&
          ax < farX &&
          ay > recentY &&
          ay < farY &&
          bx > recentX &&
          bx < farX &&
          by > recentY &&
          by < farY
        ) {
          masks[word - start] = 1 << recent;
          met |= 1 << recent;
          edgeCounts[recent]++;
          continue;
        }
        const spread = spreadEdge(ax, ay, bx, by, x0, y0, side);
        masks[word - start] = spread;
        met |= spread & 0xffff;
        backdrops ^= spread >>> 16;
        for (let mask = spread & 0xffff; mask !== 0; mask &= mask - 1) edgeCounts[31 - Math.clz32(mask & -mask)]++;
        const column = Math.max(0, Math.min(3, (bx - x0) / side)) | 0;
        const row = Math.max(0, Math.min(3, (by - y0) / side)) | 0;
        recent = row * 4 + column;
        recentX = x0 + column * side;
        recentY = y0 + row * side;
      }
      masks[group - start] = backdrops;
      covered |= backdrops & ~met;
      for (; met !== 0; met &= met - 1) wordCounts[31 - Math.clz32(met & -met)]++;
    }
    for (let child = 0; child < 16; child++) wordCounts[child] += edgeCounts[child];
    return covered;
  }
}

/**
 * The children that an edge meets (low 16 bits) and those whose backdrop it flips (high 16 bits). A flip is the
 * difference between what the edge adds in the parent and in the child, taken at the child's lower left corner.
 */
function spreadEdge(ax: number, ay: number, bx: number, by: number, x0: number, y0: number, side: number): number {
  const parentRight = x0 + 4 * side;
  let meets = 0;
  let flips = 0;
  for (let row = 0; row < 4; row++) {
    const y = y0 + row * side;
    if (ay < y && by < y) break;
    if ((ax > parentRight && ay > y) !== (bx > parentRight && by > y)) flips ^= 15 << (row * 4);
    if (ay > y + side && by > y + side) continue;
    for (let column = 0; column < 4; column++) {
      const x = x0 + column * side;
      if (ax < x && bx < x) break;
      const right = x + side;
      const bit = 1 << (row * 4 + column);
      if (ax > right && bx > right) {
        if (ay > y !== by > y) flips ^= bit;
      } else if (segmentMeetsBox(ax, ay, bx, by, x, y, right, y + side)) {
        meets |= bit;
        if ((ax > right && ay > y) !== (bx > right && by > y)) flips ^= bit;
      } else if (castRay(ax, ay, bx, by, x, y) === CROSSED) flips ^= bit;
    }
  }
  return meets | (flips << 16);
}

/** Built from its bits, because `2 ** n` is not promised to be exact. */
function powerOfTwo(exponent: number): number {
  const bits = new DataView(new ArrayBuffer(8));
  bits.setUint16(0, (exponent + 1023) << 4);
  return bits.getFloat64(0);
}
