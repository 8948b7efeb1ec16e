/**
 * SELECT count(*) FROM (SELECT * FROM trips ORDER BY fare) t
 *
 * Looks for a sort whose order nothing sees: one below a grouping, a window, another sort, or a subquery's join.
 * Whatever among those depends on an order has keys of its own for it.
 */
import type { Plan } from "../logical/plan.js";
import { hasRightColumns, mapInputs } from "../logical/walk.js";
import { bottomUp, type Rule, withInputs } from "./rewriting/rule.js";

export const dropSorts: Rule = (plan) =>
  bottomUp(plan, (node) => {
    if (node.kind === "join") return hasRightColumns(node) ? node : withInputs(node, [node.left, unsorted(node.right)]);
    return node.kind === "aggregate" || node.kind === "window" || node.kind === "sort"
      ? mapInputs(node, unsorted)
      : node;
  });

function unsorted(plan: Plan): Plan {
  if (plan.kind === "sort") return plan.limit === undefined ? plan.input : plan;
  return plan.kind === "project" || plan.kind === "filter" ? mapInputs(plan, unsorted) : plan;
}
