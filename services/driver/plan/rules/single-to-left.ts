/**
 * SELECT * FROM trips WHERE fare > (SELECT avg(fare) FROM trips)
 *
 * Looks for a scalar subquery that cannot have two rows for one outer row, and so needs no check: it becomes a left
 * join, or an inner join if it always has its row.
 */
import { keysOf } from "../conditions/keys.js";
import type { Plan } from "../logical/plan.js";
import { atEach, type Rule } from "./rewriting/rule.js";

export const singleToLeft: Rule = atEach("join", (join) => {
  if (join.how !== "single") return join;
  const matched = keysOf(join).flatMap(({ right }) => (right.kind === "column" ? right.id : []));
  if (!isUniqueOn(join.right, matched)) return join;
  const isBare = !join.spatial && join.keys.length + join.conditions.length === 0;
  return { ...join, how: isBare && !join.lateral && alwaysHasRow(join.right) ? "inner" : "left" };
});

/** Whether no two rows agree in all these columns. */
function isUniqueOn(plan: Plan, ids: readonly number[]): boolean {
  switch (plan.kind) {
    case "values":
      return plan.rows.length <= 1;
    case "aggregate":
      return plan.keys.every(({ column }) => ids.includes(column.id));
    case "limit":
      return plan.count <= 1 || isUniqueOn(plan.input, ids);
    case "filter":
    case "sort":
    case "window":
      return isUniqueOn(plan.input, ids);
    case "project": {
      const sources = plan.columns.filter(({ column }) => ids.includes(column.id)).map(({ expression }) => expression);
      return isUniqueOn(
        plan.input,
        sources.flatMap((source) => (source.kind === "column" ? source.id : [])),
      );
    }
    default:
      return false;
  }
}

function alwaysHasRow(plan: Plan): boolean {
  if (plan.kind === "project") return alwaysHasRow(plan.input);
  return plan.kind === "values" ? plan.rows.length > 0 : plan.kind === "aggregate" && plan.keys.length === 0;
}
