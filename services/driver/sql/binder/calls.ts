/** Calls of functions by name: scalar, aggregate, window, or giving rows. */
import type { FuncCall, GroupingFunc } from "libpg-query";
import { usageError } from "../../../core/errors.js";
import { isAggregate, resolveAggregate } from "../../../core/functions/aggregates/resolve.js";
import { signaturesNamed, unknownFunction } from "../../../core/functions/catalog/families.js";
import { givesRows, SCALAR_FUNCTIONS } from "../../../core/functions/catalog/functions.js";
import { columnsOf, type Expression, reference } from "../../../core/functions/expression.js";
import { asList, distanceTo, isOpen } from "../../../core/functions/typing/coerce.js";
import { byPosition } from "../../../core/functions/typing/overload.js";
import { isWindowFunction } from "../../../core/functions/window/resolve.js";
import { shown } from "../../../core/words.js";
import { newColumn } from "../../plan/logical/plan.js";
import { bodyOf, stringsOf } from "../parse/tree.js";
import { levelsOf } from "./columns.js";
import { timeOf, unqualifiedName } from "./constants.js";
import type { Clause } from "./context.js";
import { type AggregateUse, expressionsOf } from "./deferred.js";
import { bindAll, bindBoolean, bindExpression, bindSortKeys, callOf } from "./expression.js";
import { bindWindowCall } from "./windows.js";

/** These give one time for all of a statement. */
const CLOCK = ["now", "transaction_timestamp", "statement_timestamp"];
const WITHIN_GROUP = ["percentile_cont", "percentile_disc", "mode"];

export function functionName({ funcname }: FuncCall): string {
  return unqualifiedName(stringsOf(funcname)).toLowerCase();
}

export async function bindCall(syntax: FuncCall, clause: Clause): Promise<Expression> {
  const name = functionName(syntax);
  if (syntax.func_variadic) throw usageError("VARIADIC is not supported. Write out the arguments.");
  const scalar = SCALAR_FUNCTIONS.get(name);
  if (!scalar && !isAggregate(name) && !isWindowFunction(name)) throw unknownFunction(typedName(syntax, name, clause));
  if (syntax.agg_star && name !== "count")
    throw usageError("A * stands only for all columns or in count(*). Name a column here.");
  if (syntax.over) return bindWindowCall(syntax, syntax.over, isAggregate(name), clause);
  if (isAggregate(name) && (!scalar || hasAggregateSyntax(syntax))) return bindAggregate(syntax, clause);
  if (!scalar) throw usageError(`The window function ${name} needs OVER, as in ${name}(...) OVER (ORDER BY x).`);
  refuseAggregateSyntax(syntax);
  if (givesRows(name)) {
    if (!clause.allowsUnnest)
      throw usageError(`${name} gives rows, so it cannot be in ${clause.name}. Put it in the FROM of a query.`);
    const lists = await bindLists(syntax, clause);
    if (lists.length !== 1) throw usageError("Outside FROM, unnest takes one list.");
    return reference(clause.deferred.addUnnest(name, lists[0]));
  }
  const args = await bindArguments(syntax, clause);
  if (CLOCK.includes(name) && args.length === 0) return timeOf(clause.sources);
  // Such a name as ST_Union is of both kinds, and its arguments say which is meant.
  return isAggregate(name) && isForAggregate(args) ? bindAggregate(syntax, clause) : callOf(name, args, clause);
}

/** In the order of the parameters, where some are given by name. */
export async function bindArguments(syntax: FuncCall, clause: Clause): Promise<Expression[]> {
  const leading: Expression[] = [];
  const named = new Map<string, Expression>();
  for (const node of syntax.args ?? []) {
    const { name, arg } = bodyOf(node, "NamedArgExpr") ?? { arg: node };
    if (name === undefined && named.size > 0)
      throw usageError("An argument with no name cannot follow one with a name.");
    if (name !== undefined && named.has(name)) throw usageError(`The argument ${shown(name)} is given twice.`);
    const value = await bindExpression(arg, clause);
    if (name === undefined) leading.push(value);
    else named.set(name, value);
  }
  return named.size === 0 ? leading : byPosition(signaturesNamed(functionName(syntax)), leading, named);
}

function typedName({ location }: FuncCall, name: string, { text }: Clause): string {
  const typed = text.tokenAt(location).text;
  return typed.toLowerCase() === name ? typed : name;
}

/** One geometry and perhaps a number, as opposed to two geometries or a list of them. */
function isForAggregate([first, second, ...more]: readonly Expression[]): boolean {
  const isNumber = second === undefined || (!isOpen(second) && distanceTo(second, "double") < Infinity);
  return first?.type !== "list" && isNumber && more.length === 0;
}

function hasAggregateSyntax({ agg_distinct, agg_order, agg_filter }: FuncCall): boolean {
  return Boolean(agg_distinct || agg_order || agg_filter);
}

export function refuseAggregateSyntax(syntax: FuncCall): void {
  if (hasAggregateSyntax(syntax))
    throw usageError(`${functionName(syntax)} is not an aggregate here, so it takes no DISTINCT, ORDER BY or FILTER.`);
}

/** The lists whose elements are the rows of a function. Only `unnest` has several. */
export async function bindLists(syntax: FuncCall, clause: Clause): Promise<Expression[]> {
  const [name, args] = [functionName(syntax), await bindArguments(syntax, clause)];
  if (name !== "unnest") return [callOf(name, args, clause)];
  if (args.length === 0) throw usageError("unnest needs a list.");
  return args.map((arg) => asList(arg));
}

/** The arguments, DISTINCT, ORDER BY and FILTER of an aggregate, with or without OVER. */
export async function bindAggregateUse(syntax: FuncCall, clause: Clause): Promise<AggregateUse> {
  const name = functionName(syntax);
  const written = await bindArguments(syntax, clause);
  const order = await bindSortKeys(syntax.agg_order, clause);
  const filter = syntax.agg_filter ? await bindBoolean(syntax.agg_filter, clause, "FILTER") : null;
  if (written.length === 0 && name === "count" && !syntax.agg_star)
    throw usageError("count takes one argument, as in count(*).");
  const isWithinGroup = syntax.agg_within_group === true;
  if (isWithinGroup && !WITHIN_GROUP.includes(name))
    throw usageError(`WITHIN GROUP is not supported for ${name}. Put ORDER BY inside the call.`);
  const values = isWithinGroup ? [...order.map(({ expression }) => expression), ...written] : written;
  const resolved = resolveAggregate(name, values);
  const distinct = syntax.agg_distinct === true;
  const call = {
    result: newColumn(name, resolved.result),
    function: resolved.function,
    args: resolved.args,
    distinct,
    filter,
    order: resolved.isOrdered || isWithinGroup ? order : [],
  };
  // As in PostgreSQL, distinct values come sorted. Geometries have no useful order, so they keep that of the input.
  return { call, isOrdered: resolved.isOrdered && (!distinct || resolved.result.type === "geometry") };
}

async function bindAggregate(syntax: FuncCall, clause: Clause): Promise<Expression> {
  const name = functionName(syntax);
  const refusal = (where: Clause): Error => usageError(`The aggregate ${name} ${where.noAggregates}.`);
  if (clause.noAggregates && !clause.outer) throw refusal(clause);
  const use = await bindAggregateUse(syntax, {
    ...clause,
    name: "an aggregate",
    noAggregates: "cannot be inside another aggregate. Aggregate in two steps",
    windows: undefined,
    allowsUnnest: false,
    alias: undefined,
  });
  const owner = ownerOf(expressionsOf(use.call), clause);
  if (owner.noAggregates) throw refusal(owner);
  return reference(owner.deferred.addAggregate(use));
}

/** An aggregate belongs to the innermost query whose columns it names. */
function ownerOf(expressions: readonly Expression[], clause: Clause): Clause {
  const columns = expressions.flatMap(columnsOf);
  if (!clause.outer || columns.some((column) => clause.deferred.isSubquery(column))) return clause;
  const ids = new Set(columns.map(({ id }) => id));
  const owns = ({ scope }: Clause): boolean =>
    [scope, ...scope.tables].some((table) =>
      table.columns.some(({ expression }) => columnsOf(expression).some(({ id }) => ids.has(id))),
    );
  return levelsOf(clause).find(owns) ?? clause;
}

export async function bindGrouping({ args, location }: GroupingFunc, clause: Clause): Promise<Expression> {
  if (clause.noAggregates) throw usageError(`The aggregate grouping ${clause.noAggregates}.`);
  if ((args?.length ?? 0) > 31) throw usageError("grouping takes at most 31 arguments.");
  const column = newColumn("grouping", { type: "int32" });
  return reference(clause.deferred.addGrouping({ column, args: await bindAll(args, clause), location }));
}
