/** The entry of a worker thread. */

import { getPriority, setPriority } from "node:os";
import { parentPort, workerData } from "node:worker_threads";
import { saveCodeCache, setEngineFlag } from "../core/code-cache.js";
import type { Field } from "../core/columns/schema.js";
import { GeoshardError } from "../core/errors.js";
import { geosHeapBytes, limitGeosHeap } from "../core/geometry/geos.js";
import type { ByteSource } from "../core/io/byte-source.js";
import { openPath } from "../core/paths/paths.js";
import type * as wire from "../core/rpc/generated/index.js";
import { openPartition, type Partition } from "../core/store/partition-file.js";
import { openStore } from "../core/store/store.js";
import { sumOf } from "../core/sum.js";
import type { TaskContext } from "./operators/context.js";
import { noteDropped } from "./shared-memory.js";
import { failureOf, RelayedFailure } from "./task/failure.js";
import { Fetcher } from "./task/fetch.js";
import {
  type FromWorker,
  type HostAnswers,
  type HostRequest,
  partitionKey,
  type TaskOutcome,
  type ToWorker,
  type WorkerSetup,
} from "./task/protocol.js";
import { runTask } from "./task/run.js";

const LEAST_GEOS_BYTES = 128e6;

const setup: WorkerSetup = workerData;
const cancelled = new Int32Array(setup.cancelled);
const waiting = new Map<number, { resolve: (value: never) => void; reject: (error: Error) => void }>();
let lastQuestion = 0;

/** Opened partitions, for as long as the main thread caches their bytes. Prepared shapes live as long as these do. */
const partitions = new Map<string, Partition>();
/** For each job, what this thread has made of its broadcasts. */
const broadcasts = new Map<string, Map<string, Promise<unknown>>>();

/** For each job, the shared memory that its broadcasts hold on to here. */
const sharedBytes = new Map<string, number>();

function post(message: FromWorker): void {
  parentPort?.postMessage(message);
}

function ask<Request extends HostRequest>(request: Request): Promise<HostAnswers[Request["kind"]]> {
  return new Promise((resolve, reject) => {
    waiting.set(++lastQuestion, { resolve, reject });
    post({ kind: "ask", id: lastQuestion, request });
  });
}

limitGeosHeap(Math.max(LEAST_GEOS_BYTES, setup.memory));

const fetcher = new Fetcher(ask, setup.scratch);

function contextFor(task: wire.Task, store: string, opened: ByteSource[]): TaskContext {
  const filesRead = new Set<string>();
  return {
    task,
    filesRead,
    matched: [],
    spills: [],
    scratch: setup.scratch,
    memory: task.memory || setup.memory,
    store: () => openStore(store),
    checkCancelled() {
      if (Atomics.load(cancelled, 0) !== 0) throw new GeoshardError("cancelled", "The task was cancelled.");
    },
    async open({ path, name, upload: id, bytes: size }) {
      if (!id || (path && setup.isBesideDriver)) {
        const source = await openPath(path, name);
        opened.push(source);
        return source;
      }
      const read = async (start: number, end: number): Promise<Buffer> =>
        start >= Math.min(end, size)
          ? Buffer.alloc(0)
          : Buffer.from(await ask({ kind: "upload", range: { id, start, end: Math.min(end, size) } }));
      return { name, size, read, close: async () => {} };
    },
    async *buckets(buckets, shared) {
      if (!shared) return yield* fetcher.buckets(buckets);
      const held = buckets.map((bucket) => ({ bucket, rows: 0, boxes: [], points: false, heights: [] }));
      const buffers = await Promise.all(held.map((partition) => ask({ kind: "partition", partition })));
      sharedBytes.set(task.jobId, (sharedBytes.get(task.jobId) ?? 0) + sumOf(buckets, ({ bytes }) => bytes));
      yield* buffers.map((buffer) => new Uint8Array(buffer));
    },
    shuffled: (rows) => fetcher.shuffled(rows),
    broadcast<T>(name: string, open: (value: wire.Broadcast) => T | Promise<T>): Promise<T> {
      const ofJob = broadcasts.get(task.jobId) ?? new Map<string, Promise<unknown>>();
      broadcasts.set(task.jobId, ofJob);
      if (!ofJob.has(name)) {
        const opening = ask({ kind: "broadcast", name }).then(open);
        ofJob.set(name, opening);
        // The task may have been cancelled, or may have failed to fetch what the next can.
        opening.catch(() => ofJob.delete(name));
      }
      return ofJob.get(name) as Promise<T>;
    },
    async partition(partition: wire.Partition, fields: readonly Field[]) {
      const key = partitionKey(partition);
      if (partition.file) filesRead.add(key);
      const opened =
        partitions.get(key) ?? openPartition(fields, new Uint8Array(await ask({ kind: "partition", partition })));
      partitions.set(key, opened);
      return opened;
    },
  };
}

/** How much nicer than its process a task's thread is. */
const NICENESS = 8;

/**
 * Tasks keep every core busy. If they give way, V8's compiler has their hot loops ready sooner, and messages do not wait.
 * Only on Linux is a priority the thread's own.
 */
function giveWay(): void {
  try {
    if (process.platform === "linux") setPriority(Math.min(19, getPriority() + NICENESS));
  } catch {
    // A sandbox may forbid the call.
  }
}

function tuneEngine(): void {
  giveWay();
  // V8 counts vectors towards the next full collection, and sizes that by the heap, which is small here. So a scan would
  // start one every few batches.
  setEngineFlag("--heap-growing-percent=1000", "--heap-growing-percent=0");
  // V8 forgets the shapes of objects that no running task has, and with them the code that it compiled for the last task.
  setEngineFlag("--retain-maps-for-n-gc=1000", "--retain-maps-for-n-gc=2");
  // Tasks keep every core busy, so optimizing what runs once a batch takes more from them than it gives back. Later
  // versions of V8 have a cheaper compiler for such code, and no such flags.
  if (!process.versions.v8.startsWith("11.3.")) return;
  setEngineFlag("--interrupt-budget=400000", "--interrupt-budget=67584");
  setEngineFlag("--max-bytecode-size-for-early-opt=0", "--max-bytecode-size-for-early-opt=81");
}

/** Flags wait for real work, since Node's own modules load slowly once any is set. */
const SETTLED_MS = 40;
parentPort?.once("message", () => setTimeout(tuneEngine, SETTLED_MS));

parentPort?.on("message", (message: ToWorker) => {
  if (message.kind === "run") {
    const opened: ByteSource[] = [];
    runTask(contextFor(message.task, message.store, opened))
      .finally(saveCodeCache)
      .catch((error): TaskOutcome => ({ kind: "failed", failure: failureOf(error) }))
      .then((outcome) => {
        const isExhausted = outcome.kind === "failed" && outcome.failure.code === "exhausted";
        post({ ...outcome, isSpent: isExhausted || geosHeapBytes() > Math.max(LEAST_GEOS_BYTES, setup.memory) / 2 });
      })
      .then(() => Promise.allSettled(opened.map((source) => source.close())));
  } else if (message.kind === "forget") {
    broadcasts.delete(message.jobId);
    noteDropped(sharedBytes.get(message.jobId) ?? 0);
    sharedBytes.delete(message.jobId);
    for (const key of message.partitions) {
      noteDropped(partitions.get(key)?.block.bytes.length ?? 0);
      partitions.delete(key);
    }
  } else {
    const question = waiting.get(message.id);
    waiting.delete(message.id);
    if (message.kind === "answer") question?.resolve(message.value as never);
    else question?.reject(new RelayedFailure(message.failure));
  }
});
