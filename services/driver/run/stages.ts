/** Turns a pipeline into tasks, after running the stages that it depends on. */

import type { Field } from "../../core/columns/schema.js";
import { anyMeet } from "../../core/index/box.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { encodeFields, joinTypes } from "../../core/rpc/wire.js";
import { sumOf } from "../../core/sum.js";
import type { Broadcast, Executor } from "../cluster/scheduler.js";
import { type Pipeline, type PlannedStep, sourceFields } from "../plan/pipeline.js";
import { publishCode } from "./code.js";
import { exchange } from "./exchange.js";
import type { Job } from "./job.js";
import { inlinePartition, type OtherIndex, openOtherSide } from "./other-side.js";
import { groupPieces, locate, type Piece, wholePartitions } from "./piece.js";
import { type Finished, TaskRun } from "./task-run.js";

/** What a join costs varies much from place to place, and more tasks even that out. */
const JOIN_TASKS_PER_SLOT = 8;
/** A hot partition is not cut into slices with less work than this many rows. */
const LEAST_SLICE_WORK = 50_000;

/** A stage of no more tasks than this may use the executors' spare slots. */
const LIGHT_TASKS = 4;

/** The input of a stage, cut into tasks. */
export interface StageInput {
  readonly groups: readonly (readonly Piece[])[];
  readonly fields: readonly Field[];
  /** Steps that come before the pipeline's own. */
  readonly steps: readonly PlannedStep[];
}

export interface StageEnd {
  readonly name: string;
  /** Called for each attempt, with the number of tasks in the stage. */
  readonly sink: (tasks: number) => wire.Sink;
  readonly broadcasts?: readonly Broadcast[];
}

export async function tasksOf(job: Job, pipeline: Pipeline, end: StageEnd): Promise<TaskRun[]> {
  const { source } = pipeline;
  const opening = pipeline.steps.map(async (planned) => {
    const match = planned.step.join?.match;
    return planned.other && match ? [[planned, await openOtherSide(job, planned.other, match)] as const] : [];
  });
  const [exchanged, ...opened] = await Promise.all([
    source.kind === "exchange" ? exchange(job, source) : null,
    ...opening,
  ]);
  const others = new Map(opened.flat());
  const input = exchanged ?? { groups: groupsOf(job, pipeline, others), fields: sourceFields(source), steps: [] };
  return makeTasks(job, { ...input, steps: [...input.steps, ...pipeline.steps] }, end, others);
}

export function makeTasks(
  job: Job,
  input: StageInput,
  end: StageEnd,
  others = new Map<PlannedStep, OtherIndex>(),
): TaskRun[] {
  const { groups } = input;
  const stage = job.addStage(end.name, groups.length);
  const fields = encodeFields(input.fields);
  const light = groups.length <= LIGHT_TASKS && input.steps.every(({ code }) => !code);
  const codes = new Map(input.steps.map((planned) => [planned, planned.code && publishCode(job, planned.code)]));
  return groups.map(
    (pieces, index) =>
      new TaskRun(job, stage, index, async () => {
        const { inputs, reads } = await locate(pieces);
        const home = homeOf(job, pieces, inputs, reads);
        const broadcasts = [...(end.broadcasts ?? [])];
        const steps: wire.Step[] = [];
        for (const planned of input.steps) {
          const { step } = planned;
          const other = await others.get(planned)?.current();
          const code = codes.get(planned);
          if (other && step.join) {
            steps.push({ join: { ...step.join, other: other.broadcast.name } });
            broadcasts.push(other.broadcast);
            for (const read of other.reads) reads.push(read);
          } else if (code && step.apply) {
            steps.push({ apply: { ...step.apply, code: code[0].name, partition: pieces[0]?.partition ?? index } });
            broadcasts.push(...code);
          } else steps.push(step);
        }
        return { work: { fields, inputs, steps, sink: end.sink(groups.length) }, broadcasts, home, reads, light };
      }),
  );
}

/** The executor that caches the task's partitions, or that holds most of its buckets. */
function homeOf(
  job: Job,
  [first]: readonly Piece[],
  inputs: readonly wire.Input[],
  reads: readonly Finished[],
): Executor | undefined {
  if (first && "input" in first && first.partition !== undefined) return job.cluster.scheduler.homeOf(first.partition);
  const held = new Map<string, number>();
  for (const { bucket } of inputs) if (bucket) held.set(bucket.address, (held.get(bucket.address) ?? 0) + bucket.bytes);
  const [most] = [...held].sort((a, b) => b[1] - a[1]);
  return reads.find(({ executor }) => executor.address === most[0])?.executor;
}

function groupsOf(job: Job, pipeline: Pipeline, others: Map<PlannedStep, OtherIndex>): Piece[][] {
  const { parallelism } = job.cluster.scheduler;
  const { firstJoin, together } = pipeline;
  let pieces = sourcePieces(pipeline);
  if (pipeline.byPartition && !together) return wholePartitions(pieces);
  const other = firstJoin && others.get(firstJoin);
  if (other && firstJoin.step.join) {
    const reached = new Map(pieces.map((piece) => [piece, other.rowsInReach(piece)]));
    const how = joinTypes.decode(firstJoin.step.join.how);
    if (how === "inner" || how === "semi") pieces = pieces.filter((piece) => reached.get(piece) !== 0);
    const nearest = firstJoin.step.join.match?.nearest ?? 0;
    const workOf = (piece: Piece): number =>
      nearest > 0 ? piece.rows * (10 + nearest) : piece.rows + (reached.get(piece) ?? 0);
    if (!together && parallelism > 1) pieces = sliceHot(pieces, workOf, parallelism);
  }
  return together ? [pieces] : groupPieces(pieces, parallelism, other ? JOIN_TASKS_PER_SLOT : undefined);
}

function sourcePieces({ source, window }: Pipeline): Piece[] {
  if (source.kind === "exchange") throw new Error("An exchange has no pieces until it has run.");
  if (source.kind === "targets") {
    const partition = inlinePartition(source.block);
    const { rows, boxes, points } = partition;
    return [
      {
        input: { partition: { partition, slice: 0, slices: 1 } },
        rows,
        boxes,
        points,
        bytes: source.block.bytes.length,
      },
    ];
  }
  if (source.kind === "files")
    return source.survey.pieces.filter(({ boxes }) => !window || !boxes || anyMeet(boxes, window.boxes));
  const { partitions, tree } = source.snapshot;
  return (window ? tree.search(window.boxes, window.heights) : [...partitions.keys()]).map((slot) => {
    const partition = partitions[slot];
    const input = { partition: { partition: { ...partition, boxes: [] }, slice: 0, slices: 1 } };
    return {
      input,
      partition: slot,
      rows: partition.rows,
      bytes: partition.file?.bytes ?? 0,
      boxes: partition.boxes,
      points: partition.points,
    };
  });
}

/** Cuts each partition that has more than a fair share of the work into runs of rows that tasks can share. */
function sliceHot(pieces: readonly Piece[], workOf: (piece: Piece) => number, parallelism: number): Piece[] {
  const fair = Math.max(LEAST_SLICE_WORK, sumOf(pieces, workOf) / (parallelism * JOIN_TASKS_PER_SLOT));
  return pieces.flatMap((piece): Piece[] => {
    const slices = Math.min(piece.rows, Math.round(workOf(piece) / fair));
    const whole = "input" in piece ? piece.input.partition : undefined;
    if (!whole || slices <= 1) return [piece];
    const share = { rows: piece.rows / slices, bytes: piece.bytes / slices };
    return Array.from({ length: slices }, (_, slice) => ({
      ...share,
      input: { partition: { ...whole, slice, slices } },
    }));
  });
}
