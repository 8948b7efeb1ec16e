/**
 * SELECT * FROM zones z LEFT JOIN trips t ON t.zone = z.id WHERE t.fare > 50
 *
 * Looks for an outer join under a condition that no row padded with nulls can meet. Those rows would all be dropped,
 * so the join need not give them, and an inner join can be reordered and take filters on both sides. A join that came
 * with its spatial condition runs as it was asked for.
 */
import { requiredColumns, strictColumns } from "../conditions/nulls.js";
import { idsOf } from "../conditions/scope.js";
import type { Join, JoinKind, Plan } from "../logical/plan.js";
import { mapInputs } from "../logical/walk.js";
import { type Rule, withInputs } from "./rewriting/rule.js";

export const outerToInner: Rule = (plan) => narrow(plan, []);

/** A row of `plan` with a null in any of `required` makes no difference to the result. */
function narrow(plan: Plan, required: readonly number[]): Plan {
  if (plan.kind === "join") return narrowJoin(plan, required);
  const below = requiredBelow(plan, required);
  return mapInputs(plan, (input) => narrow(input, below));
}

function requiredBelow(plan: Plan, required: readonly number[]): readonly number[] {
  if (plan.kind === "filter") return [...required, ...plan.conditions.flatMap(requiredColumns)];
  if (plan.kind === "unnest" || (plan.kind === "sort" && plan.limit === undefined)) return required;
  if (required.length === 0 || (plan.kind !== "project" && plan.kind !== "aggregate")) return [];
  const made = plan.kind === "project" ? plan.columns : plan.keys;
  return made.flatMap(({ column, expression }) => (required.includes(column.id) ? strictColumns(expression) : []));
}

function narrowJoin(join: Join, required: readonly number[]): Plan {
  const needs = (side: Plan): boolean => required.some((id) => idsOf(side).has(id));
  const isOuter = !join.spatial && (join.how === "left" || join.how === "right" || join.how === "full");
  const keepsLeft = join.how !== "right" && !needs(join.right);
  const keepsRight = join.how !== "left" && !needs(join.left);
  const narrowed: JoinKind = keepsLeft ? (keepsRight ? "full" : "left") : keepsRight ? "right" : "inner";
  const how = isOuter ? narrowed : join.how;

  const own = [
    ...join.conditions.flatMap(requiredColumns),
    ...join.keys.flatMap(({ left, right, nullsMatch }) => (nullsMatch ? [] : [left, right].flatMap(strictColumns))),
  ];
  const dropsLeft = how === "inner" || how === "semi" || how === "right";
  const left = [how === "right" || how === "full" ? [] : required, dropsLeft ? own : []].flat();
  const isFree = (how === "inner" && !join.spatial) || how === "right";
  const right = [isFree ? required : [], how === "right" || how === "full" ? [] : own].flat();
  return withInputs(how === join.how ? join : { ...join, how }, [narrow(join.left, left), narrow(join.right, right)]);
}
