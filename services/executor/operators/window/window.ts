/** Adds a column for each call of a window function. It is given all the rows of its partitions, in any order. */
import type { Batch } from "../../../core/columns/batch.js";
import { Ordering } from "../../../core/columns/order.js";
import type { Column } from "../../../core/columns/schema.js";
import type { Vector } from "../../../core/columns/vector.js";
import { compile } from "../../../core/functions/catalog/evaluate.js";
import { ascending, type SortKey, type WindowCall } from "../../../core/functions/expression.js";
import { isWindowFunction, windowOverload } from "../../../core/functions/window/resolve.js";
import type { Frames, Runs, WindowRows } from "../../../core/functions/window/window-function.js";
import { decodeSortKey, decodeWindowCall } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import type { TaskContext } from "../context.js";
import { type Flow, positionOf } from "../flow.js";
import { columnCriteria, keyCriteria, refine } from "../sort/criteria.js";
import { inBatches, wholeBatch } from "../sort/sort.js";
import { compileFrameAggregate } from "./frame-aggregate.js";
import { compileFrames } from "./frames.js";

export type WindowContext = Pick<TaskContext, "memory" | "checkCancelled">;

interface CompiledCall {
  /** Whether no result depends on the order of peers. */
  readonly ignoresTies: boolean;
  compute(sorted: Batch, rows: WindowRows): Vector;
}

export async function window(step: wire.WindowStep, flow: Flow, context: WindowContext): Promise<Flow> {
  const { columns } = flow;
  const order = step.order.map(decodeSortKey);
  const partitionKeys = step.partitionBy.map((id) => ascending(columns[positionOf(columns, id)]));
  const byPartition = await keyCriteria(partitionKeys, columns);
  const byOrder = await keyCriteria(order, columns);
  const byTies = [...(await keyCriteria(step.tieBreak.map(decodeSortKey), columns)), ...columnCriteria(columns)];
  const calls = step.calls.map(decodeWindowCall);
  const compiled = await Promise.all(calls.map((call) => compileCall(call, order, columns, context)));

  async function* batches(): AsyncGenerator<Batch> {
    const whole = await wholeBatch(flow);
    const { count } = whole;
    if (count === 0) return;
    const ordering = new Ordering(count);
    refine(ordering, whole, byPartition);
    const partitions = runsOf(ordering.breaks);
    refine(ordering, whole, byOrder);
    const peers = order.length > 0 ? runsOf(ordering.breaks) : partitions;
    if (!compiled.every(({ ignoresTies }) => ignoresTies)) refine(ordering, whole, byTies);
    const sorted = whole.pick(ordering.rows);
    const results = compiled.map((call) => {
      context.checkCancelled();
      return call.compute(sorted, { count, partitions, peers });
    });
    yield* inBatches(sorted.append(results), context);
  }
  return { columns: [...columns, ...calls.map(({ result }) => result)], batches: batches() };
}

async function compileCall(
  call: WindowCall,
  order: readonly SortKey[],
  columns: readonly Column[],
  context: WindowContext,
): Promise<CompiledCall> {
  const framesOf = await compileFrames(call, order, columns);
  if (isWindowFunction(call.function)) {
    const overload = windowOverload(call);
    const args = await Promise.all(call.args.map((arg) => compile(arg, columns)));
    return {
      ignoresTies: overload.ignoresTies ?? false,
      compute: (sorted, rows) =>
        overload.compute(
          rows,
          args.map((arg) => arg(sorted)),
          (): Frames => framesOf(sorted, rows),
        ),
    };
  }
  const aggregate = await compileFrameAggregate(call, columns, context);
  const countsRows =
    call.unit === "rows" && [call.start, call.end].some(({ side, offset }) => offset || side === "current");
  return {
    ignoresTies: aggregate.ignoresOrder && !countsRows,
    compute: (sorted, rows) => aggregate.compute(sorted, framesOf(sorted, rows)),
  };
}

function runsOf(breaks: Uint8Array): Runs {
  const numbers = new Int32Array(breaks.length);
  let last = -1;
  for (let at = 0; at < breaks.length; at++) {
    last += breaks[at];
    numbers[at] = last;
  }
  const starts = new Int32Array(last + 2);
  for (let at = 0; at < numbers.length; at++) starts[numbers[at] + 1] = at + 1;
  return { numbers, starts };
}
