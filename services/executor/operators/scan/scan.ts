/** Reads a pipeline's inputs, in order. */
import type { Batch } from "../../../core/columns/batch.js";
import { deserializeBatches, isSerializedBatch } from "../../../core/columns/serialize.js";
import { blocksIn } from "../../../core/rows/block.js";
import { decodeColumn, present } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { decodeFields } from "../../../core/rpc/wire.js";
import type { TaskContext } from "../context.js";
import type { Flow } from "../flow.js";
import { columnReader, partitionReader, storedBatch } from "./blocks.js";

/** Buckets are fetched this much at a time, and only as the task asks for them: that is the shuffle's back-pressure. */
const FETCH_BYTES = 16 << 20;

export function scan({ inputs, storedFields, columns }: wire.Pipeline, context: TaskContext, shared: boolean): Flow {
  const fields = decodeFields(storedFields);

  async function* held(bytes: Uint8Array): AsyncGenerator<Batch> {
    const read = await columnReader(fields, columns);
    if (bytes.length === 0) return;
    if (isSerializedBatch(bytes)) for (const batch of deserializeBatches(bytes)) yield read(batch);
    else for (const block of blocksIn(fields, bytes)) yield read(storedBatch(block));
  }

  async function slice({ partition, slice, slices }: wire.PartitionSlice): Promise<Batch> {
    const batch = (await partitionReader(fields, columns))(await context.partition(present(partition), fields));
    return batch.slice(Math.floor((batch.count * slice) / slices), Math.floor((batch.count * (slice + 1)) / slices));
  }

  async function* batches(): AsyncGenerator<Batch> {
    for (let i = 0; i < inputs.length; ) {
      const { partition, inline } = inputs[i];
      const splits = leading(inputs, i, (input) => input.scan);
      let bytes = 0;
      const buckets = leading(inputs, i, ({ bucket }) => {
        const fits = bytes < FETCH_BYTES;
        bytes += bucket?.bytes ?? 0;
        return fits ? bucket : null;
      });
      if (partition) yield await slice(partition);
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
