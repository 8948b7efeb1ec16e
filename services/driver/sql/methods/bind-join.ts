/** A join in space, on keys or both: the left columns, then the right ones, and the left geometry. */
import { type Column, GEOMETRY, mainGeometry } from "../../../core/columns/schema.js";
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
import { checkPartitions, geometryOf } from "./checks.js";
import { bindCondition, isGiven } from "./condition.js";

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
  const right = isSpatial ? await inSystemOf(left, given, sources) : given;
  const crs = left.crs ?? right.crs;
  let spatial: SpatialCondition | undefined;
  if (isSpatial) {
    const [a, b] = [left, right].map((side) => geometryOf(side, "be joined"));
    const system = a.crs ?? b.crs ?? null;
    const condition = bindCondition(request.condition, system, {
      order: right.order,
      isMeasured: how !== "semi" && how !== "anti",
    });
    spatial = { left: reference(a), right: reference(b), ...condition };
  }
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
  const paired = { ...rows, ...pairedColumns(plan, left, right, keys), order: [...left.order, ...right.order] };
  return withSystem(
    how === "right" || how === "full" ? withMergedKeys(paired, keys) : paired,
    isSpatial ? crs : left.crs,
  );
}

/** The right side of a join, in the left side's system. */
async function inSystemOf(left: Relation, right: Relation, sources: Sources): Promise<Relation> {
  const [{ crs: to }, { crs: from }] = [geometryOf(left, "be joined"), geometryOf(right, "be joined")];
  const moved = to && from ? await converted(right, to, sources) : right;
  if (geometryOf(moved, "be joined").crs !== from)
    sources.warn(
      `Reprojected ${labelOf(right.plan)} from ${from?.name} to ${to?.name}, the system of ${labelOf(left.plan)}.`,
    );
  return moved;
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
