/**
 * SELECT ST_Area(ST_Buffer(geometry, 5)) FROM roads WHERE ST_Area(ST_Buffer(geometry, 5)) > 100
 *
 * Looks for a call that comes twice in a projection or an aggregate, or in the conditions below one, and computes it
 * once, in a projection of its own. That goes where the call was first certain to be computed for every row, so it is
 * computed for no row that did not need it.
 */
import { type Expression, keyOf, reference, substitute } from "../../../core/functions/expression.js";
import { costOf } from "../conditions/cost.js";
import { isConstant } from "../conditions/scope.js";
import type { Aggregate, Plan, Project } from "../logical/plan.js";
import { nearestOf } from "../logical/walk.js";
import { extended, filtered, kept } from "./rewriting/build.js";
import { bottomUp, expressionsOf, type Rule, rewriteExpressions, withInputs } from "./rewriting/rule.js";

/** One step of arithmetic is as quick to repeat as to keep. */
const LEAST_COST = 2;

/** These compute their first argument for every row, and the others only for some. */
const LAZY = new Set(["case", "and", "or", "coalesce", "in"]);

export const shareExpressions: Rule = (plan) =>
  bottomUp(plan, (node) => (node.kind === "project" || node.kind === "aggregate" ? shareIn(node) : node));

function callsIn(expression: Expression, onlyCertain: boolean, found: Expression[] = []): Expression[] {
  if (expression.kind !== "call") return found;
  found.push(expression);
  const args = onlyCertain && LAZY.has(expression.name) ? expression.args.slice(0, 1) : expression.args;
  for (const arg of args) callsIn(arg, onlyCertain, found);
  return found;
}

/** Of the calls that `certain` always computes, the largest of those that `all` repeats most. */
function repeated(certain: readonly Expression[], all: readonly Expression[]): Expression | undefined {
  const candidates = certain.flatMap((one) => callsIn(one, true));
  if (candidates.length === 0) return undefined;
  const counts = new Map<string, number>();
  for (const one of all.flatMap((each) => callsIn(each, false)))
    counts.set(keyOf(one), (counts.get(keyOf(one)) ?? 0) + 1);
  const countOf = (one: Expression): number => counts.get(keyOf(one)) ?? 0;
  return candidates
    .filter((one) => countOf(one) > 1 && costOf(one) >= LEAST_COST && !isConstant(one))
    .sort((a, b) => countOf(b) - countOf(a) || costOf(b) - costOf(a))[0];
}

function certainIn(node: Project | Aggregate): readonly Expression[] {
  if (node.kind === "project") return expressionsOf(node);
  return [
    ...node.keys.map(({ expression }) => expression),
    ...node.calls.flatMap(({ filter, args }) => filter ?? args),
  ];
}

/** The conditions that are tested last below a node, and how to build its input with only some of them. */
function conditionsBelow(input: Plan): [readonly Expression[], (conditions: readonly Expression[]) => Plan] {
  if (input.kind === "filter") return [input.conditions, (conditions) => filtered(input.input, conditions)];
  if (input.kind !== "join" || input.how !== "inner" || nearestOf(input)) return [[], () => input];
  return [input.conditions, (conditions) => ({ ...input, conditions })];
}

function shareIn(node: Project | Aggregate): Plan {
  const own = expressionsOf(node);
  const [conditions, withOnly] = conditionsBelow(node.input);
  for (let at = 0; at <= conditions.length; at++) {
    const later = conditions.slice(at);
    const value = repeated(at < conditions.length ? [later[0]] : certainIn(node), [...later, ...own]);
    if (!value) continue;
    const once = kept(value);
    const replace = (expression: Expression): Expression =>
      substitute(expression, (part) => (keyOf(part) === keyOf(value) ? reference(once.column) : undefined));
    const input = filtered(extended(withOnly(conditions.slice(0, at)), [once]), later.map(replace));
    const rest = withInputs(rewriteExpressions(node, replace), [input]);
    return rest.kind === "project" || rest.kind === "aggregate" ? shareIn(rest) : rest;
  }
  return node;
}
