/** Opens the build side of a join. One that is broadcast is read and indexed once on a thread, for all of a job's tasks. */
import { type Batch, concatBatches } from "../../../core/columns/batch.js";
import { present } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import type { TaskContext } from "../context.js";
import type { Flow } from "../flow.js";

/** With `shared`, the buckets that it reads are held for the executor's other threads too. */
export type OpenPipeline = (pipeline: wire.Pipeline, shared: boolean) => Promise<Flow>;

export interface BuildSide {
  /** All of its rows, or the partitions that hold them. */
  readonly rows: Batch | wire.GlobalTree;
  /** What has been made of it, such as a hash table, by a name that says from which columns. */
  once<T>(name: string, make: () => T): T;
}

export function openBuildSide(step: wire.JoinStep, context: TaskContext, open: OpenPipeline): Promise<BuildSide> {
  if (step.own) return open(step.own, false).then(allRows).then(sideOf);
  return context.broadcast(present(step.broadcast), async ({ tree, rows }) =>
    sideOf(tree ?? (await allRows(await open(present(rows), true)))),
  );
}

async function allRows(flow: Flow): Promise<Batch> {
  const batches: Batch[] = [];
  for await (const batch of flow.batches) {
    // The rows outlive this task, and so its open files.
    batch.vectors();
    if (batch.count > 0) batches.push(batch);
  }
  return concatBatches(flow.columns, batches);
}

function sideOf(rows: BuildSide["rows"]): BuildSide {
  const made = new Map<string, unknown>();
  return {
    rows,
    once<T>(name: string, make: () => T): T {
      if (!made.has(name)) made.set(name, make());
      return made.get(name) as T;
    },
  };
}
