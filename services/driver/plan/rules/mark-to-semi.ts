/**
 * SELECT * FROM counties c WHERE NOT EXISTS (SELECT FROM points p WHERE ST_Within(p.geometry, c.geometry))
 *
 * Looks for a filter on the mark of the join below it, or on its opposite. The join can drop those rows itself, as a
 * semi or an anti join, and in the rows that are left the mark is a constant.
 */
import type { Expression } from "../../../core/functions/expression.js";
import { argumentsOf } from "../conditions/scope.js";
import { extended, FALSE, filtered, TRUE } from "./rewriting/build.js";
import { atEach, type Rule } from "./rewriting/rule.js";

export const markToSemi: Rule = atEach("filter", (filter) => {
  const { input: join, conditions } = filter;
  if (join.kind !== "join" || !join.mark || join.test) return filter;
  const { mark } = join;
  const isMark = (expression: Expression): boolean => expression.kind === "column" && expression.id === mark.id;
  const found = conditions.find((condition) => isMark(condition) || argumentsOf(condition, "not").some(isMark));
  if (!found) return filter;
  const narrowed = { ...join, how: isMark(found) ? "semi" : "anti", mark: undefined } as const;
  const marked = extended(narrowed, [{ column: mark, expression: isMark(found) ? TRUE : FALSE }]);
  return filtered(marked, conditions.toSpliced(conditions.indexOf(found), 1));
});
