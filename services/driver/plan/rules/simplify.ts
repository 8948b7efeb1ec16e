/**
 * WHERE day < date '2024-01-01' + 7 AND NOT (fare < 5 OR tip < 1)
 *
 * Looks at every expression. It folds constants, moves `NOT` inwards, takes out what all the branches of an `OR`
 * share, and cuts conditions at `AND`, which is the form in which other rules recognise them. Only laws that hold
 * with nulls are used, and a constant that would fail is left for a row to reach.
 */
import { filtered } from "./rewriting/build.js";
import { conditionsOf, simplified } from "./rewriting/logic.js";
import { bottomUp, type Rule, rewriteExpressions } from "./rewriting/rule.js";

export const simplify: Rule = (plan) =>
  bottomUp(plan, (written) => {
    const node = rewriteExpressions(written, simplified);
    if (node.kind === "filter") return filtered(node.input, node.conditions.flatMap(conditionsOf));
    return node.kind === "join" ? { ...node, conditions: node.conditions.flatMap(conditionsOf) } : node;
  });
