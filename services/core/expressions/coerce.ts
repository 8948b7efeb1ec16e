/** The rules by which an expression takes another type. */

import type { FieldType, Value } from "../columns/schema.js";
import { messageOf, usageError } from "../errors.js";
import { castFunction } from "./casts.js";
import type { Expression } from "./tree.js";

/** Text literals, which take the type that their context needs. */
export const untyped = new WeakSet<Expression>();

/** Doubles that are `numeric` in PostgreSQL, where a half rounds away from zero and not to even. */
export const decimals = new WeakSet<Expression>();

const WIDER: Partial<Record<FieldType, readonly FieldType[]>> = {
  int32: ["int64", "double"],
  int64: ["double"],
  float: ["double"],
  date: ["timestamp"],
};

const SQL_NAMES: Partial<Record<FieldType, string>> = {
  int32: "integer",
  int64: "bigint",
  float: "real",
  string: "text",
};

export function typeText(type: FieldType): string {
  return SQL_NAMES[type] ?? type;
}

export function typesText(args: readonly Expression[], separator = " and "): string {
  return [...args.slice(0, 6).map(({ type }) => typeText(type)), ...(args.length > 6 ? ["more"] : [])].join(separator);
}

export function literal(value: Value, type: FieldType): Expression {
  return { kind: "literal", value, type };
}

export function call(name: string, type: FieldType, args: readonly Expression[]): Expression {
  return { kind: "call", name, type, args };
}

export function isInteger(type: FieldType): boolean {
  return type === "int32" || type === "int64";
}

export function isComparable(type: FieldType): boolean {
  return !["list", "map", "struct", "opaque", "json"].includes(type);
}

export function isOpen(expression: Expression): boolean {
  return expression.type === "null" || untyped.has(expression);
}

/** How far the expression is from the type without a written cast, or Infinity. */
export function distanceTo(expression: Expression, type: FieldType): number {
  if (expression.type === type) return 0;
  if (isOpen(expression)) return type === "string" ? 0 : type === "double" || type === "timestamp" ? 1 : 2;
  return (WIDER[expression.type]?.indexOf(type) ?? -1) + 1 || Infinity;
}

export function convert(expression: Expression, type: FieldType): Expression {
  if (expression.type === type) return expression;
  if (expression.type === "null") return literal(null, type);
  const cast = castFunction(expression.type, type);
  if (!cast) {
    const hint = expression.type === "geometry" ? "Use ST_AsText for its text." : "Use a value of another type.";
    throw usageError(`There is no cast from ${typeText(expression.type)} to ${typeText(type)}. ${hint}`);
  }
  if (expression.kind !== "literal") return call("cast", type, [expression]);
  try {
    return literal(expression.value === null ? null : cast(expression.value), type);
  } catch (error) {
    throw usageError(messageOf(error));
  }
}

/** Gives the expressions one type. `what` names the construct that needs it. */
export function unify(args: readonly Expression[], what: string): Expression[] {
  const typed = args.filter((arg) => !isOpen(arg));
  const first = typed[0]?.type ?? (args.some((arg) => untyped.has(arg)) ? "string" : "null");
  const type = [first, ...(WIDER[first] ?? [])].find((to) => typed.every((arg) => distanceTo(arg, to) < Infinity));
  if (!type) {
    const kinds = [...new Map(typed.map((arg) => [arg.type, arg])).values()];
    throw usageError(`${what} cannot mix ${typesText(kinds)}. Cast one of them, as in x::double or x::text.`);
  }
  if (!isComparable(type)) {
    throw usageError(`${what} cannot take ${type}. Such a column can only be selected or tested with IS NULL.`);
  }
  return args.map((arg) => convert(arg, type));
}

export function asBoolean(expression: Expression, what: string): Expression {
  if (distanceTo(expression, "boolean") < Infinity) return convert(expression, "boolean");
  throw usageError(`${what} needs a boolean, not ${typeText(expression.type)}. Write a comparison, such as x > 0.`);
}
