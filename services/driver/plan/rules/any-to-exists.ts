/**
 * SELECT * FROM zones WHERE id IN (SELECT zone FROM trips)
 *
 * Looks for a mark join with a `test` whose mark is only ever asked whether it is true: in a condition, under nothing
 * but `and` and `or`. There unknown does what false does, so the test can be one more condition of the join.
 */
import { conjunctsOf, type Expression, isPassed } from "../../../core/functions/expression.js";
import type { Plan } from "../logical/plan.js";
import { columnsUsedBy } from "../logical/walk.js";
import { bottomUp, nodesOf, type Rule } from "./rewriting/rule.js";

export const anyToExists: Rule = (plan, needed) => {
  const nodes = nodesOf(plan);
  if (!nodes.some((node) => node.kind === "join" && node.test)) return plan;
  const valued = new Set(needed.map(({ id }) => id));
  for (const node of nodes) noteValues(node, valued);
  return bottomUp(plan, (node) => {
    if (node.kind !== "join" || !node.test || !node.mark || valued.has(node.mark.id)) return node;
    return { ...node, test: undefined, conditions: [...node.conditions, ...conjunctsOf(node.test)] };
  });
};

/** Adds the columns of which the node needs more than whether they are true. */
function noteValues(node: Plan, valued: Set<number>): void {
  function note(expression: Expression, isCondition: boolean): void {
    if (expression.kind === "column" && !isCondition) valued.add(expression.id);
    if (expression.kind !== "call") return;
    const { name, args } = expression;
    for (const [i, arg] of args.entries()) {
      const isWhen = name === "case" && i % 2 === 0 && i < args.length - 1;
      note(arg, isWhen || name === "is true" || (isCondition && (name === "and" || name === "or")));
    }
  }
  if (node.kind === "project") {
    for (const one of node.columns) if (!isPassed(one)) note(one.expression, false);
  } else if (node.kind === "filter") {
    for (const condition of node.conditions) note(condition, true);
  } else for (const { id } of columnsUsedBy(node)) valued.add(id);
}
