/** The items of FROM, each with the names that it brings. */
import type { Alias, Node, RangeFunction } from "libpg-query";
import { usageError } from "../../../core/errors.js";
import { givesRows } from "../../../core/functions/catalog/functions.js";
import { ascending, passed, reference } from "../../../core/functions/expression.js";
import { elementOf } from "../../../core/functions/typing/types.js";
import { shown } from "../../../core/words.js";
import { newColumn, type Plan } from "../../plan/logical/plan.js";
import { type Named, named, oneRow, type Relation, type Rows } from "../context/relation.js";
import { EMPTY_SCOPE, type Scope } from "../context/scope.js";
import { bodyOf, itemsOf, kindOf, locationOf, required, stringsOf } from "../parse/tree.js";
import { bindLists, functionName, refuseAggregateSyntax } from "./calls.js";
import { expandStruct } from "./columns.js";
import { type QueryContext, unsupported } from "./context.js";
import { bindJoin, crossed } from "./joins.js";
import { bindQuery, clauseIn } from "./query.js";
import { bindRead, bindTable, type NamedRelation } from "./tables.js";
import { renamed } from "./with.js";

export interface FromItem extends Rows {
  readonly scope: Scope;
}

const SYNTAX_NAMES: Readonly<Record<string, string>> = {
  RangeTableSample: "TABLESAMPLE",
  RangeTableFunc: "XMLTABLE",
  JsonTable: "JSON_TABLE",
};

export async function bindFrom(nodes: readonly Node[], context: QueryContext): Promise<FromItem> {
  let all: FromItem | undefined;
  for (const node of nodes) {
    const left = all;
    const item = await bindFromItem(node, left?.scope ?? EMPTY_SCOPE, context);
    all = left ? await context.text.at(locationOf(node), () => crossed(left, item, context)) : item;
  }
  return all ?? { ...oneRow(), scope: EMPTY_SCOPE };
}

/** `before` has the items to its left, which it may name if it is LATERAL. */
export function bindFromItem(node: Node, before: Scope, context: QueryContext): Promise<FromItem> {
  return context.text.at(locationOf(node), async () => {
    const lateral = { ...context, outer: clauseIn(context, before, "FROM") };
    if ("RangeVar" in node) return itemOf(await bindTable(node.RangeVar, context), node.RangeVar.alias);
    if ("RangeFunction" in node) return bindFunction(node.RangeFunction, lateral);
    if ("JoinExpr" in node) {
      const join = await bindJoin(node.JoinExpr, before, context);
      const { alias } = node.JoinExpr;
      return alias ? { ...join, scope: scopeUnder(alias, undefined, join.scope.columns) } : join;
    }
    const subquery = bodyOf(node, "RangeSubselect");
    if (!subquery) throw unsupported(context, SYNTAX_NAMES[kindOf(node)] ?? kindOf(node), node);
    const relation = await bindQuery(
      required(bodyOf(subquery.subquery, "SelectStmt")),
      subquery.lateral ? lateral : { ...context, beside: before },
    );
    return itemOf({ relation }, subquery.alias);
  });
}

function itemOf({ name, relation }: { name?: string; relation: Relation }, alias: Alias | undefined): FromItem {
  const { plan, order, ordinal, crs, columns } = relation;
  return { plan, order, ordinal, crs, scope: scopeUnder(alias, name, columns.map(named)) };
}

function scopeUnder(alias: Alias | undefined, own: string | undefined, given: readonly Named[]): Scope {
  const name = alias?.aliasname ?? own;
  const columns = renamed(given, stringsOf(alias?.colnames), name);
  return { columns, tables: name === undefined ? [] : [{ name, columns }] };
}

/** A function in FROM is always lateral. */
async function bindFunction(syntax: RangeFunction, context: QueryContext): Promise<FromItem> {
  const { functions = [], is_rowsfrom, coldeflist, ordinality, alias } = syntax;
  if (is_rowsfrom) throw unsupported(context, "ROWS FROM", syntax, "unnest takes several lists.");
  if (coldeflist) throw unsupported(context, "A list of column types after a function", syntax);
  const call = bodyOf(itemsOf(functions[0])[0], "FuncCall");
  const name = call ? functionName(call) : context.text.tokenAt(locationOf(syntax)).text;
  if (!call || (name !== "read" && !givesRows(name))) {
    const advice = name.startsWith("read") ? "Write read('path'), or just 'path'." : "Put it in a SELECT.";
    throw usageError(
      `The functions in FROM are read and those that give rows, such as unnest or ST_Dump, and not ${shown(name)}. ${advice}`,
    );
  }
  refuseAggregateSyntax(call);
  if (call.over || call.func_variadic || call.agg_star)
    throw usageError(`In FROM, ${name} takes only plain arguments.`);
  if (name === "read") {
    if (ordinality) throw unsupported(context, "WITH ORDINALITY after read", syntax, "Use row_number() OVER ().");
    return itemOf(await bindRead(call, context), alias);
  }
  const clause = clauseIn(context, EMPTY_SCOPE, "the arguments of a function in FROM");
  const values = await bindLists(call, clause);
  const title = values.length === 1 ? (alias?.aliasname ?? name) : name;
  const lists = values.map((expression) => ({ column: newColumn(title, elementOf(expression)), expression }));
  const place = newColumn("ordinality", { type: "int64" });
  let plan: Plan = {
    kind: "unnest",
    input: clause.deferred.provide(oneRow(), values).plan,
    lists,
    ordinality: place,
  };
  let own = lists.map(({ column }) => column);
  // A row of several values gives a column for each.
  if (name !== "unnest" && own[0].type === "struct") {
    const fields = expandStruct(reference(own[0])).map(({ name, expression }) => ({
      column: newColumn(name, expression),
      expression,
    }));
    plan = { kind: "project", input: plan, columns: [...fields, passed(place)] };
    own = fields.map(({ column }) => column);
  }
  const columns = [...own, ...(ordinality ? [place] : [])];
  const rows: NamedRelation = {
    name,
    relation: { plan, columns, order: [ascending(place)], ordinal: null, crs: null },
  };
  return itemOf(rows, alias);
}
