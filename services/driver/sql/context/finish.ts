/** Turns the outermost relation into the query that the planner takes. */
import { usageError } from "../../../core/errors.js";
import { reference } from "../../../core/functions/expression.js";
import type { Plan, Query } from "../../plan/logical/plan.js";
import { inputsOf, mapInputs } from "../../plan/logical/walk.js";
import { uniquelyNamed } from "./names.js";
import type { Relation } from "./relation.js";

/** The planner recurses over a plan. */
const DEEPEST_PLAN = 1000;

export function finished({ plan, columns, ordinal, crs }: Relation): Query {
  return { plan: inlineSingleUses(plan), columns: uniquelyNamed(columns), ordinal, crs };
}

/** A shared query that has one use takes the place of that use, where filters and projections can reach it. */
function inlineSingleUses(root: Plan): Plan {
  const uses = new Map<number, number>();
  const count = (plan: Plan, depth: number): void => {
    if (depth > DEEPEST_PLAN)
      throw usageError("The query has too many steps, one on top of another. Store a part of it as a table first.");
    if (plan.kind === "shared") {
      uses.set(plan.id, (uses.get(plan.id) ?? 0) + 1);
      if (uses.get(plan.id) === 1) count(plan.definition, depth + 1);
    }
    for (const input of inputsOf(plan)) count(input, depth + 1);
  };
  count(root, 0);
  const definitions = new Map<number, Plan>();
  const inline = (plan: Plan): Plan => {
    if (plan.kind !== "shared") return mapInputs(plan, inline);
    const definition = definitions.get(plan.id) ?? inline(plan.definition);
    definitions.set(plan.id, definition);
    if (uses.get(plan.id) !== 1) return { ...plan, definition };
    const columns = plan.columns.map(({ column, from }) => ({
      column,
      expression: reference({ ...column, id: from }),
    }));
    return { kind: "project", input: definition, columns };
  };
  return uses.size > 0 ? inline(root) : root;
}
