/**
 * A subquery that has one row for each outer row, unless a condition drops it: an aggregate with no keys, or a
 * `SELECT` with no `FROM`. Its columns are computed after the join, where a group that is missing counts as empty.
 */
import { call, conjunction, type Expression, literal, reference } from "../../../../core/functions/expression.js";
import { inlined } from "../../conditions/scope.js";
import { type Aggregate, type Join, newColumn, type Plan } from "../../logical/plan.js";
import { outputOf } from "../../logical/walk.js";
import { extended, FALSE, filtered, not, TRUE, when } from "../rewriting/build.js";

export interface OneRow {
  /** The aggregate, whose results have new ids. */
  readonly source?: Aggregate;
  /** The subquery's columns, over the outer columns and those of `source`, which are null for a missing group. */
  readonly values: ReadonlyMap<number, Expression>;
  readonly conditions: readonly Expression[];
}

export function oneRowOf(plan: Plan): OneRow | undefined {
  if (plan.kind === "values" && plan.rows.length === 1) {
    const values = new Map(plan.columns.map((column, i) => [column.id, literal(plan.rows[0][i], column)]));
    return { values, conditions: [] };
  }
  if (plan.kind === "aggregate") return plan.keys.length === 0 ? totalsOf(plan) : undefined;
  if (plan.kind === "limit") return plan.count > 0 && plan.offset === 0 ? oneRowOf(plan.input) : undefined;
  if (plan.kind === "sort") return plan.limit === 0 ? undefined : oneRowOf(plan.input);
  if (plan.kind !== "project" && plan.kind !== "filter") return undefined;
  const below = oneRowOf(plan.input);
  if (!below) return undefined;
  if (plan.kind === "filter")
    return { ...below, conditions: [...below.conditions, ...plan.conditions.map((one) => inlined(one, below.values))] };
  const values = new Map(plan.columns.map(({ column, expression }) => [column.id, inlined(expression, below.values)]));
  return { ...below, values };
}

/** Of no rows, `count` gives 0 and every other aggregate null. */
export function totalsOf(aggregate: Aggregate): OneRow & { readonly source: Aggregate } {
  const values = new Map<number, Expression>();
  const calls = aggregate.calls.map((one) => {
    const result = newColumn(one.result.name, one.result);
    const value = reference(result);
    values.set(one.result.id, one.function === "count" ? call("coalesce", result, [value, literal(0, result)]) : value);
    return { ...one, result };
  });
  return { source: { ...aggregate, calls }, values, conditions: [] };
}

/** The join's rows, from `input`, which has each of its left rows with the results of the source. */
export function joinOneRow(join: Join, { values, conditions }: OneRow, input: Plan): Plan {
  const all = [...conditions, ...join.conditions.map((one) => inlined(one, values))];
  const isMatch = conjunction(all);
  const columns = outputOf(join.right).map((column) => ({ column, expression: inlined(reference(column), values) }));
  if (join.how === "inner") return extended(filtered(input, all), columns);
  if (join.how === "semi") return filtered(input, all);
  if (join.how === "anti") return filtered(input, [not(call("is true", "boolean", [isMatch]))]);
  if (join.mark) {
    const expression = when(isMatch, join.test ? inlined(join.test, values) : TRUE, FALSE);
    return extended(input, [{ column: join.mark, expression }]);
  }
  const guarded = columns.map(({ column, expression }) => ({ column, expression: when(isMatch, expression) }));
  return extended(input, all.length > 0 ? guarded : columns);
}
