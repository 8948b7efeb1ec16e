/**
 * An exchange brings rows that belong together into one task, in up to three steps:
 *
 *   keep     the input's tasks hold their rows, and report bounds, sizes and a sample
 *   shuffle  the driver cuts partitions from the sample and broadcasts them, and tasks deal the rows into buckets
 *   gather   each task of the next stage fetches its buckets from every shuffle task
 *
 * A hash needs no sample, so there the input's tasks deal their rows at once, into more buckets than are likely needed,
 * and neighbours are joined once they are measured. Either way each task's rows fit in memory.
 */
import type { Column } from "../../core/columns/schema.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { sumOf } from "../../core/sum.js";
import type { Job } from "../cluster/job.js";
import type { Exchange, Partitioning, Pipeline } from "../plan/stages/pipeline.js";
import { asPieces, groupPieces, locate, type Piece, piecesOf } from "./piece.js";
import { cutPartitions, cutRanges } from "./sample.js";
import { makeTasks, type OpenBuild, readingOf, type Stage, type StageEnd } from "./stage.js";
import { type Kept, keep, stageOf } from "./stages.js";
import { samplesOf } from "./tables.js";
import { finishAll } from "./task-run.js";

const PARTITION_ROWS = 1 << 17;
const PARTITION_BYTES = 24 << 20;
/** A partition is not made smaller than this only to give an idle slot something to do. */
const LEAST_PARTITION_BYTES = 1 << 20;
/** A hash's buckets are meant to be this large, which keeps a table of their keys near the processor's cache. */
const BUCKET_BYTES = 8 << 20;
const CHEAP_BUCKETS = 64;
const MOST_GROWTH = 3;
const MOST_BUCKETS = 4096;

export interface Exchanged extends Stage {
  readonly partner?: OpenBuild;
}

export async function exchange(job: Job, plan: Exchange): Promise<Exchanged> {
  const { input, by } = plan;
  if (by.kind === "hash" && plan.partner) return exchangeBoth(job, plan, by, plan.partner);
  const { parallelism } = job.cluster.scheduler;
  const stage = await stageOf(job, input);
  // One task's rows are together already, and unless a join multiplies them they fit in memory.
  const isOneTask = stage.groups.length <= 1;
  const fits =
    by.kind === "single" ||
    ((by.kind === "hash" || by.kind === "range") &&
      stage.steps.every(({ step }) => !step.join && !step.unnest && !step.apply));
  if (isOneTask && fits) return { ...stage, groups: [stage.groups.flat()] };
  if (by.kind === "hash") {
    const buckets = await deal(job, stage, input, hashEnd(by.columns, bucketCount(plan, by, parallelism)));
    return fetching(
      input,
      neighbours(buckets, parallelism).map((run) => run.flatMap((bucket) => buckets[bucket])),
    );
  }
  if (by.kind === "given") {
    const shuffle = { buckets: by.partitions, given: true, columns: [by.column.id], order: [] };
    return fetching(input, await deal(job, stage, input, { buckets: by.partitions, sink: () => ({ shuffle }) }));
  }
  const surveyed = by.kind === "cells" ? surveyedRows(input, by) : null;
  const sampling =
    by.kind === "cells"
      ? { geometry: by.geometry, rate: by.options.sampleRate || undefined }
      : by.kind === "range"
        ? { order: by.order }
        : undefined;
  const { pieces, samples } = surveyed ?? (await keep(job, stage, input.label, sampling));
  const held = surveyed ? stage : fetching(input, []);
  if (by.kind === "runs") return { ...held, groups: runsOf(pieces) };
  const count = by.kind === "single" ? 1 : partitionCount(by, pieces, parallelism);
  if (by.kind === "single" || count === 1) return { ...held, groups: [pieces] };
  const dealing = { ...held, groups: groupPieces(pieces, parallelism) };
  return fetching(input, await deal(job, dealing, input, cutEnd(job, by, samples, count)));
}

/** Both sides of a hash join, in the same buckets. */
async function exchangeBoth(
  job: Job,
  plan: Exchange,
  by: Extract<Partitioning, { kind: "hash" }>,
  partner: NonNullable<Exchange["partner"]>,
): Promise<Exchanged> {
  const { parallelism } = job.cluster.scheduler;
  const count = bucketCount(plan, by, parallelism);
  const [probe, build] = await Promise.all(
    [{ input: plan.input, columns: by.columns }, partner].map(async ({ input, columns }) =>
      deal(job, await stageOf(job, input), input, hashEnd(columns, count)),
    ),
  );
  const both = probe.map((pieces, bucket) => [...pieces, ...build[bucket]]);
  const runs = by.partitions ? both.map((_, bucket) => [bucket]) : neighbours(both, parallelism);
  const reading = readingOf(partner.input.columns);
  return {
    ...fetching(
      plan.input,
      runs.map((run) => run.flatMap((bucket) => probe[bucket])),
    ),
    partner: {
      partitions: 1,
      async locate(task) {
        const { inputs, reads } = await locate(runs[task]?.flatMap((bucket) => build[bucket]) ?? []);
        return { own: { ...reading, inputs, steps: [] }, reads };
      },
    },
  };
}

function fetching({ columns, label }: Pipeline, groups: Piece[][]): Stage {
  return {
    groups,
    reading: readingOf(columns),
    source: () => `fetch the rows of ${label}`,
    steps: [],
    builds: new Map(),
  };
}

type Dealing = Omit<StageEnd, "name"> & { readonly buckets: number };

/** Returns the pieces of each bucket. */
async function deal(job: Job, stage: Stage, { label }: Pipeline, { buckets, ...end }: Dealing): Promise<Piece[][]> {
  const tasks = makeTasks(job, stage, { ...end, name: `shuffle ${label}` });
  const groups = Array.from({ length: buckets }, (): Piece[] => []);
  for (const [i, finished] of (await finishAll(job, tasks)).entries()) {
    for (const piece of piecesOf(tasks[i], finished)) if ("bucket" in piece) groups[piece.bucket].push(piece);
  }
  return groups;
}

function hashEnd(columns: readonly Column[], buckets: number): Dealing {
  return {
    buckets,
    sink: () => ({ shuffle: { buckets, hash: true, columns: columns.map(({ id }) => id), order: [] } }),
  };
}

function bucketCount(
  { bytes }: Exchange,
  { partitions }: { readonly partitions?: number },
  parallelism: number,
): number {
  const small = bytes / BUCKET_BYTES;
  // Every task writes a part for each bucket, so past some dozens they grow in size as well as in number.
  const count = Math.max(small / MOST_GROWTH, Math.min(small, Math.sqrt(small * CHEAP_BUCKETS)));
  const rounds = Math.max(2, Math.ceil(count / parallelism));
  return partitions || Math.min(MOST_BUCKETS, rounds * parallelism);
}

/** Runs of buckets that are each worth a task. */
function neighbours(buckets: readonly (readonly Piece[])[], parallelism: number): number[][] {
  const sizes = buckets.map((pieces) => sumOf(pieces, ({ bytes }) => bytes));
  const share = sumOf(sizes, (bytes) => bytes) / (parallelism * 2);
  const target = Math.min(BUCKET_BYTES, Math.max(LEAST_PARTITION_BYTES, share));
  const runs: number[][] = [];
  for (let bucket = 0, bytes = Infinity; bucket < sizes.length; bytes += sizes[bucket++]) {
    if (bytes + sizes[bucket] / 2 > target) [runs[runs.length], bytes] = [[], 0];
    runs[runs.length - 1].push(bucket);
  }
  return runs;
}

function runsOf(pieces: readonly Piece[]): Piece[][] {
  const runs: Piece[][] = [[]];
  let bytes = 0;
  for (const piece of pieces) {
    if (bytes > 0 && bytes + piece.bytes > PARTITION_BYTES) [runs[runs.length], bytes] = [[], 0];
    runs[runs.length - 1].push(piece);
    bytes += piece.bytes;
  }
  return runs;
}

/** The survey of its files, or the filling of its cache, may have sampled exactly the rows that are to be dealt. */
function surveyedRows({ source, placed, steps }: Pipeline, by: Extract<Partitioning, { kind: "cells" }>): Kept | null {
  if (source.kind !== "scan" || placed !== by.geometry.id || by.options.sampleRate !== 0) return null;
  const samples = steps.every(({ step }) => step.project) ? samplesOf(source.table) : null;
  return samples && { pieces: asPieces(source.table.splits), samples: [...samples] };
}

type Cut = Extract<Partitioning, { kind: "cells" | "range" }>;

function partitionCount(by: Cut, pieces: readonly Piece[], parallelism: number): number {
  if (by.kind === "cells" && by.options.partitions > 0) return by.options.partitions;
  const rows = sumOf(pieces, (piece) => piece.rows);
  const bytes = sumOf(pieces, (piece) => piece.bytes);
  const needed = Math.max(1, Math.ceil(rows / PARTITION_ROWS), Math.ceil(bytes / PARTITION_BYTES));
  return Math.max(needed, Math.min(parallelism * 2, rows, Math.floor(bytes / LEAST_PARTITION_BYTES)));
}

function cutEnd(job: Job, by: Cut, samples: readonly wire.Sample[], buckets: number): Dealing {
  if (by.kind === "cells") {
    const cells = job.broadcast("partition-cells", {
      cells: cutPartitions(samples, buckets, by.options.dimensions === 3 ? 3 : 2),
    });
    const shuffle = { buckets, cells: cells.name, columns: [by.geometry.id], order: [] };
    return { buckets, broadcasts: [cells], sink: () => ({ shuffle }) };
  }
  const ranges = job.broadcast("sort-ranges", { ranges: cutRanges(samples, buckets) });
  const shuffle = { buckets, ranges: ranges.name, columns: [], order: [...by.order] };
  return { buckets, broadcasts: [ranges], sink: () => ({ shuffle }) };
}
