/** The matcher for "within a distance". */
import { BOUNDARY, EXTERIOR, INTERIOR, type Location } from "../../../core/geometry/location.js";
import type { PackedTree } from "../../../core/index/packed-tree.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { JUDGED_VERTICES } from "./by-predicate.js";
import { heightRanges } from "./derived-trees.js";
import type { Pairs } from "./pairs.js";
import { coversOf, Ruler } from "./ruler.js";
import type { Side } from "./side.js";
import type { Matcher } from "./walk.js";

export class DistanceMatcher implements Matcher {
  readonly ruler: Ruler;
  private readonly limit: number;
  private readonly covers: PackedTree;
  private readonly outerHeights: PackedTree | null;
  private readonly innerHeights: PackedTree | null;
  private item = 0;

  constructor(
    match: wire.SpatialMatch,
    outer: Side,
    private readonly inner: Side,
  ) {
    this.ruler = new Ruler(outer, inner, match);
    this.limit = match.distance ?? 0;
    this.covers = coversOf(inner, match);
    this.outerHeights = match.heights ? heightRanges(outer) : null;
    this.innerHeights = match.heights ? heightRanges(inner) : null;
  }

  reach(box: Float64Array): void {
    this.ruler.metric.grow(box, this.limit);
  }

  select(outer: number): void {
    this.item = outer;
    this.ruler.select(outer);
  }

  classify(nodes: Float64Array, at: number): Location {
    const { shape, metric } = this.ruler;
    if (this.innerHeights && this.outerHeights) {
      const z = this.outerHeights.items[this.item * 2];
      return Math.max(this.innerHeights.nodes[at] - z, z - this.innerHeights.nodes[at + 3]) > this.limit
        ? EXTERIOR
        : BOUNDARY;
    }
    if (!shape || shape.vertexCount < JUDGED_VERTICES) return BOUNDARY;
    if (metric.encloses(shape, this.inner.tree.nodes, at)) return INTERIOR;
    return metric.mayReach(shape, nodes, at, this.limit) ? BOUNDARY : EXTERIOR;
  }

  scan(from: number, to: number, window: Float64Array, pairs: Pairs): void {
    const { ruler, limit, item } = this;
    const { items, stride } = this.covers;
    const far = stride - 2;
    for (let i = from, at = from * stride; i < to; i++, at += stride) {
      if (
        items[at] > window[2] ||
        items[at + 1] > window[3] ||
        items[at + far] < window[0] ||
        items[at + far + 1] < window[1]
      )
        continue;
      if (ruler.isWithin(i, limit)) pairs.add(item, i);
    }
  }
}
