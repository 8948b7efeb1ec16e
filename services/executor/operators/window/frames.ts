/** Finds the frame of each row. */
import { Batch } from "../../../core/columns/batch.js";
import { comparer } from "../../../core/columns/order.js";
import type { Column } from "../../../core/columns/schema.js";
import { sequence } from "../../../core/columns/selection.js";
import { comparable } from "../../../core/columns/sort-keys.js";
import { NumberVector } from "../../../core/columns/vector.js";
import { usageError } from "../../../core/errors.js";
import { compile } from "../../../core/functions/catalog/evaluate.js";
import type { Expression, FrameBound, SortKey, WindowCall } from "../../../core/functions/expression.js";
import type { Frames, Ranges, Runs, WindowRows } from "../../../core/functions/window/window-function.js";
import { compileRangeBound } from "./range-bound.js";

/** For each row, the first position in its frame, or the first after it. */
type Bound = (sorted: Batch, rows: WindowRows) => Int32Array;

export async function compileFrames(
  call: WindowCall,
  order: readonly SortKey[],
  columns: readonly Column[],
): Promise<(sorted: Batch, rows: WindowRows) => Frames> {
  const startsOf = await compileBound(call.unit, call.start, 0, order, columns);
  const endsOf = await compileBound(call.unit, call.end, 1, order, columns);
  return (sorted, rows) => {
    const starts = startsOf(sorted, rows);
    const ends = endsOf(sorted, rows);
    for (let at = 0; at < rows.count; at++) if (ends[at] < starts[at]) ends[at] = starts[at];
    return excluding({ starts, ends }, call.exclude, rows);
  };
}

/** `past` is 0 for a start and 1 for an end. */
async function compileBound(
  unit: WindowCall["unit"],
  { side, offset }: FrameBound,
  past: 0 | 1,
  order: readonly SortKey[],
  columns: readonly Column[],
): Promise<Bound> {
  if (side !== "current" && !offset) return (_, { partitions }) => edges(partitions, side === "following" ? 1 : 0);
  const amount = offset && side !== "current" ? await amountOf(offset) : null;
  const sign = side === "preceding" ? -1 : 1;
  if (unit !== "range" || !amount || !offset) {
    const steps = sign * (amount?.values[0] ?? 0) + past;
    return (_, rows) => stepped(rows, unit === "rows" ? singleRows(rows.count) : rows.peers, steps);
  }
  if (order.length !== 1) throw usageError("RANGE with an offset needs exactly one ORDER BY key.");
  const [{ expression, descending, nullsFirst }] = order;
  const boundsOf = await compileRangeBound(expression, offset, amount, descending ? -sign : sign, columns);
  return (sorted, { count, partitions }) => {
    // Where an infinite offset cancels an infinite key, the frame reaches as far as it can.
    const { keys, targets } = boundsOf(sorted, (past === 1) === descending ? -Infinity : Infinity);
    const compare = comparer({ vector: keys, type: "double", descending, nullsFirst }, targets);
    const positions = new Int32Array(count);
    for (let at = 0, position = 0; at < count; at++) {
      const partition = partitions.numbers[at];
      const end = partitions.starts[partition + 1];
      position = Math.max(position, partitions.starts[partition]);
      while (position < end && Math.sign(compare(position, at)) < past) position++;
      positions[at] = position;
    }
    return positions;
  };
}

/** An offset as one number, which for an interval is its span. */
async function amountOf(offset: Expression): Promise<NumberVector> {
  const vector = (await compile(offset, []))(new Batch(1, []));
  const amount = comparable({ vector, type: offset.type, descending: false, nullsFirst: false });
  if (!(amount instanceof NumberVector))
    throw usageError("The offset of a window's frame must be a number or an interval.");
  if (amount.nulls?.[0]) throw usageError("The offset of a window's frame must not be null.");
  if (!(amount.values[0] >= 0)) throw usageError("The offset of a window's frame must not be negative or NaN.");
  return amount;
}

function singleRows(count: number): Runs {
  return { numbers: sequence(0, count), starts: sequence(0, count + 1) };
}

/** The start of each row's run, or with 1 its end. */
function edges({ numbers, starts }: Runs, past: 0 | 1): Int32Array {
  const positions = new Int32Array(numbers.length);
  for (let at = 0; at < positions.length; at++) positions[at] = starts[numbers[at] + past];
  return positions;
}

/** The start of the run that is so many after each row's own, kept within its partition. */
function stepped({ count, partitions }: WindowRows, { numbers, starts }: Runs, steps: number): Int32Array {
  const positions = new Int32Array(count);
  const bounded = Math.max(-count, Math.min(count, steps));
  for (let at = 0; at < count; at++) {
    const partition = partitions.numbers[at];
    const position = starts[Math.max(0, Math.min(starts.length - 1, numbers[at] + bounded))];
    positions[at] = Math.max(partitions.starts[partition], Math.min(partitions.starts[partition + 1], position));
  }
  return positions;
}

function excluding(frame: Ranges, exclude: WindowCall["exclude"], { count, peers }: WindowRows): Frames {
  if (exclude === "none") return [frame];
  const rows = singleRows(count);
  const hole = exclude === "current row" ? rows : peers;
  const before = { starts: frame.starts, ends: clamped(edges(hole, 0), frame) };
  const after = { starts: clamped(edges(hole, 1), frame), ends: frame.ends };
  if (exclude !== "ties") return [before, after];
  return [before, { starts: clamped(edges(rows, 0), frame), ends: clamped(edges(rows, 1), frame) }, after];
}

function clamped(positions: Int32Array, { starts, ends }: Ranges): Int32Array {
  for (let at = 0; at < positions.length; at++) positions[at] = Math.max(starts[at], Math.min(ends[at], positions[at]));
  return positions;
}
