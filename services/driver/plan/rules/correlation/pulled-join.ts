/** The ordinary join that takes the place of a dependent one whose correlation can be pulled up. */

import { mayFail } from "../../../../core/functions/catalog/properties.js";
import { type Expression, reference } from "../../../../core/functions/expression.js";
import { isNullWith } from "../../conditions/nulls.js";
import { idsOf, inlined } from "../../conditions/scope.js";
import type { Join, Plan } from "../../logical/plan.js";
import { hasRightColumns, outputOf } from "../../logical/walk.js";
import { computed, extended, filtered, TRUE, when } from "../rewriting/build.js";
import { rewriteExpressions } from "../rewriting/rule.js";
import { pullUp } from "./pull-up.js";

export function pulledJoin(join: Join): Plan | undefined {
  const pulled = pullUp(join.right, idsOf(join.left));
  if (!pulled) return undefined;
  const { deferred, nearest } = pulled;
  const isInner = join.how === "inner";
  const isKeyed = join.spatial !== undefined || join.keys.length > 0;
  if (isKeyed && (nearest || deferred.size > 0)) return undefined;
  // The join's own conditions come after the rank, and only an inner join can leave them for a filter.
  const after = nearest ? join.conditions.filter((one) => one.kind !== "literal" || one.value !== true) : [];
  if (nearest && !isInner && (join.how !== "left" || after.length > 0)) return undefined;

  // In a row with no match, a deferred column must be null, like the others of the right side.
  const matched = computed("matched", TRUE);
  const needsGuard = (value: Expression): boolean =>
    !isInner && (!isNullWith(value, idsOf(pulled.plan)) || (mayFail(value) && !isSimple(value)));
  const late = (hasRightColumns(join) ? outputOf(join.right) : []).flatMap((column) => {
    const value = deferred.get(column.id);
    return value ? { column, expression: value } : [];
  });
  const right = extended(pulled.plan, late.some(({ expression }) => needsGuard(expression)) ? [matched] : []);
  const conditions = [...pulled.conditions, ...(nearest ? [] : join.conditions)];
  const plain = { ...join, right, conditions, spatial: nearest ?? join.spatial, lateral: false };
  const columns = late.map(({ column, expression }) => ({
    column,
    expression: needsGuard(expression) ? when(reference(matched.column), expression) : expression,
  }));
  const joined = rewriteExpressions(plain, (one) => inlined(one, deferred));
  const rest = after.map((one) => inlined(one, deferred));
  return extended(filtered(joined, rest), columns);
}

/** Whether no part of it is computed before a null stops it. */
function isSimple(value: Expression): boolean {
  return value.kind !== "call" || value.args.every(({ kind }) => kind !== "call");
}
