import type { Field } from "../../core/columns/schema.js";
import type { ByteSource } from "../../core/io/byte-source.js";
import type * as wire from "../../core/rpc/generated/index.js";
import type { Partition } from "../../core/store/partition-file.js";
import type { Store } from "../../core/store/store.js";

/** All that a task can reach outside itself. */
export interface TaskContext {
  readonly task: wire.Task;
  readonly scratch: string;
  /** The bytes that the task may use. */
  readonly memory: number;
  /** The stored partitions that the task has opened. */
  readonly filesRead: ReadonlySet<string>;
  /** What its joins report of their build sides. */
  readonly matched: wire.Matched[];
  /** The files that its operators have spilled to. */
  readonly spills: { readonly bytes: number; close(): void }[];
  /** Throws if the task should stop. */
  checkCancelled(): void;
  store(): Promise<Store>;
  /** The source stays open until the task ends. */
  open(file: wire.InputFile): Promise<ByteSource>;
  /** The bytes of each bucket. Those that are `shared` reach an executor once, for all its threads. */
  buckets(buckets: wire.Bucket[], shared: boolean): AsyncIterable<Uint8Array>;
  /** Whole serialized batches. */
  shuffled(rows: wire.ShuffledRows): AsyncIterable<Uint8Array>;
  /** A broadcast variable. `open` runs once for each job on this thread. */
  broadcast<T>(name: string, open: (value: wire.Broadcast) => T | Promise<T>): Promise<T>;
  partition(partition: wire.Partition, storedFields: readonly Field[]): Promise<Partition>;
}
