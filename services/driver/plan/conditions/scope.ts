/** Which nodes can compute an expression. */
import { type Expression, substitute } from "../../../core/functions/expression.js";
import type { Plan } from "../logical/plan.js";
import { outputOf } from "../logical/walk.js";

const outputIds = new WeakMap<Plan, ReadonlySet<number>>();

export function idsOf(plan: Plan): ReadonlySet<number> {
  const ids = outputIds.get(plan) ?? new Set(outputOf(plan).map(({ id }) => id));
  outputIds.set(plan, ids);
  return ids;
}

/** The arguments of a call of this name, or none. */
export function argumentsOf(expression: Expression, name: string): readonly Expression[] {
  return expression.kind === "call" && expression.name === name ? expression.args : [];
}

export function contains(expression: Expression, test: (node: Expression) => boolean): boolean {
  return test(expression) || (expression.kind === "call" && expression.args.some((arg) => contains(arg, test)));
}

export function isConstant(expression: Expression): boolean {
  return !contains(expression, ({ kind }) => kind === "column");
}

/** Whether it names any of these columns. */
export function mentions(expression: Expression, ids: { has(id: number): boolean }): boolean {
  return contains(expression, (node) => node.kind === "column" && ids.has(node.id));
}

/** Whether it names no columns but these. */
export function isWithin(expression: Expression, ids: { has(id: number): boolean }): boolean {
  return !contains(expression, (node) => node.kind === "column" && !ids.has(node.id));
}

/** Whether it names some of these columns and no others. */
export function isOver(expression: Expression, ids: ReadonlySet<number>): boolean {
  return isWithin(expression, ids) && !isConstant(expression);
}

/** The expression with some columns, by id, replaced by what computes them. */
export function inlined(expression: Expression, values: ReadonlyMap<number, Expression>): Expression {
  if (values.size === 0) return expression;
  return substitute(expression, (node) => (node.kind === "column" ? values.get(node.id) : undefined));
}
