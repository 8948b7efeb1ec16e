/** The definitions of shared nodes, each of which is a plan of its own that must be rewritten once for all its uses. */
import type { Plan, Shared } from "../../logical/plan.js";
import { bottomUp, nodesOf } from "./rule.js";

/** The uses in the plan itself, and not those in their definitions. */
export function usesIn(plan: Plan): Shared[] {
  return nodesOf(plan).filter((node) => node.kind === "shared");
}

/** One use of each definition at any depth, after those that it uses. */
export function definitionsIn(plan: Plan, found = new Map<number, Shared>()): Map<number, Shared> {
  for (const use of usesIn(plan)) {
    if (found.has(use.id)) continue;
    definitionsIn(use.definition, found);
    found.set(use.id, use);
  }
  return found;
}

/** Gives each use the definition for its id, which is rewritten after those that it uses in turn. */
export function mapDefinitions(
  plan: Plan,
  rewrite: (definition: Plan, use: Shared) => Plan,
  source: (use: Shared) => Plan = (use) => use.definition,
): Plan {
  const done = new Map<number, Plan>();
  const relink = (root: Plan): Plan =>
    bottomUp(root, (node) => {
      if (node.kind !== "shared") return node;
      const definition = done.get(node.id) ?? rewrite(relink(source(node)), node);
      done.set(node.id, definition);
      return definition === node.definition ? node : { ...node, definition };
    });
  return relink(plan);
}
