/** WITH. Each use of a query is a `shared` node, until the whole statement is bound and its uses can be counted. */
import type { CommonTableExpr, WithClause } from "libpg-query";
import type { Column } from "../../../core/columns/schema.js";
import { usageError } from "../../../core/errors.js";
import { substitute } from "../../../core/functions/expression.js";
import { counted, shown } from "../../../core/words.js";
import { newColumn, newId } from "../../plan/logical/plan.js";
import { isCorrelated } from "../context/correlation.js";
import { orderColumns, type Relation } from "../context/relation.js";
import { bodiesOf, bodyOf, stringsOf } from "../parse/tree.js";
import { type QueryContext, unsupported, type WithQuery } from "./context.js";
import { bindQuery } from "./query.js";

export async function bindWith(clause: WithClause | undefined, around: QueryContext): Promise<QueryContext> {
  if (clause?.recursive) throw unsupported(around, "WITH RECURSIVE", { location: clause.location ?? 0 });
  let context = around;
  for (const syntax of bodiesOf(clause?.ctes, "CommonTableExpr")) {
    const { ctename: name = "", location } = syntax;
    if (context.withQueries.slice(around.withQueries.length).some((other) => other.name === name))
      throw context.text.error(`Two WITH queries are named ${shown(name)}.`, location);
    const query = { name, id: newId(), syntax, context, relation: await bindDefinition(syntax, context) };
    context = { ...context, withQueries: [...context.withQueries, query] };
  }
  return context;
}

async function bindDefinition(syntax: CommonTableExpr, context: QueryContext): Promise<Relation> {
  const select = bodyOf(syntax.ctequery, "SelectStmt");
  if (!select) throw unsupported(context, "A WITH query that changes a table", syntax);
  if (syntax.search_clause || syntax.cycle_clause)
    throw unsupported(context, syntax.cycle_clause ? "CYCLE" : "SEARCH", syntax);
  const relation = await bindQuery(select, context);
  const columns = await context.text.at(syntax.location, () =>
    renamed(relation.columns, stringsOf(syntax.aliascolnames), syntax.ctename),
  );
  return { ...relation, columns, untyped: undefined };
}

/** Gives the first columns the names that follow a table's alias. */
export function renamed<T extends { readonly name: string }>(
  columns: readonly T[],
  names: readonly string[],
  table = "",
): T[] {
  if (names.length > columns.length)
    throw usageError(`${shown(table)} has ${counted(columns.length, "column")}, but ${names.length} names are given.`);
  return columns.map((column, i) => ({ ...column, name: names[i] ?? column.name }));
}

/** A query that names an outer column has other rows for each outer row, so it cannot be shared. */
export async function useOf({ id, name, syntax, context, relation }: WithQuery): Promise<Relation> {
  if (syntax.ctematerialized === "CTEMaterializeNever" || isCorrelated(relation.plan))
    return bindDefinition(syntax, context);
  const own = new Map(
    [...orderColumns(relation), ...relation.columns].map((column) => [column.id, newColumn(column.name, column)]),
  );
  const moved = <T extends Column>(column: T): T => ({ ...column, id: own.get(column.id)?.id ?? column.id });
  const columns = [...own].map(([from, column]) => ({ column, from }));
  return {
    plan: { kind: "shared", id, name, definition: relation.plan, columns },
    columns: relation.columns.map(moved),
    order: relation.order.map((key) => ({
      ...key,
      expression: substitute(key.expression, (node) => (node.kind === "column" ? moved(node) : undefined)),
    })),
    ordinal: relation.ordinal && moved(relation.ordinal),
    crs: relation.crs,
  };
}
