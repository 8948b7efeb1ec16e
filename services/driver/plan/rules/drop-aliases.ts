/**
 * WITH fares AS (SELECT t.fare AS amount, z.id AS zone FROM trips t JOIN zones z ON ...) SELECT ... FROM fares JOIN ...
 *
 * Looks for a column that a projection only gives another id, and uses the first id in its place everywhere. The
 * projection then computes nothing, and no longer stands between the joins or filters on its two sides. The original
 * can be reached only through that projection, so it has the alias's value wherever the alias can be named.
 */
import { type Column, typeOf } from "../../../core/columns/schema.js";
import { type ColumnReference, isPassed, substitute } from "../../../core/functions/expression.js";
import { mapColumns } from "./rewriting/copy.js";
import { bottomUp, type Rule, rewriteExpressions } from "./rewriting/rule.js";

const typeKey = (column: Column): string => JSON.stringify(typeOf(column));

export const dropAliases: Rule = (plan, needed) => {
  const originals = new Map<number, ColumnReference>();
  const renumber = <T extends Column>(column: T): T => ({ ...column, id: originals.get(column.id)?.id ?? column.id });
  return bottomUp(plan, (written) => {
    const node =
      originals.size === 0
        ? written
        : rewriteExpressions(written, (expression) =>
            substitute(expression, (part) => (part.kind === "column" ? originals.get(part.id) : undefined)),
          );
    if (node.kind !== "project") return originals.size === 0 ? node : mapColumns(node, renumber);
    for (const one of node.columns) {
      const { column, expression } = one;
      const isAlias = expression.kind === "column" && !isPassed(one) && typeKey(column) === typeKey(expression);
      if (isAlias && !needed.some(({ id }) => id === column.id)) originals.set(column.id, expression);
    }
    const columns = node.columns.map((one) => ({ ...one, column: originals.get(one.column.id) ?? one.column }));
    return { ...node, columns: [...new Map(columns.map((one) => [one.column.id, one])).values()] };
  });
};
