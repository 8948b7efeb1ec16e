/**
 * Groups rows by their keys. The complete phase turns rows into results. Otherwise a partial step turns them into
  * states, a shuffle brings each group's states together, and a final step merges them.
 *
 * Groups that outgrow memory are spilled by their keys' hash, and each bucket is then grouped alone. What is spilled are
 * their states, or their rows if a call has no state.

 */
import { BATCH_ROWS, Batch } from "../../../core/columns/batch.js";
import type { Column } from "../../../core/columns/schema.js";
import { decodeColumn } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { type Flow, positionOf } from "../flow.js";
import { type Batches, budgetOf, drained, Gathered } from "../spill/gather.js";
import { HashSpill, MOST_LEVELS, type SpillContext } from "../spill/spill.js";
import { prepareCall, type RunningCall } from "./calls.js";
import { Groups } from "./groups.js";
import { HandOver } from "./hand-over.js";

/** About the most that the groups of one batch of output hold. */
const OUTPUT_BYTES = 8 << 20;

export async function aggregate(step: wire.AggregateStep, flow: Flow, context: SpillContext): Promise<Flow> {
  const isPartial = step.phase === "AGGREGATE_PHASE_PARTIAL";
  const positions = step.keys.map((id) => positionOf(flow.columns, id));
  const keys = positions.map((position) => flow.columns[position]);
  const stateColumns = [...keys, ...step.calls.flatMap(({ state }) => state.map(decodeColumn))];
  const budget = budgetOf(context);

  async function inputOf(columns: readonly Column[], at: readonly number[], merges: boolean): Promise<Input> {
    const starters = await Promise.all(
      step.calls.map((call) => prepareCall(call, merges, columns, context, budget / step.calls.length)),
    );
    const start = (): Table => ({
      groups: new Groups(keys.map(({ type }) => type)),
      calls: starters.map((starter) => starter()),
    });
    return { start, keys: at };
  }
  const own = await inputOf(flow.columns, positions, step.phase === "AGGREGATE_PHASE_FINAL");

  async function* partial(): AsyncGenerator<Batch> {
    const handOver = new HandOver(budget);
    let table = own.start();
    for await (const batch of flow.batches) {
      if (batch.count === 0 || !handOver.isDue(add(table, batch, positions), table.groups.size, byteSize(table)))
        continue;
      yield* output(table, "state", context);
      table = own.start();
    }
    yield* output(table, "state", context);
  }

  async function* byStates(input: Input, rows: Batches, level: number): AsyncGenerator<Batch> {
    let table = input.start();
    let spill: HashSpill | undefined;
    const spillTable = (): void => {
      spill ??= new HashSpill(stateColumns, [...keys.keys()], level, context);
      for (const states of output(table, "state", context)) spill.add(states);
      table = input.start();
    };
    for await (const batch of rows) {
      if (batch.count === 0) continue;
      if (level < MOST_LEVELS && table.groups.size > 1 && byteSize(table) > budget) spillTable();
      add(table, batch, input.keys);
    }
    if (!spill) return yield* output(table, "result", context);
    spillTable();
    const states = await inputOf(stateColumns, [...keys.keys()], true);
    for (const bucket of spill.buckets()) yield* byStates(states, bucket, level + 1);
    spill.close();
  }

  async function* byRows(rows: Batches, level: number): AsyncGenerator<Batch> {
    const held = new Gathered();
    const table = own.start();
    let spill: HashSpill | undefined;
    for await (const batch of rows) {
      if (batch.count === 0) continue;
      if (keys.length === 0 || level === MOST_LEVELS) add(table, batch, positions);
      else held.add(batch);
      if (!spill && held.bytes <= budget) continue;
      spill ??= new HashSpill(flow.columns, positions, level, context);
      for (const one of drained(held.take())) spill.add(one);
    }
    for (const batch of drained(held.take())) add(table, batch, positions);
    yield* output(table, "result", context);
    for (const bucket of spill?.buckets() ?? []) yield* byRows(bucket, level + 1);
    spill?.close();
  }

  if (isPartial) return { columns: stateColumns, batches: partial() };
  const hasStates = step.calls.every(({ state }) => state.length > 0);
  return {
    columns: [...keys, ...step.calls.map(({ result }) => decodeColumn(result))],
    batches: hasStates ? byStates(own, flow.batches, 0) : byRows(flow.batches, 0),
  };
}

/** How to group one kind of rows, whose keys are at these positions. */
interface Input {
  start(): Table;
  readonly keys: readonly number[];
}

interface Table {
  readonly groups: Groups;
  readonly calls: readonly RunningCall[];
}

/** Returns the group of each row. */
function add({ groups, calls }: Table, batch: Batch, keys: readonly number[]): Int32Array {
  const numbers = groups.numbersOf(batch.project(keys));
  for (const call of calls) call.add(batch, numbers, groups.size);
  return numbers;
}

function byteSize({ groups, calls }: Table): number {
  return calls.reduce((sum, call) => sum + call.byteSize(), groups.byteSize());
}

function* output(table: Table, wanted: "state" | "result", context: SpillContext): Generator<Batch> {
  const { size } = table.groups;
  if (size === 0) return;
  const whole = table.groups.keys().append(table.calls.flatMap((call) => call[wanted](size)));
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
