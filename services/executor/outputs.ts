import { open, rm } from "node:fs/promises";
import { join } from "node:path";
import { GeoshardError } from "../core/errors.js";
import { bytesIn, type Extents, extentsInFile, extentsOf, partsOf } from "../core/io/task-output.js";
import { pacer } from "../core/pace.js";
import { CHUNK_BYTES } from "../core/rpc/contract.js";
import type * as wire from "../core/rpc/generated/index.js";
import type { Output } from "./operators/output.js";

/** The outputs of finished tasks, held until their job is released. */
export class Outputs {
  private readonly outputs = new Map<string, { readonly bytes: Uint8Array | null; readonly jobId: string }>();

  constructor(private readonly scratch: string) {}

  get size(): number {
    return this.outputs.size;
  }

  add(task: wire.Task, output: Output): void {
    if (output) this.outputs.set(task.id, { bytes: output === "file" ? null : output, jobId: task.jobId });
  }

  hasAny(jobId: string): boolean {
    for (const output of this.outputs.values()) if (output.jobId === jobId) return true;
    return false;
  }

  async measure(buckets: readonly wire.Bucket[]): Promise<number[]> {
    const pace = pacer();
    const sizes: number[] = [];
    for (const bucket of buckets) {
      await pace();
      sizes.push(bytesIn(this.extentsOf(bucket)));
    }
    return sizes;
  }

  /** Fills `target` with the bucket's bytes from `from` on. */
  async read(bucket: wire.Bucket, from: number, target: Uint8Array): Promise<void> {
    const parts = partsOf(this.extentsOf(bucket), bucket.skip + from, target.length);
    const bytes = this.outputs.get(bucket.taskId)?.bytes;
    const file = bytes ? null : await open(join(this.scratch, bucket.taskId));
    try {
      let filled = 0;
      for (const [start, length] of parts) {
        if (bytes) target.set(bytes.subarray(start, start + length), filled);
        else if ((await file?.read(target, filled, length, start))?.bytesRead !== length) break;
        filled += length;
      }
      if (filled < target.length) throw new GeoshardError("damaged", `The output of ${bucket.taskId} is cut short.`);
    } finally {
      await file?.close();
    }
  }

  /** The buckets end to end, in full messages however small the buckets are. */
  async *stream(buckets: readonly wire.Bucket[]): AsyncGenerator<Uint8Array> {
    let left = buckets.reduce((sum, bucket) => sum + bucket.bytes, 0);
    let next = 0;
    let from = 0;
    while (left > 0) {
      const chunk = Buffer.allocUnsafe(Math.min(left, CHUNK_BYTES));
      for (let filled = 0; filled < chunk.length; ) {
        while (from >= buckets[next].bytes) from -= buckets[next++].bytes;
        const length = Math.min(buckets[next].bytes - from, chunk.length - filled);
        await this.read(buckets[next], from, chunk.subarray(filled, filled + length));
        filled += length;
        from += length;
      }
      left -= chunk.length;
      yield chunk;
    }
  }

  /** Removes whatever a task wrote. */
  async discard(taskId: string): Promise<void> {
    const inMemory = this.outputs.get(taskId)?.bytes;
    this.outputs.delete(taskId);
    if (!inMemory) await rm(join(this.scratch, taskId), { force: true });
  }

  async release(jobId: string): Promise<void> {
    const ids = [...this.outputs].filter(([, output]) => output.jobId === jobId).map(([id]) => id);
    await Promise.all(ids.map((id) => this.discard(id)));
  }

  private extentsOf(bucket: wire.Bucket): Extents {
    const output = this.outputs.get(bucket.taskId);
    if (!output) throw new GeoshardError("not-found", `This executor does not hold the output of ${bucket.taskId}.`);
    const { bytes } = output;
    if (!bytes) return extentsInFile(join(this.scratch, bucket.taskId), bucket);
    return extentsOf((target, at) => target.set(bytes.subarray(at, at + target.length)), bytes.length, bucket);
  }
}
