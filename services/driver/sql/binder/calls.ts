/** Calls of functions by name: scalar, aggregate, window, or giving rows. */
import type { FuncCall, GroupingFunc, Node } from "libpg-query";
import { usageError } from "../../../core/errors.js";
import {
  AGGREGATE_FUNCTIONS,
  aggregateNames,
  isAggregate,
  resolveAggregate,
} from "../../../core/functions/aggregates/resolve.js";
import { SCALAR_FUNCTIONS } from "../../../core/functions/catalog/functions.js";
import { hasScalarFunction, scalarFunctionNames } from "../../../core/functions/catalog/resolve.js";
import { columnsOf, type Expression, literal, reference } from "../../../core/functions/expression.js";
import { asList } from "../../../core/functions/typing/coerce.js";
import { isWindowFunction, WINDOW_FUNCTIONS } from "../../../core/functions/window/resolve.js";
import { nearestName, shown } from "../../../core/words.js";
import { newColumn } from "../../plan/logical/plan.js";
import { unknownName } from "../context/names.js";
import { bodyOf, stringsOf } from "../parse/tree.js";
import { levelsOf } from "./columns.js";
import { timeOf, unqualifiedName } from "./constants.js";
import type { Clause } from "./context.js";
import { type AggregateUse, expressionsOf } from "./deferred.js";
import { bindAll, bindBoolean, bindExpression, bindSortKeys, callOf } from "./expression.js";
import { bindWindowCall } from "./windows.js";

export const ROW_FUNCTIONS = ["unnest", "generate_series"];
const CLOCK_FUNCTIONS = ["now", "transaction_timestamp", "statement_timestamp"];
const PERCENTILES = ["percentile_cont", "percentile_disc"];
const INTERVAL_PARTS = ["years", "months", "weeks", "days", "hours", "mins", "secs"];

export function functionName({ funcname }: FuncCall): string {
  return unqualifiedName(stringsOf(funcname)).toLowerCase();
}

export async function bindCall(syntax: FuncCall, clause: Clause): Promise<Expression> {
  const name = functionName(syntax);
  const count = (syntax.args?.length ?? 0) + (syntax.agg_within_group ? (syntax.agg_order?.length ?? 0) : 0);
  if (name === "timezone") throw usageError("AT TIME ZONE is not supported. Every timestamp is in UTC.");
  if (syntax.func_variadic) throw usageError("VARIADIC is not supported. Write out the arguments.");
  const isScalar = hasScalarFunction(name) || ROW_FUNCTIONS.includes(name) || CLOCK_FUNCTIONS.includes(name);
  const aggregates = isAggregate(name, count) || (!isScalar && isAnAggregate(name));
  if (!isScalar && !aggregates && !isWindowFunction(name)) throw unknownFunction(typedName(syntax, name, clause));
  if (syntax.agg_star && name !== "count")
    throw usageError("A * stands only for all columns or in count(*). Name a column here.");
  if (syntax.over) return bindWindowCall(syntax, syntax.over, aggregates, clause);
  if (aggregates) return bindAggregate(syntax, clause);
  if (!isScalar) throw usageError(`The window function ${name} needs OVER, as in ${name}(...) OVER (ORDER BY x).`);
  refuseAggregateSyntax(syntax);
  if (CLOCK_FUNCTIONS.includes(name)) {
    if (count > 0) throw usageError(`${name} takes no arguments.`);
    return timeOf(clause.sources);
  }
  if (!ROW_FUNCTIONS.includes(name))
    return callOf(name, await (name === "make_interval" ? bindIntervalParts : bindAll)(syntax.args, clause), clause);
  if (!clause.allowsUnnest)
    throw usageError(`${name} gives rows, so it cannot be in ${clause.name}. Put it in the FROM of a query.`);
  const lists = await bindLists(syntax, clause);
  if (lists.length !== 1) throw usageError("Outside FROM, unnest takes one list.");
  return reference(clause.deferred.addUnnest(name, lists[0]));
}

function typedName({ location }: FuncCall, name: string, { text }: Clause): string {
  const typed = text.tokenAt(location).text;
  return typed.toLowerCase() === name ? typed : name;
}

function isAnAggregate(name: string): boolean {
  return [0, 1, 2].some((count) => isAggregate(name, count));
}

/** `name` is as it was typed. Someone who types capitals gets the spelling of the docs. */
function unknownFunction(name: string): Error {
  const entries = [...SCALAR_FUNCTIONS.values(), ...AGGREGATE_FUNCTIONS, ...WINDOW_FUNCTIONS];
  const windows = WINDOW_FUNCTIONS.map((entry) => entry.name);
  const near = nearestName(name, [
    ...scalarFunctionNames(),
    ...aggregateNames(),
    ...windows,
    ...ROW_FUNCTIONS,
    ...CLOCK_FUNCTIONS,
  ])?.toLowerCase();
  const spelled = name === name.toLowerCase() ? undefined : entries.find((entry) => entry.name.toLowerCase() === near);
  const hint = near ? `Did you mean ${spelled?.name ?? near}?` : "The functions are listed in docs/functions.md.";
  return usageError(`There is no function ${shown(name)}. ${hint}`);
}

export function refuseAggregateSyntax(syntax: FuncCall): void {
  if (syntax.agg_distinct || syntax.agg_order || syntax.agg_filter)
    throw usageError(`${functionName(syntax)} is not an aggregate here, so it takes no DISTINCT, ORDER BY or FILTER.`);
}

/** The lists whose elements are the rows of `unnest` or `generate_series`. */
export async function bindLists(syntax: FuncCall, clause: Clause): Promise<Expression[]> {
  const args = await bindAll(syntax.args, clause);
  if (functionName(syntax) !== "unnest") return [callOf("generate_series", args, clause)];
  if (args.length === 0) throw usageError("unnest needs a list.");
  return args.map((arg) => asList(arg));
}

async function bindIntervalParts(nodes: readonly Node[] | undefined, clause: Clause): Promise<Expression[]> {
  const parts: (Expression | undefined)[] = INTERVAL_PARTS.map(() => undefined);
  for (const [i, node] of (nodes ?? []).entries()) {
    const { name, arg } = bodyOf(node, "NamedArgExpr") ?? { arg: node };
    const at = name === undefined ? i : INTERVAL_PARTS.indexOf(name);
    if (at < 0) throw usageError(unknownName("argument", name ?? "", INTERVAL_PARTS));
    if (parts[at]) throw usageError(`make_interval is given its ${INTERVAL_PARTS[at]} twice.`);
    parts[at] = await bindExpression(arg, clause);
  }
  return parts.map((part) => part ?? literal(0, "int32"));
}

/** The arguments, DISTINCT, ORDER BY and FILTER of an aggregate, with or without OVER. */
export async function bindAggregateUse(syntax: FuncCall, clause: Clause): Promise<AggregateUse> {
  const name = functionName(syntax);
  const written = await bindAll(syntax.args, clause);
  const order = await bindSortKeys(syntax.agg_order, clause);
  const filter = syntax.agg_filter ? await bindBoolean(syntax.agg_filter, clause, "FILTER") : null;
  if (written.length === 0 && name === "count" && !syntax.agg_star)
    throw usageError("count takes one argument, as in count(*).");
  const isWithinGroup = syntax.agg_within_group === true;
  if (isWithinGroup && !PERCENTILES.includes(name) && name !== "mode")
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
