/** About how long an expression takes for one row, where a comparison of numbers takes 1. */
import { isVariable } from "../../../core/columns/schema.js";
import type { Expression } from "../../../core/functions/expression.js";

const ON_GEOMETRY = 50;
const ON_TEXT = 4;

export function costOf(expression: Expression): number {
  if (expression.kind !== "call") return 0;
  const { name, args } = expression;
  const inner = args.reduce((total, arg) => total + costOf(arg), 0);
  if (name === "is null") return inner + 1;
  if (expression.type === "geometry" || args.some(({ type }) => type === "geometry")) return inner + ON_GEOMETRY;
  return inner + (args.some(({ type }) => isVariable(type)) ? ON_TEXT : 1);
}
