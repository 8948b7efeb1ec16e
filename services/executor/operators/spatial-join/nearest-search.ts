/**
 * Finds an item's nearest rows in one partition, for shapes, on the sphere or with heights: depth first, nearest child
 * first, within the radius of the best so far. Points against points are bounded by squared straight-line distance in
 * three dimensions, and everything else by the metric's boxes.
 */
import { EARTH_RADIUS } from "../../../core/geometry/sphere.js";
import type { PackedTree } from "../../../core/index/packed-tree.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import type { Best } from "./best.js";
import { type Cloud, heightRanges, rankRanges, unitVectors } from "./derived-trees.js";
import { coversOf, Ruler } from "./ruler.js";
import type { Side } from "./side.js";

/** Keeps rounding from dropping a tie. */
const SLACK = 1 + 1e-12;

export function nearestSearch(
  probe: Side,
  build: Side,
  partition: number,
  match: wire.SpatialMatch,
  best: Best,
): NearestSearch {
  return new (probe.isPoints && build.isPoints ? PointSearch : ShapeSearch)(probe, build, partition, match, best);
}

abstract class NearestSearch {
  protected readonly ruler: Ruler;
  /** The radius, in the units of `bound`. */
  protected limit = 0;
  /** The searching item's place in `best`. */
  protected place = 0;
  private readonly tree: PackedTree;
  private readonly ranks: Float64Array;
  /** The bounds of the children of the open node of each level. */
  private readonly bounds: Float64Array;

  constructor(
    protected readonly probe: Side,
    protected readonly build: Side,
    private readonly partition: number,
    protected readonly match: wire.SpatialMatch,
    protected readonly best: Best,
  ) {
    this.ruler = new Ruler(probe, build, match);
    this.tree = build.tree;
    this.ranks = build.ranks;
    this.bounds = new Float64Array(this.tree.levels.length * this.tree.nodeSize);
  }

  run(item: number, place: number): void {
    this.place = place;
    this.limit = this.limitOf(this.best.radius(place));
    this.select(item);
    const top = this.tree.levels.length - 2;
    if (!(this.bound(this.tree.levels[top] * 4) <= this.limit)) return;
    this.ruler.select(item);
    this.open(top, 0);
  }

  protected abstract select(item: number): void;
  protected abstract limitOf(radius: number): number;
  /** A lower bound for the node at `at`. */
  protected abstract bound(at: number): number;
  /** Offers those of the items that may be near enough. */
  protected abstract scan(from: number, to: number): void;
  /** Whether nothing in the node can get in, given its bound. Only ties need be caught. */
  protected abstract losesTies(at: number, first: number, bound: number): boolean;

  protected offer(item: number): void {
    const { best, place } = this;
    const distance = this.ruler.measure(item, best.radius(place));
    if (!best.admits(place, distance, this.ranks[item])) return;
    best.add(place, distance, this.ranks[item], this.partition, this.build.rows[item]);
    this.limit = this.limitOf(best.radius(place));
  }

  /** With a million rows on one spot, this is what keeps each search from looking at them all. */
  protected beatenAt(distance: number, at: number): boolean {
    return !this.best.admits(this.place, distance, rankRanges(this.build).nodes[at]);
  }

  private open(level: number, node: number): void {
    const { levels, nodeSize, count } = this.tree;
    const first = node * nodeSize;
    if (level === 0) {
      this.scan(first, Math.min(first + nodeSize, count));
      return;
    }
    const { bounds } = this;
    const below = levels[level - 1] + first;
    const children = Math.min(nodeSize, levels[level] - below);
    const base = level * nodeSize;
    let span = nodeSize;
    for (let l = 1; l < level; l++) span *= nodeSize;
    for (let i = 0; i < children; i++) bounds[base + i] = this.bound((below + i) * 4);
    for (;;) {
      let next = -1;
      let least = this.limit;
      // An opened child's bound is NaN. Going backwards, the first of equals wins.
      for (let i = children - 1; i >= 0; i--) {
        if (bounds[base + i] <= least) {
          least = bounds[base + i];
          next = i;
        }
      }
      if (next < 0) return;
      bounds[base + next] = Number.NaN;
      if (!this.losesTies((below + next) * 4, (first + next) * span, least)) this.open(level - 1, first + next);
    }
  }
}

class PointSearch extends NearestSearch {
  private readonly from = this.cloudOf(this.probe);
  private readonly to = this.cloudOf(this.build);
  private x = 0.5;
  private y = 0.5;
  private z = 0.5;

  protected select(item: number): void {
    const { flat, heights } = this.from;
    this.x = flat.items[item * 2];
    this.y = flat.items[item * 2 + 1];
    this.z = heights.items[item * 2];
  }

  protected limitOf(radius: number): number {
    const angle = radius / (EARTH_RADIUS * (this.ruler.metric.rough?.least ?? 1));
    const straight = this.match.sphere ? 2 * Math.sin(Math.min(angle, Math.PI) / 2) + 1e-14 : radius;
    return straight * straight * SLACK;
  }

  protected bound(at: number): number {
    const { flat, heights } = this.to;
    const dx = gap(this.x, flat.nodes[at], flat.nodes[at + 2]);
    const dy = gap(this.y, flat.nodes[at + 1], flat.nodes[at + 3]);
    const dz = gap(this.z, heights.nodes[at], heights.nodes[at + 2]);
    return dx * dx + dy * dy + dz * dz;
  }

  protected scan(from: number, to: number): void {
    const { x, y, z } = this;
    const { items } = this.to.flat;
    const heights = this.to.heights.items;
    for (let i = from; i < to; i++) {
      const dx = items[i * 2] - x;
      const dy = items[i * 2 + 1] - y;
      const dz = heights[i * 2] - z;
      if (dx * dx + dy * dy + dz * dz <= this.limit) this.offer(i);
    }
  }

  protected losesTies(at: number, first: number): boolean {
    const { nodes } = this.build.tree;
    if (nodes[at] !== nodes[at + 2] || nodes[at + 1] !== nodes[at + 3]) return false;
    const heights = this.to.heights.nodes;
    return heights[at] === heights[at + 2] && this.beatenAt(this.ruler.measure(first, Infinity), at);
  }

  private cloudOf(side: Side): Cloud {
    if (this.match.sphere) return unitVectors(side);
    return { flat: side.tree, heights: heightRanges(side) };
  }
}

function gap(value: number, low: number, high: number): number {
  if (value < low) return low - value;
  return value > high ? value - high : 0;
}

class ShapeSearch extends NearestSearch {
  private readonly from = coversOf(this.probe, this.match);
  private readonly to = coversOf(this.build, this.match);
  private readonly cover = new Float64Array(4);
  private readonly candidate = new Float64Array(4);

  protected select(item: number): void {
    copyItem(this.from, item, this.cover);
  }

  protected limitOf(radius: number): number {
    return radius;
  }

  protected bound(at: number): number {
    return this.ruler.metric.boxes(this.cover, 0, this.to.nodes, at);
  }

  protected scan(from: number, to: number): void {
    for (let i = from; i < to; i++) {
      copyItem(this.to, i, this.candidate);
      if (this.ruler.metric.boxes(this.cover, 0, this.candidate, 0) <= this.limit) this.offer(i);
    }
  }

  protected losesTies(at: number, _first: number, bound: number): boolean {
    const { shape, metric } = this.ruler;
    if (bound === this.limit && this.beatenAt(bound, at)) return true;
    return shape !== null && this.limit < Infinity && !metric.mayReach(shape, this.to.nodes, at, this.limit);
  }
}

function copyItem({ items, stride }: PackedTree, item: number, box: Float64Array): void {
  for (let k = 0; k < 4; k++) box[k] = items[item * stride + (k % stride)];
}
