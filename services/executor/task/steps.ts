/** The table of operators. The larger ones load on first use, which keeps a thread's start short. */
import type { Batch } from "../../core/columns/batch.js";
import type * as wire from "../../core/rpc/generated/index.js";
import type { TaskContext } from "../operators/context.js";
import type { Flow } from "../operators/flow.js";
import { limit } from "../operators/limit.js";
import { pack } from "../operators/pack.js";
import { scan } from "../operators/scan/scan.js";

/** What a scan or a step has given, and how long it and those before it took. */
export interface Measured {
  rows: number;
  milliseconds: number;
}

/** `measures` gets an entry for the scan and one for each step. */
export async function openPipeline(
  pipeline: wire.Pipeline,
  context: TaskContext,
  shared: boolean,
  measures: Measured[] = [],
): Promise<Flow> {
  const watched = ({ columns, batches }: Flow): Flow => {
    const measured = { rows: 0, milliseconds: 0 };
    measures.push(measured);
    return { columns, batches: watch(batches, measured, context) };
  };
  let flow = watched(scan(pipeline, context, shared));
  for (const step of pipeline.steps) flow = watched(await operatorOf(step, flow, context));
  return flow;
}

async function* watch(batches: AsyncIterable<Batch>, measured: Measured, context: TaskContext): AsyncGenerator<Batch> {
  let resumed = performance.now();
  for await (const batch of batches) {
    context.checkCancelled();
    measured.rows += batch.count;
    measured.milliseconds += performance.now() - resumed;
    yield batch;
    resumed = performance.now();
  }
  measured.milliseconds += performance.now() - resumed;
}

async function operatorOf(step: wire.Step, flow: Flow, context: TaskContext): Promise<Flow> {
  if (step.limit) return limit(step.limit, flow);
  if (step.pack) return pack(step.pack, flow, context);
  if (step.project) return (await import("../operators/project.js")).project(step.project, flow, context.memory);
  if (step.filter) return (await import("../operators/filter.js")).filter(step.filter, flow, context.memory);
  if (step.boxFilter)
    return (await import("../operators/spatial-join/box-filter.js")).boxFilter(step.boxFilter, flow, context);
  if (step.join) {
    const { join } = await import("../operators/join/join.js");
    return join(step.join, flow, context, (build, shared) => openPipeline(build, context, shared));
  }
  if (step.aggregate)
    return (await import("../operators/aggregate/aggregate.js")).aggregate(step.aggregate, flow, context);
  if (step.sort) return (await import("../operators/sort/sort.js")).sort(step.sort, flow, context);
  if (step.window) return (await import("../operators/window/window.js")).window(step.window, flow, context);
  if (step.unnest) return (await import("../operators/unnest.js")).unnest(step.unnest, flow);
  if (step.apply) return (await import("../operators/apply.js")).apply(step.apply, flow, context);
  if (step.cutTiles) return (await import("../operators/tiles/cut-tiles.js")).cutTiles(step.cutTiles, flow, context);
  if (step.mergeTiles)
    return (await import("../operators/tiles/merge-tiles.js")).mergeTiles(step.mergeTiles, flow, context);
  if (step.sample) return (await import("../operators/sample.js")).sample(step.sample, flow);
  throw new Error("A task has a step that this executor does not know.");
}
