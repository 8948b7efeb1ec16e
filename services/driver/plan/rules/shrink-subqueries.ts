/**
 * SELECT * FROM trips WHERE fare > ALL (SELECT fare FROM tariffs)
 *
 * Looks for a semi, anti or mark join that would try every pair, though one right row can speak for all. With no
 * condition, any row does. A value is less than some row's exactly if it is less than the greatest, and differs from
 * some row's exactly if it differs from the least or from the greatest.
 */
import type { FieldType } from "../../../core/columns/schema.js";
import { call, reference } from "../../../core/functions/expression.js";
import { idsOf, isOver, isWithin } from "../conditions/scope.js";
import { newColumn } from "../logical/plan.js";
import { hasRightColumns } from "../logical/walk.js";
import { disjunction } from "./rewriting/build.js";
import { isComparison } from "./rewriting/logic.js";
import { atEach, type Rule } from "./rewriting/rule.js";

const WITH_EXTREMES: readonly FieldType[] = ["int32", "int64", "float", "double", "string", "date", "timestamp"];

export const shrinkSubqueries: Rule = atEach("join", (join) => {
  const { left, right, conditions } = join;
  if (hasRightColumns(join) || join.spatial || join.keys.length > 0 || conditions.length > 1) return join;
  if (conditions.length === 0) return { ...join, right: { kind: "limit", input: right, count: 1, offset: 0 } };
  const [condition] = conditions;
  if (!isComparison(condition) || condition.name === "=") return join;
  const { name, args } = condition;
  const at = args.findIndex((arg) => isOver(arg, idsOf(right)));
  if (at < 0 || !isWithin(args[1 - at], idsOf(left)) || !WITH_EXTREMES.includes(args[at].type)) return join;

  const isGreater = name.startsWith(">") === (at === 0);
  const calls = (name === "<>" ? ["min", "max"] : [isGreater ? "max" : "min"]).map((extreme) => ({
    result: newColumn(extreme, args[at]),
    function: extreme,
    args: [args[at]],
    distinct: false,
    filter: null,
    order: [],
  }));
  const tests = calls.map(({ result }) => call(name, "boolean", args.with(at, reference(result))));
  return { ...join, right: { kind: "aggregate", input: right, keys: [], calls }, conditions: [disjunction(tests)] };
});
