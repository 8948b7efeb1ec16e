/**
 * SELECT c.name FROM counties c LEFT JOIN points p ON ST_Within(p.geometry, c.geometry) WHERE p.geometry IS NULL
 *
 * Looks for a left join under a test that a right column is null, where no match can have a null in it. Only the rows
 * with no match pass, and an anti join finds those without making the pairs.
 */
import { type Expression, literal, substitute } from "../../../core/functions/expression.js";
import { requiredColumns } from "../conditions/nulls.js";
import { argumentsOf, idsOf } from "../conditions/scope.js";
import { isNeverNull } from "../estimate/facts.js";
import { outputOf } from "../logical/walk.js";
import { extended, filtered } from "./rewriting/build.js";
import { copyOf } from "./rewriting/copy.js";
import { atEach, type Rule, rewriteExpressions } from "./rewriting/rule.js";

export const leftToAnti: Rule = atEach("filter", (filter) => {
  const { input: join, conditions } = filter;
  if (join.kind !== "join" || join.how !== "left" || join.spatial || join.lateral) return filter;
  const required = join.conditions.flatMap(requiredColumns);
  const isSetInMatches = (value: Expression): boolean =>
    value.kind === "column" &&
    idsOf(join.right).has(value.id) &&
    (required.includes(value.id) || isNeverNull(value, join.right));
  const at = conditions.findIndex((condition) => argumentsOf(condition, "is null").some(isSetInMatches));
  if (at < 0) return filter;
  const nulls = outputOf(join.right).map((column) => ({ column, expression: literal(null, column) }));
  // The nulls take over the right side's ids.
  const ids = new Map<number, number>();
  const right = copyOf(join.right, ids);
  const anti = rewriteExpressions({ ...join, how: "anti", right }, (expression) =>
    substitute(expression, (node) =>
      node.kind === "column" ? { ...node, id: ids.get(node.id) ?? node.id } : undefined,
    ),
  );
  return filtered(extended(anti, nulls), conditions.toSpliced(at, 1));
});
