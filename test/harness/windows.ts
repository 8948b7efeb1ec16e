/** Runs the window operator on vectors, with no cluster. */
import { type Batch, concatBatches } from "../../services/core/columns/batch.js";
import { type Column, typeOf } from "../../services/core/columns/schema.js";
import type { Vector } from "../../services/core/columns/vector.js";
import { resolveAggregate } from "../../services/core/functions/aggregates/resolve.js";
import type { Expression, SortKey, WindowCall } from "../../services/core/functions/expression.js";
import { isWindowFunction, resolveWindowFunction } from "../../services/core/functions/window/resolve.js";
import { encodeSortKey, encodeWindowCall } from "../../services/core/rpc/expressions.js";
import { window } from "../../services/executor/operators/window/window.js";
import { allBatches, contextOf, cut } from "./operators.js";

export type Frame = Pick<WindowCall, "unit" | "start" | "end" | "exclude">;

export function windowCall(
  name: string,
  given: Expression[],
  frame: Frame,
  filter: Expression | null = null,
): WindowCall {
  const {
    function: chosen,
    args,
    result,
  } = (isWindowFunction(name) ? resolveWindowFunction : resolveAggregate)(name, given);
  const column = { ...typeOf(result), id: 100, name };
  return { result: column, function: chosen, args, distinct: false, filter, order: [], ...frame };
}

/** The input's columns and then the results, in the operator's order. The rows reach it with their halves swapped. */
export async function overWindow(
  columns: Column[],
  input: Batch,
  partitionBy: Column[],
  order: SortKey[],
  calls: WindowCall[],
  memory = 1 << 30,
): Promise<Vector[]> {
  const size = Math.ceil(memory / 200);
  async function* batches(): AsyncGenerator<Batch> {
    yield* cut(input.slice(input.count >> 1, input.count), size);
    yield* cut(input.slice(0, input.count >> 1), size);
  }
  const step = {
    partitionBy: partitionBy.map(({ id }) => id),
    order: order.map(encodeSortKey),
    tieBreak: [],
    calls: calls.map(encodeWindowCall),
  };
  const flow = await window(step, { columns, batches: batches() }, contextOf(memory));
  return concatBatches(flow.columns, await allBatches(flow)).vectors();
}
