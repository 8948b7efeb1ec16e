/** Opens the build side of a join. One that is broadcast is read and indexed once on a thread, for all of a job's tasks. */
import { Batch } from "../../../core/columns/batch.js";
import { present } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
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

export function openBuildSide(step: wire.JoinStep, context: TaskContext, open: OpenPipeline): Promise<BuildSide> {
  if (step.own) return open(step.own, false).then(allRows).then(sideOf);
  return context.broadcast(present(step.broadcast), async ({ tree, rows }) =>
    sideOf(tree ?? (await allRows(await open(present(rows), true)))),
  );
}

/** The rows outlive this task, and so must not be left in its files. */
async function allRows(flow: Flow): Promise<Batch> {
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
  }
  const sources = held.map((column) => column.source());
  return partition ?? Batch.of(count, sources);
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
