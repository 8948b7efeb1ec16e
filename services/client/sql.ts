/** SQL as a source. */
import { usageError } from "../core/errors.js";
import { strategies } from "../core/rpc/wire.js";
import type { Recipe } from "./actions.js";
import { encodeParameter } from "./parameters.js";
import type { SqlOptions } from "./sql-options.js";
import { statementKinds } from "./statements.js";

export const SQL_OPTIONS = ["tables", "params", "strategy", "unoptimized", "statement", "name"];

export function sqlSource(
  text: string,
  tables: ReadonlyMap<string, Recipe>,
  { params = [], strategy = "auto", unoptimized, statement, name }: SqlOptions,
): Pick<Recipe, "plan" | "effects" | "stepwise"> {
  if (typeof text !== "string") throw usageError("The SQL must be a string. Pass its values as { params }.");
  if (!Array.isArray(params)) throw usageError("The params are an array, with the values of $1, $2 and so on.");
  const sql = {
    text,
    parameters: Array.from(params, (value, i) => encodeParameter(value, `$${i + 1}`)),
    folder: process.cwd(),
    strategy: strategies.encode(strategy),
    unoptimized,
    statement,
    name,
  };
  const kinds = statement ? statementKinds(text).slice(statement - 1, statement) : statementKinds(text);
  return {
    effects: kinds.some((kind) => kind !== "query"),
    stepwise: kinds.slice(0, -1).some((kind) => kind !== "query"),
    plan: () => ({
      sql: { ...sql, tables: Object.fromEntries([...tables].map(([table, { plan }]) => [table, plan()])) },
    }),
  };
}
