/** Holds rows up to a number of bytes. */

import { Batch, Selection } from "../../../core/columns/batch.js";
import { GeoshardError } from "../../../core/errors.js";
import { sizeText } from "../../../core/words.js";
import { detached } from "../held-column.js";

export type Batches = AsyncIterable<Batch> | Iterable<Batch>;

/** An operator holds its rows as they came, joined, and in its own order. */
export function budgetOf({ memory }: { readonly memory: number }): number {
  return memory / 4;
}

/** What cannot be spilled may take more than its share, but not so much that the executor is killed for it. */
export function checkFits(bytes: number, memory: number, what: string, advice: string): void {
  if (bytes <= Math.max(128e6, memory)) return;
  throw new GeoshardError(
    "exhausted",
    `${what} of over ${sizeText(bytes)} does not fit in memory. ${advice}, or raise --memory.`,
  );
}

export class Gathered {
  bytes = 0;
  private batches: Batch[] = [];

  /** The pages that a batch came in are let go. A join's build side is in memory anyway, so its rows are not copied. */
  add(batch: Batch): void {
    if (batch.count === 0) return;
    const columns = batch.columns.map((column) =>
      column.isShared ? column : new Selection(detached(column.vector())),
    );
    for (const column of columns) this.bytes += column.isShared ? batch.count * 16 : column.vector().byteSize();
    this.batches.push(new Batch(batch.count, columns));
  }

  take(): Batch[] {
    const { batches } = this;
    [this.batches, this.bytes] = [[], 0];
    return batches;
  }
}

/** Gives up each batch as it is read. */
export function* drained(batches: Batch[]): Generator<Batch> {
  batches.reverse();
  for (let batch = batches.pop(); batch; batch = batches.pop()) yield batch;
}
