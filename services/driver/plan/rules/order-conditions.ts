/**
 * WHERE ST_Area(geometry) > 5 AND state = 'Ohio'
 *
 * Looks at the conditions of a filter or a join, and puts first those that drop the most rows for the least work.
 * One that may fail stays behind all that were written before it, any of which may be its guard.
 */
import { mayFail } from "../../../core/functions/catalog/properties.js";
import type { Expression } from "../../../core/functions/expression.js";
import { costOf } from "../conditions/cost.js";
import { selectivityOf } from "../estimate/selectivity.js";
import type { Plan } from "../logical/plan.js";
import { bottomUp, type Rule } from "./rewriting/rule.js";

export const orderConditions: Rule = (plan) =>
  bottomUp(plan, (node) => {
    if ((node.kind !== "filter" && node.kind !== "join") || node.conditions.length < 2) return node;
    const rows: Plan = node.kind === "filter" ? node.input : { ...node, how: "inner" };
    return { ...node, conditions: ordered(node.conditions, rows) };
  });

function ordered(conditions: readonly Expression[], rows: Plan): Expression[] {
  const waiting = conditions.map((condition) => ({
    condition,
    isSafe: !mayFail(condition),
    price: costOf(condition) / Math.max(1e-3, 1 - selectivityOf([condition], rows)),
  }));
  return conditions.map(() => {
    const next = waiting.reduce((best, one) => (one.isSafe && one.price < best.price ? one : best));
    waiting.splice(waiting.indexOf(next), 1);
    return next.condition;
  });
}
