/**
 * The least distance between the vertices and edges of two shapes, by branch and bound over runs of edges. It is a
 * minimum over pairs of runs, and only pairs that are surely farther are skipped, so neither the order of the search,
 * the limit nor an index changes a bit of it. Nothing is allocated.
 */
import { type EdgeTree, FAN_OUT, RUN_EDGES } from "./edge-tree.js";
import type { Sequence } from "./sequence.js";
import type { Shape } from "./shape.js";

/** Two trees of 2 ** 31 edges each are not this deep together. */
const MAX_DEPTH = 32;

/** A lone point or a few consecutive edges, copied out of a shape. */
export class Run {
  /** Vertices. Edge `i` joins vertices `i` and `i + 1`. */
  count = 0;
  readonly xy = new Float64Array((RUN_EDGES + 1) * 2);
  /** The minima, then the maxima, on the surface's axes. */
  readonly box = new Float64Array(6);
  /** On the sphere: the unit vector of each vertex, and the unit normal of each edge or zeros if it has no length. */
  readonly vectors = new Float64Array((RUN_EDGES + 1) * 3);
  readonly normals = new Float64Array(RUN_EDGES * 3);

  read(view: DataView, sequence: Sequence, from: number, to: number): this {
    this.count = sequence.count === 1 ? 1 : to - from + 1;
    for (let i = 0; i < this.count; i++) {
      const at = sequence.endOf(from + i - 1);
      this.xy[i * 2] = view.getFloat64(at, true);
      this.xy[i * 2 + 1] = view.getFloat64(at + 8, true);
    }
    return this;
  }

  readLeaf(shape: Shape, { runs }: EdgeTree, leaf: number): this {
    return this.read(shape.view, shape.sequences[runs[leaf * 3]], runs[leaf * 3 + 1], runs[leaf * 3 + 2]);
  }
}

/** The plane or the sphere, as a part of a Euclidean space in which boxes bound runs. */
export interface Surface {
  readonly axes: 2 | 3;
  /** Fills in the rest of a run from its coordinates. */
  prepare(run: Run): void;
  /** The box of each node of the shape's tree. */
  boxesOf(shape: Shape, tree: EdgeTree): Float64Array;
  /** A gap between boxes beyond which their contents are surely farther apart than the distance. */
  reachOf(distance: number): number;
  /** From the vertices of one run to all of another. What lies beyond the reach may be left out. */
  verticesTo(from: Run, to: Run, reach: number): number;
  /** Whether edges cross, where the caller has not ruled that out. */
  cross(a: Run, b: Run): boolean;
}

/** The straight distance between two boxes. */
export function boxGap(a: Float64Array, aAt: number, b: Float64Array, bAt: number, axes: number): number {
  let sum = 0;
  for (let axis = 0; axis < axes; axis++) {
    const below = b[bAt + axis] - a[aAt + axes + axis];
    const above = a[aAt + axis] - b[bAt + axes + axis];
    if (below > 0) sum += below * below;
    else if (above > 0) sum += above * above;
  }
  return Math.sqrt(sum);
}

/** Its answers are exact up to the limit, and otherwise above it. Shapes must not be empty. */
export class EdgeSearch {
  private readonly probe = new Run();
  private readonly target = new Run();
  /** For each level of the descent, the gaps to the children still to visit. */
  private readonly gaps = new Float64Array(MAX_DEPTH * FAN_OUT);
  private best = Infinity;
  /** Negative once nothing can be nearer. */
  private reach = Infinity;

  constructor(private readonly surface: Surface) {}

  fromPoint(x: number, y: number, shape: Shape, limit: number): number {
    const { probe } = this;
    this.start(limit);
    probe.count = 1;
    probe.xy[0] = x;
    probe.xy[1] = y;
    this.surface.prepare(probe);
    this.probeShape(shape, shape.treeFor(1));
    return this.best;
  }

  between(a: Shape, b: Shape, limit: number): number {
    const small = a.vertexCount <= b.vertexCount ? a : b;
    const large = small === a ? b : a;
    const largeTree = large.treeFor(small.vertexCount);
    const smallTree = largeTree === undefined ? undefined : small.treeFor(large.vertexCount / RUN_EDGES);
    this.start(limit);
    if (largeTree !== undefined && smallTree !== undefined) {
      this.pairNodes(small, smallTree, smallTree.root, large, largeTree, largeTree.root, 0);
      return this.best;
    }
    for (let s = 0; s < small.sequenceCount; s++) {
      const sequence = small.sequences[s];
      for (let from = 0; from < sequence.edges && this.best > 0; from += RUN_EDGES) {
        this.surface.prepare(this.probe.read(small.view, sequence, from, Math.min(from + RUN_EDGES, sequence.edges)));
        this.probeShape(large, largeTree);
      }
    }
    return this.best;
  }

  private start(limit: number): void {
    this.best = Infinity;
    this.reach = this.surface.reachOf(limit);
  }

  private probeShape(shape: Shape, tree: EdgeTree | undefined): void {
    const { probe, surface, target } = this;
    if (tree !== undefined) {
      this.probeNode(shape, tree, surface.boxesOf(shape, tree), tree.root, 0);
      return;
    }
    for (let s = 0; s < shape.sequenceCount; s++) {
      const sequence = shape.sequences[s];
      for (let from = 0; from < sequence.edges; from += RUN_EDGES) {
        surface.prepare(target.read(shape.view, sequence, from, Math.min(from + RUN_EDGES, sequence.edges)));
        if (boxGap(probe.box, 0, target.box, 0, surface.axes) <= this.reach) this.measure();
      }
    }
  }

  private probeNode(shape: Shape, tree: EdgeTree, boxes: Float64Array, node: number, depth: number): void {
    if (node < tree.runCount) {
      this.surface.prepare(this.target.readLeaf(shape, tree, node));
      this.measure();
      return;
    }
    const first = this.rankChildren(tree, boxes, node, this.probe.box, 0, depth);
    for (let next = this.takeNearest(depth); next >= 0; next = this.takeNearest(depth)) {
      this.probeNode(shape, tree, boxes, first + next, depth + 1);
    }
  }

  private pairNodes(a: Shape, aTree: EdgeTree, i: number, b: Shape, bTree: EdgeTree, j: number, depth: number): void {
    const { surface } = this;
    const size = surface.axes * 2;
    const aBoxes = surface.boxesOf(a, aTree);
    const bBoxes = surface.boxesOf(b, bTree);
    if (i < aTree.runCount) {
      surface.prepare(this.probe.readLeaf(a, aTree, i));
      this.probeNode(b, bTree, bBoxes, j, depth);
    } else if (j < bTree.runCount || girth(bBoxes, j, surface.axes) > girth(aBoxes, i, surface.axes)) {
      this.pairNodes(b, bTree, j, a, aTree, i, depth);
    } else {
      const first = this.rankChildren(aTree, aBoxes, i, bBoxes, j * size, depth);
      for (let next = this.takeNearest(depth); next >= 0; next = this.takeNearest(depth)) {
        this.pairNodes(a, aTree, first + next, b, bTree, j, depth + 1);
      }
    }
  }

  /** Notes the gap from each child of the node to the other box, and returns the first child. */
  private rankChildren(
    tree: EdgeTree,
    boxes: Float64Array,
    node: number,
    other: Float64Array,
    otherAt: number,
    depth: number,
  ): number {
    const { axes } = this.surface;
    const first = tree.firstChild[node - tree.runCount];
    const count = tree.firstChild[node - tree.runCount + 1] - first;
    for (let i = 0; i < FAN_OUT; i++) {
      this.gaps[depth * FAN_OUT + i] = i < count ? boxGap(boxes, (first + i) * axes * 2, other, otherAt, axes) : NaN;
    }
    return first;
  }

  /** The nearest unvisited child within reach, or -1. A gap of NaN marks a child that is absent or visited. */
  private takeNearest(depth: number): number {
    const { gaps } = this;
    let nearest = -1;
    let least = this.reach;
    for (let i = 0; i < FAN_OUT; i++) {
      if (gaps[depth * FAN_OUT + i] <= least) {
        least = gaps[depth * FAN_OUT + i];
        nearest = i;
      }
    }
    if (nearest >= 0) gaps[depth * FAN_OUT + nearest] = NaN;
    return nearest;
  }

  /** Edges that do not cross are nearest at a vertex of one of them. */
  private measure(): void {
    const { probe, reach, surface, target } = this;
    let distance: number;
    if (probe.count === 1) distance = surface.verticesTo(probe, target, reach);
    else if (target.count === 1) distance = surface.verticesTo(target, probe, reach);
    else if (surface.cross(probe, target)) distance = 0;
    else distance = Math.min(surface.verticesTo(probe, target, reach), surface.verticesTo(target, probe, reach));
    if (distance < this.best) {
      this.best = distance;
      this.reach = distance === 0 ? -1 : Math.min(reach, surface.reachOf(distance));
    }
  }
}

function girth(boxes: Float64Array, node: number, axes: number): number {
  let sum = 0;
  for (let at = node * axes * 2, end = at + axes; at < end; at++) sum += boxes[at + axes] - boxes[at];
  return sum;
}
