/** Rows that tie on the keys are ordered by all their columns, so the order never depends on how they were partitioned. */
import { BATCH_ROWS, Batch, boundedBatches, concatBatches } from "../../../core/columns/batch.js";
import { Ordering } from "../../../core/columns/order.js";
import { decodeSortKey } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import type { TaskContext } from "../context.js";
import { allBatches, type Flow } from "../flow.js";
import { type Criterion, columnCriteria, keyCriteria, refine } from "./criteria.js";
import { TopN } from "./top-n.js";

export type SortContext = Pick<TaskContext, "memory" | "checkCancelled">;

export async function sort({ keys, limit }: wire.SortStep, flow: Flow, context: SortContext): Promise<Flow> {
  const { columns } = flow;
  const criteria = [...(await keyCriteria(keys.map(decodeSortKey), columns)), ...columnCriteria(columns)];
  async function* batches(): AsyncGenerator<Batch> {
    if (limit === 0) return;
    const isTop = limit !== undefined && criteria.length > 0;
    const sorted = await (isTop ? top(flow, criteria, limit, context) : sortAll(flow, criteria, context));
    yield* inBatches(sorted.slice(0, limit ?? sorted.count), context);
  }
  return { columns, batches: batches() };
}

async function sortAll(flow: Flow, criteria: readonly Criterion[], context: SortContext): Promise<Batch> {
  const whole = await wholeBatch(flow);
  const ordering = new Ordering(whole.count);
  context.checkCancelled();
  refine(ordering, whole, criteria);
  return whole.pick(ordering.rows);
}

async function top(flow: Flow, criteria: readonly Criterion[], limit: number, context: SortContext): Promise<Batch> {
  const best = new TopN(flow.columns, criteria, limit, context.memory);
  for await (const batch of flow.batches) best.add(batch);
  return best.finish();
}

/** All the rows, with every column gathered so that the batches they came in can be freed. */
export async function wholeBatch(flow: Flow): Promise<Batch> {
  const whole = concatBatches(flow.columns, await allBatches(flow));
  return Batch.of(whole.count, whole.vectors());
}

export function* inBatches(batch: Batch, context: SortContext): Generator<Batch> {
  for (let from = 0; from < batch.count; from += BATCH_ROWS) {
    context.checkCancelled();
    yield* boundedBatches(batch.slice(from, from + BATCH_ROWS));
  }
}
