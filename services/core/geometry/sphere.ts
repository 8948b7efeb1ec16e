/** Metres on the sphere between shapes in degrees, with longitudes within ±360. Edges are great-circle arcs. */
import { ARCS, EARTH_RADIUS, haversine, RADIANS, SLACK } from "./arcs.js";
import { boxGap, EdgeSearch, Run } from "./edge-search.js";
import { type EdgeTree, RUN_EDGES } from "./edge-tree.js";
import { INTERIOR } from "./location.js";
import type { Metric } from "./metric.js";
import type { Shape } from "./shape.js";
import { cover, coverGap, grow, vectorBox } from "./sphere-cover.js";
import { classifyOnSphere, holdsOnSphere, startsInside } from "./sphere-inside.js";

export { EARTH_RADIUS };

const search = new EdgeSearch(ARCS);
const run = new Run();
/** The box of unit vectors that `mayReach` is asking about. */
const region = new Float64Array(6);

export const SPHERE: Metric = {
  points: haversine,
  pointTo,
  between,
  cover,
  grow,
  boxes: coverGap,
  mayReach,
  encloses: (shape, boxes, at) =>
    classifyOnSphere(shape, boxes[at], boxes[at + 1], boxes[at + 2], boxes[at + 3]) === INTERIOR,
};

function pointTo(x: number, y: number, shape: Shape, limit: number): number {
  if (shape.isEmpty) return Infinity;
  if (shape.vertexCount === 1) return haversine(x, y, shape.minX, shape.minY);
  return holdsOnSphere(shape, x, y) ? 0 : toEdges(x, y, shape, limit);
}

/** As `pointTo`, whether or not the point is inside. */
export function toEdges(x: number, y: number, shape: Shape, limit: number): number {
  return search.fromPoint(x, y, shape, limit);
}

function between(a: Shape, b: Shape, limit: number): number {
  if (a.isEmpty || b.isEmpty) return Infinity;
  if (a.vertexCount === 1) return pointTo(a.minX, a.minY, b, limit);
  if (b.vertexCount === 1) return pointTo(b.minX, b.minY, a, limit);
  return startsInside(a, b) || startsInside(b, a) ? 0 : search.between(a, b, limit);
}

function mayReach(shape: Shape, boxes: Float64Array, at: number, limit: number): boolean {
  if (shape.isEmpty || boxes[at] > boxes[at + 2]) return false;
  if (limit >= 180 * RADIANS * EARTH_RADIUS) return true;
  vectorBox(boxes, at, region);
  // Where no edge comes near, the cover is all inside or all outside.
  if (someArcsNear(shape, region, ARCS.reachOf(limit) + SLACK, nearsRegion)) return true;
  return holdsOnSphere(shape, boxes[at], boxes[at + 1]);
}

type RunTest = (run: Run, reach: number) => boolean;

/** Whether the test holds for some run of arcs whose box is within reach of a box of unit vectors. */
export function someArcsNear(shape: Shape, box: Float64Array, reach: number, test: RunTest): boolean {
  const tree = shape.treeFor(1);
  if (tree !== undefined) return someUnder(shape, tree, tree.root, box, reach, test);
  for (let s = 0; s < shape.sequenceCount; s++) {
    const sequence = shape.sequences[s];
    for (let from = 0; from < sequence.edges; from += RUN_EDGES) {
      ARCS.prepare(run.read(shape.view, sequence, from, Math.min(from + RUN_EDGES, sequence.edges)));
      if (boxGap(run.box, 0, box, 0, 3) <= reach && test(run, reach)) return true;
    }
  }
  return false;
}

function someUnder(
  shape: Shape,
  tree: EdgeTree,
  node: number,
  box: Float64Array,
  reach: number,
  test: RunTest,
): boolean {
  if (boxGap(ARCS.boxesOf(shape, tree), node * 6, box, 0, 3) > reach) return false;
  const branch = node - tree.runCount;
  if (branch < 0) {
    ARCS.prepare(run.readLeaf(shape, tree, node));
    return test(run, reach);
  }
  for (let child = tree.firstChild[branch]; child < tree.firstChild[branch + 1]; child++) {
    if (someUnder(shape, tree, child, box, reach, test)) return true;
  }
  return false;
}

/** A long arc has a large box, so the region must also come near the plane of some arc's great circle. */
function nearsRegion({ count, normals }: Run, reach: number): boolean {
  for (let edge = 0; edge < count - 1; edge++) {
    let low = 0;
    let high = 0;
    for (let axis = 0; axis < 3; axis++) {
      const normal = normals[edge * 3 + axis];
      low += normal * region[normal > 0 ? axis : axis + 3];
      high += normal * region[normal > 0 ? axis + 3 : axis];
    }
    if (low <= reach && high >= -reach) return true;
  }
  return count === 1;
}
