/** Recognises the conditions that a hash table can answer. */
import { call, type Expression } from "../../../core/functions/expression.js";
import type { Join, JoinKey } from "../logical/plan.js";
import { argumentsOf, idsOf, isOver } from "./scope.js";

/** `a = b` or `a IS NOT DISTINCT FROM b`, with the sides as written. */
export function equalityOf(condition: Expression): JoinKey | undefined {
  const [negated] = argumentsOf(condition, "not");
  const [left, right] = negated ? argumentsOf(negated, "is distinct from") : argumentsOf(condition, "=");
  return left && left.type === right.type && left.type !== "null" ? { left, right, nullsMatch: !!negated } : undefined;
}

export function keyBetween(
  condition: Expression,
  left: ReadonlySet<number>,
  right: ReadonlySet<number>,
): JoinKey | undefined {
  const key = equalityOf(condition);
  if (!key) return undefined;
  if (isOver(key.left, left) && isOver(key.right, right)) return key;
  return isOver(key.left, right) && isOver(key.right, left) ? { ...key, left: key.right, right: key.left } : undefined;
}

/** A join's keys, and those that are still among its conditions. */
export function keysOf({ keys, conditions, left, right }: Join): JoinKey[] {
  return [...keys, ...conditions.flatMap((condition) => keyBetween(condition, idsOf(left), idsOf(right)) ?? [])];
}

export function conditionOf({ left, right, nullsMatch }: JoinKey): Expression {
  if (!nullsMatch) return call("=", "boolean", [left, right]);
  return call("not", "boolean", [call("is distinct from", "boolean", [left, right])]);
}
