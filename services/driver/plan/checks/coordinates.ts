/** Warns of coordinates that cannot be what a plan takes them for, as far as its tables tell before any row is read. */
import { type Crs, mainGeometry } from "../../../core/columns/schema.js";
import { conjunctsOf, type Expression, reference } from "../../../core/functions/expression.js";
import type { Box } from "../../../core/geometry/box.js";
import { IMPOSSIBLE, isLonLat, passes180, spanText, watchExtent } from "../../../core/geometry/lon-lat.js";
import type { Warn } from "../../../core/warnings.js";
import { proximityOf } from "../conditions/spatial.js";
import { factsOf } from "../estimate/facts.js";
import { spreadAmong, spreadOf } from "../estimate/spread.js";
import type { Join, Plan } from "../logical/plan.js";
import type { Table } from "../logical/table.js";
import { inputsOf, nameOf } from "../logical/walk.js";

/** Metres on a map. Two tables that are to be joined seldom lie further apart. */
const FAR_APART = 500_000;

export function checkCoordinates(plan: Plan, warn: Warn, seen = new Set<Plan>()): void {
  if (seen.has(plan)) return;
  seen.add(plan);
  for (const input of plan.kind === "shared" ? [plan.definition] : inputsOf(plan)) checkCoordinates(input, warn, seen);
  if (plan.kind === "scan") checkTable(plan.table, warn);
  if (plan.kind === "box-filter") checkPair([reference(plan.geometry)], true, plan, warn);
  if (plan.kind === "join" && plan.spatial) {
    const { left, right, test } = plan.spatial;
    checkPair([left, right], !(test.kind === "distance" && test.sphere), plan, warn);
  }
  if (plan.kind !== "filter" && plan.kind !== "join") return;
  for (const near of plan.conditions.flatMap(conjunctsOf).flatMap((condition) => proximityOf(condition) ?? []))
    checkPair([near.a, near.b], !(near.kind === "distance" && near.sphere), plan, warn);
}

function checkTable(table: Table, warn: Warn): void {
  const { schema, splits } = table;
  const extent = schema.crs?.geographic && mainGeometry(schema.fields) >= 0 && spreadAmong(splits)?.extent;
  if (extent && !isLonLat(...extent)) watchExtent(extent, `The geometries of ${nameOf(table)}`, warn);
}

function checkPair(sides: readonly Expression[], isPlanar: boolean, plan: Plan, warn: Warn): void {
  const crs = sides.find((side) => side.crs)?.crs;
  if (!crs) return;
  const extents = sides.map((side) => spreadOf(side, plan)?.extent);
  for (const [i, side] of sides.entries()) {
    const [extent, { table }] = [extents[i], factsOf(side, plan)];
    if (!extent || !table) continue;
    if (!side.crs && isStray(extent, crs, extents[1 - i])) {
      const taken = `${nameOf(table)} has no coordinate system, so it is taken to be in ${crs.name} like the other side`;
      warn(IMPOSSIBLE, `${taken}, but it has ${spanText(extent)}. Declare its own with --crs.`);
    } else if (crs.geographic && isPlanar) watchExtent(extent, `The geometries of ${nameOf(table)}`, warn);
  }
}

/** Whether an extent is unlikely to be in the system of the other side. */
function isStray(extent: Box, crs: Crs, other: Box | undefined): boolean {
  if (crs.geographic || !other) return crs.geographic && !isLonLat(...extent);
  const gap = Math.max(extent[0] - other[2], other[0] - extent[2], extent[1] - other[3], other[1] - extent[3]);
  const looksLonLat = isLonLat(...extent) && !isLonLat(...other) && (gap > 0 || other[2] - other[0] > 1e5);
  return looksLonLat || gap * crs.metresPerUnit > FAR_APART;
}

/** Whether a side of a join on the plane has rows that only its tasks can check. */
export function needsWatching(join: Join, side: "left" | "right"): boolean {
  if (!join.spatial || join.spatial.isQuery) return false;
  const { left, right, test } = join.spatial;
  if (!(left.crs ?? right.crs)?.geographic || test.kind === "boxes" || (test.kind === "distance" && test.sphere))
    return false;
  const spread = spreadOf(join.spatial[side], join[side]);
  return !spread || spread.widest > 180 || passes180(spread.extent[0], spread.extent[2]);
}
