/** A checked expression. It is data: no column name or literal is ever turned into code. */
import type { FieldType, Value } from "../columns/schema.js";

export type Expression = { readonly type: FieldType } & (
  | { readonly kind: "column"; readonly name: string }
  | { readonly kind: "literal"; readonly value: Value }
  | { readonly kind: "call"; readonly name: string; readonly args: readonly Expression[] }
);

/** A column of a result. */
export interface Named {
  readonly name: string;
  readonly expression: Expression;
}

export interface Ordering {
  readonly expression: Expression;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

/** One call of an aggregate function. Its result is the column `name`. */
export interface Aggregation {
  readonly name: string;
  readonly type: FieldType;
  /** In lower case. */
  readonly function: string;
  readonly distinct: boolean;
  /** Null for `count(*)`. */
  readonly argument: Expression | null;
  /** For the aggregates whose result has an order. Rows that tie keep the order of their input. */
  readonly orderBy: readonly Ordering[];
}

export function columnsOf(expression: Expression): string[] {
  if (expression.kind === "column") return [expression.name];
  return expression.kind === "call" ? expression.args.flatMap(columnsOf) : [];
}

/** The parts of a condition that are joined by `and`. */
export function conjunctsOf(expression: Expression): Expression[] {
  return expression.kind === "call" && expression.name === "and" ? expression.args.flatMap(conjunctsOf) : [expression];
}

export function renameColumns(expression: Expression, rename: (name: string) => string): Expression {
  if (expression.kind === "column") return { ...expression, name: rename(expression.name) };
  if (expression.kind === "literal") return expression;
  return { ...expression, args: expression.args.map((arg) => renameColumns(arg, rename)) };
}
