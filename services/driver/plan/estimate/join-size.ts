/** How many rows a join gives, whether its keys and spatial condition have been picked out or not. */
import type { Expression } from "../../../core/functions/expression.js";
import { keyBetween, keysOf } from "../conditions/keys.js";
import { idsOf } from "../conditions/scope.js";
import { proximityBetween } from "../conditions/spatial.js";
import type { Join, JoinKey } from "../logical/plan.js";
import type { Table } from "../logical/table.js";
import { nearestOf } from "../logical/walk.js";
import { factsOf } from "./facts.js";
import { selectivityOf } from "./selectivity.js";
import type { Facts } from "./table-facts.js";

/** An anti join is written because some rows are expected to have no match. */
const LEAST_UNMATCHED = 0.2;

const valueCount = (facts: Facts, rows: number): number => Math.max(1, facts.distinct ?? facts.table?.rows ?? rows);

/** `left` and `right` are the rows of its sides. */
export function joinedRows(join: Join, left: number, right: number): number {
  const nearest = nearestOf(join);
  const pairs = nearest ? left * Math.min(nearest.count, right) : left * right * pairShare(join, left, right);
  switch (join.how) {
    case "inner":
      return pairs;
    case "left":
      return Math.max(pairs, left);
    case "right":
      return Math.max(pairs, right);
    case "full":
      return Math.max(pairs, left, right);
    case "semi":
      return Math.min(pairs, left * matchedShare(join, left, right));
    case "anti":
      return left * Math.max(LEAST_UNMATCHED, 1 - Math.min(pairs / left || 0, matchedShare(join, left, right)));
    default:
      return left;
  }
}

function pairShare(join: Join, left: number, right: number): number {
  const [leftIds, rightIds] = [idsOf(join.left), idsOf(join.right)];
  const others: Expression[] = [];
  let shapes = join.spatial && [join.spatial.left, join.spatial.right];
  for (const condition of join.conditions) {
    if (keyBetween(condition, leftIds, rightIds)) continue;
    const near = shapes ? undefined : proximityBetween(condition, leftIds, rightIds);
    if (near) shapes = [near.a, near.b];
    else others.push(condition);
  }
  const share = keyShare(keysOf(join), join, left, right) * selectivityOf(others, { ...join, how: "inner" });
  if (!shapes) return share;
  // Each row of the larger table is taken to meet one row of the smaller.
  const leftTable = factsOf(shapes[0], join.left).table?.rows ?? left;
  const rightTable = factsOf(shapes[1], join.right).table?.rows ?? right;
  return share / Math.max(1, Math.min(leftTable, rightTable));
}

/**
 * One pair in as many as the keys have values. The keys between two tables are taken to be the smaller one's primary
 * key at most, so together they have no more values than it has rows.
 */
function keyShare(keys: readonly JoinKey[], join: Join, left: number, right: number): number {
  const groups: { left?: Table; right?: Table; values: number }[] = [];
  for (const key of keys) {
    const [a, b] = [factsOf(key.left, join.left), factsOf(key.right, join.right)];
    const values = Math.max(valueCount(a, left), valueCount(b, right));
    const group = groups.find((one) => one.left === a.table && one.right === b.table);
    if (group) group.values *= values;
    else groups.push({ left: a.table, right: b.table, values });
  }
  return groups.reduce((share, one) => {
    const [a, b] = [one.left?.rows ?? left, one.right?.rows ?? right];
    return share / Math.max(1, Math.min(one.values, one.left && one.right ? Math.min(a, b) : Math.max(a, b)));
  }, 1);
}

/** The share of the left rows whose keys the right side still has, after its filters. */
function matchedShare(join: Join, left: number, right: number): number {
  let share = 1;
  for (const key of keysOf(join)) {
    const [a, b] = [factsOf(key.left, join.left), factsOf(key.right, join.right)];
    const present = valueCount(b, right);
    const wanted = Math.min(valueCount(a, left), b.table?.rows ?? Infinity);
    share = Math.min(share, Math.min(right, present) / Math.max(present, wanted, 1));
  }
  return share;
}
