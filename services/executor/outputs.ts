import { open, rm } from "node:fs/promises";
import { join } from "node:path";
import { GeoshardError } from "../core/errors.js";
import { CHUNK_BYTES } from "../core/rpc/contract.js";
import type * as wire from "../core/rpc/generated/index.js";
import type { OutputIndex } from "./operators/output.js";

/** The outputs of finished tasks, held until their job is released. */
export class Outputs {
  private readonly outputs = new Map<string, OutputIndex & { readonly jobId: string }>();

  constructor(private readonly scratch: string) {}

  get size(): number {
    return this.outputs.size;
  }

  add(task: wire.Task, output: OutputIndex): void {
    if (output.runs.length > 0) this.outputs.set(task.id, { ...output, jobId: task.jobId });
  }

  /** Fills `target` with the bucket's bytes from `from` on. */
  async read({ taskId, bucket }: wire.Bucket, from: number, target: Uint8Array): Promise<void> {
    const output = this.outputs.get(taskId);
    const runs = output?.runs[bucket];
    if (!output || !runs) throw new GeoshardError("not-found", `This executor does not hold the output of ${taskId}.`);
    const file = output.bytes ? null : await open(join(this.scratch, taskId));
    try {
      let skip = from;
      let filled = 0;
      for (let run = 0; run < runs.length && filled < target.length; run += 2) {
        const start = runs[run] + skip;
        const length = Math.min(runs[run + 1] - skip, target.length - filled);
        skip = Math.max(0, skip - runs[run + 1]);
        if (length <= 0) continue;
        if (output.bytes) target.set(output.bytes.subarray(start, start + length), filled);
        else if ((await file?.read(target, filled, length, start))?.bytesRead !== length) break;
        filled += length;
      }
      if (filled < target.length) throw new GeoshardError("damaged", `The output of ${taskId} is cut short.`);
    } finally {
      await file?.close();
    }
  }

  /** The buckets end to end, in full messages however small the buckets are. */
  async *stream(buckets: readonly wire.Bucket[], skip: number): AsyncGenerator<Uint8Array> {
    let left = buckets.reduce((sum, bucket) => sum + bucket.bytes, -skip);
    let next = 0;
    let from = skip;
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
}
