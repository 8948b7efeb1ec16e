import type { GeoshardError } from "../../core/errors.js";
import type { Log } from "../../core/log.js";
import type * as wire from "../../core/rpc/generated/index.js";
import type { Peers } from "../../core/rpc/peers.js";
import type { Settings } from "../../core/settings.js";
import type { Scratch } from "../../core/temporary.js";
import { VERSION } from "../../core/version.js";
import type { Catalog } from "../catalog/catalog.js";
import type { Job, StageRecord } from "./job.js";
import type { Leases } from "./leases.js";
import type { Attempt, Scheduler } from "./scheduler.js";

/** One run of a task. */
export interface AttemptRecord extends Attempt {
  readonly stage: StageRecord;
  readonly task: wire.Task;
}

export interface Observer {
  attemptEnded(job: Job, attempt: AttemptRecord): void;
  jobEnded(job: Job, failure: GeoshardError | null): void;
}

export interface Quota {
  left: number;
}

/** The state of a driver. */
export interface Cluster {
  readonly settings: Settings;
  /** The folders in which clients may name paths, or null for anywhere. */
  readonly fileRoots: readonly string[] | null;
  readonly log: Log;
  readonly scheduler: Scheduler;
  readonly catalog: Catalog;
  readonly peers: Peers;
  readonly jobs: Set<Job>;
  readonly leases: Leases;
  /** The bytes that clients may still upload. */
  readonly uploads: Quota;
  readonly scratch: Scratch;
  /** Told of every job and attempt. A private cluster has none. */
  readonly observers: Observer[];
}

export function statusOf({ scheduler, catalog, jobs }: Cluster): wire.StatusResponse {
  return {
    version: VERSION,
    store: catalog.store.location,
    pid: process.pid,
    residentBytes: process.memoryUsage.rss(),
    runningJobs: jobs.size,
    executors: scheduler.executors.map(({ id, address, pid, slots, running, finishedTasks, usage, draining }) => ({
      id,
      address,
      pid,
      slots,
      runningTasks: running.size,
      finishedTasks,
      usage,
      draining,
    })),
  };
}
