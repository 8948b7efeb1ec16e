/** Chooses the build side of a join, and how the two sides meet. */
import { mainGeometry } from "../../../core/columns/schema.js";
import type { Expression } from "../../../core/functions/expression.js";
import { sizeText } from "../../../core/words.js";
import type { Estimate } from "../estimate/estimate.js";
import type { Join, Plan, Scan } from "../logical/plan.js";
import { labelOf, nearestOf } from "../logical/walk.js";
import { type Needed, neededBelow, type Resources, sizeOf } from "./planning.js";

/** A side of this size is always sent whole to every executor, and a larger one where that costs less than a shuffle. */
export const BROADCAST_BYTES = 64e6;
const MOST_BROADCAST_BYTES = 1e9;
/** The share of a task's memory that a broadcast side may take. */
const BROADCAST_SHARE = 0.45;
/** Shuffling a byte costs about as much as broadcasting it to this many executors. */
const SHUFFLE_COST = 4;
/** Putting a row in a spatial index costs about as much as holding this many bytes. It counts where either side fits. */
const INDEXED_ROW_BYTES = 200;

export type SideName = "left" | "right";

export interface JoinChoice {
  readonly build: SideName;
  readonly probe: SideName;
  readonly sizes: Record<SideName, Estimate>;
  readonly partitioned: boolean;
  readonly reason: string;
}

export function chooseStrategy(join: Join, needed: Needed, { executors, taskBytes }: Resources): JoinChoice {
  const below = neededBelow(join, needed);
  const sizes = { left: sizeOf(join.left, below), right: sizeOf(join.right, below) };
  const worthwhile = (SHUFFLE_COST * (sizes.left.bytes + sizes.right.bytes)) / executors;
  const affordable = Math.min(MOST_BROADCAST_BYTES, taskBytes * BROADCAST_SHARE);
  const limit = Math.max(BROADCAST_BYTES, Math.min(affordable, worthwhile));
  const build = buildSideOf(join, sizes, limit);
  const probe = build === "left" ? "right" : "left";
  const choice = (partitioned: boolean, reason: string): JoinChoice => ({ build, probe, sizes, partitioned, reason });
  if (join.keys.length === 0 && !join.spatial) return choice(false, "it has neither keys nor a spatial condition");
  if (join.strategy && join.strategy !== "auto") return choice(join.strategy === "partitioned", "it was asked for");
  if (join.partitions) return choice(true, "a number of partitions was given");
  const isOver = sizes[build].bytes > limit;
  const side = `${labelOf(join[build])} (${sizeText(sizes[build].bytes)})`;
  return choice(isOver, `${side} is ${isOver ? "over" : "within"} the broadcast limit of ${sizeText(limit)}`);
}

function buildSideOf(join: Join, sizes: JoinChoice["sizes"], limit: number): SideName {
  // These need all of a left row's matches in one task.
  if (nearestOf(join) || join.how === "single") return "right";
  const [left, right] = [storedIndexOf(join, "left"), storedIndexOf(join, "right")];
  // Two stored indexes cost nothing to build, so the side whose rows are kept is spared being marked.
  if (left && right && join.how !== "inner") return join.how === "right" ? "left" : "right";
  if (left && right) return left.table.bytes < right.table.bytes ? "left" : "right";
  const rowBytes = join.spatial && Math.max(sizes.left.bytes, sizes.right.bytes) <= limit ? INDEXED_ROW_BYTES : 0;
  // Rows that have a tree, or were asked to be partitioned, are best left in their tasks.
  const weight = (side: SideName): number =>
    (sizes[side].bytes + sizes[side].rows * rowBytes) * (join.spatial && isIndexed(join[side]) ? 16 : 1);
  return weight("left") < weight("right") ? "left" : "right";
}

function isIndexed(plan: Plan): boolean {
  if (plan.kind === "scan") return plan.table.origin.kind === "stored";
  return plan.kind === "index" || (plan.kind === "project" && isIndexed(plan.input));
}

/** The scan of a side whose stored index can serve as it is, with the side's ids for its columns. */
export function storedIndexOf(join: Join, side: SideName): Scan | undefined {
  const scan = join.spatial && join.keys.length === 0 ? storedScanOf(join[side]) : undefined;
  return scan && join.spatial && isMainGeometry(scan, join.spatial[side]) ? scan : undefined;
}

function isMainGeometry({ columns, table }: Scan, expression: Expression): boolean {
  const main = mainGeometry(table.schema.fields);
  return columns.some(
    ({ column, field }) => field === main && expression.kind === "column" && expression.id === column.id,
  );
}

function storedScanOf(plan: Plan): Scan | undefined {
  if (plan.kind === "scan") return plan.table.origin.kind === "stored" ? plan : undefined;
  if (plan.kind !== "project") return undefined;
  const scan = storedScanOf(plan.input);
  const columns = plan.columns.flatMap(({ column, expression }) => {
    const read = scan?.columns.find((one) => expression.kind === "column" && one.column.id === expression.id);
    return read ? { ...read, column } : [];
  });
  return scan && columns.length === plan.columns.length ? { ...scan, columns } : undefined;
}
