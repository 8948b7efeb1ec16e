import type { Log } from "../core/log.js";
import type * as wire from "../core/rpc/generated/index.js";
import type { Peers } from "../core/rpc/peers.js";
import { JobData, type RunningTask } from "./job-data.js";
import { Slot } from "./slot.js";
import type { SlotSetup } from "./task/protocol.js";

/** The share of an executor's memory that caches partitions. The rest is divided among its slots. */
export const CACHE_SHARE = 0.4;

interface Running {
  readonly task: wire.Task;
  readonly slot: Slot;
  cancelled: boolean;
}

/** Runs tasks on worker threads, and keeps what they leave behind until their job is released. */
export class Runner {
  readonly data: JobData;
  private readonly slots: Slot[];
  private readonly running = new Map<string, Running>();

  constructor(
    private readonly setup: SlotSetup,
    peers: Peers,
    private readonly memory: number,
    private readonly log: Log,
  ) {
    this.data = new JobData(peers, setup.scratch, memory * CACHE_SHARE, (keys) => this.forget("", keys));
    this.slots = [new Slot(setup)];
    this.slots[0].start();
  }

  /** The driver decides how many tasks run at once, and threads are started only as they are needed. */
  async run(task: wire.Task, store: string): Promise<wire.TaskEnd> {
    const { data } = this;
    const slot = this.slots.find((candidate) => candidate.isFree) ?? this.addSlot();
    const running: Running = { task, slot, cancelled: false };
    const caller: RunningTask = { task, store, partitions: new Set(), fetchedBytes: 0 };
    const ids = { job: task.jobId, stage: task.stage, task: task.index };
    this.log.debug(ids, "task started");
    data.enter(task.jobId);
    this.running.set(task.id, running);
    const outcome = await slot.run({ kind: "run", task, store }, (request) => data.answer(caller, request));
    this.running.delete(task.id);
    // What was dropped while it was on its way to the thread would otherwise stay there.
    const gone = [...caller.partitions].filter((key) => !data.partitions.has(key));
    if (gone.length > 0 || running.cancelled) slot.tell({ kind: "forget", jobId: task.jobId, partitions: gone });
    if (outcome.kind === "done" && !running.cancelled) {
      data.outputs.add(task, outcome.output);
      data.partitions.touch(outcome.result.filesRead);
      this.log.debug({ ...ids, rows: outcome.result.rows }, "task finished");
      const result = { ...outcome.result, fetchedBytes: caller.fetchedBytes };
      return { taskId: task.id, result, released: this.releaseIfDone(task) };
    }
    await data.outputs.discard(task.id).catch(() => {});
    if (outcome.kind === "done" || running.cancelled) {
      return {
        taskId: task.id,
        released: false,
        failure: { code: "cancelled", message: "The task was cancelled.", unreachable: "" },
      };
    }
    this.log.info({ ...ids, cause: outcome.failure.message }, "task failed");
    return { taskId: task.id, released: false, failure: outcome.failure };
  }

  cancel(taskId: string): void {
    const running = this.running.get(taskId);
    if (!running) return;
    running.cancelled = true;
    running.slot.cancel();
  }

  release(jobId: string): void {
    for (const { task } of this.running.values()) if (task.jobId === jobId) this.cancel(task.id);
    const [broadcasts, partitions] = [this.data.hasBroadcasts(jobId), this.data.release(jobId)];
    // Waking a thread for nothing would delay the next query.
    if (broadcasts || partitions.length > 0) this.forget(jobId, partitions);
  }

  releaseAll(): void {
    for (const jobId of this.data.jobIds) this.release(jobId);
    this.data.peers.close();
  }

  usage(): wire.ExecutorUsage {
    const { partitions, outputs, broadcastCount } = this.data;
    const residentBytes = process.memoryUsage.rss();
    return {
      residentBytes,
      cachedBytes: partitions.bytes,
      outputs: outputs.size,
      broadcasts: broadcastCount,
      memoryBytes: this.memory,
      cacheMisses: partitions.misses,
    };
  }

  async close(): Promise<void> {
    this.releaseAll();
    await Promise.all(this.slots.map((slot) => slot.close()));
  }

  /** A small query's answer goes back with its task's end. The message that would release it is a tenth of its time. */
  private releaseIfDone({ jobId, sink }: wire.Task): boolean {
    const isBusy = [...this.running.values()].some(({ task }) => task.jobId === jobId);
    if (!(sink?.fetch || sink?.count) || isBusy || this.data.holdsAny(jobId)) return false;
    this.release(jobId);
    return true;
  }

  private addSlot(): Slot {
    const slot = new Slot(this.setup);
    this.slots.push(slot);
    return slot;
  }

  private forget(jobId: string, partitions: string[]): void {
    for (const slot of this.slots) slot.tell({ kind: "forget", jobId, partitions });
  }
}
