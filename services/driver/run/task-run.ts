/**
 * A task and its lineage. Its message is built afresh for each attempt from the tasks that it reads, so asking for a
 * result whose executor is gone runs again exactly what was lost.
 */
import { GeoshardError } from "../../core/errors.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { errorCode } from "../../core/rpc/status.js";
import { sumOf } from "../../core/sum.js";
import type { Job, StageRecord } from "../cluster/job.js";
import type { Broadcast, Executor } from "../cluster/scheduler.js";

/** Attempts that may end with the death of their executor or thread before the task is blamed for it. */
const MOST_DEATHS = 4;
/** A user's function is the likelier cause, and must not go on to take down the whole cluster. */
const MOST_DEATHS_WITH_CODE = 2;
/** A straggler has run this long, and this many times as long as the slowest finished task of its stage. */
const STRAGGLER_MS = 2000;
const STRAGGLER_FACTOR = 3;
/** Attempts that may fail to fetch their input. */
const MOST_FETCH_FAILURES = 8;

export interface TaskSpec {
  readonly work: { readonly pipeline: wire.Pipeline; readonly sink: wire.Sink };
  readonly broadcasts: readonly Broadcast[];
  readonly home: Executor | undefined;
  readonly light?: boolean;
  /** The files that it reads beside those of its own pipeline, as a join's build side. */
  readonly files?: readonly wire.InputFile[];

  /** The finished tasks whose outputs it reads. */
  readonly reads: readonly Finished[];
}

export interface Finished {
  readonly taskId: string;
  readonly sink: wire.Sink | null;
  readonly executor: Executor;
  readonly result: wire.TaskResult;
  /** How many buckets its output has, from its first. */
  readonly buckets: number;
  /** Set when its output could not be fetched although its executor lives. */
  lost: boolean;
}

export function isHeld({ executor, lost }: Finished): boolean {
  return executor.alive && !lost;
}

export function bucketOf({ executor, taskId, result }: Finished, bucket: number): wire.Bucket {
  const onDisk = result.spilledBytes > 0;
  const path = executor.sharedScratch && onDisk ? `${executor.sharedScratch}/${taskId}` : "";
  const bytes = result.bucketBytes[bucket - result.firstBucket] ?? 0;
  return { address: executor.address, taskId, bucket, count: 1, skip: 0, bytes, path, onDisk };
}

/** Remembers where some outputs are, and asks again once any of them is lost. */
export function whileHeld<T extends { readonly reads: readonly Finished[] }>(
  relocate: () => Promise<T>,
): () => Promise<T> {
  let latest: Promise<T> | undefined;
  return async () => {
    latest ??= relocate();
    const seen = latest;
    if (!(await seen).reads.every(isHeld) && latest === seen) latest = relocate();
    return latest;
  };
}

export class TaskRun {
  private current: Promise<Finished> | undefined;
  private attempts = 0;
  private deaths = 0;
  private fetchFailures = 0;
  private first: Finished | undefined;

  constructor(
    private readonly job: Job,
    private readonly stage: StageRecord,
    readonly index: number,
    private readonly specify: () => Promise<TaskSpec>,
  ) {}

  /** Runs the task if it has never finished. Its output may be gone since. */
  finished(): Promise<Finished> {
    this.current ??= this.run();
    return this.current;
  }

  /** A finished attempt whose output is still there. */
  async held(): Promise<Finished> {
    for (;;) {
      const running = this.finished();
      const finished = await running;
      if (isHeld(finished)) return finished;
      if (this.current === running) this.current = undefined;
    }
  }

  /** Frees its output, which is made again if it is asked for. */
  async discard(): Promise<void> {
    const finished = await this.finished();
    finished.lost = true;
    if (finished.executor.alive) finished.executor.send({ discard: finished.taskId });
  }

  private async run(): Promise<Finished> {
    for (;;) {
      const spec = await this.specify();
      this.job.signal.throwIfAborted();
      if (!spec.reads.every(isHeld)) continue;
      const finished = await this.race(spec);
      if (finished) return this.record(finished);
    }
  }

  /** Makes an attempt, and a second beside it if the first straggles. Gives null if neither finished. */
  private race(spec: TaskSpec): Promise<Finished | null> {
    const { job, stage } = this;
    const { scheduler } = job.cluster;
    const running = new Set<string>();
    let check = (): void => {};
    return new Promise<Finished | null>((resolve, reject) => {
      const start = (one: TaskSpec): string => {
        const id = `${job.id}.${stage.id}.${this.index}.${this.attempts}`;
        if (this.attempts++ > 0) job.retries++;
        running.add(id);
        this.attempt(id, one, running).then(
          (finished) => running.delete(id) && (finished || running.size === 0) && resolve(finished),
          reject,
        );
        return id;
      };
      const first = start(spec);
      check = () => {
        const late = Math.max(STRAGGLER_MS, stage.longestTaskMilliseconds * STRAGGLER_FACTOR);
        const rival = stage.done > 0 ? scheduler.rival(first, late) : undefined;
        if (!rival) return;
        job.checks.delete(check);
        this.specify().then(
          (again) =>
            running.has(first) && again.reads.every(isHeld) && !job.signal.aborted && start({ ...again, home: rival }),
          reject,
        );
      };
      // The point of forEach is its side effects, which should not be repeated merely to save time.
      if (!spec.work.pipeline.steps.some(({ apply }) => apply?.kind === "APPLY_KIND_FOR_EACH")) job.checks.add(check);
    }).finally(() => {
      job.checks.delete(check);
      for (const id of running) scheduler.cancel(id);
      running.clear();
    });
  }

  /** Gives null where another attempt is worth making, or this one is no longer among the wanted. */
  private async attempt(id: string, spec: TaskSpec, wanted: ReadonlySet<string>): Promise<Finished | null> {
    const { job, stage, index } = this;
    const { work, broadcasts, home, light } = spec;
    const task = { ...work, id, jobId: job.id, stage: stage.id, index, memory: job.taskBytes };
    const attempt = await job.cluster.scheduler.submit({
      task,
      broadcasts,
      home,
      light,
      holders: spec.reads.map(({ executor }) => executor),
    });
    if (!attempt) return null;
    for (const observer of job.cluster.observers) observer.attemptEnded(job, { ...attempt, stage, task });
    const { executor, end, bytes } = attempt;
    job.driverBytes += bytes;
    await job.inputs.check(filesOf(spec));
    if (!wanted.has(id)) return null;

    if (end?.result)
      return {
        taskId: id,
        sink: work.sink,
        executor,
        result: end.result,
        buckets: end.result.bucketBytes.length,
        lost: false,
      };
    const failure = end?.failure ?? { code: "crashed", message: `${executor.id} was lost`, unreachable: "" };
    job.cluster.log.info({ job: job.id, stage: stage.id, task: index, cause: failure.message }, "attempt failed");
    this.forgive(failure, spec);
    return null;
  }

  /** Throws unless another attempt is worth making. */
  private forgive({ code, message, unreachable }: wire.TaskFailure, { reads, work }: TaskSpec): void {
    const task = `Task ${this.index} of the stage "${this.stage.name}"`;
    if (unreachable !== "") {
      for (const read of reads) if (read.executor.address === unreachable) read.lost = true;
      if (++this.fetchFailures < MOST_FETCH_FAILURES) return;
      throw new GeoshardError(
        "unavailable",
        `${task} could not fetch its input in ${MOST_FETCH_FAILURES} attempts. ${message}`,
      );
    }
    if (code !== "crashed") throw new GeoshardError(errorCode(code), message);
    if (++this.deaths < (work.pipeline.steps.some(({ apply }) => apply) ? MOST_DEATHS_WITH_CODE : MOST_DEATHS)) return;
    throw new GeoshardError(
      "exhausted",
      `${task} was given up after ${this.deaths} attempts. The last ended as ${message}.`,
    );
  }

  private record(finished: Finished): Finished {
    const { job, stage, first } = this;
    const { result, sink } = finished;
    // Other tasks have read the first output, or were planned on its sizes.
    if (first && !sink?.partition?.key && !sameOutput(first, finished)) {
      const cause =
        "gave other rows when it was run again after a failure. Its input changed, or a function in it is not deterministic";
      throw new GeoshardError("conflict", `Task ${this.index} of the stage "${stage.name}" ${cause}.`);
    }
    if (first) return finished;
    this.first = finished;
    for (const { topic, text } of result.warnings) job.warnOnce(topic, text);
    for (const key of result.filesRead) job.filesRead.add(key);
    stage.done++;
    stage.rows += result.rows;
    // A task that ends a join has only the last of the stage's steps.
    for (const [i, step] of stage.steps.slice(-result.stepRows.length || Infinity).entries()) {
      if (i === 0 && result.stepRows.length < stage.steps.length) continue;
      step.rows += result.stepRows[i];
      step.milliseconds += result.stepMilliseconds[i] - (result.stepMilliseconds[i - 1] ?? 0);
    }
    stage.fetchedBytes += result.fetchedBytes;
    if (sink?.shuffle) stage.shuffledBytes += sumOf(result.bucketBytes, (bytes) => bytes);
    stage.milliseconds = performance.now() - stage.startedAt;
    stage.longestTaskMilliseconds = Math.max(stage.longestTaskMilliseconds, result.milliseconds);
    return finished;
  }
}

function filesOf({ work, files = [] }: TaskSpec): wire.InputFile[] {
  return [...filesIn(work.pipeline.inputs), ...files];
}

export function filesIn(inputs: readonly wire.Input[]): wire.InputFile[] {
  return inputs.flatMap(({ scan }) => scan?.file ?? []);
}

function sameOutput({ result: a, sink }: Finished, { result: b }: Finished): boolean {
  return (
    a.rows === b.rows && a.sha256 === b.sha256 && (!!sink?.shuffle || a.bucketBytes.join() === b.bucketBytes.join())
  );
}

/** Runs the tasks, with no more waiting at the scheduler than keeps every slot busy. */
export function finishAll(job: Job, tasks: readonly TaskRun[], visit?: (one: Finished) => void): Promise<Finished[]> {
  const finished: Finished[] = [];
  let started = 0;
  let done = 0;
  return new Promise((resolve, reject) => {
    const advance = (): void => {
      if (done === tasks.length) resolve(finished);
      const most = job.cluster.scheduler.parallelism * 4;
      while (started < tasks.length && started - done < most) {
        const i = started++;
        tasks[i].finished().then((one) => {
          finished[i] = one;
          visit?.(one);
          done++;
          advance();
        }, reject);
      }
    };
    advance();
  });
}
