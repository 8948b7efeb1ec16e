import { closeSync, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import { GeoshardError, messageOf } from "../../core/errors.js";
import { runTable } from "../../core/io/task-output.js";
import type { OutputIndex } from "../protocol.js";
import type { TaskContext } from "./context.js";

/** An output up to this size stays in memory. A larger one goes to a file, which the page cache holds while it can. */
const SMALL_BYTES = 64 << 10;

/** A task's output: numbered buckets of bytes. */
export class OutputWriter {
  readonly bucketBytes: number[] = [];
  readonly bucketRows: number[] = [];
  private readonly runs: number[][] = [];
  private held: Uint8Array[] = [];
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
    if (this.length > SMALL_BYTES) this.flush();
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
      for (const bytes of this.held) for (let at = 0; at < bytes.length; ) at += writeSync(this.file, bytes, at);
    } catch (error) {
      const advice = "Free some space there, or choose another folder with --scratch.";
      throw new GeoshardError("exhausted", `An executor cannot write to ${scratch}: ${messageOf(error)}. ${advice}`);
    }
    this.held = [];
  }
}
