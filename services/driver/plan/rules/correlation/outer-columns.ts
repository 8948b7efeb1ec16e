/** The columns that a subquery takes from the query around it. */
import type { Column } from "../../../../core/columns/schema.js";
import { columnsOf, type Expression } from "../../../../core/functions/expression.js";
import { idsOf, inlined, mentions } from "../../conditions/scope.js";
import type { Join, Plan } from "../../logical/plan.js";
import { inputsOf } from "../../logical/walk.js";
import { bottomUp, expressionsOf, nodesOf, rewriteExpressions } from "../rewriting/rule.js";

export function isCorrelated(plan: Plan, outer: ReadonlySet<number>): boolean {
  return (
    expressionsOf(plan).some((expression) => mentions(expression, outer)) ||
    inputsOf(plan).some((input) => isCorrelated(input, outer))
  );
}

/** Whether its right side names a column of its own left side, and not only those of a query further out. */
export function isDependent(join: Join): boolean {
  return !!join.lateral && isCorrelated(join.right, idsOf(join.left));
}

export function outerColumnsOf(plan: Plan, outer: ReadonlySet<number>): Column[] {
  const named = nodesOf(plan).flatMap(expressionsOf).flatMap(columnsOf);
  return [...new Map(named.filter(({ id }) => outer.has(id)).map((column) => [column.id, column])).values()];
}

/** The plan with its outer columns replaced at every depth. */
export function rebound(plan: Plan, values: ReadonlyMap<number, Expression>): Plan {
  return bottomUp(plan, (node) => rewriteExpressions(node, (expression) => inlined(expression, values)));
}
