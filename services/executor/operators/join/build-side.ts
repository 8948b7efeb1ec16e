/** Opens the build side of a join. One that is broadcast is read and indexed once on a thread, for all of a job's tasks. */

import { Batch } from "../../../core/columns/batch.js";
import { present } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { sumOf } from "../../../core/sum.js";
import type { TaskContext } from "../context.js";
import type { Flow } from "../flow.js";
import { HeldColumn } from "../held-column.js";

/** With `shared`, the buckets that it reads are held for the executor's other threads too. */
export type OpenPipeline = (pipeline: wire.Pipeline, shared: boolean) => Promise<Flow>;

export interface BuildSide {
  /** All of its rows, or the partitions that hold them. */
  readonly rows: Batch | wire.GlobalTree;
  /** What has been made of it, such as a hash table, by a name that says from which columns. */
  once<T>(name: string, make: () => T): T;
}

/** A broadcast side may take this much, which is more than the planner means it to. */
const BROADCAST_SHARE = 0.6;
const LEAST_BROADCAST_BYTES = 96e6;

/** Gives back the pipeline if its rows do not fit in memory. A spatial join's always must. */
export async function openBuildSide(
  step: wire.JoinStep,
  context: TaskContext,
  open: OpenPipeline,
): Promise<BuildSide | wire.Pipeline> {
  const read = async (rows: wire.Pipeline, shared: boolean, budget: number): Promise<BuildSide | wire.Pipeline> => {
    const most = step.match ? Infinity : budget;
    const mayFit = sumOf(rows.inputs, ({ bucket }) => bucket?.bytes ?? 0) <= most * 2;
    const all = mayFit && (await allRows(await open(rows, shared), most));
    return all ? sideOf(all) : rows;
  };
  if (step.own) return read(step.own, false, context.memory / 2);
  const budget = Math.max(LEAST_BROADCAST_BYTES, context.memory * BROADCAST_SHARE);
  const side = await context.broadcast(present(step.broadcast), async ({ tree, rows }) =>
    tree ? sideOf(tree) : read(present(rows), true, budget),
  );
  // Two joins may share a broadcast.
  return step.match && "inputs" in side ? read(side, true, budget) : side;
}

/** The rows outlive this task, and so must not be left in its files. */
async function allRows(flow: Flow, mostBytes: number): Promise<Batch | null> {
  const held = flow.columns.map(({ type }) => new HeldColumn(type));
  const hold = (batch: Batch): void => {
    for (const [i, column] of held.entries()) column.add(batch.vector(i));
  };
  // A partition is in memory already, and keeps its tree if it is all that comes.
  let partition: Batch | null = null;
  let count = 0;
  for await (const batch of flow.batches) {
    if (batch.count === 0) continue;
    if (partition) hold(partition);
    partition = count === 0 && batch.columns.some(({ source }) => source.tree) ? batch : null;
    if (!partition) hold(batch);
    count += batch.count;
    if (sumOf(held, ({ bytes }) => bytes) > mostBytes) return null;
  }
  const sources = held.map((column) => column.source());
  return partition ?? Batch.of(count, sources);
}

export function sideOf(rows: BuildSide["rows"]): BuildSide {
  const made = new Map<string, unknown>();
  return {
    rows,
    once<T>(name: string, make: () => T): T {
      if (!made.has(name)) made.set(name, make());
      return made.get(name) as T;
    },
  };
}
