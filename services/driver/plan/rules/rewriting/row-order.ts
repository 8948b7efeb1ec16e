/** The order of a node's rows, which settles ties, as keys over its columns. The node gains the columns for it. */
import type { Column } from "../../../../core/columns/schema.js";
import {
  ascending,
  type Computed,
  columnsOf,
  keyOf,
  literal,
  type SortKey,
} from "../../../../core/functions/expression.js";
import { newColumn, newOrdinal, type Plan, type Scan, type Shared, type Union } from "../../logical/plan.js";
import { hasRightColumns } from "../../logical/walk.js";
import { alsoPassing, computed, extended } from "./build.js";
import { unshare } from "./copy.js";
import { withInputs } from "./rule.js";

export interface OrderedPlan {
  readonly plan: Plan;
  readonly keys: readonly SortKey[];
}

export function withOrdinal(scan: Scan): { readonly plan: Scan; readonly ordinal: Column } {
  const known = scan.columns.find(({ field }) => field === "ordinal");
  if (known) return { plan: scan, ordinal: known.column };
  const ordinal = newOrdinal();
  return { plan: { ...scan, columns: [...scan.columns, { column: ordinal, field: "ordinal" }] }, ordinal };
}

export function withOrder(plan: Plan): OrderedPlan {
  switch (plan.kind) {
    case "scan": {
      const { plan: scan, ordinal } = withOrdinal(plan);
      return { plan: scan, keys: [ascending(ordinal)] };
    }
    case "values": {
      if (plan.rows.length < 2) return { plan, keys: [] };
      const ordinal = newOrdinal();
      const rows = plan.rows.map((row, i) => [...row, i]);
      return { plan: { ...plan, columns: [...plan.columns, ordinal], rows }, keys: [ascending(ordinal)] };
    }
    case "shared":
      return sharedOrder(plan);
    case "union":
      return unionOrder(plan);
    case "aggregate":
      return { plan, keys: plan.keys.map(({ column }) => ascending(column)) };
    case "join": {
      const left = withOrder(plan.left);
      const right = hasRightColumns(plan) && plan.how !== "single" ? withOrder(plan.right) : undefined;
      return {
        plan: withInputs(plan, [left.plan, right?.plan ?? plan.right]),
        keys: [...left.keys, ...(right?.keys ?? [])],
      };
    }
    default:
      if (plan.kind === "apply" && plan.results) return { plan, keys: plan.results.slice(-1).map(ascending) };
      return above(plan, withOrder(plan.input));
  }
}

function above(plan: Plan, { plan: input, keys }: OrderedPlan): OrderedPlan {
  if (plan.kind === "project") {
    const wanted = keys.flatMap(({ expression }) => columnsOf(expression));
    const columns = alsoPassing(plan.columns, input, wanted);
    const isSame = input === plan.input && columns.length === plan.columns.length;
    return { plan: isSame ? plan : { ...plan, input, columns }, keys };
  }
  if (plan.kind === "unnest") {
    const ordinality = plan.ordinality ?? newColumn("ordinality", { type: "int64" });
    return { plan: { ...plan, input, ordinality }, keys: [...keys, ascending(ordinality)] };
  }
  const own = plan.kind === "sort" ? plan.keys : [];
  const taken = new Set(own.map(({ expression }) => keyOf(expression)));
  const rest = keys.filter(({ expression }) => !taken.has(keyOf(expression)));
  return { plan: withInputs(plan, [input]), keys: [...own, ...rest] };
}

/** All the uses have one definition, so one that needs more of it takes a copy. */
function sharedOrder(use: Shared): OrderedPlan {
  const inner = withOrder(use.definition);
  const added: Shared["columns"][number][] = [];
  const keys: SortKey[] = [];
  for (const key of inner.keys) {
    if (key.expression.kind !== "column") break;
    const column = newColumn(key.expression.name, key.expression);
    added.push({ column, from: key.expression.id });
    keys.push({ ...key, expression: ascending(column).expression });
  }
  if (inner.plan !== use.definition || keys.length < inner.keys.length) return withOrder(unshare(use));
  return { plan: { ...use, columns: [...use.columns, ...added] }, keys };
}

/** By the number of the input, and then by that input's keys, which are null in the rows of the others. */
function unionOrder(union: Union): OrderedPlan {
  const ordered = union.inputs.map(({ plan }) => withOrder(plan));
  const all = ordered.flatMap(({ keys }, input) =>
    keys.map((key) => ({ key, input, column: newColumn("order", key.expression) })),
  );
  const number = newOrdinal();
  const inputs = union.inputs.map(({ columns }, i) => {
    const added: Computed[] = [
      computed(number.name, literal(i, "double")),
      ...all.map(({ key, input, column }) => computed("order", input === i ? key.expression : literal(null, column))),
    ];
    return { plan: extended(ordered[i].plan, added), columns: [...columns, ...added.map(({ column }) => column)] };
  });
  return {
    plan: { ...union, columns: [...union.columns, number, ...all.map(({ column }) => column)], inputs },
    keys: [ascending(number), ...all.map(({ key, column }) => ({ ...key, expression: ascending(column).expression }))],
  };
}
