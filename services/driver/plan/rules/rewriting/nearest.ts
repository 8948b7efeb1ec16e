import type { SortKey } from "../../../../core/functions/expression.js";
import { type Distance, surfaceText } from "../../conditions/spatial.js";
import type { SpatialCondition } from "../../logical/plan.js";

/** The condition by which each row of `a` gets its `count` nearest of `b`, however far they are. */
export function nearestCondition(
  { a, b, sphere, ellipsoid }: Distance,
  count: number,
  order: readonly SortKey[],
): SpatialCondition {
  return {
    left: a,
    right: b,
    test: { kind: "distance", limit: Infinity, sphere, ellipsoid, heights: false, nearest: { count, order } },
    text: `the ${count} nearest ${surfaceText({ sphere, ellipsoid })}`,
  };
}
