/**
 * Runs the tasks that deal rows into buckets. Each leaves one run, sorted by bucket and with an index. The driver keeps
 * only where each run is and the total of each bucket, and a reader takes a range of buckets from every run.
 *
 * Runs times buckets grows with the square of the rows. So where a bucket's share of a run would be tiny, the tasks deal
 * into a few wide ranges instead. Then tasks merge the runs of each executor, a range each, into runs of its buckets.
 */
import type { Column } from "../../core/columns/schema.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { sumOf } from "../../core/sum.js";
import type { Job } from "../cluster/job.js";
import type { Broadcast } from "../cluster/scheduler.js";
import { newColumn } from "../plan/logical/plan.js";
import type { Piece } from "./piece.js";
import { Runs } from "./runs.js";
import { makeTasks, readingOf, type Stage } from "./stage.js";
import { type Finished, finishAll, type TaskRun } from "./task-run.js";

/** Less than this is not worth a read of a file, or a call to another executor. */
const LEAST_READ_BYTES = 8 << 10;
const LEAST_CALL_BYTES = 64 << 10;
/** So many reads cost less than another stage, however small they are. */
const CHEAP_READS = 1 << 13;
const LEAST_MERGED_RUNS = 16;
/** What one task deals, where the buckets are many. */
export const RUN_BYTES = 192 << 20;

export interface Dealing {
  readonly label: string;
  readonly columns: readonly Column[];
  readonly sink: Omit<wire.ShuffleSink, "span">;
  readonly broadcasts?: readonly Broadcast[];
  /** About how much there is to deal. */
  readonly bytes: number;
}

/** Dealt rows. */
export interface Shuffled {
  /** The size of each bucket. */
  readonly bytes: Float64Array;
  /** The rows of the buckets from `first` up to `end`. */
  pieces(first: number, end: number): Piece[];
}

export async function shuffle(job: Job, stage: Stage, dealing: Dealing): Promise<Shuffled> {
  const { label, columns, sink, broadcasts } = dealing;
  const span = needsMerge(job, stage.groups.length, dealing) ? Math.ceil(Math.sqrt(sink.buckets)) : 0;
  const tasks = makeTasks(job, stage, {
    name: `shuffle ${label}`,
    broadcasts,
    sink: () => ({ shuffle: { ...sink, span } }),
  });
  const dealt = await totalsOf(job, tasks, span ? Math.ceil(sink.buckets / span) : sink.buckets);
  if (!span) return shuffledOf(dealt.bytes, [new Runs(tasks)], sink.buckets);

  const bucket = newColumn("bucket", { type: "int32" });
  const merges = mergesOf(tasks, dealt.finished, dealt.bytes);
  const merging = makeTasks(
    job,
    { ...fetching([...columns, bucket], label), groups: merges.flat().map((piece) => [piece]) },
    {
      name: `merge the runs of ${label}`,
      sink: () => ({ shuffle: { buckets: sink.buckets, carried: true, columns: [bucket.id], order: [], span: 0 } }),
    },
  );
  const { bytes } = await totalsOf(job, merging, sink.buckets);
  for (const task of tasks) await task.discard();
  return shuffledOf(
    bytes,
    merges.map(({ length }) => new Runs(merging.splice(0, length))),
    span,
  );
}

/** A stage that reads the rows of an exchange, which has yet to be given its pieces. */
export function fetching(columns: readonly Column[], label: string): Stage {
  return {
    groups: [],
    reading: readingOf(columns),
    source: () => `fetch the rows of ${label}`,
    steps: [],
    builds: new Map(),
  };
}

function needsMerge(job: Job, runs: number, { bytes, sink: { buckets } }: Dealing): boolean {
  if (runs < LEAST_MERGED_RUNS || buckets < LEAST_MERGED_RUNS || runs * buckets <= CHEAP_READS) return false;
  const holders = Math.min(runs, job.cluster.scheduler.working.length);
  return bytes / buckets < Math.max(runs * LEAST_READ_BYTES, holders * LEAST_CALL_BYTES);
}

async function totalsOf(
  job: Job,
  tasks: readonly TaskRun[],
  buckets: number,
): Promise<{ finished: Finished[]; bytes: Float64Array }> {
  const bytes = new Float64Array(buckets);
  const finished = await finishAll(job, tasks, ({ result }) => {
    for (let i = 0; i < result.bucketBytes.length; i++) bytes[result.firstBucket + i] += result.bucketBytes[i];
    result.bucketBytes = [];
  });
  return { finished, bytes };
}

/** For each range, the inputs of its merges. Those are an executor's own runs, unless it has too few to be worth a task. */
function mergesOf(tasks: readonly TaskRun[], finished: readonly Finished[], ranges: Float64Array): Piece[][] {
  const holderOf = (task: number): string => finished[task].executor.address;
  const sorted = [...tasks.keys()].sort((a, b) => holderOf(a).localeCompare(holderOf(b)));
  const cuts = new Map<number, Runs[]>();
  const cutInto = (most: number): Runs[] => {
    const groups: number[][] = [];
    for (const task of sorted) {
      const last = groups.at(-1);
      const isFull =
        !last || last.length >= (holderOf(last[last.length - 1]) === holderOf(task) ? most : Math.min(most / 2, 64));
      if (isFull) groups.push([task]);
      else last.push(task);
    }
    return groups.map(
      (group) =>
        new Runs(
          group.map((task) => tasks[task]),
          finished[group[0]].executor,
        ),
    );
  };
  return Array.from(ranges, (bytes, first) => {
    if (bytes === 0) return [];
    // Ranges of about one size share their groups.
    const most = Math.ceil(tasks.length / 2 ** Math.max(0, Math.ceil(Math.log2(bytes / RUN_BYTES))));
    const groups = cuts.get(most) ?? cutInto(most);
    cuts.set(most, groups);
    return groups.map((runs) => ({ runs, first, count: 1, rows: 0, bytes: bytes / groups.length }));
  });
}

/** `ranges` has the runs of each `span` buckets. */
function shuffledOf(bytes: Float64Array, ranges: readonly Runs[], span: number): Shuffled {
  return {
    bytes,
    pieces(from, end) {
      const pieces: Piece[] = [];
      for (let first = from, next = from; first < end; first = next) {
        const range = Math.floor(first / span);
        next = Math.min(end, (range + 1) * span);
        const own = sumOf(bytes.subarray(first, next), (size) => size);
        if (own > 0) pieces.push({ runs: ranges[range], first, count: next - first, rows: 0, bytes: own });
      }
      return pieces;
    },
  };
}
