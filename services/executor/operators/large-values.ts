import type { Batch } from "../../core/columns/batch.js";
import { TooLarge, withHeapLimit } from "../../core/columns/build.js";

/** What one column may take for several rows. */
const MOST_BATCH_BYTES = 64 << 20;

/** Applies expressions to a batch, or to ever smaller runs of its rows where their values are large. */
export function inRuns(apply: (batch: Batch) => Batch, memory: number): (batch: Batch) => Generator<Batch> {
  let most = Infinity;
  return function* (batch) {
    // An empty partition is a batch too.
    if (batch.count === 0) yield apply(batch);
    for (let from = 0; from < batch.count; ) {
      const part = batch.slice(from, from + most);
      let result: Batch;
      try {
        result = withHeapLimit(part.count > 1 ? MOST_BATCH_BYTES : Math.max(2 * MOST_BATCH_BYTES, memory), () =>
          apply(part),
        );
      } catch (error) {
        if (!(error instanceof TooLarge) || part.count === 1) throw error;
        most = Math.ceil(part.count / 4);
        continue;
      }
      from += part.count;
      most += Math.ceil(most / 16);
      if (result.count > 0) yield result;
    }
  };
}
