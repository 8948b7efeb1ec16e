import type { Batch } from "../../core/columns/batch.js";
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

export async function allBatches(flow: Flow): Promise<Batch[]> {
  const batches: Batch[] = [];
  for await (const batch of flow.batches) if (batch.count > 0) batches.push(batch);
  return batches;
}

export function positionOf(columns: readonly Column[], id: number): number {
  const position = columns.findIndex((column) => column.id === id);
  if (position < 0) throw new Error(`The plan names column ${id}, which its rows lack.`);
  return position;
}
