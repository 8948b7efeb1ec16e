/**
 * An exchange brings rows that belong together into one task, in up to three steps:
 *
 *   sample   the input's tasks report bounds, sizes and a sample
 *   shuffle  the driver cuts partitions from the sample and broadcasts them, and tasks deal the rows into buckets
 *   gather   each task of the next stage fetches its range of buckets
 *
 * A hash needs no sample, so there the input's tasks deal their rows at once, into more buckets than are likely needed,
 * and neighbours are joined once they are measured.
 */
import type { Column } from "../../core/columns/schema.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { sumOf } from "../../core/sum.js";
import type { Job } from "../cluster/job.js";
import type { Exchange, Partitioning, Pipeline } from "../plan/stages/pipeline.js";
import { asPieces, groupPieces, locate, MOST_TASK_BYTES, type Piece } from "./piece.js";
import { cutPartitions, cutRanges } from "./sample.js";
import { type Dealing, fetching, RUN_BYTES, type Shuffled, shuffle } from "./shuffle.js";
import { type OpenBuild, readingOf, type Stage } from "./stage.js";
import { type Kept, keep, type Measured, measure, stageOf } from "./stages.js";
import { samplesOf } from "./tables.js";

const PARTITION_ROWS = 1 << 17;
const PARTITION_BYTES = 24 << 20;
/** A partition is not made smaller than this only to give an idle slot something to do. */
const LEAST_PARTITION_BYTES = 1 << 20;
/** A hash's buckets are meant to be this large, which keeps a table of their keys near the processor's cache. */
const BUCKET_BYTES = 8 << 20;
const CHEAP_BUCKETS = 64;
const MOST_GROWTH = 3;
const MOST_BUCKETS = 1 << 16;
/** What a bucket is meant to have of each run. */
const SHARE_BYTES = 128 << 10;
const CHEAP_CALLS = /^(cast|st_point|st_makepoint|st_setsrid|st_geomfromwkb)$/;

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
  const next = fetching(input.columns, input.label);
  if (by.kind === "hash") {
    const { bytes, pieces } = await dealByHash(
      job,
      stage,
      input,
      by.columns,
      bucketCount(plan, by, parallelism),
      plan.bytes,
    );
    return { ...next, groups: neighbours(bytes, parallelism).map((range) => pieces(...range)) };
  }
  if (by.kind === "runs" || by.kind === "single") {
    const { pieces } = await keep(job, stage, input.label);
    return { ...next, groups: by.kind === "runs" ? runsOf(pieces) : [pieces] };
  }
  const deal = async (from: Stage, dealing: Omit<Dealing, "label" | "columns">): Promise<Stage> => {
    const { pieces } = await shuffle(job, from, { ...dealing, label: input.label, columns: input.columns });
    return { ...next, groups: Array.from({ length: dealing.sink.buckets }, (_, bucket) => pieces(bucket, bucket + 1)) };
  };
  if (by.kind === "given") {
    const sink = { buckets: by.partitions, given: true, columns: [by.column.id], order: [] };
    return deal(stage, { sink, bytes: plan.bytes });
  }
  const { held, pieces, ...measured } = await sampled(job, stage, input, by);
  const count = partitionCount(by, measured, parallelism);
  if (count === 1) return { ...held, groups: [pieces] };
  // Where the buckets are many, fewer and longer runs give each more of a run.
  const mostBytes = Math.min(RUN_BYTES, Math.max(MOST_TASK_BYTES, count * SHARE_BYTES));
  const groups = groupPieces(pieces, parallelism, { mostBytes });
  return deal({ ...held, groups }, { ...cutBy(job, by, measured.samples, count), bytes: measured.bytes });
}

/** With the stage that gives the rows again from these pieces. Rows that took work to make are kept, and others are read twice. */
async function sampled(
  job: Job,
  stage: Stage,
  input: Pipeline,
  by: Cut,
): Promise<Measured & { held: Stage; pieces: Piece[] }> {
  const sized = ({ pieces, samples }: Kept): Measured & Kept => ({
    pieces,
    samples,
    rows: sumOf(pieces, ({ rows }) => rows),
    bytes: sumOf(pieces, ({ bytes }) => bytes),
  });
  const surveyed = by.kind === "cells" ? surveyedRows(input, by) : null;
  if (surveyed) return { ...sized(surveyed), held: stage };
  const sampling =
    by.kind === "cells" ? { geometry: by.geometry, rate: by.options.sampleRate || undefined } : { order: by.order };
  if (isPlainScan(input))
    return { ...(await measure(job, stage, input.label, sampling)), held: stage, pieces: stage.groups.flat() };
  return { ...sized(await keep(job, stage, input.label, sampling)), held: fetching(input.columns, input.label) };
}

function isPlainScan({ source, steps }: Pipeline): boolean {
  const isCheap = ({ expression }: wire.ComputedColumn): boolean =>
    expression?.terms.every(({ call }) => call === undefined || CHEAP_CALLS.test(call)) ?? true;
  return source.kind === "scan" && steps.every(({ step }) => step.project?.columns.every(isCheap));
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
      dealByHash(job, await stageOf(job, input), input, columns, count, plan.bytes),
    ),
  );
  const both = probe.bytes.map((bytes, bucket) => bytes + build.bytes[bucket]);
  const ranges = by.partitions
    ? Array.from(both, (_, bucket): Range => [bucket, bucket + 1])
    : neighbours(both, parallelism);
  const reading = readingOf(partner.input.columns);
  return {
    ...fetching(plan.input.columns, plan.input.label),
    groups: ranges.map((range) => probe.pieces(...range)),
    partner: {
      partitions: 1,
      async locate(task) {
        const { inputs, reads } = await locate(ranges[task] ? build.pieces(...ranges[task]) : []);
        return { own: { ...reading, inputs, steps: [] }, reads };
      },
    },
  };
}

function dealByHash(
  job: Job,
  stage: Stage,
  { label, columns }: Pipeline,
  keys: readonly Column[],
  buckets: number,
  bytes: number,
): Promise<Shuffled> {
  const sink = { buckets, hash: true, columns: keys.map(({ id }) => id), order: [] };
  return shuffle(job, stage, { label, columns, sink, bytes });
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

type Range = [first: number, end: number];

/** Ranges of buckets that are each worth a task. */
function neighbours(sizes: Float64Array, parallelism: number): Range[] {
  const share = sumOf(sizes, (bytes) => bytes) / (parallelism * 2);
  const target = Math.min(BUCKET_BYTES, Math.max(LEAST_PARTITION_BYTES, share));
  const ranges: Range[] = [];
  for (let bucket = 0, bytes = Infinity; bucket < sizes.length; bytes += sizes[bucket++]) {
    if (bytes + sizes[bucket] / 2 > target) [ranges[ranges.length], bytes] = [[bucket, bucket], 0];
    ranges[ranges.length - 1][1]++;
  }
  return ranges;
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

function partitionCount(by: Cut, { rows, bytes }: Measured, parallelism: number): number {
  if (by.kind === "cells" && by.options.partitions > 0) return by.options.partitions;
  const needed = Math.max(1, Math.ceil(rows / PARTITION_ROWS), Math.ceil(bytes / PARTITION_BYTES));
  return Math.max(needed, Math.min(parallelism * 2, rows, Math.floor(bytes / LEAST_PARTITION_BYTES)));
}

function cutBy(
  job: Job,
  by: Cut,
  samples: readonly wire.Sample[],
  buckets: number,
): Pick<Dealing, "sink" | "broadcasts"> {
  if (by.kind === "cells") {
    const cells = job.broadcast("partition-cells", {
      cells: cutPartitions(samples, buckets, by.options.dimensions === 3 ? 3 : 2),
    });
    return { broadcasts: [cells], sink: { buckets, cells: cells.name, columns: [by.geometry.id], order: [] } };
  }
  const ranges = job.broadcast("sort-ranges", { ranges: cutRanges(samples, buckets) });
  return { broadcasts: [ranges], sink: { buckets, ranges: ranges.name, columns: [], order: [...by.order] } };
}
