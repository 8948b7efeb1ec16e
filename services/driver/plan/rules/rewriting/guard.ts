import { mayFail } from "../../../../core/functions/catalog/properties.js";
import { conjunction, type Expression } from "../../../../core/functions/expression.js";
import { idsOf, isWithin } from "../../conditions/scope.js";
import type { Plan } from "../../logical/plan.js";
import { when } from "./build.js";

/**
 * A join computes its keys and geometries for every row of a side. One that may fail is made null, and not computed,
 * in the rows that an earlier condition on that side rejects. The condition stays, so those still match nothing.
 */
export function guarded(value: Expression, side: Plan, earlier: readonly Expression[]): Expression {
  const guards = mayFail(value) ? earlier.filter((condition) => isWithin(condition, idsOf(side))) : [];
  return guards.length > 0 ? when(conjunction(guards), value) : value;
}
