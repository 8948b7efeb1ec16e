/** The nodes and expressions that rules add. */
import type { Column } from "../../../../core/columns/schema.js";
import { type Computed, call, type Expression, keyOf, literal, passed } from "../../../../core/functions/expression.js";
import { idsOf } from "../../conditions/scope.js";
import { type Join, type JoinKind, newColumn, type Plan, type Values } from "../../logical/plan.js";
import { outputOf } from "../../logical/walk.js";

export const TRUE = literal(true, "boolean");
export const FALSE = literal(false, "boolean");
export const UNKNOWN = literal(null, "boolean");

export const ONE_ROW: Values = { kind: "values", columns: [], rows: [[]], label: "one row" };

export const not = (condition: Expression): Expression => call("not", "boolean", [condition]);
export const isNull = (value: Expression): Expression => call("is null", "boolean", [value]);

export function disjunction(conditions: readonly Expression[]): Expression {
  return conditions.length > 1 ? call("or", "boolean", conditions) : (conditions[0] ?? FALSE);
}

export function when(condition: Expression, value: Expression, otherwise?: Expression): Expression {
  return call("case", value, [condition, value, otherwise ?? literal(null, value)]);
}

/** Each once, where it first comes. */
export function unique(expressions: readonly Expression[]): readonly Expression[] {
  return expressions.length < 2 ? expressions : [...new Map(expressions.map((one) => [keyOf(one), one])).values()];
}

export function computed(name: string, expression: Expression): Computed {
  return { column: newColumn(expression.kind === "column" ? expression.name : name, expression), expression };
}

/** A column that holds a call's result, named after its function. */
export function kept(expression: Expression): Computed {
  return computed(expression.kind === "call" && /^\w+$/.test(expression.name) ? expression.name : "value", expression);
}

export function filtered(input: Plan, conditions: readonly Expression[]): Plan {
  return conditions.length > 0 ? { kind: "filter", input, conditions: unique(conditions) } : input;
}

/** The input's columns and some more. */
export function extended(input: Plan, columns: readonly Computed[]): Plan {
  return columns.length > 0 ? { kind: "project", input, columns: [...outputOf(input).map(passed), ...columns] } : input;
}

/** A projection's columns, and those of its input among `wanted` that it did not pass on. */
export function alsoPassing(columns: readonly Computed[], input: Plan, wanted: readonly Column[]): Computed[] {
  const all = new Map(columns.map((one) => [one.column.id, one]));
  for (const column of wanted)
    if (!all.has(column.id) && idsOf(input).has(column.id)) all.set(column.id, passed(column));
  return [...all.values()];
}

export function joined(how: JoinKind, left: Plan, right: Plan, conditions: readonly Expression[] = []): Join {
  return { kind: "join", how, left, right, keys: [], conditions };
}
