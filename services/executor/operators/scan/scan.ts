/** Reads a pipeline's inputs, in order. */
import { type Batch, concatBatches } from "../../../core/columns/batch.js";
import { deserializeBatches, isSerializedBatch } from "../../../core/columns/serialize.js";
import { blocksIn } from "../../../core/rows/block.js";
import { decodeColumn, present } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { decodeFields } from "../../../core/rpc/wire.js";
import type { TaskContext } from "../context.js";
import type { Flow } from "../flow.js";
import { columnReader, partitionReader, storedBatch } from "./blocks.js";

/** A shuffle's batches are joined until they have this many rows, since every operator has a cost for each. */
const LEAST_ROWS = 16384;
const MOST_JOINED_BYTES = 4 << 20;

export function scan({ inputs, storedFields, columns }: wire.Pipeline, context: TaskContext, shared: boolean): Flow {
  const fields = decodeFields(storedFields);

  async function* held(bytes: Uint8Array): AsyncGenerator<Batch> {
    const read = await columnReader(fields, columns);
    if (bytes.length === 0) return;
    if (isSerializedBatch(bytes)) for (const batch of deserializeBatches(bytes)) yield read(batch);
    else for (const block of blocksIn(fields, bytes)) yield read(storedBatch(block));
  }

  async function* dealt(rows: wire.ShuffledRows): AsyncGenerator<Batch> {
    const read = await columnReader(fields, columns);
    let waiting: Batch[] = [];
    let count = 0;
    let size = 0;
    for await (const bytes of context.shuffled(rows)) {
      size += bytes.length;
      for (const batch of deserializeBatches(bytes)) {
        waiting.push(batch);
        count += batch.count;
        if (count < LEAST_ROWS && size < MOST_JOINED_BYTES) continue;
        yield read(concatBatches(fields, waiting));
        [waiting, count] = [[], 0];
      }
      if (count === 0) size = 0;
    }
    if (count > 0) yield read(concatBatches(fields, waiting));
  }

  async function slice({ partition, slice, slices }: wire.PartitionSlice): Promise<Batch> {
    const batch = (await partitionReader(fields, columns))(
      await context.partition(present(partition), fields),
      present(partition),
    );
    return batch.slice(Math.floor((batch.count * slice) / slices), Math.floor((batch.count * (slice + 1)) / slices));
  }

  async function* batches(): AsyncGenerator<Batch> {
    for (let i = 0; i < inputs.length; ) {
      const { partition, inline, shuffled } = inputs[i];
      const splits = leading(inputs, i, (input) => input.scan);
      const buckets = leading(inputs, i, (input) => input.bucket);
      if (partition) yield await slice(partition);
      else if (shuffled) yield* dealt(shuffled);
      else if (inline) yield* held(inline);
      else if (splits.length > 0) yield* (await import("./files.js")).readSplits(context, splits, fields, columns);
      else for await (const bucket of context.buckets(buckets, shared)) yield* held(bucket);
      i += Math.max(1, splits.length + buckets.length);
    }
  }
  return { columns: columns.map(({ column }) => decodeColumn(column)), batches: batches() };
}

/** The members of the inputs from `from` on, up to the first that has none. */
function leading<T>(
  inputs: readonly wire.Input[],
  from: number,
  member: (input: wire.Input) => T | null | undefined,
): T[] {
  const members: T[] = [];
  for (let i = from; i < inputs.length; i++) {
    const one = member(inputs[i]);
    if (!one) break;
    members.push(one);
  }
  return members;
}
