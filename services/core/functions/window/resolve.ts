/** Finds the functions that exist only over a window. Every aggregate may be used over one too. */
import type { Typed } from "../../columns/schema.js";
import { usageError } from "../../errors.js";
import type { AggregateCall, Expression } from "../expression.js";
import { chooseOverload, overloadOf } from "../typing/overload.js";
import { CLUSTER_FUNCTIONS, CLUSTER_STEPS } from "./clusters.js";
import { NAVIGATION_FUNCTIONS } from "./navigation.js";
import { RANKING_FUNCTIONS } from "./ranking.js";
import type { WindowFunction, WindowOverload } from "./window-function.js";

export const WINDOW_FUNCTIONS: readonly WindowFunction[] = [
  ...RANKING_FUNCTIONS,
  ...NAVIGATION_FUNCTIONS,
  ...CLUSTER_FUNCTIONS,
];

const BY_NAME = new Map([...WINDOW_FUNCTIONS, ...CLUSTER_STEPS].map((entry) => [entry.name.toLowerCase(), entry]));

export function isWindowFunction(name: string): boolean {
  return BY_NAME.has(name.toLowerCase());
}

export function resolveWindowFunction(
  name: string,
  args: readonly Expression[],
): { function: string; args: readonly Expression[]; result: Typed } {
  const entry = entryNamed(name);
  const chosen = chooseOverload(entry, args);
  return { function: entry.name.toLowerCase(), args: chosen.args, result: chosen.result };
}

/** The overload that `resolveWindowFunction` chose. */
export function windowOverload(call: AggregateCall): WindowOverload {
  return overloadOf(entryNamed(call.function), call.args);
}

function entryNamed(name: string): Pick<WindowFunction, "name" | "overloads"> {
  const entry = BY_NAME.get(name.toLowerCase());
  if (entry) return entry;
  throw usageError(`There is no window function "${name}".`);
}
