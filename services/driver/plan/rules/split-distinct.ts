/**
 * SELECT zone, count(DISTINCT driver) FROM trips GROUP BY zone
 *
 * Looks for an aggregate whose calls all sum up the distinct values of one expression. A first grouping by the keys and
 * that expression leaves each value once, so the second needs no `DISTINCT`, and both can be computed in parts.
 */
import { type AggregateCall, keyOf, reference } from "../../../core/functions/expression.js";
import { computed } from "./rewriting/build.js";
import { atEach, type Rule } from "./rewriting/rule.js";

export const splitDistinct: Rule = atEach("aggregate", (aggregate) => {
  const { input, keys, calls } = aggregate;
  const value = calls.find(({ distinct }) => distinct)?.args[0];
  if (!value) return aggregate;
  const allows = ({ function: name, args, distinct, filter }: AggregateCall): boolean =>
    (name === "min" || name === "max" || (distinct && (name === "count" || name === "sum" || name === "avg"))) &&
    !filter &&
    args.length === 1 &&
    keyOf(args[0]) === keyOf(value);
  if (!calls.every(allows)) return aggregate;
  const groups = keys.map(({ column, expression }) => computed(column.name, expression));
  const each = computed("value", value);
  return {
    kind: "aggregate",
    input: { kind: "aggregate", input, keys: [...groups, each], calls: [] },
    keys: keys.map(({ column }, i) => ({ column, expression: reference(groups[i].column) })),
    calls: calls.map((one) => ({ ...one, args: [reference(each.column)], distinct: false, order: [] })),
  };
});
