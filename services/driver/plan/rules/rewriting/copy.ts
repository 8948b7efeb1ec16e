/** Ways to use the same rows twice, as an id may be made in only one place. */
import type { Column } from "../../../../core/columns/schema.js";
import { type AggregateCall, type Expression, reference, substitute } from "../../../../core/functions/expression.js";
import { newColumn, newId, type Plan, type Shared } from "../../logical/plan.js";
import { mapExpressions, outputOf } from "../../logical/walk.js";
import { extended } from "./build.js";
import { bottomUp } from "./rule.js";

type Renumber = <T extends Column>(column: T) => T;

/** The plan with a new id for each column. `ids` may give some, and has them all afterwards. */
export function copyOf(plan: Plan, ids: Map<number, number>): Plan {
  const renumber: Renumber = (column) => {
    const id = ids.get(column.id) ?? newId();
    ids.set(column.id, id);
    return { ...column, id };
  };
  const inExpression = (expression: Expression): Expression =>
    substitute(expression, (node) => (node.kind === "column" ? renumber(node) : undefined));
  return bottomUp(plan, (node) => mapColumns(mapExpressions(node, inExpression), renumber));
}

/** The node with each column that it makes or names outside an expression replaced. */
export function mapColumns(plan: Plan, map: Renumber): Plan {
  const all = (columns: readonly Column[]): Column[] => columns.map((column) => map(column));
  const held = <T extends { readonly column: Column }>(list: readonly T[]): T[] =>
    list.map((one) => ({ ...one, column: map(one.column) }));
  const results = <T extends AggregateCall>(calls: readonly T[]): T[] =>
    calls.map((one) => ({ ...one, result: map(one.result) }));
  switch (plan.kind) {
    case "scan":
      return { ...plan, columns: held(plan.columns) };
    case "shared":
      return { ...plan, columns: held(plan.columns) };
    case "project":
      return { ...plan, columns: held(plan.columns) };
    case "values":
      return { ...plan, columns: all(plan.columns) };
    case "join": {
      const { spatial, mark } = plan;
      if (spatial?.test.kind !== "distance" || !spatial.test.measure) return { ...plan, mark: mark && map(mark) };
      return { ...plan, spatial: { ...spatial, test: { ...spatial.test, measure: map(spatial.test.measure) } } };
    }
    case "aggregate":
      return { ...plan, keys: held(plan.keys), calls: results(plan.calls) };
    case "window":
      return { ...plan, calls: results(plan.calls) };
    case "union": {
      const inputs = plan.inputs.map((input) => ({ ...input, columns: all(input.columns) }));
      return { ...plan, columns: all(plan.columns), inputs };
    }
    case "unnest":
      return { ...plan, lists: held(plan.lists), ordinality: plan.ordinality && map(plan.ordinality) };
    case "box-filter":
    case "index":
      return { ...plan, geometry: map(plan.geometry) };
    case "sample":
      return { ...plan, by: all(plan.by) };
    case "apply": {
      const { args, ordinal, results: made } = plan;
      return { ...plan, args: all(args), ordinal: ordinal && map(ordinal), results: made && all(made) };
    }
    default:
      return plan;
  }
}

/** The first use of a plan's rows, which takes its place and its ids. */
export function share(plan: Plan, name: string): Shared {
  const ids = new Map<number, number>();
  const definition = copyOf(plan, ids);
  const columns = outputOf(plan).map((column) => ({ column, from: ids.get(column.id) ?? column.id }));
  return { kind: "shared", id: newId(), name, definition, columns };
}

/** Another use, and its column for each id of the given one. */
export function useAgain(use: Shared): { readonly plan: Shared; readonly values: ReadonlyMap<number, Expression> } {
  const columns = use.columns.map(({ column, from }) => ({ column: newColumn(column.name, column), from }));
  const values = new Map(use.columns.map(({ column }, i) => [column.id, reference(columns[i].column)]));
  return { plan: { ...use, columns }, values };
}

/** A private copy of a definition, in place of one use. */
export function unshare({ definition, columns }: Shared): Plan {
  const ids = new Map(columns.map(({ column, from }) => [from, column.id]));
  const repeats = columns.flatMap(({ column, from }) => {
    const id = ids.get(from) ?? column.id;
    return id === column.id ? [] : [{ column, expression: reference({ ...column, id }) }];
  });
  return extended(copyOf(definition, ids), repeats);
}
