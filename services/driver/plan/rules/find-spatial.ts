/**
 * SELECT * FROM zones z, trips t WHERE ST_DWithin(t.geometry, z.geometry, z.reach)
 *
 * Looks among a join's conditions for one that holds only between nearby geometries, one from each side, and gives it
 * to the index. Where the index's test is wider than the condition, the condition stays to check what it finds.
 */
import { call, type Expression, literal } from "../../../core/functions/expression.js";
import { pointWkb } from "../../../core/geometry/wkb-writer.js";
import { idsOf, isWithin } from "../conditions/scope.js";
import { fixedLimit, type Proximity, proximityBetween, SLACK, surfaceText } from "../conditions/spatial.js";
import type { Join, SpatialCondition } from "../logical/plan.js";
import { when } from "./rewriting/build.js";
import { guarded } from "./rewriting/guard.js";
import { atEach, type Rule } from "./rewriting/rule.js";

/** Stands in for an infinite distance, and is small enough to square. */
const FAR = 1e150;

interface Indexed {
  readonly spatial: SpatialCondition;
  /** What is left to test on each pair. */
  readonly rest: readonly Expression[];
}

export const findSpatial: Rule = atEach("join", (join) => {
  if (join.spatial) return join;
  const { left, right, conditions } = join;
  const choices = conditions.flatMap((condition, at) => {
    const near = proximityBetween(condition, idsOf(left), idsOf(right));
    return near ? { at, ...indexed(near, condition, join) } : [];
  });
  const chosen = choices.find(({ spatial }) => spatial.test.kind !== "boxes") ?? choices.at(0);
  if (!chosen) return join;
  const { at, spatial, rest } = chosen;
  const earlier = conditions.slice(0, at);
  return {
    ...join,
    spatial: { ...spatial, left: guarded(spatial.left, left, earlier), right: guarded(spatial.right, right, earlier) },
    conditions: conditions.toSpliced(at, 1, ...rest),
  };
});

function indexed(near: Proximity, condition: Expression, join: Join): Indexed {
  const { a: left, b: right } = near;
  const boxes = { left, right, test: { kind: "boxes" }, text: "boxes meet" } as const;
  if (near.kind === "boxes") return { spatial: boxes, rest: [] };
  if (near.kind === "predicate") {
    const { predicate } = near;
    const spatial = { left, right, test: { kind: "predicate", predicate }, text: predicate } as const;
    return predicate === "equals" ? withEmpties(spatial) : { spatial, rest: near.isExact ? [] : [condition] };
  }
  const { sphere, ellipsoid } = near;
  const limit = fixedLimit(near.limit);
  if (limit !== undefined) {
    const test = { kind: "distance", limit, sphere, ellipsoid, heights: false } as const;
    const text = `distance within ${limit} ${surfaceText(near)}`;
    return { spatial: { left, right, test, text }, rest: near.isExact ? [] : [condition] };
  }
  const side = isWithin(near.limit, idsOf(join.right)) ? "right" : "left";
  const reach = (name: "left" | "right"): Expression => {
    if (name === side)
      return call(sphere ? "sphere_box" : "st_expand", boxes[name], [boxes[name], widened(near.limit)]);
    return sphere ? call("sphere_box", boxes[name], [boxes[name], literal(0, "double")]) : boxes[name];
  };
  return { spatial: { ...boxes, left: reach("left"), right: reach("right") }, rest: [condition] };
}

/** What a box must grow by to hold all that is within a distance, whatever number that is. */
function widened(distance: Expression): Expression {
  const by = (name: string, value: Expression, constant: number): Expression =>
    call(name, "double", [value, literal(constant, "double")]);
  const finite = by("least", by("greatest", distance, 0), FAR);
  return by("+", by("*", finite, 1 + SLACK), SLACK);
}

/** Two empty geometries are equal, but an index holds neither. So they meet there as one point. */
function withEmpties(spatial: SpatialCondition): Indexed {
  const isEmpty = (geometry: Expression): Expression => call("st_isempty", "boolean", [geometry]);
  const placed = (geometry: Expression): Expression =>
    when(isEmpty(geometry), literal(pointWkb(0, 0), geometry), geometry);
  const { left, right } = spatial;
  return {
    spatial: { ...spatial, left: placed(left), right: placed(right) },
    rest: [call("=", "boolean", [isEmpty(left), isEmpty(right)])],
  };
}
