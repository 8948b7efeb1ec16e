/**
 * WITH pickups AS (SELECT id, ST_GeomFromWKB(pickup) AS point FROM trips) SELECT * FROM pickups WHERE id = 7
 *
 * Looks for a definition that has one use, or that only reads a table, and puts a copy in the place of each use.
 * Filters and choices of columns can then reach its scan, and its rows need not be kept. A scan gives the same rows
 * every time. Unlike the other rules, this one sees all the definitions at once.
 */
import type { Expression } from "../../../core/functions/expression.js";
import type { Plan } from "../logical/plan.js";
import { unshare } from "./rewriting/copy.js";
import { definitionsIn, mapDefinitions, usesIn } from "./rewriting/definitions.js";
import { bottomUp, expressionsOf, type Rule } from "./rewriting/rule.js";

/** The calls that a scan can do as it reads. */
const FREE = new Set(["st_geomfromwkb", "field"]);

export const inlineShared: Rule = (plan) => {
  const definitions = [...definitionsIn(plan).values()].map(({ definition }) => definition);
  if (definitions.length === 0) return plan;
  const counts = new Map<number, number>();
  for (const { id } of [plan, ...definitions].flatMap(usesIn)) counts.set(id, (counts.get(id) ?? 0) + 1);
  const inline = (root: Plan): Plan =>
    bottomUp(root, (node) =>
      node.kind === "shared" && (counts.get(node.id) === 1 || onlyReads(node.definition)) ? unshare(node) : node,
    );
  return inline(mapDefinitions(plan, inline));
};

function isFree(expression: Expression): boolean {
  return expression.kind !== "call" || (FREE.has(expression.name) && expression.args.every(isFree));
}

function onlyReads(plan: Plan): boolean {
  if (plan.kind === "project") return expressionsOf(plan).every(isFree) && onlyReads(plan.input);
  return plan.kind === "scan" || plan.kind === "values";
}
