/**
 * ... ON t.day = w.day WHERE t.day >= '2024-01-01'
 * ... WHERE (a.name = 'France' AND b.name = 'Peru') OR (a.name = 'Peru' AND b.name = 'France')
 *
 * Looks for what a join's conditions imply of one side alone: a bound on the other side's key, or what each branch of
 * an `OR` asks of this side. A row that fails it can match nothing, so it is added to the join's conditions, from
 * where filters are pushed down. Nothing is taken away.
 */
import { mayFail } from "../../../core/functions/catalog/properties.js";
import { conjunction, conjunctsOf, type Expression } from "../../../core/functions/expression.js";
import { boundOf } from "../conditions/bounds.js";
import { keysOf } from "../conditions/keys.js";
import { argumentsOf, idsOf, inlined, isOver, isWithin } from "../conditions/scope.js";
import type { Join, Plan } from "../logical/plan.js";
import { disjunction, unique } from "./rewriting/build.js";
import { atEach, type Rule } from "./rewriting/rule.js";

export const deriveFilters: Rule = atEach("join", (join) => {
  const { how, conditions } = join;
  if (how === "full" || join.lateral) return join;
  const derived = [
    how === "right" ? [] : impliedOf(join, "right"),
    how === "inner" || how === "semi" || how === "right" ? impliedOf(join, "left") : [],
  ].flat();
  return derived.length > 0 ? { ...join, conditions: unique([...derived, ...conditions]) } : join;
});

function impliedOf(join: Join, side: "left" | "right"): Expression[] {
  const other = side === "left" ? "right" : "left";
  const bounds = keysOf(join).flatMap((key) => {
    const [own, known] = [key[side], key[other]];
    if (own.kind !== "column" || known.kind !== "column") return [];
    return boundsOn(known.id, join[other]).map((bound) => inlined(bound, new Map([[known.id, own]])));
  });
  return [...bounds, ...join.conditions.flatMap((condition) => branchesOn(condition, idsOf(join[side])))];
}

function branchesOn(condition: Expression, ids: ReadonlySet<number>): Expression[] {
  if (isWithin(condition, ids)) return [];
  const parts = argumentsOf(condition, "or").map((branch) =>
    conjunctsOf(branch).filter((part) => isOver(part, ids) && !mayFail(part)),
  );
  return parts.length > 0 && parts.every(({ length }) => length > 0)
    ? [disjunction(unique(parts.map(conjunction)))]
    : [];
}

/** The comparisons with constants that a column meets in every row of a node. */
function boundsOn(id: number, plan: Plan): Expression[] {
  const among = (conditions: readonly Expression[]): Expression[] =>
    conditions.filter((condition) => boundOf(condition)?.column.id === id);
  switch (plan.kind) {
    case "filter":
      return [...boundsOn(id, plan.input), ...among(plan.conditions)];
    case "project":
    case "sort":
    case "limit":
    case "window":
      return idsOf(plan.input).has(id) ? boundsOn(id, plan.input) : [];
    case "join":
      if (plan.how === "inner")
        return [...boundsOn(id, plan.left), ...boundsOn(id, plan.right), ...among(plan.conditions)];
      return plan.how === "right" || plan.how === "full" ? [] : boundsOn(id, plan.left);
    default:
      return [];
  }
}
