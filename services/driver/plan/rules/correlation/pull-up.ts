/**
 * Lifts what names outer columns out of a subquery, so that the rest is computed once and joined.
 *
 * A filter rises freely. Past a grouping, a window or a limit only `inner = outer` does, as it picks whole groups once
 * `inner` is a key of them. What is left below sees rows that the subquery would have dropped, so it must not fail.
 */
import { mayFail } from "../../../../core/functions/catalog/properties.js";
import {
  type Computed,
  columnsOf,
  type Expression,
  reference,
  type SortKey,
} from "../../../../core/functions/expression.js";
import { conditionOf, keyBetween } from "../../conditions/keys.js";
import { idsOf, inlined, isOver, isWithin, mentions } from "../../conditions/scope.js";
import { distanceOf } from "../../conditions/spatial.js";
import type { Aggregate, Filter, Join, Limit, Plan, Project, SpatialCondition } from "../../logical/plan.js";
import { alsoPassing, computed, filtered } from "../rewriting/build.js";
import { nearestCondition } from "../rewriting/nearest.js";
import { withOrder } from "../rewriting/row-order.js";
import { expressionsOf, rewriteExpressions, withInputs } from "../rewriting/rule.js";
import { isCorrelated, isDependent } from "./outer-columns.js";
import { limitEach } from "./rank.js";

/** For one outer row, the subquery's rows are those of `plan` that meet `conditions`, and then `nearest`. */
export interface Pulled {
  readonly plan: Plan;
  readonly conditions: readonly Expression[];
  /** The subquery's columns that are left to compute after the join. */
  readonly deferred: ReadonlyMap<number, Expression>;
  readonly nearest?: SpatialCondition;
}

type Outer = ReadonlySet<number>;

export function pullUp(plan: Plan, outer: Outer): Pulled | undefined {
  if (!isCorrelated(plan, outer)) return { plan, conditions: [], deferred: new Map() };
  if (plan.kind === "join") return pullJoin(plan, outer);
  if (plan.kind === "limit") return pullLimit(plan, outer);
  if (plan.kind === "aggregate") return plan.keys.length > 0 ? pullGroups(plan, outer) : undefined;
  const below = "input" in plan ? pullUp(plan.input, outer) : undefined;
  if (!below) return undefined;
  if (plan.kind === "project") return pullProject(plan, below, outer);
  if (plan.kind === "sort") return plan.limit === undefined ? below : undefined;
  if (below.nearest) return undefined;
  if (plan.kind === "filter") return pullFilter(plan, below, outer);
  const node = over(plan, below, outer);
  if (node?.kind === "unnest") return { ...below, plan: node };
  const groups = groupsOf(below, outer);
  if (node?.kind !== "window" || !groups) return undefined;
  return { ...below, plan: { ...node, partitionBy: [...groups, ...node.partitionBy] } };
}

function mustRise(expression: Expression, { conditions }: Pick<Pulled, "conditions">, outer: Outer): boolean {
  return mentions(expression, outer) || (conditions.length > 0 && mayFail(expression));
}

/** A node of one input over what is left of that input, if it can stay there. */
function over(node: Plan, below: Pulled, outer: Outer): Plan | undefined {
  const moved = rewriteExpressions(withInputs(node, [below.plan]), (one) => inlined(one, below.deferred));
  return expressionsOf(moved).some((one) => mustRise(one, below, outer)) ? undefined : moved;
}

/** The inner sides of the conditions, if each is an equality with the outer row, or is about that row alone. */
function groupsOf({ plan, conditions, nearest }: Pulled, outer: Outer): Expression[] | undefined {
  const groups: Expression[] = [];
  for (const condition of conditions) {
    const key = keyBetween(condition, outer, idsOf(plan));
    if (key && !mayFail(key.right)) groups.push(key.right);
    else if (!isWithin(condition, outer)) return undefined;
  }
  return nearest ? undefined : groups;
}

function pullFilter(filter: Pick<Filter, "conditions">, below: Pulled, outer: Outer): Pulled {
  const conditions = [...below.conditions];
  const kept: Expression[] = [];
  for (const written of filter.conditions) {
    const condition = inlined(written, below.deferred);
    (mustRise(condition, { conditions }, outer) ? conditions : kept).push(condition);
  }
  return { ...below, plan: filtered(below.plan, kept), conditions };
}

function pullProject(project: Project, below: Pulled, outer: Outer): Pulled {
  const deferred = new Map<number, Expression>();
  const kept: Computed[] = [];
  for (const { column, expression: written } of project.columns) {
    const expression = inlined(written, below.deferred);
    if (mustRise(expression, below, outer)) deferred.set(column.id, expression);
    else kept.push({ column, expression });
  }
  const { nearest } = below;
  const order = nearest?.test.kind === "distance" ? (nearest.test.nearest?.order ?? []) : [];
  const risen = [below.conditions, [...deferred.values()], nearest?.right ?? [], order.map((key) => key.expression)];
  const columns = alsoPassing(kept, below.plan, risen.flat().flatMap(columnsOf));
  return { ...below, plan: { kind: "project", input: below.plan, columns }, deferred };
}

/** With no keys of its own, it loses the row that it would give for no input. */
export function pullGroups(aggregate: Aggregate, outer: Outer): Pulled | undefined {
  const below = pullUp(aggregate.input, outer);
  const node = below && groupsOf(below, outer) && over(aggregate, below, outer);
  if (!below || node?.kind !== "aggregate") return undefined;
  const keys = [...node.keys];
  const conditions = below.conditions.map((condition) => {
    const key = keyBetween(condition, outer, idsOf(below.plan));
    if (!key) return condition;
    const group = computed("key", key.right);
    keys.push(group);
    return conditionOf({ ...key, right: reference(group.column) });
  });
  return { plan: { ...node, keys }, conditions, deferred: new Map() };
}

function pullLimit(limit: Limit, outer: Outer): Pulled | undefined {
  const ordered = withOrder(limit.input);
  const below = pullUp(ordered.plan, outer);
  if (!below || below.nearest) return undefined;
  const keys = ordered.keys
    .map((key) => ({ ...key, expression: inlined(key.expression, below.deferred) }))
    .filter(({ expression }) => !isWithin(expression, outer));
  const nearest = nearestBy(limit, keys, idsOf(below.plan), outer);
  if (nearest) return { ...below, nearest };
  const groups = groupsOf(below, outer);
  if (!groups || keys.some(({ expression }) => mustRise(expression, below, outer))) return undefined;
  return { ...below, plan: limitEach(limit, below.plan, groups, keys) };
}

/** `ORDER BY outer <-> inner LIMIT k`. */
function nearestBy(limit: Limit, keys: readonly SortKey[], inner: Outer, outer: Outer): SpatialCondition | undefined {
  const [first, ...ties] = keys;
  const distance = first && !first.descending && !first.nullsFirst ? distanceOf(first.expression) : undefined;
  if (!distance || limit.offset > 0 || limit.count < 1 || limit.count >= 2 ** 31) return undefined;
  const [a, b] = isOver(distance.a, outer) ? [distance.a, distance.b] : [distance.b, distance.a];
  if (!isOver(a, outer) || !isOver(b, inner)) return undefined;
  if (ties.some(({ expression }) => mentions(expression, outer))) return undefined;
  return nearestCondition({ ...distance, a, b }, limit.count, ties);
}

function pullJoin(join: Join, outer: Outer): Pulled | undefined {
  const left = pullUp(join.left, outer);
  if (!left || left.nearest || join.how === "right" || join.how === "full") return undefined;
  if (join.how === "inner" && !join.spatial && join.keys.length === 0 && !isDependent(join)) {
    const right = pullUp(join.right, outer);
    if (!right || right.nearest) return undefined;
    const plan = { ...join, left: left.plan, right: right.plan, conditions: [], lateral: false };
    const conditions = [...left.conditions, ...right.conditions];
    return pullFilter(join, { plan, conditions, deferred: new Map([...left.deferred, ...right.deferred]) }, outer);
  }
  // A scalar subquery fails on a second match, which a row that was to be dropped might have.
  if (join.how === "single" && left.conditions.length > 0) return undefined;
  if (isCorrelated(join.right, new Set([...outer, ...left.deferred.keys()]))) return undefined;
  const plan = rewriteExpressions({ ...join, left: left.plan }, (one) => inlined(one, left.deferred));
  return expressionsOf(plan).some((one) => mustRise(one, left, outer)) ? undefined : { ...left, plan };
}
