/** Reads a task's inputs, in order. */

import type { Field } from "../../core/columns/schema.js";
import { GeoshardError } from "../../core/errors.js";
import { packTree } from "../../core/index/packed-tree.js";
import { type Batch, batchOf, sliceBatch } from "../../core/rows/batch.js";
import { blocksIn } from "../../core/rows/block.js";
import type * as wire from "../../core/rpc/generated/index.js";
import type { TaskContext } from "./context.js";

/** Buckets are fetched this much at a time, and only as the task asks for them: that is the shuffle's back-pressure. */
const FETCH_BYTES = 16 << 20;

export async function* readInputs(context: TaskContext, fields: readonly Field[]): AsyncGenerator<Batch> {
  const { inputs } = context.task;
  for (let i = 0; i < inputs.length; ) {
    const { scan, partition } = inputs[i];
    if (scan) yield* (await import("./scan.js")).rescan(context, scan, fields);
    else if (partition) yield await readSlice(context, partition, fields);
    const buckets = leadingBuckets(inputs, i);
    for await (const bytes of context.buckets(buckets))
      for (const block of blocksIn(fields, bytes)) yield batchOf(block);
    i += Math.max(1, buckets.length);
  }
}

function leadingBuckets(inputs: readonly wire.Input[], from: number): wire.Bucket[] {
  const buckets: wire.Bucket[] = [];
  for (let i = from, bytes = 0; i < inputs.length && bytes < FETCH_BYTES; i++) {
    const { bucket } = inputs[i];
    if (!bucket) break;
    buckets.push(bucket);
    bytes += bucket.bytes;
  }
  return buckets;
}

async function readSlice(context: TaskContext, input: wire.PartitionSlice, fields: readonly Field[]): Promise<Batch> {
  const { partition, slice, slices } = input;
  if (!partition) throw new GeoshardError("internal", "A task's input names no partition.");
  const { block, tree } = await context.partition(partition, fields);
  if (slices <= 1) return batchOf(block, tree);
  const [from, to] = [slice, slice + 1].map((edge) => Math.floor((block.count * edge) / slices));
  const placed = Math.max(0, Math.min(to, tree.count) - from);
  const items = tree.items.subarray(from * tree.stride, (from + placed) * tree.stride);
  return { ...sliceBatch(batchOf(block), from, to), tree: packTree(items, tree.stride, placed, tree.nodeSize) };
}
