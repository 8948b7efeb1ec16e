import { join } from "node:path";
import { encodeIndex } from "../../core/io/task-output.js";
import type * as wire from "../../core/rpc/generated/index.js";
import type { TaskContext } from "./context.js";
import { ScratchFile } from "./scratch-file.js";

/** An output up to this size stays in memory. A larger one goes to a file, which the page cache holds while it can. */
const SMALL_BYTES = 64 << 10;

const ONE_BUCKET_INDEX_BYTES = 48;

/** Kept rows are cut into buckets of about this size, so that several tasks can share what one task read. */
const KEPT_BUCKET_BYTES = 16 << 20;

/** A task's output with its index, if that is small. Otherwise it is the scratch file named after the task, or is empty. */
export type Output = Uint8Array | "file" | null;

export type OutputSizes = Pick<wire.TaskResult, "firstBucket" | "bucketBytes" | "bucketRows" | "spilledBytes">;

/** A task's output: numbered buckets of bytes. */
export class OutputWriter {
  private file: ScratchFile;
  private extents: number[] = [];
  /** The bucket and the rows of each extent. */
  private buckets: number[] = [];
  private rows: number[] = [];
  private kept = { bucket: 1, bytes: 0 };

  constructor({ scratch, task }: TaskContext) {
    this.file = new ScratchFile(join(scratch, task.id));
  }

  append(bucket: number, bytes: Uint8Array, rows: number): void {
    const { extents, buckets } = this;
    if (buckets.at(-1) !== bucket) {
      extents.push(this.file.length, 0);
      buckets.push(bucket);
      this.rows.push(0);
    }
    extents[extents.length - 1] += bytes.length;
    this.rows[buckets.length - 1] += rows;
    this.file.append(bytes);
  }

  /** Appends rows to the last bucket, or starts another. Bucket 0 is left for the rows that a survey skips. */
  keep(bytes: Uint8Array, rows: number): void {
    if (this.kept.bytes >= KEPT_BUCKET_BYTES) this.kept = { bucket: this.kept.bucket + 1, bytes: 0 };
    this.kept.bytes += bytes.length;
    this.append(this.kept.bucket, bytes, rows);
  }

  /** Starts again from nothing. */
  clear(): void {
    this.close();
    this.file = new ScratchFile(this.file.path);
    [this.extents, this.buckets, this.rows, this.kept] = [[], [], [], { bucket: 1, bytes: 0 }];
  }

  /** The bytes so far, if they are few. */
  get small(): Uint8Array | null {
    return this.file.length + ONE_BUCKET_INDEX_BYTES <= SMALL_BYTES ? joined(this.file.waiting) : null;
  }

  finish(): { readonly sizes: OutputSizes; readonly output: Output } {
    const { extents, buckets, file } = this;
    const firstBucket = buckets.reduce((least, bucket) => Math.min(least, bucket), buckets[0] ?? 0);
    const count = buckets.reduce((most, bucket) => Math.max(most, bucket + 1 - firstBucket), 0);
    const [bucketBytes, bucketRows] = [0, 1].map((): number[] => Array(count).fill(0));
    for (const [i, bucket] of buckets.entries()) {
      bucketBytes[bucket - firstBucket] += extents[i * 2 + 1];
      bucketRows[bucket - firstBucket] += this.rows[i];
    }
    const index = encodeIndex(extents, buckets, firstBucket, count);
    const sizes = { firstBucket, bucketBytes, bucketRows, spilledBytes: 0 };
    if (file.length + index.length <= SMALL_BYTES)
      return { sizes, output: count > 0 ? joined([...file.waiting, index]) : null };
    file.append(index);
    file.flush();
    return { sizes: { ...sizes, spilledBytes: file.length }, output: "file" };
  }

  close(): void {
    this.file.close();
  }
}

/** Copied out of Buffer's pool, or the whole pool would cross to the main thread. */
function joined(parts: readonly Uint8Array[]): Uint8Array {
  return new Uint8Array(Buffer.concat(parts));
}
