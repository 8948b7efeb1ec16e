import type { SortKey } from "../../../../core/functions/expression.js";
import type { Distance } from "../../conditions/spatial.js";
import type { SpatialCondition } from "../../logical/plan.js";

export function metricText(sphere: boolean): string {
  return sphere ? "on the sphere" : "on the plane";
}

/** The condition by which each row of `a` gets its `count` nearest of `b`, however far they are. */
export function nearestCondition(
  { a, b, sphere }: Distance,
  count: number,
  order: readonly SortKey[],
): SpatialCondition {
  return {
    left: a,
    right: b,
    test: { kind: "distance", limit: Infinity, sphere, heights: false, nearest: { count, order } },
    text: `the ${count} nearest ${metricText(sphere)}`,
  };
}
