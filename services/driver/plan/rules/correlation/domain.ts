/** The outer values for which a subquery must be answered, as rows that it can be joined with. */
import type { Column } from "../../../../core/columns/schema.js";
import { ascending, type Expression, reference } from "../../../../core/functions/expression.js";
import { inlined } from "../../conditions/scope.js";
import type { JoinKey, Plan, Shared } from "../../logical/plan.js";
import { hasRightColumns } from "../../logical/walk.js";
import { alsoPassing, computed } from "../rewriting/build.js";
import { share, useAgain } from "../rewriting/copy.js";
import { isPlainKey } from "../rewriting/key-types.js";
import { withOrdinal } from "../rewriting/row-order.js";
import { withInputs } from "../rewriting/rule.js";
import { numbered } from "./rank.js";

/** Rows that each belong to one member of a domain. */
export interface Tagged {
  readonly plan: Plan;
  /** Tells the members apart. */
  readonly identity: readonly Expression[];
  /** What stands for each outer column, by its id. */
  readonly values: ReadonlyMap<number, Expression>;
}

export interface Domain {
  readonly outer: ReadonlySet<number>;
  /** Whether the identity is the values themselves, in their order. */
  readonly isByValue: boolean;
  /** The outer rows, under their own ids. */
  readonly rows: Tagged;
  /** Each member once, under new ids. */
  members(): Tagged;
}

/**
 * The members are the distinct values of the columns. Where those are large, such as shapes, or do not stand for
 * their equals, each outer row is a member instead, so that the subquery groups and joins by a number.
 */
export function domainOf(left: Plan, columns: readonly Column[]): Domain {
  const isByValue = columns.every(isPlainKey);
  const keyed = isByValue ? { plan: left, key: columns } : (withRowKey(left) ?? withRowNumber(left, columns));
  const rows = share(keyed.plan, "outer rows");
  const tagged = (plan: Plan, renamed: ReadonlyMap<number, Expression>): Tagged => ({
    plan,
    identity: keyed.key.map((column) => inlined(reference(column), renamed)),
    values: new Map(columns.map((column) => [column.id, inlined(reference(column), renamed)])),
  });
  const source = isByValue ? distinctOf(rows, columns) : rows;
  return {
    outer: new Set(columns.map(({ id }) => id)),
    isByValue,
    rows: tagged(rows, new Map()),
    members() {
      const { plan, values } = useAgain(source);
      return tagged(plan, values);
    },
  };
}

/** A pattern for the uses of the distinct values, which has the outer ids and is not itself part of any plan. */
function distinctOf(rows: Shared, columns: readonly Column[]): Shared {
  const { plan: input, values } = useAgain(rows);
  const keys = columns.map((column) => computed(column.name, inlined(reference(column), values)));
  const use = share({ kind: "aggregate", input, keys, calls: [] }, "outer values");
  return { ...use, columns: use.columns.map(({ from }, i) => ({ column: columns[i], from })) };
}

export function sameMember(left: Pick<Tagged, "identity">, right: Pick<Tagged, "identity">): JoinKey[] {
  return left.identity.map((one, i) => ({ left: one, right: right.identity[i], nullsMatch: true }));
}

interface Keyed {
  readonly plan: Plan;
  readonly key: readonly Column[];
}

/** The ordinals of a file tell its rows apart. Those of a stored table need not, as it may hold a join's result. */
function withRowKey(plan: Plan): Keyed | undefined {
  if (plan.kind === "scan") {
    const { plan: scan, ordinal } = withOrdinal(plan);
    return plan.table.origin.kind === "files" ? { plan: scan, key: [ordinal] } : undefined;
  }
  if (plan.kind === "join") {
    const left = withRowKey(plan.left);
    const right =
      hasRightColumns(plan) && plan.how !== "single" ? withRowKey(plan.right) : { plan: plan.right, key: [] };
    return left && right && { plan: withInputs(plan, [left.plan, right.plan]), key: [...left.key, ...right.key] };
  }
  if (!["filter", "project", "sort", "limit", "window"].includes(plan.kind) || !("input" in plan)) return undefined;
  const below = withRowKey(plan.input);
  if (!below) return undefined;
  if (plan.kind !== "project") return { ...below, plan: withInputs(plan, [below.plan]) };
  return { ...below, plan: { ...plan, input: below.plan, columns: alsoPassing(plan.columns, below.plan, below.key) } };
}

/** Numbered in the order of the values, so that a number stands for the same ones if the rows are computed again. */
function withRowNumber(plan: Plan, columns: readonly Column[]): Keyed {
  const window = numbered(plan, [], columns.map(ascending));
  return { plan: window, key: [window.calls[0].result] };
}
