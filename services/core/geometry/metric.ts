import type { Shape } from "./shape.js";

/**
 * A way to measure distance, with the bounds that prune a search for it. Limits are inclusive. A pair's distance is
 * the same double either way round, indexed or not, under any limit, and through `points`, `pointTo` or `between`.
 * A box is minX, minY, maxX, maxY, and `at` is the offset of its first number.
 */
export interface Metric {
  points(x1: number, y1: number, x2: number, y2: number): number;
  /** The distance if it is at most `limit`, which may be infinite, otherwise any value above `limit`. */
  pointTo(x: number, y: number, shape: Shape, limit: number): number;
  /** As `pointTo`. An empty shape is at `Infinity`. */
  between(a: Shape, b: Shape, limit: number): number;
  /**
   * In place: turns the planar box of a shape, or of many, into a cover, which holds their arcs too. `isPoints`
   * promises that there are no edges. Apply it once: the cover of a cover is larger.
   */
  cover(boxes: Float64Array, at: number, isPoints: boolean): void;
  /** In place: grows a cover into a box that meets every cover within `distance` of it. */
  grow(box: Float64Array, distance: number): void;
  /** A tight lower bound, never above any computed distance, between anything in two covers. */
  boxes(a: Float64Array, aAt: number, b: Float64Array, bAt: number): number;
  /** False only if surely nothing in the cover is within `limit` of the shape. */
  mayReach(shape: Shape, boxes: Float64Array, at: number, limit: number): boolean;
  /** True only if a box on the plane surely lies inside an area of the shape. */
  encloses(shape: Shape, boxes: Float64Array, at: number): boolean;
  /** For a costly metric: a cheap one, and the least and the most that a distance is as a multiple of that one's. */
  readonly rough?: { readonly metric: Metric; readonly least: number; readonly most: number };
}
