/** An aggregate over each row's frame. It runs the accumulators of `GROUP BY`, so the two give the same results. */
import type { Batch } from "../../../core/columns/batch.js";
import { concatVectors } from "../../../core/columns/concat.js";
import { rowsWhere } from "../../../core/columns/flags.js";
import type { Column } from "../../../core/columns/schema.js";
import type { Vector } from "../../../core/columns/vector.js";
import { GeoshardError, usageError } from "../../../core/errors.js";
import { aggregateOverload } from "../../../core/functions/aggregates/resolve.js";
import { compile, compileSelection } from "../../../core/functions/catalog/evaluate.js";
import type { CollectionOverload } from "../../../core/functions/entry.js";
import type { WindowCall } from "../../../core/functions/expression.js";
import type { Frames } from "../../../core/functions/window/window-function.js";
import type { SpillContext } from "../spill/spill.js";
import { expansions } from "./expansions.js";
import { middles } from "./middles.js";
import { summarize } from "./summarize.js";

export interface Summary {
  /** The state of all the rows, as one group. */
  stateOf(rows: Batch): Vector[];
}

export interface FrameAggregate {
  /** Whether the order of a frame's rows makes no difference. */
  readonly ignoresOrder: boolean;
  /** Null for an aggregate that has no partial state. */
  readonly summary: Summary | null;
  compute(sorted: Batch, frames: Frames, outside?: readonly Vector[][]): Vector;
}

export async function compileFrameAggregate(
  call: WindowCall,
  columns: readonly Column[],
  context: SpillContext,
): Promise<FrameAggregate> {
  if (call.distinct) throw usageError("DISTINCT is not supported in an aggregate over a window.");
  if (call.order.length > 0) throw usageError("ORDER BY is not supported inside an aggregate over a window.");
  const overload = aggregateOverload(call);
  await overload.load?.();
  const argsOf = await Promise.all(call.args.map((arg) => compile(arg, columns)));
  const isMedian = call.function === "median";
  const select = call.filter && (await compileSelection(call.filter, columns));
  return {
    ignoresOrder: "accumulator" in overload || isMedian,
    summary:
      "accumulator" in overload
        ? {
            stateOf(rows) {
              const batch = select ? rows.pick(select(rows)) : rows;
              const accumulator = overload.accumulator(call);
              accumulator.add(
                new Int32Array(batch.count),
                1,
                argsOf.map((arg) => arg(batch)),
              );
              return accumulator.state(1);
            },
          }
        : null,
    compute(sorted, allFrames, outside = []) {
      const kept = select?.(sorted);
      const batch = kept ? sorted.pick(kept) : sorted;
      const args = argsOf.map((arg) => arg(batch));
      const { frames, numbers } = distinctFrames(kept ? among(kept, sorted.count, allFrames) : allFrames);
      if ("accumulator" in overload)
        return summarize(() => overload.accumulator(call), args, batch.count, frames, outside).take(numbers);
      return (
        isMedian ? medians(overload, call, args[0], frames) : collect(overload, call, args, frames, context)
      ).take(numbers);
    },
  };
}

function medians(overload: CollectionOverload, call: WindowCall, values: Vector, frames: Frames): Vector {
  const present = values.nulls && rowsWhere(values.nulls, 0);
  const numbers = values.take(present);
  const { rows, starts } = middles(numbers, present ? among(present, values.length, frames) : frames);
  return overload.combine(call, [numbers], rows, starts).take(null);
}

/** The same frames as positions among the rows that a filter kept. */
function among(kept: Int32Array, count: number, frames: Frames): Frames {
  const before = new Int32Array(count + 1);
  for (let i = 0; i < kept.length; i++) before[kept[i] + 1] = 1;
  for (let at = 0; at < count; at++) before[at + 1] += before[at];
  return frames.map(({ starts, ends }) => ({
    starts: starts.map((at) => before[at]),
    ends: ends.map((at) => before[at]),
  }));
}

/** Neighbours often have one frame, as peers do. `numbers` has the frame of each row. */
function distinctFrames(frames: Frames): { frames: Frames; numbers: Int32Array } {
  const count = frames[0].starts.length;
  const numbers = new Int32Array(count);
  for (const { starts, ends } of frames)
    for (let at = 1; at < count; at++) if (starts[at] !== starts[at - 1] || ends[at] !== ends[at - 1]) numbers[at] = 1;
  for (let at = 1; at < count; at++) numbers[at] += numbers[at - 1];
  const distinct = (bounds: Int32Array): Int32Array => {
    const own = new Int32Array(numbers[count - 1] + 1);
    for (let at = 0; at < count; at++) own[numbers[at]] = bounds[at];
    return own;
  };
  return { frames: frames.map(({ starts, ends }) => ({ starts: distinct(starts), ends: distinct(ends) })), numbers };
}

/** An aggregate with no partial state has to see every row of every frame. */
function collect(
  overload: CollectionOverload,
  call: WindowCall,
  args: readonly Vector[],
  frames: Frames,
  context: SpillContext,
): Vector {
  const results: Vector[] = [];
  let bytes = 0;
  for (const { rows, starts } of expansions(frames)) {
    context.checkCancelled();
    const result = overload.combine(call, args, rows, starts).take(null);
    results.push(result);
    bytes += result.byteSize();
    if (bytes > context.memory)
      throw new GeoshardError(
        "exhausted",
        `The results of ${call.function} over a window do not fit in memory. Narrow its frame, or raise --memory.`,
      );
  }
  return concatVectors(results);
}
