/**
 * Groups rows by their keys. The complete phase turns rows into results. Otherwise a partial step turns them into
 * states, a shuffle brings each group's states together, and a final step merges them.
 */
import { BATCH_ROWS, Batch } from "../../../core/columns/batch.js";
import { decodeColumn } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import type { TaskContext } from "../context.js";
import { type Flow, positionOf } from "../flow.js";
import { prepareCall, type RunningCall } from "./calls.js";
import { Groups } from "./groups.js";
import { HandOver } from "./hand-over.js";

/** About the most that the groups of one batch of output hold. */
const OUTPUT_BYTES = 8 << 20;

export async function aggregate(step: wire.AggregateStep, flow: Flow, context: TaskContext): Promise<Flow> {
  const isPartial = step.phase === "AGGREGATE_PHASE_PARTIAL";
  const positions = step.keys.map((id) => positionOf(flow.columns, id));
  const keys = positions.map((position) => flow.columns[position]);
  const made = step.calls.flatMap(({ state, result }) => (isPartial ? state : [result]).map(decodeColumn));
  const starters = await Promise.all(step.calls.map((call) => prepareCall(call, step.phase, flow.columns, context)));
  const start = (): Table => ({
    groups: new Groups(keys.map(({ type }) => type)),
    calls: starters.map((starter) => starter()),
  });

  async function* batches(): AsyncGenerator<Batch> {
    const handOver = isPartial ? new HandOver() : null;
    let table = start();
    for await (const batch of flow.batches) {
      if (batch.count === 0) continue;
      context.checkCancelled();
      const numbers = table.groups.numbersOf(batch.project(positions));
      const { size } = table.groups;
      for (const call of table.calls) call.add(batch, numbers, size);
      if (!handOver?.isDue(numbers, size, byteSize(table))) continue;
      yield* output(table, context);
      table = start();
    }
    yield* output(table, context);
  }
  return { columns: [...keys, ...made], batches: batches() };
}

interface Table {
  readonly groups: Groups;
  readonly calls: readonly RunningCall[];
}

function byteSize({ groups, calls }: Table): number {
  return calls.reduce((sum, call) => sum + call.byteSize(), groups.byteSize());
}

function* output(table: Table, context: TaskContext): Generator<Batch> {
  const { size } = table.groups;
  if (size === 0) return;
  const whole = table.groups.keys().append(table.calls.flatMap((call) => call.finish(size)));
  const step = Math.min(BATCH_ROWS, Math.ceil((size * OUTPUT_BYTES) / (byteSize(table) + 1)));
  for (let from = 0; from < size; from += step) {
    context.checkCancelled();
    const to = Math.min(size, from + step);
    yield new Batch(
      to - from,
      whole.columns.map((column) => column.slice(from, to)),
    );
  }
}
