/** The entry of a worker thread. */

import { parentPort, workerData } from "node:worker_threads";
import type { Field } from "../core/columns/schema.js";
import { GeoshardError } from "../core/errors.js";
import { openPath } from "../core/io/paths/paths.js";
import { readDirectly } from "../core/io/task-output.js";
import type { Partition } from "../core/rows/partition.js";
import type * as wire from "../core/rpc/generated/index.js";
import { openPartition } from "../core/store/partition-file.js";
import { openStore } from "../core/store/store.js";
import {
  type FromWorker,
  type HostAnswers,
  type HostRequest,
  partitionKey,
  type ToWorker,
  type WorkerSetup,
} from "./protocol.js";
import { noteDropped } from "./shared-memory.js";
import type { TaskContext } from "./task/context.js";
import { failureOf, RelayedFailure } from "./task/failure.js";
import { runTask } from "./task/run.js";

const setup: WorkerSetup = workerData;
const cancelled = new Int32Array(setup.cancelled);
const waiting = new Map<number, { resolve: (value: never) => void; reject: (error: Error) => void }>();
let lastQuestion = 0;

/** Opened partitions, for as long as the main thread caches their bytes. Prepared shapes live as long as these do. */
const partitions = new Map<string, Partition>();
const inline = new WeakMap<wire.Partition, Partition>();
/** For each job, what this thread has made of its broadcasts. */
const broadcasts = new Map<string, Map<string, Promise<unknown>>>();

function post(message: FromWorker): void {
  parentPort?.postMessage(message);
}

function ask<Request extends HostRequest>(request: Request): Promise<HostAnswers[Request["kind"]]> {
  return new Promise((resolve, reject) => {
    waiting.set(++lastQuestion, { resolve, reject });
    post({ kind: "ask", id: lastQuestion, request });
  });
}

function contextFor(task: wire.Task, store: string): TaskContext {
  const filesRead = new Set<string>();
  return {
    task,
    filesRead,
    scratch: setup.scratch,
    memory: setup.memory,
    store: () => openStore(store),
    checkCancelled() {
      if (Atomics.load(cancelled, 0) !== 0) throw new GeoshardError("cancelled", "The task was cancelled.");
    },
    async open({ path, name, upload: id, bytes: size }) {
      if (!id) return openPath(path, name);
      const read = async (start: number, end: number): Promise<Buffer> =>
        start >= Math.min(end, size)
          ? Buffer.alloc(0)
          : Buffer.from(await ask({ kind: "upload", range: { id, start, end: Math.min(end, size) } }));
      return { name, size, read, close: async () => {} };
    },
    async *buckets(buckets) {
      const direct = buckets.map((bucket) => readDirectly(bucket, setup.scratch));
      const rest = buckets.filter((_, i) => !direct[i]);
      const fetched = new Uint8Array(
        rest.length > 0 ? await ask({ kind: "buckets", buckets: rest }) : new ArrayBuffer(0),
      );
      let at = 0;
      for (const [i, { bytes }] of buckets.entries()) {
        yield direct[i] ?? fetched.subarray(at, at + bytes);
        if (!direct[i]) at += bytes;
      }
    },
    broadcast<T>(name: string, open: (value: wire.Broadcast) => T | Promise<T>): Promise<T> {
      const ofJob = broadcasts.get(task.jobId) ?? new Map<string, Promise<unknown>>();
      broadcasts.set(task.jobId, ofJob);
      if (!ofJob.has(name)) ofJob.set(name, ask({ kind: "broadcast", name }).then(open));
      return ofJob.get(name) as Promise<T>;
    },
    async partition(partition: wire.Partition, fields: readonly Field[]) {
      if (partition.inline) {
        const opened = inline.get(partition) ?? openPartition(fields, new Uint8Array(partition.inline));
        inline.set(partition, opened);
        return opened;
      }
      const key = partitionKey(partition);
      if (partition.file) filesRead.add(key);
      const opened =
        partitions.get(key) ?? openPartition(fields, new Uint8Array(await ask({ kind: "partition", partition })));
      partitions.set(key, opened);
      return opened;
    },
  };
}

parentPort?.on("message", (message: ToWorker) => {
  if (message.kind === "run") {
    runTask(contextFor(message.task, message.store)).then(post, (error) =>
      post({ kind: "failed", failure: failureOf(error) }),
    );
  } else if (message.kind === "forget") {
    broadcasts.delete(message.jobId);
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
