/** A join in space, on keys or both: the left columns, then the right ones, and the left geometry. */

import { type Column, GEOMETRY, mainGeometry } from "../../../core/columns/schema.js";
import { sameCrs } from "../../../core/crs/resolve.js";
import { usageError } from "../../../core/errors.js";
import { call, reference } from "../../../core/functions/expression.js";
import { unify } from "../../../core/functions/typing/coerce.js";
import { isComparable, typeText } from "../../../core/functions/typing/types.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { joinTypes, strategies } from "../../../core/rpc/wire.js";
import { shown } from "../../../core/words.js";
import type { Join, JoinKey, SpatialCondition } from "../../plan/logical/plan.js";
import { hasRightColumns, labelOf, measureOf, nearestOf } from "../../plan/logical/walk.js";
import { findNamed, unknownName } from "../context/names.js";
import { joined, named, projected, type Relation } from "../context/relation.js";
import type { Sources } from "../context/sources.js";
import { converted, withSystem } from "../context/systems.js";
import { bindSpatial, inUnitsOf } from "./bind-spatial.js";
import { checkPartitions, geometryOf } from "./checks.js";
import { isGiven } from "./condition.js";

interface Key extends JoinKey {
  /** The two columns of a key that was given as one name, which the result shows once. */
  readonly merged?: readonly [Column, Column];
}

/** The column, under its name with as many `_right` as make it free. */
export function freelyNamed(column: Column, taken: readonly Column[]): Column {
  let { name } = column;
  while (taken.some((other) => other.name === name)) name += "_right";
  return { ...column, name };
}

export async function bindJoin(
  request: wire.Join,
  left: Relation,
  given: Relation,
  sources: Sources,
): Promise<Relation> {
  const how = joinTypes.decode(request.how);
  const isSpatial = request.on.length === 0 || isGiven(request.condition);
  const isMeasured = how !== "semi" && how !== "anti";
  const [right, spatial] = isSpatial ? await meet(request, left, given, isMeasured, sources) : [given];
  const crs = left.crs ?? right.crs;
  const keys = request.on.map((text) => bindKey(text, left, right));
  const plan = joined(how, left.plan, right.plan, {
    keys: keys.map(({ merged, ...key }) => key),
    spatial,
    strategy: strategies.decode(request.strategy),
    partitions: checkPartitions(request.partitions),
  });
  if (nearestOf(plan) && (how === "right" || how === "full"))
    throw usageError(
      `--nearest finds rows for each left row, so it cannot go with --how ${how}. Swap the two sides, and use --how left.`,
    );
  const rows = { ...left, plan, crs, dropped: undefined };
  if (!hasRightColumns(plan)) return withSystem(rows);
  const columns = await sources.effort.step(
    () => pairedColumns(plan, left, right, keys),
    left.columns.length + right.columns.length,
  );
  const paired = { ...rows, ...columns, order: [...left.order, ...right.order] };
  const merged = how === "right" || how === "full" ? withMergedKeys(paired, keys) : paired;
  return spatial ? withSystem(inUnitsOf(crs, spatial, merged), crs) : withSystem(merged, left.crs);
}

/** The condition, and the right side with its columns in the left side's system. */
async function meet(
  { condition }: wire.Join,
  left: Relation,
  right: Relation,
  isMeasured: boolean,
  sources: Sources,
): Promise<[Relation, SpatialCondition]> {
  const [a, b] = [left, right].map((side) => ({ geometry: geometryOf(side, "be joined"), plan: side.plan }));
  const spatial = await bindSpatial(condition, [a, b], { order: right.order, isMeasured }, sources);
  const [own, other] = [a.geometry.crs, b.geometry.crs];
  if (!own || !other) return [right, spatial];
  if (!sameCrs(own, other)) {
    const sides = `${labelOf(left.plan)} is in ${own.name} and ${labelOf(right.plan)} is in ${other.name}`;
    const { test } = spatial;
    const unit = test.kind === "distance" && !test.sphere ? ", and the distance is in its units" : "";
    sources.warn(`Reprojected to ${spatial.left.crs?.name} for the join${unit}: ${sides}.`);
  }
  return [converted(right, own, b.geometry), spatial];
}

function pairedColumns(
  plan: Join,
  left: Relation,
  right: Relation,
  keys: readonly Key[],
): { columns: Column[]; hidden: Column[] } {
  const geometry = mainGeometry(left.columns) >= 0 ? right.columns[mainGeometry(right.columns)] : undefined;
  const merged = keys.flatMap((key) => key.merged?.[1] ?? []);
  const all = [...left.columns];
  const add = (column: Column, reserved: readonly Column[] = []): void =>
    void all.push(freelyNamed(column, [...all, ...reserved]));
  for (const column of right.columns)
    if (column !== geometry && !merged.includes(column))
      add(
        column,
        right.columns.filter((other) => other !== column),
      );
  const measure = measureOf(plan);
  if (measure) add(measure);
  const visible = all.length;
  if (geometry) add({ ...geometry, name: `${GEOMETRY}_right` });
  if (geometry && geometry.name !== GEOMETRY) add(geometry);
  for (const column of merged) add(column);
  for (const column of left.hidden ?? []) if (!all.some(({ name }) => name === column.name)) all.push(column);
  return { columns: all.slice(0, visible), hidden: all.slice(visible) };
}

/** `NAME` or `LEFT=RIGHT`. */
function bindKey(text: string, left: Relation, right: Relation): Key {
  const isOneName = !text.includes("=") || left.columns.some(({ name }) => name === text);
  const names = isOneName ? [text, text] : text.split("=");
  if (names.length !== 2) throw usageError(`The key ${shown(text)} is not NAME or LEFT=RIGHT.`);
  const [a, b] = [left, right].map(({ plan, columns }, side) => {
    const find = (name: string): Column | undefined => findNamed({ text: name, quoted: false }, columns, "column");
    const column = find(names[side]) ?? find(names[side].trim());
    if (column && !isComparable(column.type))
      throw usageError(`The column ${shown(column.name)} is ${typeText(column)}, which cannot be a key.`);
    if (column) return column;
    throw usageError(
      `Cannot join ${labelOf(plan)} on a key. ${unknownName(
        "column",
        names[side].trim(),
        columns.map(({ name }) => name),
      )}`,
    );
  });
  const [own, other] = unify([reference(a), reference(b)], `The key ${shown(text)}`);
  return { left: own, right: other, nullsMatch: false, merged: isOneName ? [a, b] : undefined };
}

/** A right row that has no match still shows its key. */
function withMergedKeys(relation: Relation, keys: readonly Key[]): Relation {
  if (!keys.some(({ merged }) => merged)) return relation;
  const outputs = relation.columns.map((column) => {
    const key = keys.find(({ merged }) => merged?.[0] === column);
    return key ? { name: column.name, expression: call("coalesce", key.left, [key.left, key.right]) } : named(column);
  });
  return { ...projected(relation, outputs, relation.hidden), hidden: relation.hidden };
}
