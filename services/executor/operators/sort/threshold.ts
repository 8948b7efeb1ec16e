/** A top-N's threshold is the first few criteria of a row that at least N rows precede or tie with. */
import { type Batch, compose } from "../../../core/columns/batch.js";
import { comparer } from "../../../core/columns/order.js";
import { sequence } from "../../../core/columns/selection.js";
import { NumberVector, type Vector } from "../../../core/columns/vector.js";
import type { Criterion } from "./criteria.js";

/** A vector of one row for each criterion that it has. */
export type Threshold = readonly Vector[];

let found = new Int32Array(0);

/** The rows that do not follow the threshold. `first` has the values of the first criterion. */
export function rowsWithin(
  threshold: Threshold,
  criteria: readonly Criterion[],
  batch: Batch,
  first: Vector,
): Int32Array {
  const rows = candidates(first, threshold[0], criteria[0]);
  const follows = new Uint8Array(rows.length);
  let tied = sequence(0, rows.length);
  for (let depth = 0; depth < threshold.length && tied.length > 0; depth++) {
    const picks = compose(rows, tied);
    const vector = depth === 0 ? first.take(picks) : criteria[depth].valuesOf(batch.pick(picks));
    const compare = comparer({ ...criteria[depth], vector }, threshold[depth]);
    const stillTied = new Int32Array(tied.length);
    let count = 0;
    for (let i = 0; i < tied.length; i++) {
      const sign = compare(i, 0);
      if (sign > 0) follows[tied[i]] = 1;
      else if (sign === 0) stillTied[count++] = tied[i];
    }
    tied = stillTied.subarray(0, count);
  }
  const within = new Int32Array(rows.length);
  let count = 0;
  for (let i = 0; i < rows.length; i++) if (follows[i] === 0) within[count++] = rows[i];
  return within.subarray(0, count);
}

/** Leaves out the numbers that plainly follow the bound, which soon is nearly all. NaNs and close calls stay. */
function candidates(vector: Vector, bound: Vector, { descending, nullsFirst }: Criterion): Int32Array {
  const { length, nulls } = vector;
  if (!(vector instanceof NumberVector && bound instanceof NumberVector) || bound.nulls?.[0])
    return sequence(0, length);
  if (found.length < length) found = new Int32Array(length);
  const rows = found;
  const { values } = vector;
  const sign = descending ? -1 : 1;
  const most = bound.values[0] * sign;
  let count = 0;
  if (nulls === null) {
    for (let row = 0; row < length; row++) if (!(values[row] * sign > most)) rows[count++] = row;
  } else {
    for (let row = 0; row < length; row++)
      if (nulls[row] === 1 ? nullsFirst : !(values[row] * sign > most)) rows[count++] = row;
  }
  return rows.slice(0, count);
}
