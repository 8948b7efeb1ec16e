/** Streams the output of a job's last stage to the client, task by task, with no byte missing or repeated. */

import type { Schema } from "../../core/columns/schema.js";
import { Unreachable } from "../../core/errors.js";
import { streamDirectly } from "../../core/io/task-output.js";
import type { Block } from "../../core/rows/block.js";
import { BlockAssembler } from "../../core/rows/block-assembler.js";
import { encodeSchema } from "../../core/rpc/wire.js";
import { sumOf } from "../../core/sum.js";
import type { Job } from "../cluster/job.js";
import type { Pipeline } from "../plan/stages/pipeline.js";
import { tasksOf } from "./stages.js";
import { bucketOf, finishAll, type TaskRun } from "./task-run.js";

const MOST_FETCH_FAILURES = 8;

/** Tasks run only a little ahead of the reader, so a slow reader slows the job. Past `head` rows, the rest are only counted. Returns their number. */
export async function streamResults(
  job: Job,
  tasks: readonly TaskRun[],
  write: (bytes: Uint8Array) => Promise<void>,
  head = Infinity,
): Promise<number> {
  let rows = 0;
  let started = 0;
  for (const [i, task] of tasks.entries()) {
    const ahead = Math.min(tasks.length, i + job.cluster.scheduler.parallelism * 2 + 1);
    // A failure is reported when the task's turn comes.
    while (started < ahead) tasks[started++].finished().catch(() => {});
    const { result } = await task.finished();
    rows += result.rows;
    if (rows - result.rows >= head) continue;
    if (result.data.length > 0) await write(result.data);
    else if (result.rows > 0) {
      await fetchOutput(job, task, write);
      await task.discard();
    }
  }
  return rows;
}

/** The rows of a pipeline as blocks, for the driver itself. */
export async function forEachBlock(
  job: Job,
  pipeline: Pipeline,
  schema: Schema,
  take: (block: Block) => Promise<void> | void,
): Promise<number> {
  const fetch = {
    fetch: { format: "RESULT_FORMAT_BLOCKS", raw: false, lonLat: false, layer: "", head: 0 },
    schema: encodeSchema(schema),
  } as const;
  const tasks = await tasksOf(job, pipeline, { name: `return ${pipeline.label}`, sink: () => ({ fetch }) });
  const assembler = new BlockAssembler();
  return streamResults(job, tasks, async (bytes) => {
    for (const block of assembler.push(schema.fields, bytes)) await take(block);
  });
}

/** Streams bucket 0. If the executor is lost midway, the task runs again and the bytes already sent are skipped. */
export async function fetchOutput(job: Job, task: TaskRun, write: (bytes: Uint8Array) => Promise<void>): Promise<void> {
  let sent = 0;
  for (let failures = 1; ; failures++) {
    const finished = await task.held();
    const whole = bucketOf(finished, 0);
    const bucket = { ...whole, skip: sent, bytes: whole.bytes - sent };
    try {
      for await (const bytes of bucket.path
        ? streamDirectly(bucket)
        : job.cluster.peers.fetch(bucket.address, [bucket], job.signal)) {
        job.driverBytes += bytes.length;
        sent += bytes.length;
        await write(bytes);
      }
      return;
    } catch (error) {
      if (!(error instanceof Unreachable) || failures === MOST_FETCH_FAILURES) throw error;
      finished.lost = true;
    }
  }
}

export async function countRows(job: Job, pipeline: Pipeline, name = `count ${pipeline.label}`): Promise<number> {
  const tasks = await tasksOf(job, pipeline, { name, sink: () => ({ count: {} }) });
  return sumOf(await finishAll(job, tasks), ({ result }) => result.rows);
}
