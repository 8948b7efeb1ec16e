/** Builds and runs expressions with no SQL text. */
import { Batch } from "../../services/core/columns/batch.js";
import { vectorOf } from "../../services/core/columns/build.js";
import type { FieldType, Typed, Value } from "../../services/core/columns/schema.js";
import { compile } from "../../services/core/functions/catalog/evaluate.js";
import { resolveCall } from "../../services/core/functions/catalog/resolve.js";
import { type ColumnReference, columnsOf, type Expression, literal } from "../../services/core/functions/expression.js";
import { numberLiteral, textLiteral } from "../../services/core/functions/typing/coerce.js";

type Argument = Expression | string | number | bigint | boolean | null;

/** A plain value stands for the literal that SQL would write it with. */
export function fn(name: string, ...args: Argument[]): Expression {
  return resolveCall(name, args.map(expressionOf));
}

export function expressionOf(arg: Argument): Expression {
  if (arg === null || typeof arg === "boolean") return literal(arg, arg === null ? "null" : "boolean");
  if (typeof arg === "object") return arg;
  return typeof arg === "string" ? textLiteral(arg) : numberLiteral(String(arg));
}

/** The column at this position of the rows that `run` is given. */
export function column(id: number, type: FieldType | Typed): ColumnReference {
  return { kind: "column", id, name: `c${id}`, ...(typeof type === "string" ? { type } : type) };
}

/** The expression's value on each row, and then on a row of nulls, as an outer join makes. */
export async function run(expression: Expression, rows: readonly (readonly Value[])[] = [[]]): Promise<Value[]> {
  const columns = [...new Map(columnsOf(expression).map((each) => [each.id, each])).values()];
  const vectors = columns.map(({ id, type }) => vectorOf(type, rows.length, (row) => rows[row][id]));
  const batch = Batch.of(rows.length, vectors).pick(Int32Array.from([...rows.keys(), -1]));
  const result = (await compile(expression, columns))(batch);
  return Array.from({ length: result.length }, (_, row) => result.get(row));
}
