/** Joins as they are written. Rules find the keys and the spatial condition among their conditions. */
import type { JoinExpr } from "libpg-query";
import { usageError } from "../../../core/errors.js";
import { conjunction, type Expression, reference } from "../../../core/functions/expression.js";
import { unify } from "../../../core/functions/typing/coerce.js";
import { shown } from "../../../core/words.js";
import type { JoinKind, Plan } from "../../plan/logical/plan.js";
import { idsOf, isCorrelated, outerColumnsOf } from "../context/correlation.js";
import { findNamed, matching, unknownName } from "../context/names.js";
import { filtered, joined, type Named } from "../context/relation.js";
import type { Scope } from "../context/scope.js";
import { locationOf, required, stringsOf } from "../parse/tree.js";
import type { Clause, QueryContext } from "./context.js";
import { bindBoolean, callOf } from "./expression.js";
import { bindFromItem, type FromItem } from "./from.js";
import { clauseIn } from "./query.js";
import { bySubquery, restricted } from "./select.js";

const KINDS: Readonly<Record<string, JoinKind>> = {
  JOIN_INNER: "inner",
  JOIN_LEFT: "left",
  JOIN_RIGHT: "right",
  JOIN_FULL: "full",
};

const MOST_TABLES = 250;

export function crossed(left: FromItem, right: FromItem, context: QueryContext): FromItem {
  return { ...sideBySide(left, right), plan: joinOf("inner", left.plan, right.plan, [], context) };
}

export async function bindJoin(syntax: JoinExpr, before: Scope, context: QueryContext): Promise<FromItem> {
  const how = KINDS[required(syntax.jointype)];
  const left = await bindFromItem(required(syntax.larg), before, context);
  const right = await bindFromItem(required(syntax.rarg), bothScopes(before, left.scope), context);
  return context.text.at(locationOf(syntax.rarg), async () => {
    const leftIds = idsOf(left.plan);
    if ((how === "right" || how === "full") && outerColumnsOf(right.plan).some(({ id }) => leftIds.has(id)))
      throw usageError(`The right side of a ${how.toUpperCase()} JOIN cannot name columns of the left side.`);
    const both = sideBySide(left, right);
    const clause = clauseIn(context, both.scope, "ON");
    if (!syntax.quals) {
      const { conditions, scope } = bindUsing(syntax, how, left.scope, right.scope, clause);
      return { ...both, scope, plan: joinOf(how, left.plan, right.plan, conditions, context) };
    }
    const condition = await bindBoolean(syntax.quals, clause);
    const [plain, waiting] = bySubquery(condition, clause.deferred);
    if ((how !== "inner" || hasNearest([...plain, ...waiting])) && waiting.length > 0)
      return { ...both, plan: withSubqueries(how, left, right, [...plain, ...waiting], clause, context) };
    const rows = { ...both, plan: joinOf(how, left.plan, right.plan, plain, context) };
    return waiting.length > 0 ? { ...rows, ...restricted(rows, conjunction(waiting), clause.deferred) } : rows;
  });
}

function bothScopes(left: Scope, right: Scope): Scope {
  return { columns: [...left.columns, ...right.columns], tables: [...left.tables, ...right.tables] };
}

function sideBySide(left: FromItem, right: FromItem): Omit<FromItem, "plan"> {
  if (left.scope.tables.length + right.scope.tables.length > MOST_TABLES)
    throw usageError(`This joins too many tables. Join at most ${MOST_TABLES} at once.`);
  const twice = right.scope.tables.find(({ name }) => left.scope.tables.some((table) => table.name === name));
  if (twice) throw usageError(`Two tables are named ${shown(twice.name)}. Give one another name with AS.`);
  const order = [...left.order, ...right.order];
  return { scope: bothScopes(left.scope, right.scope), order, ordinal: left.ordinal, crs: left.crs ?? right.crs };
}

function joinOf(
  how: JoinKind,
  left: Plan,
  right: Plan,
  conditions: readonly Expression[],
  { strategy }: QueryContext,
): Plan {
  const lateral = isCorrelated(right);
  // The elements of each left row's own list need no join.
  if (how === "inner" && lateral && right.kind === "unnest" && right.input.kind === "values")
    return filtered({ ...right, input: left }, conditions);
  return joined(how, left, right, { conditions, lateral, strategy });
}

function hasNearest(conditions: readonly Expression[]): boolean {
  return conditions.some((condition) => condition.kind === "call" && condition.name === "st_knn");
}

/** The condition of an outer or a nearest join cannot wait until after it, so a subquery joins the side that it names. */
function withSubqueries(
  how: JoinKind,
  left: FromItem,
  right: FromItem,
  conditions: readonly Expression[],
  { deferred }: Clause,
  context: QueryContext,
): Plan {
  const names = (side: FromItem, value: Expression): boolean => {
    const ids = idsOf(side.plan);
    return deferred.columnsBehind([value]).some(({ id }) => ids.has(id));
  };
  const subqueries = deferred
    .columnsBehind(conditions)
    .filter((column) => deferred.isSubquery(column))
    .map(reference);
  const ofRight = subqueries.filter((value) => names(right, value));
  if (!ofRight.some((value) => names(left, value))) {
    const rightPlan = deferred.provide(right, ofRight).plan;
    return joinOf(how, deferred.provide(left, subqueries).plan, rightPlan, conditions, context);
  }
  if (hasNearest(conditions))
    throw usageError("A subquery that names both sides is not supported in an ON with ST_KNN.");
  if (how === "full") throw usageError("A subquery that names both sides is not supported in the ON of a FULL JOIN.");
  const [kept, other] = how === "left" ? [left, right] : [right, left];
  return joinOf("left", kept.plan, restricted(other, conjunction(conditions), deferred).plan, [], context);
}

/** USING and NATURAL, which compare columns of one name and show them once. A CROSS JOIN has no such columns. */
function bindUsing(
  { isNatural, usingClause, join_using_alias }: JoinExpr,
  how: JoinKind,
  left: Scope,
  right: Scope,
  clause: Clause,
): { conditions: Expression[]; scope: Scope } {
  const common = left.columns
    .map(({ name }) => name)
    .filter((text) => matching({ text, quoted: false }, right.columns).length > 0);
  const names = isNatural ? common : stringsOf(usingClause);
  const twice = names.find((name, i) => names.indexOf(name) < i);
  if (twice !== undefined) throw usageError(`The join has the column ${shown(twice)} twice. Join with ON instead.`);
  const find = (text: string, { columns }: Scope, side: string): Named => {
    const found = findNamed({ text, quoted: false }, columns, "column");
    if (found) return found;
    throw usageError(
      `USING needs its column on the ${side} side too. ${unknownName(
        "column",
        text,
        columns.map(({ name }) => name),
      )}`,
    );
  };
  const pairs = names.map((name) => [find(name, left, "left"), find(name, right, "right")]);
  const conditions = pairs.map(([a, b]) => callOf("=", [a.expression, b.expression], clause));
  const merged = pairs.map(([a, b]) => ({
    name: a.name,
    expression: mergedKey(how, a.expression, b.expression, clause),
  }));
  const replaced = new Set(pairs.flat());
  const columns = [...merged, ...clause.scope.columns.filter((column) => !replaced.has(column))];
  const alias = join_using_alias?.aliasname;
  return {
    conditions,
    scope: { columns, tables: [...clause.scope.tables, ...(alias ? [{ name: alias, columns: merged }] : [])] },
  };
}

function mergedKey(how: JoinKind, left: Expression, right: Expression, clause: Clause): Expression {
  const sides = unify([left, right], "USING");
  return how === "full" ? callOf("coalesce", sides, clause) : sides[how === "right" ? 1 : 0];
}
