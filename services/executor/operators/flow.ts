import { type Batch, concatBatches } from "../../core/columns/batch.js";
import type { Column } from "../../core/columns/schema.js";

/** Rows on their way through a task. Nothing is computed until `batches` is read, which can be done once. */
export interface Flow {
  /** In the order of each batch's columns. */
  readonly columns: readonly Column[];
  readonly batches: AsyncIterable<Batch>;
}

/** A flow in which each batch becomes any number of batches. */
export function mapFlow(
  flow: Flow,
  columns: readonly Column[],
  step: (batch: Batch) => Iterable<Batch> | AsyncIterable<Batch>,
): Flow {
  async function* batches(): AsyncGenerator<Batch> {
    for await (const batch of flow.batches) yield* step(batch);
  }
  return { columns, batches: batches() };
}

export function positionOf(columns: readonly Column[], id: number): number {
  const position = columns.findIndex((column) => column.id === id);
  if (position < 0) throw new Error(`The plan names column ${id}, which its rows lack.`);
  return position;
}

/** Batches wait for each other up to this number, since each may pin a whole page or block for a few rows. */
const MOST_COALESCED = 16;

/** Runs of small batches as one, for an operator that works best on many rows at once. */
export async function* coalesced(
  flow: Flow,
  isEnough: (rows: number, batches: Batch[]) => boolean,
): AsyncGenerator<Batch> {
  let held: Batch[] = [];
  let rows = 0;
  for await (const batch of flow.batches) {
    if (batch.count === 0) continue;
    // Rows in space order are worth more as they are.
    if (batch.columns.some(({ source }) => source.tree)) {
      yield batch;
      continue;
    }
    held.push(batch);
    rows += batch.count;
    if (held.length < MOST_COALESCED && !isEnough(rows, held)) continue;
    const whole = concatBatches(flow.columns, held);
    [held, rows] = [[], 0];
    yield whole;
  }
  if (rows > 0) yield concatBatches(flow.columns, held);
}
