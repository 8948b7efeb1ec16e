/** The select list, and the keys that refer to it by position or by name. */
import type { Node, ResTarget, SelectStmt } from "libpg-query";
import { usageError } from "../../../core/errors.js";
import { columnsOf, type Expression, keyOf } from "../../../core/functions/expression.js";
import { counted, shown } from "../../../core/words.js";
import { matching } from "../context/names.js";
import type { Named } from "../context/relation.js";
import type { Name } from "../parse/text.js";
import { bodiesOf, bodyOf, integerOf, isStar, locationOf, required, syntaxKey } from "../parse/tree.js";
import { expandStar, expandStruct } from "./columns.js";
import type { Clause } from "./context.js";
import { bindExpression } from "./expression.js";
import { outputName } from "./output-names.js";

export interface Target extends Named {
  /** Absent for a column that a `*` gave. */
  readonly syntax?: Node;
}

export async function bindTargets(select: SelectStmt, clause: Clause): Promise<Target[]> {
  const targets: Target[] = [];
  for (const target of bodiesOf(select.targetList, "ResTarget")) {
    if (isStar(target.val) && !select.fromClause && !clause.outer)
      throw clause.text.error("SELECT * needs a FROM.", target.location);
    const bound = await clause.text.at(target.location, () => bindTarget(target, clause));
    for (const { id } of bound.flatMap(({ expression }) => columnsOf(expression)))
      if (!clause.deferred.locations.has(id)) clause.deferred.locations.set(id, target.location ?? -1);
    targets.push(...bound);
  }
  return targets;
}

async function bindTarget({ name, val }: ResTarget, clause: Clause): Promise<readonly Target[]> {
  const syntax = required(val);
  if (isStar(syntax)) return expandStar(required(bodyOf(syntax, "ColumnRef")), clause);
  const { arg, indirection = [] } = bodyOf(syntax, "A_Indirection") ?? {};
  if (bodyOf(indirection.at(-1), "A_Star"))
    return expandStruct(
      await bindExpression({ A_Indirection: { arg, indirection: indirection.slice(0, -1) } }, clause),
    );
  const expression = await bindExpression(syntax, clause);
  const subquery = columnsOf(expression).findLast((column) => clause.deferred.isSubquery(column));
  return [{ name: name ?? outputName(syntax, clause, subquery?.name), expression, syntax }];
}

/** The name, if the node is just one. */
export function bareName(node: Node, { text }: Clause): Name | undefined {
  const column = bodyOf(node, "ColumnRef");
  return column?.fields?.length === 1 && !isStar(node) ? text.namesAt(column.location)[0] : undefined;
}

/** The output that a key of ORDER BY or GROUP BY stands for, if it is a position or an output's name. */
export function findTarget(node: Node, targets: readonly Target[], clause: Clause): Target | undefined {
  if ("A_Const" in node) {
    const position = integerOf(node);
    if (position === undefined)
      throw usageError(
        `A constant in ${clause.name} must be a column's position. Name a column, in "double quotes" if need be.`,
      );
    if (targets[position - 1]) return targets[position - 1];
    throw usageError(
      `${clause.name} names column ${position}, but the select list has ${counted(targets.length, "column")}.`,
    );
  }
  const name = bareName(node, clause);
  const found = name ? matching(name, targets) : [];
  if (new Set(found.map(({ expression }) => keyOf(expression))).size < 2) return found[0];
  throw usageError(`Two results are named ${shown(found[0].name)}, so ${clause.name} cannot tell which is meant.`);
}

/** Binds a key that is an expression. A subquery has new columns each time, so one that repeats an output is that. */
export async function bindRepeated(
  node: Node,
  targets: readonly Omit<Target, "name">[],
  clause: Clause,
): Promise<Expression> {
  const key = syntaxKey(node);
  const repeated = key.includes('{"SubLink":')
    ? targets.find(({ syntax }) => syntax && syntaxKey(syntax) === key)
    : null;
  return repeated?.expression ?? bindExpression(node, clause);
}

/** Binds the keys of ORDER BY and DISTINCT ON, which may also repeat each other. */
export function outputKeyBinder(targets: readonly Target[]): (node: Node, clause: Clause) => Promise<Expression> {
  const bound: Omit<Target, "name">[] = [...targets];
  return (node, clause) =>
    clause.text.at(locationOf(node), async () => {
      const expression = findTarget(node, targets, clause)?.expression ?? (await bindRepeated(node, bound, clause));
      bound.push({ expression, syntax: node });
      return expression;
    });
}
