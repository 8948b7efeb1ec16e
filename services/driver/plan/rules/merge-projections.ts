/**
 * SELECT miles * 1.609 FROM (SELECT metres / 1609.0 AS miles FROM trips) t
 *
 * Looks for a projection over another, and makes them one, unless that would compute something twice.
 */
import { columnsOf, isPassed } from "../../../core/functions/expression.js";
import { inlined } from "../conditions/scope.js";
import { simplified } from "./rewriting/logic.js";
import { atEach, expressionsOf, type Rule } from "./rewriting/rule.js";

export const mergeProjections: Rule = atEach("project", (project) => {
  const { input } = project;
  if (input.kind !== "project") return project;
  const made = input.columns.filter((one) => !isPassed(one));
  const values = new Map(made.map(({ column, expression }) => [column.id, expression]));
  const costly = expressionsOf(project)
    .flatMap(columnsOf)
    .flatMap(({ id }) => (values.get(id)?.kind === "call" ? id : []));
  if (new Set(costly).size < costly.length) return project;
  const columns = project.columns.map((one) => ({ ...one, expression: simplified(inlined(one.expression, values)) }));
  return { ...project, input: input.input, columns };
});
