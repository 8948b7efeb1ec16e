import { randomBytes } from "node:crypto";
import { setMaxListeners } from "node:events";
import { asGeoshardError, GeoshardError } from "../../core/errors.js";
import { broadcastCodec } from "../../core/rpc/contract.js";
import type * as wire from "../../core/rpc/generated/index.js";
import type { Warn } from "../../core/warnings.js";
import { counted } from "../../core/words.js";
import { Effort } from "../plan/effort.js";
import type { Cluster } from "./cluster.js";
import { InputVersions } from "./input-versions.js";
import type { Broadcast } from "./scheduler.js";

/** Job ids name files on executors, so they must differ from those of an earlier driver. */
const DRIVER_ID = randomBytes(3).toString("hex");
let jobCount = 0;
/** For a job that starts before any executor has. */
const UNKNOWN_TASK_BYTES = 256e6;

/** What a stage has done so far. */
export interface StageRecord extends wire.StageSummary {
  readonly id: number;
  readonly startedAt: number;
  /** Its source, and then each step. */
  readonly steps: StepRecord[];
  done: number;
}

/** The rows that a step has given in all tasks, and the time that it took them. */
export interface StepRecord {
  readonly text: () => string;
  rows: number;
  milliseconds: number;
}

/** One request's work on the cluster, from its first task until all that it holds is released. */
export class Job {
  readonly id = `${DRIVER_ID}-${++jobCount}`;
  readonly startedAt = performance.now();
  readonly stages: StageRecord[] = [];
  readonly warnings: string[] = [];
  /** Called every second. A running task checks here whether it has become a straggler. */
  readonly checks = new Set<() => void>();
  readonly filesRead = new Set<string>();
  readonly inputs = new InputVersions();
  /** Set if the client wants the rows that were skipped. */
  sendRejects: ((rejects: wire.Reject[]) => Promise<void>) | undefined;
  /** Tells the client at once, where the rest wait for the first rows. */
  warnNow = (warning: string): void => void this.warnings.push(warning);
  private readonly topics = new Set<string>();
  readonly warnOnce: Warn = (topic, text) => {
    if (!this.topics.has(topic)) this.warnings.push(text);
    this.topics.add(topic);
  };
  /** For the console: what the job does, its SQL, its plan in words, and whether it is one of the console's own map tiles. */
  title = "";
  sql = "";
  explain = (): string => "";
  unlisted = false;
  /** How many statements its SQL has, and what the last to run is. */
  statements = 0;
  command = "";
  partitionsTotal = 0;
  driverBytes = 0;
  retries = 0;
  private readonly abort = new AbortController();
  private readonly broadcasts: Broadcast[] = [];
  private readonly cleanups: (() => Promise<void>)[] = [];
  private readonly watch: NodeJS.Timeout;
  private secondsAlone = 0;
  private leastTaskBytes = 0;
  private closed = false;
  private markEnded = (): void => {};
  /** Resolves once the job has released all that it held. */
  readonly ended = new Promise<void>((resolve) => {
    this.markEnded = resolve;
  });

  private readonly cancel = (): void => this.stop(this.callerSignal?.reason);

  readonly effort: Effort;

  constructor(
    readonly cluster: Cluster,
    private readonly callerSignal?: AbortSignal,
  ) {
    const { queueLength } = cluster.settings;
    if (cluster.jobs.size >= queueLength) {
      throw new GeoshardError(
        "exhausted",
        `The driver already has ${counted(queueLength, "job")}, its --queue-length. Try again later.`,
      );
    }
    this.effort = new Effort(this.signal);
    setMaxListeners(0, this.signal);
    callerSignal?.addEventListener("abort", this.cancel);
    this.watch = setInterval(() => {
      this.checkExecutors();
      for (const check of this.checks) check();
    }, 1000);
    cluster.jobs.add(this);
  }

  get signal(): AbortSignal {
    return this.abort.signal;
  }

  /** The memory of each task, which is the least that any executor had when the job first asked. */
  get taskBytes(): number {
    const offered = this.leastTaskBytes ? [] : this.cluster.scheduler.working.map(({ taskBytes }) => taskBytes);
    this.leastTaskBytes ||= (offered.length > 0 && Math.min(...offered)) || UNKNOWN_TASK_BYTES;
    return this.leastTaskBytes;
  }

  addStage(name: string, tasks: number, texts: readonly (() => string)[] = []): StageRecord {
    const counters = {
      rows: 0,
      milliseconds: 0,
      shuffledBytes: 0,
      fetchedBytes: 0,
      longestTaskMilliseconds: 0,
      done: 0,
      steps: texts.map((text) => ({ text, rows: 0, milliseconds: 0 })),
    };
    const stage = { id: this.stages.length + 1, name, tasks, startedAt: performance.now(), ...counters };
    this.stages.push(stage);
    return stage;
  }

  /** Makes a broadcast variable. A name that is taken gets a number. */
  broadcast(wanted: string, value: wire.Broadcast): Broadcast {
    let name = wanted;
    for (let n = 2; this.broadcasts.some((other) => other.name === name); n++) name = `${wanted}-${n}`;
    const broadcast: Broadcast = { name, bytes: broadcastCodec.serialize(value), sentTo: [] };
    this.broadcasts.push(broadcast);
    return broadcast;
  }

  /** Makes a broadcast variable, unless the job has one with the same value. */
  broadcastOnce(wanted: string, value: wire.Broadcast): Broadcast {
    const made = this.broadcast(wanted, value);
    const first =
      this.broadcasts.find(({ name, bytes }) => name.startsWith(wanted) && Buffer.compare(bytes, made.bytes) === 0) ??
      made;
    if (first !== made) this.broadcasts.pop();
    return first;
  }

  /** Runs `cleanup` when the job is closed. */
  defer(cleanup: () => Promise<void>): void {
    if (this.closed) cleanup().catch(() => {});
    else this.cleanups.push(cleanup);
  }

  summary(rows: number, explanation = ""): wire.JobSummary {
    return {
      jobId: this.id,
      rows,
      explanation,
      milliseconds: performance.now() - this.startedAt,
      stages: this.stages.map(({ steps: _steps, ...stage }) => stage),
      broadcasts: this.broadcasts.map(({ name, bytes, sentTo }) => ({
        name,
        bytes: bytes.length,
        sentTo: sentTo.map(({ id }) => id),
      })),
      partitionsRead: this.filesRead.size,
      partitionsTotal: this.partitionsTotal,
      driverBytes: this.driverBytes,
      retries: this.retries,
      parts: [],
      statements: this.statements,
      command: this.command,
    };
  }

  /** Runs the job's work and then releases all that it holds, however it ends. */
  async run<T>(work: () => Promise<T>): Promise<T> {
    const { log, jobs } = this.cluster;
    try {
      const value = await work();
      log.info({ job: this.id, milliseconds: Math.round(performance.now() - this.startedAt) }, "job finished");
      this.report(null);
      return value;
    } catch (error) {
      const failure = asGeoshardError(this.signal.aborted ? this.signal.reason : error);
      if (failure.code === "internal") log.error({ job: this.id, err: failure.cause ?? failure }, "job failed");
      else log.info({ job: this.id, cause: failure.message }, "job failed");
      this.report(failure);
      throw failure;
    } finally {
      clearInterval(this.watch);
      this.stop(ENDED);
      this.closed = true;
      for (const cleanup of this.cleanups)
        await cleanup().catch((err: unknown) => log.warn({ job: this.id, err }, "clean-up failed"));
      jobs.delete(this);
      this.markEnded();
    }
  }

  /** From now on it only holds rows for other jobs, and does not count as running. */
  rest(): void {
    clearInterval(this.watch);
    this.report(null);
    this.cluster.jobs.delete(this);
  }

  private report(failure: GeoshardError | null): void {
    if (this.cluster.jobs.has(this)) for (const observer of this.cluster.observers) observer.jobEnded(this, failure);
  }

  private stop(reason: unknown): void {
    // A session's signal outlasts its jobs.
    this.callerSignal?.removeEventListener("abort", this.cancel);
    this.abort.abort(reason);
    this.cluster.scheduler.release(this.id);
  }

  private checkExecutors(): void {
    const { scheduler, settings } = this.cluster;
    this.secondsAlone = scheduler.working.length > 0 ? 0 : this.secondsAlone + 1;
    if (this.secondsAlone < settings.executorWait) return;
    const advice = 'Start one with "geoshard executor --driver HOST:PORT".';
    this.stop(
      new GeoshardError("unavailable", `The driver has had no executor for ${settings.executorWait} s. ${advice}`),
    );
  }
}

const ENDED = new GeoshardError("cancelled", "The job has ended.");
