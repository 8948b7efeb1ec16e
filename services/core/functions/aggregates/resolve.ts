/** Finds aggregate functions by name, for the binder, the planner and the executors. */
import type { Typed } from "../../columns/schema.js";
import { GeoshardError, usageError } from "../../errors.js";
import type { AggregateFunction, CollectionOverload, SummaryOverload } from "../entry.js";
import type { AggregateCall, Expression } from "../expression.js";
import { chooseOverload, distanceToParameter, overloadOf } from "../typing/overload.js";
import { typeText } from "../typing/types.js";
import { ARG_EXTREMES } from "./arg-extremes.js";
import { COUNT } from "./count.js";
import { EXTENT } from "./extent.js";
import { EXTREMES } from "./extremes.js";
import { GEOMETRY_COLLECTIONS } from "./geometry.js";
import { HULL } from "./hull.js";
import { LISTS } from "./lists.js";
import { PERCENTILES } from "./percentiles.js";
import { SUMS } from "./sums.js";
import { VARIANCES } from "./variances.js";

export const AGGREGATE_FUNCTIONS: readonly AggregateFunction[] = [
  COUNT,
  ...SUMS,
  ...EXTREMES,
  ...ARG_EXTREMES,
  ...VARIANCES,
  ...PERCENTILES,
  ...LISTS,
  EXTENT,
  HULL,
  ...GEOMETRY_COLLECTIONS,
];

const BY_NAME = new Map(
  AGGREGATE_FUNCTIONS.flatMap((entry) =>
    [entry.name, ...(entry.aliases ?? [])].map((name) => [name.toLowerCase(), entry] as const),
  ),
);

export interface ResolvedAggregate {
  readonly function: string;
  readonly args: Expression[];
  readonly result: Typed;
  /** Whether the result depends on the order of the rows. */
  readonly isOrdered: boolean;
}

export function isAggregate(name: string): boolean {
  return BY_NAME.has(name);
}

/** `count(*)` has no arguments. */
export function resolveAggregate(name: string, given: readonly Expression[]): ResolvedAggregate {
  const entry = BY_NAME.get(name);
  if (!entry) throw usageError(`There is no aggregate ${name}.`);
  if (entry.overloads.every(({ parameters }) => parameters.length <= 1)) checkOneArgument(name, entry, given);
  const { overload, args, result } = chooseOverload(entry, given);
  const isOrdered = "combine" in overload && !overload.sortsItself;
  return { function: entry.name.toLowerCase(), args, result, isOrdered };
}

function checkOneArgument(name: string, entry: AggregateFunction, given: readonly Expression[]): void {
  if (entry === COUNT && given.length <= 1) return;
  if (given.length !== 1)
    throw usageError(`${name} takes one argument, as in ${name}(${entry === COUNT ? "*" : "x"}).`);
  const [value] = given;
  if (entry.overloads.some(({ parameters: [type] }) => type === "any" || distanceToParameter(value, type) < Infinity))
    return;
  throw usageError(`${name} cannot take ${typeText(value)}. Use another column, or cast it, as in x::double.`);
}

export function aggregateOverload(call: AggregateCall): SummaryOverload | CollectionOverload {
  const entry = BY_NAME.get(call.function);
  if (entry) return overloadOf(entry, call.args);
  const advice = "Run one version on all of the cluster.";
  throw new GeoshardError("internal", `This executor has no aggregate ${call.function}. ${advice}`);
}

/** The types of the columns between a partial and a final step, or null if the call cannot be computed in parts. */
export function stateOf(call: AggregateCall): Typed[] | null {
  const overload = aggregateOverload(call);
  return "state" in overload && (!call.distinct || overload.ignoresRepeats) ? [...overload.state(call)] : null;
}
