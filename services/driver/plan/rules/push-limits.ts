/**
 * SELECT name, ST_AsText(geometry) FROM zones ORDER BY area DESC LIMIT 10
 *
 * Looks for a limit. It goes below projections, which keep every row, and into each input of a union, as none need give
 * more. Over a sort it becomes a top-N, and the columns that are not its keys are then computed for the winners alone.
 */
import { columnsOf, type Expression, keyOf, passed } from "../../../core/functions/expression.js";
import { contains, mentions } from "../conditions/scope.js";
import type { Limit, Plan, Sort } from "../logical/plan.js";
import { alsoPassing } from "./rewriting/build.js";
import { atEach, type Rule } from "./rewriting/rule.js";

/** Each task holds this many rows at most, and one task merges them. Beyond it, a sort that can spill is better. */
const MOST_TOP_ROWS = 50_000;

export const pushLimits: Rule = atEach("limit", push);

function push(limit: Limit): Plan {
  const { input, count, offset } = limit;
  const wanted = count + offset;
  if (count === Infinity) return offset === 0 ? input : limit;
  if (input.kind === "project") return { ...input, input: push({ ...limit, input: input.input }) };
  if (input.kind === "union") {
    const cut = (plan: Plan): Plan => push({ kind: "limit", input: plan, count: wanted, offset: 0 });
    return { ...limit, input: { ...input, inputs: input.inputs.map((one) => ({ ...one, plan: cut(one.plan) })) } };
  }
  if (input.kind !== "sort" || wanted > MOST_TOP_ROWS || wanted === 0) return limit;
  const top = keysFirst({ ...input, limit: Math.min(wanted, input.limit ?? Infinity) });
  if (offset === 0) return top;
  return top.kind === "project" ? { ...top, input: { ...limit, input: top.input } } : { ...limit, input: top };
}

function keysFirst(top: Sort): Plan {
  const { input, keys } = top;
  if (input.kind !== "project") return top;
  const isKey = (id: number): boolean => keys.some(({ expression }) => mentions(expression, new Set([id])));
  const keyValues = input.columns.filter(({ column }) => isKey(column.id)).map(({ expression }) => expression);
  const isPartOfKey = (value: Expression): boolean =>
    keyValues.some((whole) => contains(whole, (part) => keyOf(part) === keyOf(value)));
  const late = input.columns.filter(({ expression }) => expression.kind === "call" && !isPartOfKey(expression));
  if (late.length === 0) return top;
  const early = input.columns.filter((one) => !late.includes(one));
  const sources = late.flatMap(({ expression }) => columnsOf(expression));
  return {
    kind: "project",
    input: { ...top, input: { ...input, columns: alsoPassing(early, input.input, sources) } },
    columns: input.columns.map((one) => (late.includes(one) ? one : passed(one.column))),
  };
}
