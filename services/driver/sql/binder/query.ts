/** A whole query: WITH, then a SELECT, VALUES or a set operation, then ORDER BY and LIMIT. */
import type { Node, SelectStmt } from "libpg-query";
import type { Typed } from "../../../core/columns/schema.js";
import { usageError } from "../../../core/errors.js";
import { resolveCall } from "../../../core/functions/catalog/resolve.js";
import { literal, reference } from "../../../core/functions/expression.js";
import { castTo, distanceTo, typeText } from "../../../core/functions/typing/coerce.js";
import { filtered, type Named, named, projected, type Relation, sorted } from "../context/relation.js";
import { EMPTY_SCOPE, type Scope, scopeOf } from "../context/scope.js";
import { locationOf } from "../parse/tree.js";
import { constantOf } from "./constants.js";
import { type Clause, type QueryContext, unsupported } from "./context.js";
import { Deferred } from "./deferred.js";
import { bindExpression, bindSortKeys } from "./expression.js";
import { bindSelect, type Unsorted } from "./select.js";
import { bindSetOperation } from "./set-operations.js";
import { outputKeyBinder } from "./targets.js";
import { bindValues } from "./values.js";
import { ranked } from "./windows.js";
import { bindWith } from "./with.js";

/** A clause that allows no aggregates. `advice` says where to put them. */
export function clauseIn(context: QueryContext, scope: Scope, name: string, advice = ""): Clause {
  const { text, sources, outer } = context;
  const noAggregates = `cannot be in ${name}${advice && `. ${advice}`}`;
  return {
    text,
    sources,
    outer,
    scope,
    name,
    noAggregates,
    deferred: new Deferred(),
    query: { context, bind: bindQuery },
  };
}

/** `types` are those of the columns that an INSERT's VALUES will go into. */
export async function bindQuery(select: SelectStmt, around: QueryContext, types?: readonly Typed[]): Promise<Relation> {
  await around.sources.effort.pace();
  if (--around.budget.queries < 0)
    throw usageError("The statement unfolds to too many queries. Store a part of it with CREATE TABLE first.");
  if (select.intoClause)
    throw unsupported(around, "SELECT INTO", select.intoClause, "Write CREATE TABLE name AS SELECT.");
  if (select.lockingClause) throw unsupported(around, "Locking rows with FOR UPDATE or FOR SHARE", select);
  const context = await bindWith(select.withClause, around);
  const { relation, keys } = await bindBody(select, context, types);
  const count = (await bindCount(select.limitCount, "LIMIT", context)) ?? Infinity;
  const offset = (await bindCount(select.limitOffset, "OFFSET", context)) ?? 0;
  if (count === Infinity && offset === 0) return sorted(relation, keys);
  if (select.limitOption !== "LIMIT_OPTION_WITH_TIES" || count === 0 || count === Infinity)
    return limited(sorted(relation, keys), count, offset);
  const [plan, rank] = ranked("rank", relation.plan, { partitionBy: [], order: keys, tieBreak: relation.order });
  const first = filtered(plan, [resolveCall("<=", [reference(rank), literal(count + offset, "double")])]);
  return limited(sorted({ ...relation, plan: first }, keys), Infinity, offset);
}

function limited(relation: Relation, count: number, offset: number): Relation {
  return { ...relation, plan: { kind: "limit", input: relation.plan, count, offset } };
}

async function bindBody(select: SelectStmt, context: QueryContext, types?: readonly Typed[]): Promise<Unsorted> {
  if (!select.valuesLists && select.op === "SETOP_NONE") return bindSelect(select, context);
  const relation = await (select.valuesLists
    ? bindValues(select.valuesLists, context, types)
    : bindSetOperation(select, context));
  if (!select.sortClause) return { relation, keys: [] };
  const outputs: Named[] = relation.columns.map(named);
  const clause = clauseIn(context, scopeOf(relation.columns), "ORDER BY");
  const keys = await bindSortKeys(select.sortClause, clause, outputKeyBinder(outputs));
  const values = keys.map(({ expression }) => expression);
  const all = projected(clause.deferred.provide(relation, values), [
    ...outputs,
    ...values.map((expression) => ({ name: "key", expression })),
  ]);
  return {
    relation: { ...all, columns: all.columns.slice(0, outputs.length) },
    keys: keys.map((key, i) => ({ ...key, expression: reference(all.columns[outputs.length + i]) })),
  };
}

/** Null stands for no limit, and for no offset. */
async function bindCount(node: Node | undefined, name: string, context: QueryContext): Promise<number | undefined> {
  if (!node) return undefined;
  const count = await bindExpression(node, clauseIn(context, EMPTY_SCOPE, name));
  return context.text.at(locationOf(node), () => {
    if (distanceTo(count, "double") === Infinity) throw usageError(`${name} needs a number, not ${typeText(count)}.`);
    const { value } = constantOf(castTo(count, "int8"), name);
    if (Number(value) < 0) throw usageError(`${name} cannot be negative.`);
    return value === null ? undefined : Number(value);
  });
}
