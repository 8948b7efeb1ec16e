/** Checked expressions. They are data: no name or literal is ever turned into code. */
import { type Column, type FieldType, type Typed, typeOf, type Value } from "../columns/schema.js";

export interface ColumnReference extends Column {
  readonly kind: "column";
}

export interface Literal extends Typed {
  readonly kind: "literal";
  readonly value: Value;
  /** Whether it is quoted text that takes the type that its place needs. */
  readonly untyped?: boolean;
}

/**
 * A function, an operator or a special form, under its name in lower case. Its arguments have exactly the types of one
 * overload. The special forms are `and` and `or` (two or more arguments), `not`, `is null`, `is true`, `is false`,
 * `is distinct from`, `case` (when, then, ..., else), `in` (a value, then the list), `coalesce` and `cast`.
 */
export interface Call extends Typed {
  readonly kind: "call";
  readonly name: string;
  readonly args: readonly Expression[];
}

export type Expression = ColumnReference | Literal | Call;

export interface SortKey {
  readonly expression: Expression;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

/** A column and how to get it. */
export interface Computed {
  readonly column: Column;
  readonly expression: Expression;
}

/** One call of an aggregate or a window function. */
export interface AggregateCall {
  readonly result: Column;
  /** In lower case. */
  readonly function: string;
  /** None for `count(*)`. */
  readonly args: readonly Expression[];
  readonly distinct: boolean;
  readonly filter: Expression | null;
  /** For an aggregate whose result depends on the order of its rows: the user's keys, then the order of the input. */
  readonly order: readonly SortKey[];
}

export interface FrameBound {
  readonly side: "preceding" | "current" | "following";
  /** A constant, or null for unbounded. It is an int64, or for `range` of the type that is added to the sort key. */
  readonly offset: Expression | null;
}

export interface WindowCall extends AggregateCall {
  readonly unit: "rows" | "range" | "groups";
  readonly start: FrameBound;
  readonly end: FrameBound;
  readonly exclude: "none" | "current row" | "group" | "ties";
}

export function reference(column: Column): ColumnReference {
  return { kind: "column", id: column.id, name: column.name, ...typeOf(column) };
}

export function passed(column: Column): Computed {
  return { column, expression: reference(column) };
}

export function isPassed({ column, expression }: Computed): boolean {
  return expression.kind === "column" && expression.id === column.id;
}

export function literal(value: Value, type: FieldType | Typed): Literal {
  return { kind: "literal", value, ...(typeof type === "string" ? { type } : typeOf(type)) };
}

/** A call whose arguments already have the right types. `resolveCall` makes one from any. */
export function call(name: string, type: FieldType | Typed, args: readonly Expression[]): Call {
  return { kind: "call", name, args, ...(typeof type === "string" ? { type } : typeOf(type)) };
}

export function ascending(column: Column): SortKey {
  return { expression: reference(column), descending: false, nullsFirst: false };
}

/** Each mention of a column, in order. */
export function columnsOf(expression: Expression): ColumnReference[] {
  if (expression.kind === "column") return [expression];
  return expression.kind === "call" ? expression.args.flatMap(columnsOf) : [];
}

/** The parts of a condition that are joined by `and`. */
export function conjunctsOf(expression: Expression): Expression[] {
  return expression.kind === "call" && expression.name === "and" ? expression.args.flatMap(conjunctsOf) : [expression];
}

export function conjunction(conditions: readonly Expression[]): Expression {
  return conditions.length > 1 ? call("and", "boolean", conditions) : (conditions[0] ?? literal(true, "boolean"));
}

/** Replaces the outermost nodes for which `replace` gives something. */
export function substitute(expression: Expression, replace: (node: Expression) => Expression | undefined): Expression {
  const replaced = replace(expression);
  // A column may have been given a system that its definition lacks, and a transform reads it there.
  if (replaced && expression.crs && !replaced.crs) return { ...replaced, crs: expression.crs };
  if (replaced || expression.kind !== "call") return replaced ?? expression;
  const args = expression.args.map((arg) => substitute(arg, replace));
  return args.every((arg, i) => arg === expression.args[i]) ? expression : { ...expression, args };
}

const keys = new WeakMap<Expression, string>();

/** Text that is equal for two expressions exactly when they compute the same. */
export function keyOf(expression: Expression): string {
  const key = keys.get(expression) ?? describe(expression);
  keys.set(expression, key);
  return key;
}

function describe(expression: Expression): string {
  if (expression.kind === "column") return `#${expression.id}`;
  const { crs, children } = expression;
  const type = `${expression.type}${crs || children ? JSON.stringify([crs?.name, crs?.definition, children]) : ""}`;
  if (expression.kind === "call") return `${expression.name}:${type}(${expression.args.map(keyOf).join()})`;
  const { value } = expression;
  if (value instanceof Uint8Array) return `${type}:x${Buffer.from(value).toString("hex")}`;
  return `${type}:${typeof value === "string" ? JSON.stringify(value) : Object.is(value, -0) ? "-0" : value}`;
}
