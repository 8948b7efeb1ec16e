/** What a null in a column does to an expression. */
import { isStrict } from "../../../core/functions/catalog/properties.js";
import type { Expression } from "../../../core/functions/expression.js";
import { argumentsOf } from "./scope.js";

/** The columns of which a null in any one makes the expression null. */
export function strictColumns(expression: Expression): number[] {
  if (expression.kind !== "call") return expression.kind === "column" ? [expression.id] : [];
  if (expression.name === "in") return strictColumns(expression.args[0]);
  return isStrict(expression) ? expression.args.flatMap(strictColumns) : [];
}

/** Whether the expression is null in a row where all these columns are. */
export function isNullWith(expression: Expression, ids: ReadonlySet<number>): boolean {
  return strictColumns(expression).some((id) => ids.has(id));
}

/** The columns that are not null wherever the condition is true. */
export function requiredColumns(condition: Expression): number[] {
  if (condition.kind !== "call") return strictColumns(condition);
  const { name, args } = condition;
  if (name === "and" || name === "is true") return args.flatMap(requiredColumns);
  if (name === "or") return args.map(requiredColumns).reduce((a, b) => a.filter((id) => b.includes(id)));
  const [tested] = name === "not" ? argumentsOf(args[0], "is null") : [];
  return strictColumns(tested ?? condition);
}
