import type { Metric } from "../../../core/geometry/metric.js";
import { metricOf } from "../../../core/geometry/metrics.js";
import type { Shape } from "../../../core/geometry/shape.js";
import type { PackedTree } from "../../../core/index/packed-tree.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { heightRanges, sphereCovers } from "./derived-trees.js";
import type { Side } from "./side.js";

/** The tree whose boxes prune a search by distance. */
export function coversOf(side: Side, match: wire.SpatialMatch): PackedTree {
  return match.sphere && side.tree.count > 0 ? sphereCovers(side) : side.tree;
}

/** Measures from one selected item of a side to the items of another. Every distance that a join reports comes from here. */
export class Ruler {
  readonly metric: Metric;
  /** The selected item's shape, or null if its side is points. */
  shape: Shape | null = null;
  private x = 0;
  private y = 0;
  private z = 0;
  private readonly fromHeights: Float64Array | null;
  private readonly toHeights: Float64Array | null;

  constructor(
    private readonly from: Side,
    private readonly to: Side,
    match: wire.SpatialMatch,
  ) {
    this.metric = metricOf(match);
    this.fromHeights = match.heights ? heightRanges(from).items : null;
    this.toHeights = match.heights ? heightRanges(to).items : null;
  }

  select(item: number): void {
    const { from } = this;
    if (!from.isPoints) this.shape = from.shape(item);
    this.x = from.tree.items[item * from.tree.stride];
    this.y = from.tree.items[item * from.tree.stride + 1];
    if (this.fromHeights) this.z = this.fromHeights[item * 2];
  }

  /** A costly metric is asked only near the limit. */
  isWithin(item: number, limit: number): boolean {
    const { rough } = this.metric;
    if (rough) {
      const about = this.measure(item, limit / rough.least, rough.metric);
      if (about * rough.most <= limit || about * rough.least > limit) return about * rough.most <= limit;
    }
    return this.measure(item, limit) <= limit;
  }

  /** The distance if it is within the limit, otherwise something above the limit. */
  measure(item: number, limit: number, metric = this.metric): number {
    const { to, shape, x, y } = this;
    const { items, stride } = to.tree;
    const at = item * stride;
    if (this.toHeights) {
      const [dx, dy, dz] = [items[at] - x, items[at + 1] - y, this.toHeights[item * 2] - this.z];
      return Math.sqrt(dx * dx + dy * dy + dz * dz);
    }
    if (stride === 2)
      return shape
        ? metric.pointTo(items[at], items[at + 1], shape, limit)
        : metric.points(x, y, items[at], items[at + 1]);
    return shape ? metric.between(shape, to.shape(item), limit) : metric.pointTo(x, y, to.shape(item), limit);
  }
}
