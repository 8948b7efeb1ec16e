/**
 * SELECT * FROM trips t JOIN zones z ON t.zone = z.id
 *
 * Looks among a join's conditions for `=` or `IS NOT DISTINCT FROM` between an expression of each side, and makes it
 * a key, which a hash table answers. Keys are equal exactly where the comparison is true.
 */
import type { Expression } from "../../../core/functions/expression.js";
import { keyBetween } from "../conditions/keys.js";
import { idsOf } from "../conditions/scope.js";
import { guarded } from "./rewriting/guard.js";
import { atEach, type Rule } from "./rewriting/rule.js";

export const findKeys: Rule = atEach("join", (join) => {
  const { left, right } = join;
  const keys = [...join.keys];
  const conditions: Expression[] = [];
  for (const condition of join.conditions) {
    const key = keyBetween(condition, idsOf(left), idsOf(right));
    if (!key) conditions.push(condition);
    else keys.push({ ...key, left: guarded(key.left, left, conditions), right: guarded(key.right, right, conditions) });
  }
  return keys.length > join.keys.length ? { ...join, keys, conditions } : join;
});
