/**
 * SELECT * FROM trips, zones, boroughs WHERE ST_Within(trips.geometry, zones.geometry) AND zones.borough = boroughs.id
 *
 * Looks for a tree of inner joins, which may run in any order. Again and again it joins the two parts whose result is
 * estimated to be smallest, among those that a key or a spatial condition links. So there is a cross product only where
 * the query has one. Joins that came with their keys or their spatial condition keep their place.
 */
import { mayFail } from "../../../core/functions/catalog/properties.js";
import type { Expression } from "../../../core/functions/expression.js";
import { keyBetween } from "../conditions/keys.js";
import { idsOf, isWithin } from "../conditions/scope.js";
import { proximityBetween } from "../conditions/spatial.js";
import { rowsOf } from "../estimate/estimate.js";
import type { Join, Plan } from "../logical/plan.js";
import { mapInputs } from "../logical/walk.js";
import type { Rule } from "./rewriting/rule.js";

interface Candidate {
  readonly join: Join;
  /** 0 if an index answers it or a side is one row, 1 if it has some condition, and 2 if it has none. */
  readonly rank: number;
  readonly rows: number;
}

export const orderJoins: Rule = order;

function isFree(plan: Plan): boolean {
  return plan.kind === "join" && plan.how === "inner" && !plan.spatial && plan.keys.length === 0;
}

function order(plan: Plan): Plan {
  if (plan.kind !== "join" || !isFree(plan) || !(isFree(plan.left) || isFree(plan.right)))
    return mapInputs(plan, order);
  const parts: Plan[] = [];
  let conditions: Expression[] = [];
  const gather = (node: Plan): void => {
    if (node.kind === "join" && isFree(node)) {
      gather(node.left);
      gather(node.right);
      conditions.push(...node.conditions);
    } else parts.push(order(node));
  };
  gather(plan);
  // A pair is judged again only where a join has changed the conditions that it would get.
  const judged = new Map<Plan, Map<Plan, Candidate>>();
  const judge = (left: Plan, right: Plan): Candidate => {
    const own = judged.get(left) ?? new Map<Plan, Candidate>();
    const known = own.get(right);
    const one = known?.join.conditions.every((condition) => conditions.includes(condition))
      ? known
      : candidate({ ...plan, left, right }, conditions);
    judged.set(left, own.set(right, one));
    return one;
  };
  while (parts.length > 1) {
    if (conditions.some(mayFail)) judged.clear();
    const { join } = parts
      .flatMap((left, i) => parts.slice(i + 1).map((right) => judge(left, right)))
      .reduce((best, one) => ((one.rank - best.rank || one.rows - best.rows) < 0 ? one : best));
    // One plan may be several of the parts, as that of a single row with no column is.
    const at = parts.indexOf(join.left);
    parts[at] = join;
    parts.splice(parts.indexOf(join.right, at + 1), 1);
    conditions = conditions.filter((condition) => !join.conditions.includes(condition));
  }
  return parts[0];
}

function candidate(pair: Join, waiting: readonly Expression[]): Candidate {
  const [left, right] = [idsOf(pair.left), idsOf(pair.right)];
  const both = { has: (id: number): boolean => left.has(id) || right.has(id) };
  const conditions: Expression[] = [];
  let isLinked = false;
  for (const [i, condition] of waiting.entries()) {
    if (!isWithin(condition, both)) continue;
    const isLink = !!(keyBetween(condition, left, right) ?? proximityBetween(condition, left, right));
    isLinked ||= isLink;
    // One that may fail waits for all those before it, unless the join cannot do without it.
    if (isLink || conditions.length === i || !mayFail(condition)) conditions.push(condition);
  }
  const join = { ...pair, conditions };
  const sides = [rowsOf(pair.left), rowsOf(pair.right)];
  if (conditions.length === 0) return { join, rank: 2, rows: sides[0] * sides[1] };
  return { join, rank: isLinked || Math.min(...sides) <= 1 ? 0 : 1, rows: rowsOf(join) };
}
