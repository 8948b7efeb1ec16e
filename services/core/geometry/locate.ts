/**
 * Where a point or a box lies in a shape. A polygon's interior follows the even-odd rule over all its rings, and a
 * shape is the union of its members: areas hide lines, and lines hide points. A point where an odd number of lines
 * end is on the boundary. In a collection, an edge with polygons on both sides is interior.
 */
import { someRun } from "./edge-tree.js";
import { BOUNDARY, EXTERIOR, INTERIOR, type Location } from "./location.js";
import { castRay, ON_EDGE, segmentMeetsBox } from "./segments.js";
import { LINE, RING } from "./sequence.js";
import type { Shape } from "./shape.js";
import { isSurrounded } from "./surrounded.js";

export { BOUNDARY, EXTERIOR, INTERIOR, type Location };

/** Probes rarely reach every part of a border, so cells finer than this wait to be visited. */
const EAGER_CELL_EDGES = 32;

/** The arguments and findings of the run tests below, kept here so that a probe allocates no closure. */
const probe = new Float64Array(4);
let lineEnds = 0;
let touched = false;

export function locatePoint(shape: Shape, x: number, y: number): Location {
  if (!(x >= shape.minX && x <= shape.maxX && y >= shape.minY && y <= shape.maxY)) return EXTERIOR;
  if (shape.isBox) return x > shape.minX && x < shape.maxX && y > shape.minY && y < shape.maxY ? INTERIOR : BOUNDARY;
  const location = locateInAreas(shape, x, y);
  if (location === EXTERIOR) return shape.hasPointsOrLines ? locateOnLines(shape, x, y) : EXTERIOR;
  if (location === BOUNDARY && shape.isCollection && shape.polygonCount > 1 && isSurrounded(shape, x, y))
    return INTERIOR;
  return location;
}

/** `EXTERIOR` if the closed box surely misses the shape, `INTERIOR` if it is surely inside an area, else `BOUNDARY`. */
export function classifyBox(shape: Shape, minX: number, minY: number, maxX: number, maxY: number): Location {
  const left = Math.max(minX, shape.minX);
  const bottom = Math.max(minY, shape.minY);
  const right = Math.min(maxX, shape.maxX);
  const top = Math.min(maxY, shape.maxY);
  if (left > right || bottom > top) return EXTERIOR;
  if (shape.isBox)
    return left > shape.minX && right < shape.maxX && bottom > shape.minY && top < shape.maxY ? INTERIOR : BOUNDARY;
  if (left === shape.minX && bottom === shape.minY && right === shape.maxX && top === shape.maxY) return BOUNDARY;
  const grid = shape.gridFor(1);
  if (grid === undefined || shape.hasPointsOrLines) {
    return edgesMeetBox(shape, left, bottom, right, top) ? BOUNDARY : locateInAreas(shape, left, bottom);
  }
  // A box that sticks out is clipped to a side of the shape's box, where no point is interior.
  return grid.classify(left, bottom, right, top);
}

/** Tells a shape that about this many probes are coming, so that it can skip the scans that would earn its index. */
export function expectProbes(shape: Shape, count: number): void {
  if (!(count > 0)) return;
  if (shape.hasPointsOrLines) shape.treeFor(count);
  if (shape.grid === undefined)
    shape.gridFor(count)?.refine(Math.max(EAGER_CELL_EDGES, (16 * shape.vertexCount) / count));
}

/** Whether a point, line or ring of the shape meets a closed, finite box. */
export function edgesMeetBox(shape: Shape, minX: number, minY: number, maxX: number, maxY: number): boolean {
  probe[0] = minX;
  probe[1] = minY;
  probe[2] = maxX;
  probe[3] = maxY;
  return someRun(shape, minX, minY, maxX, maxY, runMeetsBox);
}

function runMeetsBox(shape: Shape, index: number, from: number, to: number): boolean {
  const view = shape.view;
  const sequence = shape.sequences[index];
  let ax = view.getFloat64(sequence.at + from * sequence.stride, true);
  let ay = view.getFloat64(sequence.at + from * sequence.stride + 8, true);
  for (let edge = from; edge < to; edge++) {
    const at = sequence.endOf(edge);
    const bx = view.getFloat64(at, true);
    const by = view.getFloat64(at + 8, true);
    if (segmentMeetsBox(ax, ay, bx, by, probe[0], probe[1], probe[2], probe[3])) return true;
    ax = bx;
    ay = by;
  }
  return false;
}

/** The point must be within the shape's box. */
function locateInAreas(shape: Shape, x: number, y: number): Location {
  const grid = shape.grid ?? shape.gridFor(1);
  if (grid !== undefined) return grid.locate(x, y);
  return shape.dimension === 2 ? scanAreas(shape, x, y) : EXTERIOR;
}

function scanAreas(shape: Shape, x: number, y: number): Location {
  let location: Location = EXTERIOR;
  let polygon = -1;
  let inPolygon: Location = EXTERIOR;
  for (let s = 0; s < shape.sequenceCount; s++) {
    const ring = shape.sequences[s];
    if (ring.kind !== RING || ring.misses(x, y, x, y)) continue;
    if (ring.polygon !== polygon) {
      if (inPolygon === INTERIOR) return INTERIOR;
      polygon = ring.polygon;
      inPolygon = EXTERIOR;
    }
    if (inPolygon === BOUNDARY) continue;
    const last = ring.at + (ring.count - 1) * ring.stride;
    const hit = castRayAlong(shape.view, last, ring.at, last, ring.stride, x, y);
    if (hit === ON_EDGE) location = inPolygon = BOUNDARY;
    else if (hit !== 0) inPolygon = inPolygon === INTERIOR ? EXTERIOR : INTERIOR;
  }
  return inPolygon === INTERIOR ? INTERIOR : location;
}

/** As `castRay`, for the edges from the vertex at `start` through those from `next` to `last`. Crossings cancel in pairs. */
export function castRayAlong(
  view: DataView,
  start: number,
  next: number,
  last: number,
  stride: number,
  x: number,
  y: number,
): number {
  let parity = 0;
  let from = start;
  let ay = view.getFloat64(from + 8, true);
  for (let at = next; at <= last; at += stride) {
    const by = view.getFloat64(at + 8, true);
    if (ay > y ? by <= y : ay === y || by >= y) {
      const hit = castRay(view.getFloat64(from, true), ay, view.getFloat64(at, true), by, x, y);
      if (hit === ON_EDGE) return ON_EDGE;
      parity ^= hit;
    }
    from = at;
    ay = by;
  }
  return parity;
}

/** The point must be outside every area, so that no ring holds it. */
function locateOnLines(shape: Shape, x: number, y: number): Location {
  probe[0] = probe[2] = x;
  probe[1] = probe[3] = y;
  lineEnds = 0;
  touched = false;
  someRun(shape, x, y, x, y, countLineEnds);
  if (lineEnds & 1) return BOUNDARY;
  return touched ? INTERIOR : EXTERIOR;
}

function countLineEnds(shape: Shape, index: number, from: number, to: number): boolean {
  const sequence = shape.sequences[index];
  if (sequence.kind === RING || !runMeetsBox(shape, index, from, to)) return false;
  touched = true;
  if (sequence.kind === LINE) {
    if (from === 0 && isProbe(shape.view, sequence.at)) lineEnds++;
    if (to === sequence.edges && isProbe(shape.view, sequence.endOf(to - 1))) lineEnds++;
  }
  return shape.dimension === 0;
}

function isProbe(view: DataView, at: number): boolean {
  return view.getFloat64(at, true) === probe[0] && view.getFloat64(at + 8, true) === probe[1];
}
