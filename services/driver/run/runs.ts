import type * as wire from "../../core/rpc/generated/index.js";
import type { Executor } from "../cluster/scheduler.js";
import { bucketOf, type Finished, type TaskRun, whileHeld } from "./task-run.js";

/** The outputs of some tasks of a shuffle. All their readers share one list of where they are. */
export class Runs {
  /** Makes again any that were lost. */
  readonly locate: () => Promise<{ readonly runs: wire.Bucket[]; readonly reads: readonly Finished[] }>;

  constructor(
    tasks: readonly TaskRun[],
    /** Where they are best read. */
    readonly home?: Executor,
  ) {
    this.locate = whileHeld(async () => {
      const all = await Promise.all(
        tasks.map(async (task) => ((await task.finished()).buckets > 0 ? task.held() : [])),
      );
      const reads = all.flat();
      return {
        reads,
        runs: reads.map((read) => ({ ...bucketOf(read, read.result.firstBucket), count: read.buckets, bytes: 0 })),
      };
    });
  }
}
