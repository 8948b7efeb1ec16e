/** The columns that a subquery takes from the queries around it. */
import type { Column } from "../../../core/columns/schema.js";
import type { Expression } from "../../../core/functions/expression.js";
import type { Plan } from "../../plan/logical/plan.js";
import { columnsUsedBy, inputsOf, mapExpressions, mapInputs, outputOf } from "../../plan/logical/walk.js";

const known = new WeakMap<Plan, readonly Column[]>();

export function idsOf(plan: Plan): Set<number> {
  return new Set(outputOf(plan).map(({ id }) => id));
}

/** Those that the plan names and does not make, each once. */
export function outerColumnsOf(plan: Plan): readonly Column[] {
  let outer = known.get(plan);
  if (!outer) {
    const inputs = inputsOf(plan);
    const used = new Map([...columnsUsedBy(plan), ...inputs.flatMap(outerColumnsOf)].map((one) => [one.id, one]));
    for (const input of inputs) for (const { id } of outputOf(input)) used.delete(id);
    outer = [...used.values()];
    known.set(plan, outer);
  }
  return outer;
}

export function isCorrelated(plan: Plan): boolean {
  return outerColumnsOf(plan).length > 0;
}

/** Rewrites the expressions of every node that names an outer column, or has one below it that does. */
export function mapCorrelated(plan: Plan, map: (expression: Expression) => Expression): Plan {
  if (!isCorrelated(plan)) return plan;
  return mapExpressions(
    mapInputs(plan, (input) => mapCorrelated(input, map)),
    map,
  );
}
