/**
 * Distance on the plane. No distance to an edge is computed as less than the gap to the edge's box, and rounding keeps
 * order, so gaps between boxes are lower bounds with no slack.
 */
import { orient2d } from "robust-predicates";
import { boxGap, EdgeSearch, type Run } from "./edge-search.js";
import { intersects, intersectsBox } from "./intersects.js";
import { classifyBox, EXTERIOR, INTERIOR, locatePoint } from "./locate.js";
import type { Metric } from "./metric.js";
import type { Shape } from "./shape.js";

const RELATIVE_SLACK = 16 * Number.EPSILON;
/** The square of a smaller difference may underflow. */
const ABSOLUTE_SLACK = 1e-150;

const search = new EdgeSearch({
  axes: 2,
  prepare,
  boxesOf: (_shape, tree) => tree.boxes,
  reachOf: (distance) => distance,
  verticesTo,
  cross: () => false,
});

export const PLANAR: Metric = {
  points: (x1, y1, x2, y2) => norm(x1 - x2, y1 - y2),

  pointTo(x, y, shape, limit) {
    if (shape.isEmpty) return Infinity;
    const gap = gapTo(shape, x, y, x, y);
    if (gap > limit || shape.vertexCount === 1) return gap;
    return locatePoint(shape, x, y) === EXTERIOR ? search.fromPoint(x, y, shape, limit) : 0;
  },

  between(a, b, limit) {
    if (a.isEmpty || b.isEmpty) return Infinity;
    const gap = gapTo(a, b.minX, b.minY, b.maxX, b.maxY);
    if (gap > limit) return gap;
    return intersects(a, b) ? 0 : search.between(a, b, limit);
  },

  cover() {},

  grow(box, distance) {
    if (box[0] > box[2]) return;
    const reach = reachOf(distance);
    box[0] -= reach;
    box[1] -= reach;
    box[2] += reach;
    box[3] += reach;
  },

  boxes: (a, aAt, b, bAt) => boxGap(a, aAt, b, bAt, 2),

  mayReach(shape, boxes, at, limit) {
    if (shape.isEmpty || boxes[at] > boxes[at + 2]) return false;
    if (gapTo(shape, boxes[at], boxes[at + 1], boxes[at + 2], boxes[at + 3]) > limit) return false;
    // A distance errs with the length of an edge on either side, and the grown box with the size of its coordinates.
    let scale = limit + (shape.maxX - shape.minX) + (shape.maxY - shape.minY);
    for (let side = 0; side < 4; side++) scale += Math.abs(boxes[at + side]);
    const reach = limit + scale * RELATIVE_SLACK + ABSOLUTE_SLACK;
    return intersectsBox(shape, boxes[at] - reach, boxes[at + 1] - reach, boxes[at + 2] + reach, boxes[at + 3] + reach);
  },

  encloses: (shape, boxes, at) =>
    classifyBox(shape, boxes[at], boxes[at + 1], boxes[at + 2], boxes[at + 3]) === INTERIOR,
};

/** How far to grow a box to hold all within a distance. Rounding the sums keeps order, so only this needs slack. */
export function reachOf(distance: number): number {
  return distance * (1 + RELATIVE_SLACK) + ABSOLUTE_SLACK;
}

function norm(dx: number, dy: number): number {
  return Math.sqrt(dx * dx + dy * dy);
}

/** The gap between two intervals. */
function apart(min1: number, max1: number, min2: number, max2: number): number {
  return min2 > max1 ? min2 - max1 : min1 > max2 ? min1 - max2 : 0;
}

function gapTo(shape: Shape, minX: number, minY: number, maxX: number, maxY: number): number {
  return norm(apart(shape.minX, shape.maxX, minX, maxX), apart(shape.minY, shape.maxY, minY, maxY));
}

function prepare({ box, count, xy }: Run): void {
  box[0] = box[2] = xy[0];
  box[1] = box[3] = xy[1];
  for (let at = 2; at < count * 2; at += 2) {
    if (xy[at] < box[0]) box[0] = xy[at];
    else if (xy[at] > box[2]) box[2] = xy[at];
    if (xy[at + 1] < box[1]) box[1] = xy[at + 1];
    else if (xy[at + 1] > box[3]) box[3] = xy[at + 1];
  }
}

function verticesTo(from: Run, to: Run, reach: number): number {
  const { box, xy } = to;
  let least = Infinity;
  for (let i = 0; i < from.count; i++) {
    const x = from.xy[i * 2];
    const y = from.xy[i * 2 + 1];
    const gap = norm(apart(x, x, box[0], box[2]), apart(y, y, box[1], box[3]));
    if (gap > reach || gap >= least) continue;
    if (to.count === 1) least = gap;
    for (let at = 2; at < to.count * 2; at += 2) {
      // Always from left to right, so that neighbours that share an edge tie exactly.
      const left = xy[at - 2] <= xy[at] ? at - 2 : at;
      const right = left === at ? at - 2 : at;
      const distance = toSegment(x, y, xy[left], xy[left + 1], xy[right], xy[right + 1]);
      if (distance < least) least = distance;
    }
  }
  return least;
}

/** Each edge of a shape as four numbers, from left to right. A lone point is an edge of no length. */
export function writeEdges({ view, sequences, sequenceCount }: Shape, edges: Float64Array, from: number): number {
  let at = from;
  for (const sequence of sequences.slice(0, sequenceCount)) {
    for (let edge = 0; edge < sequence.edges; edge++, at += 4) {
      const [start, end] = [sequence.at + edge * sequence.stride, sequence.endOf(edge)];
      const left = view.getFloat64(start, true) <= view.getFloat64(end, true) ? start : end;
      const right = start + end - left;
      edges[at] = view.getFloat64(left, true);
      edges[at + 1] = view.getFloat64(left + 8, true);
      edges[at + 2] = view.getFloat64(right, true);
      edges[at + 3] = view.getFloat64(right + 8, true);
    }
  }
  return at;
}

/** The same double as `pointTo` gives for a point outside the shape, with one square root for all its vertices. */
export function distanceToEdges(x: number, y: number, edges: Float64Array, from: number, to: number): number {
  let toVertex = Infinity;
  let toEdge = Infinity;
  for (let at = from; at < to; at += 4) {
    const ax = x - edges[at];
    const ay = y - edges[at + 1];
    const bx = x - edges[at + 2];
    const by = y - edges[at + 3];
    const dx = edges[at + 2] - edges[at];
    const dy = edges[at + 3] - edges[at + 1];
    if (ax * dx + ay * dy <= 0) toVertex = Math.min(toVertex, ax * ax + ay * ay);
    else if (bx * dx + by * dy >= 0) toVertex = Math.min(toVertex, bx * bx + by * by);
    else toEdge = Math.min(toEdge, toSegment(x, y, edges[at], edges[at + 1], edges[at + 2], edges[at + 3]));
  }
  return Math.min(Math.sqrt(toVertex), toEdge);
}

function toSegment(x: number, y: number, ax: number, ay: number, bx: number, by: number): number {
  const dx = bx - ax;
  const dy = by - ay;
  if ((x - ax) * dx + (y - ay) * dy <= 0) return norm(x - ax, y - ay);
  if ((x - bx) * dx + (y - by) * dy >= 0) return norm(x - bx, y - by);
  const gap = norm(apart(x, x, ax, bx), dy < 0 ? apart(y, y, by, ay) : apart(y, y, ay, by));
  if (dx === 0 || dy === 0) return gap;
  // Differences are taken from the last point, which must be on the edge or a far point would cancel them.
  return Math.max(gap, Math.abs(orient2d(bx, by, x, y, ax, ay)) / norm(dx, dy));
}
