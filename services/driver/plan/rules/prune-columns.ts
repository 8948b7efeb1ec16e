/**
 * SELECT name FROM (SELECT *, ST_Buffer(geometry, 5) FROM zones) z
 *
 * Looks for the columns that nothing above a node reads, and neither scans, computes nor carries them. A definition
 * keeps what any of its uses reads, so unlike the other rules this one sees all the definitions at once.
 */
import type { Column } from "../../../core/columns/schema.js";
import { isPassed, passed } from "../../../core/functions/expression.js";
import type { Join, Plan } from "../logical/plan.js";
import { columnsUsedBy, mapInputs, measureOf, outputOf } from "../logical/walk.js";
import { ONE_ROW } from "./rewriting/build.js";
import { definitionsIn, mapDefinitions, usesIn } from "./rewriting/definitions.js";
import type { Rule } from "./rewriting/rule.js";

type Ids = ReadonlySet<number>;

/** Leaves no projection that only drops columns, so that other rules see the nodes on both sides of one. */
export const pruneColumns: Rule = (plan, needed) => pruneAll(plan, needed, false);

/** Also drops a column that has served its purpose before the rows are held or shuffled. */
export const narrowRows: Rule = (plan, needed) => pruneAll(plan, needed, true);

function pruneAll(plan: Plan, needed: readonly Column[], narrows: boolean): Plan {
  const root = prune(plan, new Set(needed.map(({ id }) => id)), narrows);
  const definitions = definitionsIn(root);
  if (definitions.size === 0) return root;
  const read = new Map<number, Set<number>>();
  const note = (user: Plan): void => {
    for (const { id, columns } of usesIn(user))
      read.set(id, new Set([...(read.get(id) ?? []), ...columns.map(({ from }) => from)]));
  };
  note(root);
  const pruned = new Map<number, Plan>();
  for (const { id, definition } of [...definitions.values()].reverse()) {
    const ids = read.get(id);
    if (!ids) continue;
    const own = prune(definition, ids, narrows);
    pruned.set(id, narrows ? only(own, ids) : own);
    note(own);
  }
  return mapDefinitions(
    root,
    (definition) => definition,
    (use) => pruned.get(use.id) ?? use.definition,
  );
}

function only(plan: Plan, ids: Ids): Plan {
  const columns = outputOf(plan).filter(({ id }) => ids.has(id));
  return columns.length < outputOf(plan).length ? { kind: "project", input: plan, columns: columns.map(passed) } : plan;
}

const HOLDS_ROWS: readonly Plan["kind"][] = ["join", "sort", "window", "index", "limit", "unnest"];

function prune(plan: Plan, wanted: Ids, narrows: boolean): Plan {
  const node = trimmed(plan, wanted);
  if (node.kind === "project" && node.columns.every(isPassed)) return prune(node.input, wanted, narrows);
  if (node.kind === "window" && node.calls.length === 0) return prune(node.input, wanted, narrows);
  if (node.kind === "join" && node.mark && !wanted.has(node.mark.id)) return prune(node.left, wanted, narrows);
  const replaces =
    node.kind === "project" ||
    node.kind === "aggregate" ||
    node.kind === "union" ||
    (node.kind === "apply" && node.results);
  const below = new Set(replaces ? [] : wanted);
  for (const { id } of columnsUsedBy(node)) below.add(id);
  return mapInputs(node, (input) => {
    const kept = prune(input, below, narrows);
    return narrows && HOLDS_ROWS.includes(node.kind) ? only(kept, below) : kept;
  });
}

/** The node without the columns of its own making that are not wanted. */
function trimmed(plan: Plan, wanted: Ids): Plan {
  const isWanted = ({ column }: { readonly column: Column }): boolean => wanted.has(column.id);
  const isUsed = ({ result }: { readonly result: Column }): boolean => wanted.has(result.id);
  switch (plan.kind) {
    case "scan":
      return { ...plan, columns: plan.columns.filter(isWanted) };
    case "shared":
      return { ...plan, columns: plan.columns.filter(isWanted) };
    case "project":
      return { ...plan, columns: plan.columns.filter(isWanted) };
    case "values":
    case "union": {
      if (plan.columns.every(({ id }) => wanted.has(id))) return plan;
      const pick = <T>(list: readonly T[]): T[] => list.filter((_, i) => wanted.has(plan.columns[i].id));
      const columns = pick(plan.columns);
      if (plan.kind === "values") return { ...plan, columns, rows: plan.rows.map(pick) };
      return { ...plan, columns, inputs: plan.inputs.map((input) => ({ ...input, columns: pick(input.columns) })) };
    }
    case "aggregate": {
      const calls = plan.calls.filter(isUsed);
      return plan.keys.length + calls.length === 0 ? ONE_ROW : { ...plan, calls };
    }
    case "window":
      return { ...plan, calls: plan.calls.filter(isUsed) };
    case "unnest":
      return plan.ordinality && !wanted.has(plan.ordinality.id) ? { ...plan, ordinality: undefined } : plan;
    case "join":
      return unmeasured(plan, wanted);
    default:
      return plan;
  }
}

function unmeasured(join: Join, wanted: Ids): Join {
  const { spatial } = join;
  const measure = measureOf(join);
  if (!measure || wanted.has(measure.id) || spatial?.test.kind !== "distance") return join;
  return { ...join, spatial: { ...spatial, test: { ...spatial.test, measure: undefined } } };
}
