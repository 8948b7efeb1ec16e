/** What each call of an aggregate step does with a batch. */
import { type Batch, compose } from "../../../core/columns/batch.js";
import type { Column } from "../../../core/columns/schema.js";
import type { VectorSource } from "../../../core/columns/vector.js";
import { aggregateOverload } from "../../../core/functions/aggregates/resolve.js";
import { compile, compileSelection } from "../../../core/functions/catalog/evaluate.js";
import { decodeAggregateCall } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { positionOf } from "../flow.js";
import { checkFits } from "../spill/gather.js";
import type { SpillContext } from "../spill/spill.js";
import { Collection } from "./collection.js";
import { DistinctRows } from "./distinct-rows.js";

/** One call's work on one table of groups. */
export interface RunningCall {
  add(batch: Batch, groups: Int32Array, size: number): void;
  result(size: number): VectorSource;
  /** Only for a call that can be computed in parts. */
  state(size: number): VectorSource[];
  byteSize(): number;
}

/**
 * Loads and compiles what a call needs, and returns a function that starts it with no groups. It `merges` the states of
 * its columns, or else takes rows. Its distinct values spill past `distinctBytes`.
 */
export async function prepareCall(
  message: wire.AggregateCall,
  merges: boolean,
  columns: readonly Column[],
  context: SpillContext,
  distinctBytes: number,
): Promise<() => RunningCall> {
  const call = decodeAggregateCall(message);
  const overload = aggregateOverload(call);
  await overload.load?.();
  const isDistinct = call.distinct && !("state" in overload && overload.ignoresRepeats);
  if (merges && "state" in overload) {
    const positions = message.state.map(({ id }) => positionOf(columns, id));
    return () => {
      const accumulator = overload.accumulator(call);
      return {
        add: (batch, groups, size) => accumulator.merge(groups, size, batch.project(positions).vectors()),
        result: (size) => accumulator.result(size),
        state: (size) => accumulator.state(size),
        byteSize: () => accumulator.byteSize(),
      };
    };
  }

  const keys = "combine" in overload && !overload.sortsItself ? call.order.map(({ expression }) => expression) : [];
  const evaluators = await Promise.all([...call.args, ...keys].map((expression) => compile(expression, columns)));
  const select = call.filter && (await compileSelection(call.filter, columns));
  return () => {
    const target =
      "state" in overload ? overload.accumulator(call) : new Collection(call, overload, () => context.checkCancelled());
    const distinct =
      isDistinct && "state" in overload ? new DistinctRows(call.args, { bytes: distinctBytes, context }) : null;
    return {
      add(whole, allGroups, size) {
        // The filter comes first, since it may be there to keep an argument from failing.
        const rows = select?.(whole);
        if (rows?.length === 0) return;
        const [batch, groups] = rows ? [whole.pick(rows), compose(allGroups, rows)] : [whole, allGroups];
        const values = evaluators.map((evaluate) => evaluate(batch));
        const firsts = distinct?.firstRows(groups, values) ?? null;
        const kept = values.map((vector) => vector.take(firsts));
        target.add(firsts ? compose(groups, firsts) : groups, size, kept);
        if (target instanceof Collection)
          checkFits(target.byteSize(), context.memory, `A group for ${call.function}`, "Group the rows more finely");
      },
      result(size) {
        for (const [groups, values] of distinct?.deferred() ?? []) target.add(groups, size, values);
        return target.result(size);
      },
      state(size) {
        if ("state" in target && !distinct) return target.state(size);
        throw new Error(`The plan computes ${call.function} in parts, which it cannot be.`);
      },
      byteSize: () => target.byteSize(),
    };
  };
}
