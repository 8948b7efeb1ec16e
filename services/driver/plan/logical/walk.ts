/** What every node has: inputs, expressions and columns. */

import type { Column } from "../../../core/columns/schema.js";
import {
  type AggregateCall,
  type Computed,
  columnsOf,
  type Expression,
  reference,
  type SortKey,
} from "../../../core/functions/expression.js";
import type { Join, Plan, SpatialTest } from "./plan.js";
import type { Table } from "./table.js";

export function inputsOf(plan: Plan): readonly Plan[] {
  if (plan.kind === "join") return [plan.left, plan.right];
  if (plan.kind === "union") return plan.inputs.map((input) => input.plan);
  return "input" in plan ? [plan.input] : [];
}

/** The node over other inputs. It is the same object if they are. */
export function mapInputs(plan: Plan, map: (input: Plan) => Plan): Plan {
  const old = inputsOf(plan);
  const inputs = old.map((input) => map(input));
  if (inputs.every((input, i) => input === old[i])) return plan;
  if (plan.kind === "join") return { ...plan, left: inputs[0], right: inputs[1] };
  if (plan.kind === "union") return { ...plan, inputs: plan.inputs.map((one, i) => ({ ...one, plan: inputs[i] })) };
  return "input" in plan ? { ...plan, input: inputs[0] } : plan;
}

/** Whether a join's rows have the right side's columns. */
export function hasRightColumns({ how }: Join): boolean {
  return how !== "semi" && how !== "anti" && how !== "mark";
}

export function nearestOf({ spatial }: Join): Extract<SpatialTest, { kind: "distance" }>["nearest"] {
  return spatial?.test.kind === "distance" ? spatial.test.nearest : undefined;
}

export function measureOf({ spatial }: Join): Column | undefined {
  return spatial?.test.kind === "distance" ? spatial.test.measure : undefined;
}

const outputs = new WeakMap<Plan, readonly Column[]>();

/** The columns that a node gives. */
export function outputOf(plan: Plan): readonly Column[] {
  const columns = outputs.get(plan) ?? listOutput(plan);
  outputs.set(plan, columns);
  return columns;
}

function listOutput(plan: Plan): readonly Column[] {
  const made = (list: readonly { readonly column: Column }[]): Column[] => list.map(({ column }) => column);
  const results = (calls: readonly AggregateCall[]): Column[] => calls.map(({ result }) => result);
  switch (plan.kind) {
    case "scan":
    case "shared":
    case "project":
      return made(plan.columns);
    case "values":
    case "union":
      return plan.columns;
    case "join":
      return [
        outputOf(plan.left),
        hasRightColumns(plan) ? [...outputOf(plan.right), measureOf(plan) ?? []].flat() : (plan.mark ?? []),
      ].flat();
    case "aggregate":
      return [...made(plan.keys), ...results(plan.calls)];
    case "window":
      return [...outputOf(plan.input), ...results(plan.calls)];
    case "unnest":
      return [outputOf(plan.input), made(plan.lists), plan.ordinality ?? []].flat();
    case "apply":
      return plan.results ?? outputOf(plan.input);
    default:
      return outputOf(plan.input);
  }
}

/** The node with each of its own expressions replaced. Columns that a node names directly are not expressions. */
export function mapExpressions(plan: Plan, map: (expression: Expression) => Expression): Plan {
  const all = (list: readonly Expression[]): Expression[] => list.map((expression) => map(expression));
  const held = <T extends Computed | SortKey>(list: readonly T[]): T[] =>
    list.map((one) => ({ ...one, expression: map(one.expression) }));
  const calls = <T extends AggregateCall>(list: readonly T[]): T[] =>
    list.map((one) => ({ ...one, args: all(one.args), filter: one.filter && map(one.filter), order: held(one.order) }));
  const sides = <T extends { readonly left: Expression; readonly right: Expression }>(one: T): T => ({
    ...one,
    left: map(one.left),
    right: map(one.right),
  });
  const ranked = (test: SpatialTest): SpatialTest =>
    test.kind === "distance" && test.nearest
      ? { ...test, nearest: { ...test.nearest, order: held(test.nearest.order) } }
      : test;
  switch (plan.kind) {
    case "filter":
      return { ...plan, conditions: all(plan.conditions) };
    case "project":
      return { ...plan, columns: held(plan.columns) };
    case "join":
      return {
        ...plan,
        keys: plan.keys.map(sides),
        spatial: plan.spatial && { ...sides(plan.spatial), test: ranked(plan.spatial.test) },
        conditions: all(plan.conditions),
        test: plan.test && map(plan.test),
      };
    case "aggregate":
      return { ...plan, keys: held(plan.keys), calls: calls(plan.calls) };
    case "window":
      return {
        ...plan,
        partitionBy: all(plan.partitionBy),
        order: held(plan.order),
        tieBreak: held(plan.tieBreak),
        calls: calls(plan.calls),
      };
    case "sort":
      return { ...plan, keys: held(plan.keys) };
    case "unnest":
      return { ...plan, lists: held(plan.lists) };
    default:
      return plan;
  }
}

/** The columns that the node itself reads, by an expression or by name. */
export function columnsUsedBy(plan: Plan): Column[] {
  if (plan.kind === "union") return plan.inputs.flatMap(({ columns }) => columns);
  if (plan.kind === "box-filter" || plan.kind === "index") return [reference(plan.geometry)];
  if (plan.kind === "sample") return [...plan.by];
  if (plan.kind === "apply") return [plan.args, plan.ordinal ?? []].flat();
  const used: Column[][] = [];
  mapExpressions(plan, (expression) => {
    used.push(columnsOf(expression));
    return expression;
  });
  return used.flat();
}

/** The source at the bottom of a node's left edge, for messages. */
export function labelOf(plan: Plan): string {
  if (plan.kind === "scan") return nameOf(plan.table);
  if (plan.kind === "values") return plan.label;
  return plan.kind === "shared" ? plan.name : labelOf(inputsOf(plan)[0]);
}

/** Without its folder. */
export function nameOf({ name }: Table): string {
  return name.replace(/^.*\/(?=.)/, "");
}
