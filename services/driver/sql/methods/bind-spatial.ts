/** Settles where two geometries meet: in their own system, in longitude and latitude, or on the ground. */
import { type Column, type Crs, LON_LAT } from "../../../core/columns/schema.js";
import { call, literal, reference } from "../../../core/functions/expression.js";
import { areMixed, forPredicate, nearFirst, onGlobe } from "../../../core/functions/typing/systems.js";
import { unionOf } from "../../../core/geometry/box.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { metrics } from "../../../core/rpc/wire.js";
import { spreadOf } from "../../plan/estimate/spread.js";
import type { Plan, SpatialCondition } from "../../plan/logical/plan.js";
import { named, projected, type Relation } from "../context/relation.js";
import type { Sources } from "../context/sources.js";
import { bindCondition, type Search } from "./condition.js";

/** A bare distance of more degrees than this was more likely meant in metres or kilometres. */
const LIKELY_DEGREES = 1;

interface Side {
  readonly geometry: Column;
  /** Where its rows come from, unless it is the target of a query. */
  readonly plan?: Plan;
}

export async function bindSpatial(
  condition: wire.Condition | null,
  sides: readonly [Side, Side],
  search: Search,
  sources: Sources,
): Promise<SpatialCondition> {
  const given = sides.map(({ geometry }) => reference(geometry));
  const crs = given[0].crs ?? given[1].crs ?? null;
  const isGrounded = crs !== null && !search.heights && (await needsGround(condition, crs, sides));
  const { test, text } = bindCondition(condition, isGrounded ? LON_LAT : crs, search);
  const { distance, metric = "METRIC_UNSPECIFIED" } = condition ?? {};
  if (
    crs?.geographic &&
    distance?.unit === "" &&
    distance.amount > LIKELY_DEGREES &&
    metrics.decode(metric) === "auto"
  ) {
    const { amount } = distance;
    sources.warn(
      `The distance ${amount} has no unit, so on lon/lat data it is in degrees. Write ${amount}m for metres, or ask for the planar metric.`,
    );
  }
  const reconcile =
    test.kind === "predicate" ? forPredicate(test.predicate) : "sphere" in test && test.sphere ? onGlobe : nearFirst;
  const [left, right] = reconcile(given, "");
  return { left, right, test, text };
}

/** Whether a distance from projected data cannot be taken on its map. */
async function needsGround(condition: wire.Condition | null, crs: Crs, sides: readonly Side[]): Promise<boolean> {
  const { distance, nearest, metric = "METRIC_UNSPECIFIED" } = condition ?? {};
  const isInMetres = distance ? distance.unit !== "" : nearest !== undefined;
  if (crs.geographic || metrics.decode(metric) !== "auto") return metrics.decode(metric) === "sphere";
  if (!isInMetres || areMixed(sides.map(({ geometry }) => geometry))) return isInMetres;
  if (!distance) return false;
  const spreads = sides.flatMap(({ geometry, plan }) => (plan ? [spreadOf(reference(geometry), plan)] : []));
  const { isDistorted } = await import("../../../core/crs/scale.js");
  return isDistorted(crs, unionOf(spreads.flatMap((spread) => spread?.extent ?? [])));
}

/** A distance from projected data is given in its unit, even where it was measured on the ground. */
export function inUnitsOf(crs: Crs | null, { test }: SpatialCondition, relation: Relation): Relation {
  const unit = crs?.metresPerUnit || 1;
  if (test.kind !== "distance" || !test.sphere || !test.measure || unit === 1) return relation;
  const outputs = relation.columns.map((column) =>
    column.id === test.measure?.id
      ? { name: column.name, expression: call("/", "double", [reference(column), literal(unit, "double")]) }
      : named(column),
  );
  return { ...projected(relation, outputs, relation.hidden), hidden: relation.hidden };
}
