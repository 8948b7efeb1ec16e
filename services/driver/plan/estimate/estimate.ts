/** The size of a node's result, from the statistics of its sources. */
import { reference } from "../../../core/functions/expression.js";
import type { Aggregate, Join, Plan } from "../logical/plan.js";
import type { Table } from "../logical/table.js";
import { inputsOf, nearestOf, outputOf } from "../logical/walk.js";
import { factsOf } from "./facts.js";
import { joinedRows } from "./join-size.js";
import { boxFilterShare, selectivityOf } from "./selectivity.js";

interface Count {
  readonly rows: number;
  /** There are surely no more. It may be infinite. */
  readonly mostRows: number;
  /** Whether `rows` is known, and not guessed. */
  readonly isExact: boolean;
}

export interface Estimate extends Count {
  /** Of the columns that the node gives. */
  readonly bytes: number;
}

/** A guess at the length of a list. */
const ELEMENTS = 5;

const counts = new WeakMap<Plan, Count>();
const estimates = new WeakMap<Plan, Estimate>();

export function estimate(plan: Plan): Estimate {
  const known = estimates.get(plan);
  if (known) return known;
  const count = countOf(plan);
  const width = outputOf(plan).reduce((total, column) => total + factsOf(reference(column), plan).width, 0);
  const made = { ...count, bytes: count.rows * width };
  estimates.set(plan, made);
  return made;
}

/** The rows alone, which take less work. */
export function rowsOf(plan: Plan): number {
  return countOf(plan).rows;
}

function countOf(plan: Plan): Count {
  const count = counts.get(plan) ?? countRows(plan);
  counts.set(plan, count);
  return count;
}

const exactly = (rows: number): Count => ({ rows, mostRows: rows, isExact: true });

function about(rows: number, mostRows: number): Count {
  if (mostRows === 0) return exactly(0);
  return { rows: Math.min(Math.max(1, rows), mostRows, Number.MAX_SAFE_INTEGER), mostRows, isExact: false };
}

function countRows(plan: Plan): Count {
  if (plan.kind === "scan") return exactly(plan.table.rows);
  if (plan.kind === "values") return exactly(plan.rows.length);
  if (plan.kind === "shared") return countOf(plan.definition);
  if (plan.kind === "join") return countJoined(plan);
  if (plan.kind === "union") {
    return inputsOf(plan)
      .map(countOf)
      .reduce((a, b) => ({
        rows: a.rows + b.rows,
        mostRows: a.mostRows + b.mostRows,
        isExact: a.isExact && b.isExact,
      }));
  }
  const input = countOf(plan.input);
  switch (plan.kind) {
    case "filter":
      return about(input.rows * selectivityOf(plan.conditions, plan.input), input.mostRows);
    case "box-filter":
      return about(input.rows * boxFilterShare(plan), input.mostRows);
    case "sample":
      return about(input.rows * plan.fraction, input.mostRows);
    case "aggregate":
      return plan.keys.length === 0 ? exactly(1) : countGroups(plan, input);
    case "sort":
      return limited(input, plan.limit ?? Infinity, 0);
    case "limit":
      return limited(input, plan.count, plan.offset);
    case "unnest":
      return about(input.rows * ELEMENTS, input.mostRows && Infinity);
    case "apply":
      return about(input.rows, plan.results ? Infinity : input.mostRows);
    default:
      return input;
  }
}

function limited(input: Count, count: number, offset: number): Count {
  const cut = (rows: number): number => Math.min(count, Math.max(0, rows - offset));
  return input.isExact ? exactly(cut(input.rows)) : about(cut(input.rows), cut(input.mostRows));
}

function countGroups({ keys, input }: Aggregate, { rows, mostRows }: Count): Count {
  // The columns of one table have no more combinations than it has rows.
  const byTable = new Map<Table | undefined, number>();
  for (const { expression } of keys) {
    const { distinct, table } = factsOf(expression, input);
    byTable.set(table, Math.min(table?.rows ?? rows, (byTable.get(table) ?? 1) * (distinct ?? rows)));
  }
  const groups = [...byTable.values()].reduce((a, b) => a * b);
  const possible = keys.every(({ column }) => column.type === "boolean") ? 3 ** keys.length : Infinity;
  return about(Math.min(rows, groups), Math.min(mostRows, possible));
}

function countJoined(join: Join): Count {
  const { how } = join;
  const [left, right] = [countOf(join.left), countOf(join.right)];
  if (how === "mark" || how === "single") return left;
  const rows = joinedRows(join, left.rows, right.rows);
  if (how === "semi" || how === "anti") return about(rows, left.mostRows);
  const matches = Math.min(right.mostRows, nearestOf(join)?.count ?? Infinity);
  const keepsLeft = how === "left" || how === "full";
  if (how === "left" && matches <= 1) return left;
  const each = Math.max(matches, keepsLeft ? 1 : 0);
  const most =
    (left.mostRows && each && left.mostRows * each) + (how === "right" || how === "full" ? right.mostRows : 0);
  const isCross = how === "inner" && !join.spatial && join.keys.length + join.conditions.length === 0;
  return isCross && left.isExact && right.isExact ? exactly(most) : about(rows, most);
}
