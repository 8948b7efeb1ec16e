/** Rows that an operator has no room for, in numbered buckets of a scratch file. */

import { rmSync } from "node:fs";
import { join } from "node:path";
import { threadId } from "node:worker_threads";
import { type Batch, boundedBatches } from "../../../core/columns/batch.js";
import { avalanche, hashRows } from "../../../core/columns/hash.js";
import type { Field } from "../../../core/columns/schema.js";
import { deserializeBatches, serializeBatch } from "../../../core/columns/serialize.js";
import { fileReader } from "../../../core/io/task-output.js";
import type { TaskContext } from "../context.js";
import { ScratchFile } from "../scratch-file.js";
import { Dealer } from "../shuffle/deal.js";

export type SpillContext = Pick<TaskContext, "scratch" | "memory" | "checkCancelled" | "spills">;

let made = 0;

/** The task closes any that its operators leave open. */
export class Spill {
  private readonly file: ScratchFile;
  /** For each bucket, the offset and length of each batch. */
  private readonly extents: number[][] = [];

  constructor(private readonly context: SpillContext) {
    this.file = new ScratchFile(join(context.scratch, `spill-${threadId}-${++made}`));
    this.file.flush();
    // With no name, it goes even if its thread is ended.
    rmSync(this.file.path);
    context.spills.push(this);
  }

  get bytes(): number {
    return this.file.length;
  }

  append(bucket: number, bytes: Uint8Array): void {
    this.extents[bucket] ??= [];
    this.extents[bucket].push(this.file.length, bytes.length);
    this.file.append(bytes);
  }

  add(bucket: number, batch: Batch): void {
    this.append(bucket, serializeBatch(batch));
  }

  *read(bucket: number): Generator<Batch> {
    const extents = this.extents[bucket] ?? [];
    for (let i = 0; i < extents.length; i += 2) {
      this.context.checkCancelled();
      const bytes = Buffer.allocUnsafeSlow(extents[i + 1]);
      fileReader(this.file.flush())(bytes, extents[i]);
      yield* deserializeBatches(bytes);
    }
  }

  close(): void {
    this.file.close();
  }
}

export const HASH_BUCKETS = 64;
/** Rows that still share a bucket after this many spills have, all but surely, one key. */
export const MOST_LEVELS = 3;

/** Spills rows so that equal keys meet in a bucket. Each `level` parts them otherwise, and none as a shuffle did. */
export class HashSpill {
  private readonly spill: Spill;
  private readonly dealer: Dealer;

  constructor(
    private readonly fields: readonly Field[],
    private readonly keys: readonly number[],
    private readonly level: number,
    context: SpillContext,
  ) {
    this.spill = new Spill(context);
    this.dealer = new Dealer(fields, this.spill, context.memory / 4);
  }

  add(whole: Batch): void {
    const types = this.keys.map((position) => this.fields[position].type);
    const salt = Math.imul(this.level + 1, 0x9e3779b9);
    for (const batch of boundedBatches(whole)) {
      const hashes = hashRows(batch.project(this.keys).vectors(), types, batch.count);
      this.dealer.add(
        batch,
        hashes.map((hash) => (avalanche(hash ^ salt) >>> 8) % HASH_BUCKETS),
      );
    }
  }

  /** Each bucket can be read any number of times. */
  buckets(): Iterable<Batch>[] {
    this.dealer.flush();
    return Array.from({ length: HASH_BUCKETS }, (_, bucket) => ({ [Symbol.iterator]: () => this.spill.read(bucket) }));
  }

  close(): void {
    this.spill.close();
  }
}
