/** Recognises the comparisons of a column with constants, which statistics can answer. */
import { DAY_MICROS } from "../../../core/columns/interval.js";
import type { FieldType, Value } from "../../../core/columns/schema.js";
import type { ColumnReference, Expression } from "../../../core/functions/expression.js";
import { argumentsOf } from "./scope.js";

export type Ordered = number | bigint | string | boolean;

export interface Bound {
  readonly column: ColumnReference;
  /** With `=` there may be several values, of which the column has one. */
  readonly operator: "=" | "<" | "<=" | ">" | ">=";
  readonly values: readonly Ordered[];
  /** The type in which they are compared, which may be wider than the column's. */
  readonly type: FieldType;
}

const MIRRORED = { "=": "=", "<": ">", "<=": ">=", ">": "<", ">=": "<=" } as const;

/** The casts that keep the order of values. */
const WIDER: Partial<Record<FieldType, readonly FieldType[]>> = {
  int32: ["int64", "double"],
  int64: ["double"],
  float: ["double"],
  date: ["timestamp"],
};

const ORDERED_TYPES: readonly FieldType[] = [
  "boolean",
  "int32",
  "int64",
  "float",
  "double",
  "string",
  "date",
  "timestamp",
];

const isComparison = (name: string): name is Bound["operator"] => Object.hasOwn(MIRRORED, name);

export function isOrdered(value: Value | undefined): value is Ordered {
  return value !== undefined && typeof value !== "object" && !Number.isNaN(value);
}

/** The column itself, or the one inside a cast that keeps its order. */
export function columnIn(expression: Expression): ColumnReference | undefined {
  if (expression.kind === "column") return expression;
  const [inner] = argumentsOf(expression, "cast");
  return inner?.kind === "column" && WIDER[inner.type]?.includes(expression.type) ? inner : undefined;
}

export function boundOf(condition: Expression): Bound | undefined {
  if (condition.kind !== "call") return undefined;
  const name = condition.name === "in" ? "=" : condition.name;
  if (!isComparison(name)) return undefined;
  const isMirrored = condition.name !== "in" && condition.args[0].kind === "literal";
  const [subject, ...constants] = isMirrored ? condition.args.toReversed() : condition.args;
  const column = columnIn(subject);
  if (!column || !ORDERED_TYPES.includes(subject.type)) return undefined;
  const values: Ordered[] = [];
  for (const constant of constants) {
    if (constant.kind !== "literal" || constant.type !== subject.type || !isOrdered(constant.value)) return undefined;
    values.push(constant.value);
  }
  return { column, operator: isMirrored ? MIRRORED[name] : name, values, type: subject.type };
}

/** One of the column's own values, as the bound compares it. */
export function widened({ column, type }: Bound, value: Ordered): Ordered {
  if (column.type === "date" && type === "timestamp") return BigInt(value) * BigInt(DAY_MICROS);
  return type === "double" ? Number(value) : value;
}

/** Text is in the order of its bytes, which is not JavaScript's. */
export function compareValues(a: Ordered, b: Ordered): number {
  if (typeof a === "string" && typeof b === "string") return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return a < b ? -1 : a > b ? 1 : 0;
}
