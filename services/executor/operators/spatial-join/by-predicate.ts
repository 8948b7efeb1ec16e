/** Matchers for the OGC predicates. Each reads "inner PREDICATE outer". */
import { BOUNDARY, classifyBox, EXTERIOR, INTERIOR, type Location } from "../../../core/geometry/locate.js";
import { acceptsInterior, type Predicate, pointRelates, relate } from "../../../core/geometry/predicates.js";
import { Shape } from "../../../core/geometry/shape.js";
import type { Pairs } from "./pairs.js";
import type { Side } from "./side.js";
import type { Matcher } from "./walk.js";

const NO_SHAPE = new Shape();

/** Below this many vertices, judging a node costs about as much as testing the shapes in it. */
export const JUDGED_VERTICES = 24;

export function predicateMatcher(predicate: Predicate, outer: Side, inner: Side): Matcher {
  return new (inner.isPoints ? PointsMatcher : ShapesMatcher)(predicate, outer, inner);
}

class PointsMatcher implements Matcher {
  protected item = 0;
  protected shape = NO_SHAPE;
  /** What becomes of a node that lies in the interior of the outer shape. */
  private readonly whenInside: Location;

  constructor(
    protected readonly predicate: Predicate,
    private readonly outer: Side,
    protected readonly inner: Side,
  ) {
    this.whenInside = acceptsInterior(predicate) ? INTERIOR : EXTERIOR;
  }

  reach(): void {}

  select(outer: number): void {
    this.item = outer;
    this.shape = this.outer.shape(outer);
  }

  classify(nodes: Float64Array, at: number): Location {
    const location = classifyBox(this.shape, nodes[at], nodes[at + 1], nodes[at + 2], nodes[at + 3]);
    return location === INTERIOR ? this.whenInside : location;
  }

  scan(from: number, to: number, _window: Float64Array, pairs: Pairs): void {
    const { predicate, shape, item } = this;
    const { items } = this.inner.tree;
    for (let i = from; i < to; i++)
      if (pointRelates(predicate, items[i * 2], items[i * 2 + 1], shape)) pairs.add(item, i);
  }
}

class ShapesMatcher extends PointsMatcher {
  override classify(nodes: Float64Array, at: number): Location {
    return this.shape.vertexCount < JUDGED_VERTICES ? BOUNDARY : super.classify(nodes, at);
  }

  override scan(from: number, to: number, window: Float64Array, pairs: Pairs): void {
    const { predicate, shape, item, inner } = this;
    const { items } = inner.tree;
    for (let i = from, at = from * 4; i < to; i++, at += 4) {
      if (items[at] > window[2] || items[at + 1] > window[3] || items[at + 2] < window[0] || items[at + 3] < window[1])
        continue;
      if (relate(predicate, inner.shape(i), shape)) pairs.add(item, i);
    }
  }
}
