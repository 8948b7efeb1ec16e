/** Rows that tie on the keys are ordered by all their columns, so the order never depends on how they were partitioned. */
import { BATCH_ROWS, type Batch, boundedBatches } from "../../../core/columns/batch.js";
import type { Field } from "../../../core/columns/schema.js";
import { decodeSortKey } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import type { Flow } from "../flow.js";
import { type Batches, budgetOf, Gathered } from "../spill/gather.js";
import type { SpillContext } from "../spill/spill.js";
import { type Criterion, columnCriteria, keyCriteria, orderingOf } from "./criteria.js";
import { joined, SortedRuns } from "./merge.js";
import { TopN } from "./top-n.js";

export async function sort({ keys, limit }: wire.SortStep, flow: Flow, context: SpillContext): Promise<Flow> {
  const { columns } = flow;
  const criteria = [...(await keyCriteria(keys.map(decodeSortKey), columns)), ...columnCriteria(columns)];
  async function* batches(): AsyncGenerator<Batch> {
    if (limit === 0) return;
    let left = limit ?? Infinity;
    const isTop = limit !== undefined && criteria.length > 0;
    for await (const rows of isTop
      ? top(flow, criteria, limit, context)
      : sorted(columns, flow.batches, criteria, context)) {
      yield* inBatches(rows.slice(0, left), context);
      left -= rows.count;
      if (left <= 0) return;
    }
  }
  return { columns, batches: batches() };
}

/** All the rows in order, in parts that each fit in memory. */
async function* sorted(
  fields: readonly Field[],
  batches: Batches,
  criteria: readonly Criterion[],
  context: SpillContext,
): AsyncGenerator<Batch> {
  const { whole, runs } = await gatherOrSpill(fields, batches, criteria, context);
  yield* runs ? runs.merged() : [whole.pick(orderingOf(whole, criteria).rows)];
}

/** The rows as they came if they fit in memory, and otherwise as sorted runs. */
export async function gatherOrSpill(
  fields: readonly Field[],
  batches: Batches,
  criteria: readonly Criterion[],
  context: SpillContext,
): Promise<{ whole: Batch; runs?: undefined } | { whole?: undefined; runs: SortedRuns }> {
  const held = new Gathered();
  let runs: SortedRuns | undefined;
  const spill = (): SortedRuns => {
    const whole = joined(fields, held.take());
    const all = runs ?? new SortedRuns(fields, criteria, context);
    all.add(whole.pick(orderingOf(whole, criteria).rows));
    return all;
  };
  for await (const batch of batches) {
    held.add(batch);
    if (held.bytes > budgetOf(context)) runs = spill();
  }
  return runs ? { runs: spill() } : { whole: joined(fields, held.take()) };
}

/** Where even the first rows do not fit in memory, they and all that follow are sorted on disk. */
async function* top(
  flow: Flow,
  criteria: readonly Criterion[],
  limit: number,
  context: SpillContext,
): AsyncGenerator<Batch> {
  const best = new TopN(flow.columns, criteria, limit, context.memory);
  const input = flow.batches[Symbol.asyncIterator]();
  async function* rest(): AsyncGenerator<Batch> {
    yield* inBatches(best.finish(), context);
    yield* { [Symbol.asyncIterator]: () => input };
  }
  for (let next = await input.next(); !next.done; next = await input.next()) {
    best.add(next.value);
    if (best.isTooLarge) return yield* sorted(flow.columns, rest(), criteria, context);
  }
  yield best.finish();
}

export function* inBatches(batch: Batch, context: Pick<SpillContext, "checkCancelled">): Generator<Batch> {
  for (let from = 0; from < batch.count; from += BATCH_ROWS) {
    context.checkCancelled();
    yield* boundedBatches(batch.slice(from, from + BATCH_ROWS));
  }
}
