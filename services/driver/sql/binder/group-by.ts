/** Reads GROUP BY as a list of sets of keys. */
import type { Node, SelectStmt } from "libpg-query";
import { usageError } from "../../../core/errors.js";
import { keyOf } from "../../../core/functions/expression.js";
import { matching } from "../context/names.js";
import type { Named } from "../context/relation.js";
import { bodyOf, locationOf } from "../parse/tree.js";
import type { Clause } from "./context.js";
import { outputName } from "./output-names.js";
import { bareName, bindRepeated, findTarget, type Target } from "./targets.js";

type Sets = Named[][];

const MOST_SETS = 4096;

/** With no GROUP BY, there is one set with no keys. */
export async function bindGroupBy(select: SelectStmt, targets: readonly Target[], list: Clause): Promise<Sets> {
  const clause = { ...list, name: "GROUP BY", noAggregates: "cannot be in GROUP BY", windows: undefined };
  const each = async (nodes: readonly Node[] = []): Promise<Sets[]> => {
    const parts: Sets[] = [];
    for (const node of nodes) parts.push(await clause.text.at(locationOf(node), () => setsOf(node)));
    return parts;
  };
  const setsOf = async (node: Node): Promise<Sets> => {
    if ("RowExpr" in node) return product(await each(node.RowExpr.args));
    const set = bodyOf(node, "GroupingSet");
    if (!set) return [[await bindKey(node, targets, clause)]];
    const parts = await each(set.content);
    if (set.kind === "GROUPING_SET_SETS") return parts.flat();
    if (set.kind === "GROUPING_SET_CUBE") return product(parts.map((part) => [...part, []]));
    return [...parts.map((_, i) => parts.slice(0, parts.length - i).flat(2)), []];
  };
  const parts = await each(select.groupClause);
  const sets = await clause.text.at(locationOf(select.groupClause), () => product(parts));
  if (!select.groupDistinct) return sets;
  const keyOfSet = (set: Named[]): string =>
    JSON.stringify([...new Set(set.map(({ expression }) => keyOf(expression)))].sort());
  return [...new Map(sets.map((set) => [keyOfSet(set), set])).values()];
}

function product(parts: readonly Sets[]): Sets {
  return parts.reduce<Sets>(
    (sets, part) => {
      if (sets.length * part.length > MOST_SETS) throw usageError(`GROUP BY has over ${MOST_SETS} grouping sets.`);
      return sets.flatMap((set) => part.map((keys) => [...set, ...keys]));
    },
    [[]],
  );
}

/** Unlike in ORDER BY, a column of the input comes before an output of the same name. */
async function bindKey(node: Node, targets: readonly Target[], clause: Clause): Promise<Named> {
  const name = bareName(node, clause);
  const isColumn = name && matching(name, clause.scope.columns).length > 0;
  const target = isColumn ? undefined : findTarget(node, targets, clause);
  const expression = target?.expression ?? (await bindRepeated(node, targets, clause));
  for (const column of clause.deferred.columnsBehind([expression])) {
    const what = clause.deferred.afterGrouping(column);
    if (what) throw usageError(`This result has ${what}, so it cannot be in GROUP BY.`);
  }
  return { name: target?.name ?? outputName(node, clause), expression };
}
