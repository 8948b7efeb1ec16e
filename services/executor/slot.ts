import { Worker } from "node:worker_threads";
import { messageOf } from "../core/errors.js";
import { DIST } from "../core/installation.js";
import { failureOf } from "./task/failure.js";
import type {
  FromWorker,
  HostAnswers,
  HostRequest,
  SlotSetup,
  TaskOutcome,
  ToWorker,
  WorkerSetup,
} from "./task/protocol.js";

/** A task that has not stopped this long after it was told to is stuck, and its thread is ended. */
const CANCEL_GRACE_MS = 1000;

const LEAST_HEAP_MB = 128;

export type Answer = (request: HostRequest) => Promise<HostAnswers[keyof HostAnswers]>;

/** One worker thread, which runs one task at a time and is replaced if it dies. */
export class Slot {
  private worker: Worker | null = null;
  private running: { readonly answer: Answer; readonly settle: (outcome: TaskOutcome) => void } | null = null;
  private deadline: NodeJS.Timeout | undefined;
  private readonly cancelled = new Int32Array(new SharedArrayBuffer(4));

  constructor(private readonly setup: SlotSetup) {}

  get isFree(): boolean {
    return this.running === null;
  }

  /** Starts the thread ahead of its first task. */
  start(): Worker {
    if (this.worker) return this.worker;
    const workerData: WorkerSetup = { ...this.setup, cancelled: this.cancelled.buffer };
    const resourceLimits = { maxOldGenerationSizeMb: Math.max(LEAST_HEAP_MB, this.setup.memory / 1e6) };
    const worker = new Worker(new URL("executor/worker.js", DIST), { workerData, resourceLimits });
    let cause = "it exited";
    worker.on("message", (message: FromWorker) => this.hear(worker, message));
    worker.on("error", (error) => {
      cause =
        "code" in error && error.code === "ERR_WORKER_OUT_OF_MEMORY"
          ? "it ran out of memory; raise --memory"
          : messageOf(error);
    });
    worker.on("exit", () => {
      this.worker = null;
      this.finish({
        kind: "failed",
        failure: { code: "crashed", message: `its thread died: ${cause}`, unreachable: "" },
      });
    });
    this.worker = worker;
    return worker;
  }

  run(message: ToWorker & { kind: "run" }, answer: Answer): Promise<TaskOutcome> {
    Atomics.store(this.cancelled, 0, 0);
    return new Promise((settle) => {
      this.running = { answer, settle };
      this.start().postMessage(message);
    });
  }

  cancel(): void {
    if (!this.running || Atomics.exchange(this.cancelled, 0, 1) === 1) return;
    this.deadline = setTimeout(() => {
      this.worker?.removeAllListeners("message");
      void this.worker?.terminate();
    }, CANCEL_GRACE_MS);
  }

  tell(message: ToWorker): void {
    this.worker?.postMessage(message);
  }

  async close(): Promise<void> {
    await this.worker?.terminate();
  }

  private hear(worker: Worker, message: FromWorker): void {
    if (message.kind !== "ask") {
      if (message.isSpent) {
        this.worker = null;
        void worker.removeAllListeners("exit").terminate();
      }

      this.finish(message);
      return;
    }
    const { id, request } = message;
    const reply = (answer: ToWorker, transfer: ArrayBuffer[] = []): void => worker.postMessage(answer, transfer);
    (this.running?.answer(request) ?? Promise.reject(new Error("The task has ended."))).then(
      (value) => reply({ kind: "answer", id, value }, value instanceof ArrayBuffer ? [value] : []),
      (error: unknown) => reply({ kind: "refusal", id, failure: failureOf(error) }),
    );
  }

  private finish(outcome: TaskOutcome): void {
    clearTimeout(this.deadline);
    const { running } = this;
    this.running = null;
    running?.settle(outcome);
  }
}
