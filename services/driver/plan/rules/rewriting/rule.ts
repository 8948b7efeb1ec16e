/** What a rule is, and the ways in which one walks a plan. */
import type { Column } from "../../../../core/columns/schema.js";
import type { Expression } from "../../../../core/functions/expression.js";
import type { Plan } from "../../logical/plan.js";
import { inputsOf, mapExpressions, mapInputs } from "../../logical/walk.js";

/**
 * Gives a plan with the same rows and at least the same columns, of which the caller reads `needed`. It leaves the
 * definitions of shared nodes alone: the optimizer brings each of them to the rule in turn.
 */
export type Rule = (plan: Plan, needed: readonly Column[]) => Plan;

export type PlanOf<Kind extends Plan["kind"]> = Extract<Plan, { readonly kind: Kind }>;

/** Rewrites every node after its inputs. */
export function bottomUp(plan: Plan, rewrite: (node: Plan) => Plan): Plan {
  return rewrite(mapInputs(plan, (input) => bottomUp(input, rewrite)));
}

/** The rule that rewrites every node of one kind, after its inputs. */
export function atEach<Kind extends Plan["kind"]>(kind: Kind, rewrite: (node: PlanOf<Kind>) => Plan): Rule {
  const isWanted = (node: Plan): node is PlanOf<Kind> => node.kind === kind;
  return (plan) => bottomUp(plan, (node) => (isWanted(node) ? rewrite(node) : node));
}

export function nodesOf(plan: Plan, found: Plan[] = []): Plan[] {
  found.push(plan);
  for (const input of inputsOf(plan)) nodesOf(input, found);
  return found;
}

const listed = new WeakMap<Plan, readonly Expression[]>();

/** The node's own expressions. */
export function expressionsOf(plan: Plan): readonly Expression[] {
  const known = listed.get(plan);
  if (known) return known;
  const found: Expression[] = [];
  mapExpressions(plan, (expression) => {
    found.push(expression);
    return expression;
  });
  listed.set(plan, found);
  return found;
}

/** As `mapExpressions`, but it gives the same node if no expression changes, and so keeps what is known of it. */
export function rewriteExpressions(plan: Plan, map: (expression: Expression) => Expression): Plan {
  const old = expressionsOf(plan);
  const mapped = old.map((expression) => map(expression));
  if (mapped.every((expression, i) => expression === old[i])) return plan;
  let next = 0;
  return mapExpressions(plan, () => mapped[next++]);
}

export function withInputs(plan: Plan, inputs: readonly Plan[]): Plan {
  let next = 0;
  return mapInputs(plan, () => inputs[next++]);
}
