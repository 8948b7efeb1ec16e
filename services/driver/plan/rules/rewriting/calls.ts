/** The aggregates and windows that rules add, and further uses of rows that they share. */
import type { Typed } from "../../../../core/columns/schema.js";
import { resolveAggregate } from "../../../../core/functions/aggregates/resolve.js";
import type { AggregateCall, Expression, SortKey, WindowCall } from "../../../../core/functions/expression.js";
import { inlined } from "../../conditions/scope.js";
import { newColumn, type Shared } from "../../logical/plan.js";
import { useAgain } from "./copy.js";

const UNBOUNDED = { start: { side: "preceding", offset: null }, end: { side: "following", offset: null } } as const;

export function aggregateCall(
  name: string,
  given: readonly Expression[],
  filter: Expression | null = null,
): AggregateCall {
  const { function: own, args, result } = resolveAggregate(name, given);
  return { result: newColumn(name, result), function: own, args, distinct: false, filter, order: [] };
}

/** Over the whole of each partition. The arguments have the right types already. */
export function windowCall(name: string, type: Typed, args: readonly Expression[]): WindowCall {
  const call = { result: newColumn(name, type), function: name, args, distinct: false, filter: null, order: [] };
  return { ...call, ...UNBOUNDED, unit: "rows", exclude: "none" };
}

export interface Use {
  readonly plan: Shared;
  /** Turns what was written over the first use into the same over this one. */
  of(expression: Expression): Expression;
  ordered(keys: readonly SortKey[]): SortKey[];
}

export function anotherUse(first: Shared): Use {
  const { plan, values } = useAgain(first);
  const of = (expression: Expression): Expression => inlined(expression, values);
  return { plan, of, ordered: (keys) => keys.map((key) => ({ ...key, expression: of(key.expression) })) };
}
