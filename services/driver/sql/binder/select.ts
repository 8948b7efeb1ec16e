/** One SELECT, in the order in which its clauses apply: FROM, WHERE, GROUP BY, HAVING, windows, the list, DISTINCT. */

import type { Node, SelectStmt } from "libpg-query";
import { usageError } from "../../../core/errors.js";
import { resolveCall } from "../../../core/functions/catalog/resolve.js";
import {
  ascending,
  columnsOf,
  conjunctsOf,
  type Expression,
  keyOf,
  literal,
  reference,
  type SortKey,
} from "../../../core/functions/expression.js";
import { isUntyped } from "../../../core/functions/typing/coerce.js";
import { shown } from "../../../core/words.js";
import { newColumn } from "../../plan/logical/plan.js";
import { outputOf } from "../../plan/logical/walk.js";
import { idsOf } from "../context/correlation.js";
import { matching } from "../context/names.js";
import { filtered, type Named, named, projected, type Relation, type Rows, thenBy } from "../context/relation.js";
import { bodiesOf, locationOf } from "../parse/tree.js";
import type { Clause, QueryContext } from "./context.js";
import type { Deferred } from "./deferred.js";
import { bindBoolean, bindSortKeys } from "./expression.js";
import { bindFrom } from "./from.js";
import { bindGroupBy } from "./group-by.js";
import { checkGroupable, grouped } from "./grouping.js";
import { clauseIn } from "./query.js";
import { bindTargets, outputKeyBinder, type Target } from "./targets.js";
import { ranked } from "./windows.js";

/** A query before its sort. The keys are columns of its plan. */
export interface Unsorted {
  readonly relation: Relation;
  readonly keys: readonly SortKey[];
}

export async function bindSelect(select: SelectStmt, context: QueryContext): Promise<Unsorted> {
  const from = await bindFrom(select.fromClause ?? [], context);
  const where = clauseIn(context, from.scope, "WHERE", "Put the condition in HAVING");
  const { deferred, text } = where;
  const step = <T>(work: () => T): Promise<T> =>
    context.sources.effort.step(work, text.tokens.length + outputOf(from.plan).length);
  const condition = select.whereClause && (await bindBoolean(select.whereClause, where));
  let rows: Rows = condition ? await step(() => restricted(from, condition, deferred)) : from;

  const windows = bodiesOf(select.windowClause, "WindowDef");
  const windowNames = new Set<string | undefined>();
  const repeated = windows.find(({ name }) => windowNames.size === windowNames.add(name).size);
  if (repeated) throw text.error(`Two windows are named ${shown(repeated.name ?? "")}.`, repeated.location);
  const list: Clause = { ...where, name: "the select list", noAggregates: undefined, windows, allowsUnnest: true };
  const targets = await bindTargets(select, list);
  const sets = await bindGroupBy(select, targets, list);
  const alias = aliasesOf(targets, sets.flat(), rows);
  const havingClause = { ...where, name: "HAVING", noAggregates: undefined, alias };
  const having = select.havingClause && (await bindBoolean(select.havingClause, havingClause));
  const bindKey = outputKeyBinder(targets);
  const order = await bindSortKeys(select.sortClause, { ...list, name: "ORDER BY" }, bindKey);
  // A plain DISTINCT is a list of one empty node.
  const onNodes = select.distinctClause?.filter((node) => Object.keys(node).length > 0) ?? [];
  const on: Expression[] = [];
  for (const node of onNodes) on.push(await bindKey(node, { ...list, name: "DISTINCT ON" }));

  let rewrite = (expression: Expression): Expression => expression;
  if (select.groupClause || having || deferred.aggregates.length + deferred.groupings.length > 0) {
    const input = rows;
    ({ rows, rewrite } = await text.at(locationOf(select.groupClause), () => step(() => grouped(input, sets, list))));
  }
  if (having && deferred.columnsBehind([having]).some((column) => deferred.comesLast(column))) {
    const message = "HAVING cannot name a window function or an unnest. Filter in a query around this one.";
    throw text.error(message, locationOf(select.havingClause));
  }
  const groups = rows;
  return step(() => {
    const kept = having ? restricted(groups, rewrite(having), deferred) : groups;
    return selected(select, kept, { targets, order, on, onNodes, rewrite }, where);
  });
}

/** What a query gives of its rows, in terms of its input until `rewrite` is applied. */
interface Selection {
  readonly targets: readonly Target[];
  readonly order: readonly SortKey[];
  readonly on: readonly Expression[];
  readonly onNodes: readonly Node[];
  rewrite(expression: Expression): Expression;
}

function selected(
  select: SelectStmt,
  rows: Rows,
  { targets, order, on, onNodes, rewrite }: Selection,
  { deferred, text }: Clause,
): Unsorted {
  const outputs: Named[] = [...targets];
  const positionOf = (expression: Expression): number => {
    const at = outputs.findIndex((output) => keyOf(output.expression) === keyOf(expression));
    return at >= 0 ? at : outputs.push({ name: "key", expression }) - 1;
  };
  const orderAt = order.map(({ expression }) => positionOf(expression));
  const onAt = on.map(positionOf);
  const values = outputs.map(({ name, expression }) => ({ name, expression: rewrite(expression) }));
  const all = projected(
    deferred.provide(
      rows,
      values.map(({ expression }) => expression),
    ),
    values,
  );
  const untyped = values.map(({ expression }) => (isUntyped(expression) ? expression : undefined));
  let relation: Relation = { ...all, columns: all.columns.slice(0, targets.length), untyped };

  const isDistinct = select.distinctClause && on.length === 0;
  if (isDistinct) {
    const stray = orderAt.findIndex((at) => at >= targets.length);
    if (stray >= 0)
      throw text.error("With DISTINCT, a sort key must be in the select list.", locationOf(select.sortClause?.[stray]));
    relation = distinct(relation);
  }
  const { columns } = isDistinct ? relation : all;
  const keys = order.map((key, i) => ({ ...key, expression: reference(columns[orderAt[i]]) }));
  if (on.length === 0) return { relation, keys };
  const leading = [...new Set(orderAt)].slice(0, new Set(onAt).size);
  if (!leading.every((at) => onAt.includes(at)))
    throw text.error("The first keys of ORDER BY must be those of DISTINCT ON.", locationOf(onNodes[0]));
  const partition = onAt.map((at) => columns[at]);
  const window = { partitionBy: partition.map(reference), order: keys, tieBreak: relation.order };
  const [numbered, place] = ranked("row_number", relation.plan, window);
  const plan = filtered(numbered, [resolveCall("=", [reference(place), literal(1, "int64")])]);
  return { relation: { ...relation, plan }, keys: keys.length > 0 ? thenBy(keys, partition.map(ascending)) : keys };
}

/** The parts of the condition that have no subquery come first, so that fewer rows reach its join. */
export function restricted(rows: Rows, condition: Expression, deferred: Deferred): Rows {
  const [plain, waiting] = bySubquery(condition, deferred);
  const input = deferred.provide({ ...rows, plan: filtered(rows.plan, plain) }, waiting);
  return { ...input, plan: filtered(input.plan, waiting) };
}

/** The parts of a condition that have no subquery, and those that have one. */
export function bySubquery(condition: Expression, deferred: Deferred): [Expression[], Expression[]] {
  const parts = conjunctsOf(condition);
  const waits = parts.map((part) => columnsOf(part).some((column) => deferred.isSubquery(column)));
  return [parts.filter((_, i) => !waits[i]), parts.filter((_, i) => waits[i])];
}

export function distinct(relation: Relation): Relation {
  for (const column of relation.columns) checkGroupable(named(column));
  const keys = relation.columns.map((column) => ({
    column: newColumn(column.name, column),
    expression: reference(column),
  }));
  const columns = keys.map(({ column }) => column);
  const plan = { kind: "aggregate" as const, input: relation.plan, keys, calls: [] };
  return { plan, columns, order: columns.map(ascending), ordinal: null, crs: relation.crs };
}

/** In HAVING, a name is an output's only where PostgreSQL would refuse it: if it is no column, or one that is no key. */
function aliasesOf(targets: readonly Target[], keys: readonly Named[], rows: Rows): Clause["alias"] {
  return (name, column) => {
    const own = idsOf(rows.plan);
    const keyColumns = new Set(keys.flatMap(({ expression }) => columnsOf(expression).map(({ id }) => id)));
    if (column && columnsOf(column).every(({ id }) => !own.has(id) || keyColumns.has(id))) return undefined;
    const found = matching(name, targets);
    if (new Set(found.map(({ expression }) => keyOf(expression))).size < 2) return found[0]?.expression;
    throw usageError(`Two results are named ${shown(name.text)}. Give one another name with AS.`);
  };
}
