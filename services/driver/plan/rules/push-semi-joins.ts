/**
 * SELECT * FROM orders JOIN items USING (id) WHERE orders.customer IN (SELECT id FROM regulars)
 *
 * Looks for a semi or an anti join above other joins, whose conditions name only one of their inputs. It is a filter
 * on that input, so it may move there. It does if the input has fewer rows, or if a small subquery drops most of them.
 */
import { mayFail } from "../../../core/functions/catalog/properties.js";
import { columnsOf } from "../../../core/functions/expression.js";
import { idsOf } from "../conditions/scope.js";
import { rowsOf } from "../estimate/estimate.js";
import type { Join, Plan } from "../logical/plan.js";
import { mapInputs } from "../logical/walk.js";
import { atEach, expressionsOf, type Rule } from "./rewriting/rule.js";

/** The share of its rows that a semi join may keep and still count as dropping most. */
const SELECTIVE = 0.5;

export const pushSemiJoins: Rule = atEach("join", (join) => {
  if ((join.how !== "semi" && join.how !== "anti") || join.spatial || expressionsOf(join).some(mayFail)) return join;
  const named = expressionsOf(join).flatMap(columnsOf);
  const ids = named.map(({ id }) => id).filter((id) => idsOf(join.left).has(id));
  const path = pathTo(join.left, ids);
  const target = path[path.length - 1];
  const moved = { ...join, left: target };
  if (path.length === 1 || !pays(join, moved)) return join;
  const rebuilt = ([node, next, ...rest]: readonly Plan[]): Plan =>
    next ? mapInputs(node, (input) => (input === next ? rebuilt([next, ...rest]) : input)) : moved;
  return rebuilt(path);
});

/** The joins down to the lowest input that has these columns and that a filter could reach, and that input. */
function pathTo(plan: Plan, ids: readonly number[]): Plan[] {
  if (plan.kind !== "join" || plan.spatial || plan.how === "right" || plan.how === "full") return [plan];
  const sides = plan.how === "inner" ? [plan.left, plan.right] : [plan.left];
  const side = sides.find((one) => ids.every((id) => idsOf(one).has(id)));
  return side ? [plan, ...pathTo(side, ids)] : [plan];
}

function pays(join: Join, moved: Join): boolean {
  const rows = rowsOf(moved.left);
  if (rows < rowsOf(join.left)) return true;
  return join.how === "semi" && rowsOf(moved) <= SELECTIVE * rows && rowsOf(join.right) <= 2 * rows;
}
