/** Turns a pipeline into tasks, after running the stages that it depends on. */

import type { Column } from "../../core/columns/schema.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { sumOf } from "../../core/sum.js";
import type { Job } from "../cluster/job.js";
import { sourceText } from "../plan/stages/explain.js";
import type { Pipeline, PlannedStep } from "../plan/stages/pipeline.js";
import { openBuildSide } from "./build-side.js";
import { exchange } from "./exchange.js";
import { groupPieces, type Piece, piecesOf } from "./piece.js";
import { sampleSink } from "./sample.js";
import { shareOut, sourcePieces } from "./scans.js";
import { makeTasks, type OpenBuild, readingOf, type Stage, type StageEnd } from "./stage.js";
import { finishAll, type TaskRun } from "./task-run.js";

export async function tasksOf(job: Job, pipeline: Pipeline, end: StageEnd): Promise<TaskRun[]> {
  return makeTasks(job, await stageOf(job, pipeline), end);
}

export async function stageOf(job: Job, pipeline: Pipeline): Promise<Stage> {
  const { source, steps, firstJoin, together, read } = pipeline;
  const { parallelism } = job.cluster.scheduler;
  const builds = new Map<PlannedStep, OpenBuild>();
  const opening = Promise.all(
    steps.map(async (planned) => {
      if (planned.build && planned.build.kind !== "partner")
        builds.set(planned, await openBuildSide(job, planned.build, planned.step.join?.match ?? null));
    }),
  );
  const own = { source: () => sourceText(pipeline), steps, builds };
  if (source.kind === "exchange") {
    const [{ partner, ...input }] = await Promise.all([exchange(job, source), opening]);
    if (partner) builds.set(steps[0], partner);
    return { ...input, steps: [...input.steps, ...steps], builds: new Map([...input.builds, ...builds]) };
  }
  if (source.kind === "union") {
    const keeping = Promise.all(source.inputs.map(async (input) => keep(job, await stageOf(job, input), input.label)));
    const pieces = (await Promise.all([keeping, opening]))[0].flatMap((kept) => kept.pieces);
    return { ...own, reading: readingOf(read), groups: together ? [pieces] : groupPieces(pieces, parallelism) };
  }
  await opening;
  const [pieces, reading] = sourcePieces(source, pipeline.box);
  return { ...own, reading, groups: shareOut(pieces, pipeline, firstJoin && builds.get(firstJoin), parallelism) };
}

export interface Kept {
  readonly pieces: Piece[];
  readonly samples: wire.Sample[];
}

/** What to measure and sample as rows are kept. */
export interface Sampling {
  readonly geometry?: Column;
  readonly order?: readonly wire.SortKey[];
  /** By default each task thins its sample to a fixed size. With 0 there are only bounds. */
  readonly rate?: number;
}

/** Runs a stage whose executors hold its rows. */
export async function keep(job: Job, stage: Stage, label: string, sampling: Sampling = { rate: 0 }): Promise<Kept> {
  const tasks = makeTasks(job, stage, { name: `compute ${label}`, sink: keepSink(sampling, false) });
  const finished = await finishAll(job, tasks);
  const pieces = finished.flatMap((one, i) =>
    piecesOf(tasks[i], one).map((piece) => (sampling.geometry ? piece : { ...piece, boxes: undefined })),
  );
  return { pieces, samples: finished.flatMap(({ result }) => result.sample ?? []) };
}

export interface Measured {
  readonly rows: number;
  readonly bytes: number;
  readonly samples: readonly wire.Sample[];
}

/** Runs a stage only to count and sample its rows. */
export async function measure(job: Job, stage: Stage, label: string, sampling: Sampling): Promise<Measured> {
  const tasks = makeTasks(job, stage, { name: `sample ${label}`, sink: keepSink(sampling, true) });
  const results = (await finishAll(job, tasks)).map(({ result }) => result);
  return {
    rows: sumOf(results, ({ rows }) => rows),
    bytes: sumOf(results, ({ sampledBytes }) => sampledBytes),
    samples: results.flatMap(({ sample }) => sample ?? []),
  };
}

function keepSink({ geometry, order = [], rate }: Sampling, discard: boolean): StageEnd["sink"] {
  return (count) => ({
    keep: {
      ...sampleSink(count, rate),
      discard,
      geometry: geometry?.id ?? 0,
      order: [...order],
      ...(rate === 0 && { sampleRate: 0 }),
    },
  });
}
