/** The messages between an executor's main thread, which does the I/O, and its worker threads, which run tasks. */
import type * as wire from "../../core/rpc/generated/index.js";
import type { Output } from "../operators/output.js";

export interface SlotSetup {
  /** Whether it is on the driver's machine, and so reads an upload from its file. */
  readonly isBesideDriver: boolean;
  readonly scratch: string;
  /** The bytes that one thread may use. */
  readonly memory: number;
}

export interface WorkerSetup extends SlotSetup {
  /** One Int32 that the main thread sets to stop the running task. */
  readonly cancelled: SharedArrayBuffer;
}

/** What a running task can ask of the main thread. */
export type HostRequest =
  | { readonly kind: "broadcast"; readonly name: string }
  | { readonly kind: "buckets"; readonly buckets: wire.Bucket[] }
  | { readonly kind: "sizes"; readonly buckets: wire.Bucket[] }
  | { readonly kind: "upload"; readonly range: wire.ReadUploadRequest }
  | { readonly kind: "partition"; readonly partition: wire.Partition };

export interface HostAnswers {
  broadcast: wire.Broadcast;
  /** The buckets end to end, handed over without a copy. */
  buckets: ArrayBuffer;
  sizes: number[];
  upload: ArrayBuffer;
  partition: SharedArrayBuffer;
}

export type Ask = <Request extends HostRequest>(request: Request) => Promise<HostAnswers[Request["kind"]]>;

export type ToWorker =
  | { readonly kind: "run"; readonly task: wire.Task; readonly store: string }
  | { readonly kind: "answer"; readonly id: number; readonly value: HostAnswers[keyof HostAnswers] }
  | { readonly kind: "refusal"; readonly id: number; readonly failure: wire.TaskFailure }
  | { readonly kind: "forget"; readonly jobId: string; readonly partitions: string[] };

export type TaskOutcome =
  | { readonly kind: "done"; readonly result: wire.TaskResult; readonly output: Output }
  | { readonly kind: "failed"; readonly failure: wire.TaskFailure };

export type FromWorker =
  | { readonly kind: "ask"; readonly id: number; readonly request: HostRequest }
  /** A thread `isSpent` if it holds memory that only its end frees. */
  | (TaskOutcome & { readonly isSpent: boolean });

/** Names a partition's bytes in caches. */
export function partitionKey({ file, bucket }: wire.Partition): string {
  return file ? file.key : `${bucket?.taskId}/${bucket?.bucket}`;
}
