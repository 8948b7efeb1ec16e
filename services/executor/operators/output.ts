import { closeSync, openSync, writeSync, writevSync } from "node:fs";
import { join } from "node:path";
import { GeoshardError, messageOf } from "../../core/errors.js";
import { runTable } from "../../core/io/task-output.js";
import type { TaskContext } from "./context.js";

/** An output up to this size stays in memory. A larger one goes to a file, which the page cache holds while it can. */
const SMALL_BYTES = 64 << 10;
/** Small parts wait for each other up to this size, since every write has a fixed cost. */
const WRITE_BYTES = 256 << 10;

/** Kept rows are cut into buckets of about this size, so that several tasks can share what one task read. */
const KEPT_BUCKET_BYTES = 16 << 20;

/** Where a task's output lies: in `bytes` if it is small, otherwise in the scratch file named after the task. */
export interface OutputIndex {
  readonly bytes: Uint8Array | null;
  /** For each bucket, the offset and length of each of its runs. */
  readonly runs: number[][];
}

/** A task's output: numbered buckets of bytes. */
export class OutputWriter {
  readonly bucketBytes: number[] = [];
  readonly bucketRows: number[] = [];
  private readonly runs: number[][] = [];
  private held: Uint8Array[] = [];
  private heldBytes = 0;
  private length = 0;
  private file = -1;

  constructor(private readonly context: TaskContext) {}

  append(bucket: number, bytes: Uint8Array, rows: number): void {
    while (this.runs.length <= bucket) {
      this.runs.push([]);
      this.bucketBytes.push(0);
      this.bucketRows.push(0);
    }
    const runs = this.runs[bucket];
    const last = runs.length - 2;
    if (last >= 0 && runs[last] + runs[last + 1] === this.length) runs[last + 1] += bytes.length;
    else runs.push(this.length, bytes.length);
    this.bucketBytes[bucket] += bytes.length;
    this.bucketRows[bucket] += rows;
    this.length += bytes.length;
    this.held.push(bytes);
    this.heldBytes += bytes.length;
    if (this.heldBytes > WRITE_BYTES) this.flush();
  }

  /** Appends rows to the last bucket, or starts another. Bucket 0 is left for the rows that a survey skips. */
  keep(bytes: Uint8Array, rows: number): void {
    const last = Math.max(1, this.runs.length - 1);
    this.append(this.bucketBytes[last] >= KEPT_BUCKET_BYTES ? last + 1 : last, bytes, rows);
  }

  /** Starts again from nothing. */
  clear(): void {
    this.close();
    this.runs.length =
      this.bucketBytes.length =
      this.bucketRows.length =
      this.held.length =
      this.heldBytes =
      this.length =
        0;
  }

  get spilledBytes(): number {
    return this.length > SMALL_BYTES ? this.length : 0;
  }

  /** The whole output, if it never left memory. */
  get small(): Uint8Array | null {
    // Copied out of Buffer's pool, or the whole pool would cross to the main thread.
    return this.length <= SMALL_BYTES ? new Uint8Array(Buffer.concat(this.held)) : null;
  }

  /** Ends the output. */
  index(): OutputIndex {
    if (this.spilledBytes > 0) {
      this.held.push(runTable(this.runs));
      this.flush();
    }
    return { bytes: this.small, runs: this.runs };
  }

  close(): void {
    if (this.file >= 0) closeSync(this.file);
    this.file = -1;
  }

  private flush(): void {
    const { scratch, task } = this.context;
    try {
      if (this.file < 0) this.file = openSync(join(scratch, task.id), "w", 0o600);
      let written = writevSync(this.file, this.held);
      for (const bytes of this.held) {
        for (let at = written; at < bytes.length; ) at += writeSync(this.file, bytes, at);
        written = Math.max(0, written - bytes.length);
      }
    } catch (error) {
      const advice = "Free some space there, or choose another folder with --scratch.";
      throw new GeoshardError("exhausted", `An executor cannot write to ${scratch}: ${messageOf(error)}. ${advice}`);
    }
    [this.held, this.heldBytes] = [[], 0];
  }
}
