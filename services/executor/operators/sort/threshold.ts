/** A top-N's threshold is the first few criteria of a row that at least N rows precede or tie with. */
import { type Batch, compose } from "../../../core/columns/batch.js";
import { comparer } from "../../../core/columns/order.js";
import { rowsWhere } from "../../../core/columns/selection.js";
import { NumberVector, type Vector } from "../../../core/columns/vector.js";
import type { Criterion } from "./criteria.js";

/** A vector of one row for each criterion that it has. */
export type Threshold = readonly Vector[];

let found = new Int32Array(0);

/** The rows that do not follow the threshold, in ascending order. `first` has the values of the first criterion. */
export function rowsWithin(
  threshold: Threshold,
  criteria: readonly Criterion[],
  batch: Batch,
  first: Vector,
): Int32Array {
  const [bound, ...laterBounds] = threshold;
  const rows = notAfter(first, bound, criteria[0]);
  if (laterBounds.length === 0 || rows.length === 0) return rows;
  const tiedAt = notAfter(first.take(rows), bound, reversed(criteria[0]));
  if (tiedAt.length === 0) return rows;
  const tied = batch.pick(compose(rows, tiedAt));
  const staying = rowsWithin(laterBounds, criteria.slice(1), tied, criteria[1].valuesOf(tied));
  const isDropped = new Uint8Array(rows.length);
  for (let i = 0; i < tiedAt.length; i++) isDropped[tiedAt[i]] = 1;
  for (let i = 0; i < staying.length; i++) isDropped[tiedAt[staying[i]]] = 0;
  return compose(rows, rowsWhere(isDropped, 0));
}

function reversed(criterion: Criterion): Criterion {
  return { ...criterion, descending: !criterion.descending, nullsFirst: !criterion.nullsFirst };
}

function notAfter(vector: Vector, bound: Vector, criterion: Criterion): Int32Array {
  if (found.length < vector.length) found = new Int32Array(vector.length);
  const arePlain = vector instanceof NumberVector && bound instanceof NumberVector && !vector.rest && !bound.rest;
  if (arePlain && !bound.nulls?.[0] && !Number.isNaN(bound.values[0]))
    return found.slice(0, numbersNotAfter(vector, bound.values[0], criterion, found));
  const compare = comparer({ ...criterion, vector }, bound);
  let count = 0;
  for (let row = 0; row < vector.length; row++) if (compare(row, 0) <= 0) found[count++] = row;
  return found.slice(0, count);
}

/** The loop that nearly every row of a top-N ends in. A NaN fails both comparisons, which makes it the greatest. */
function numbersNotAfter(
  { values, nulls }: NumberVector,
  bound: number,
  criterion: Criterion,
  rows: Int32Array,
): number {
  const { descending, nullsFirst } = criterion;
  let count = 0;
  if (nulls !== null) {
    for (let row = 0; row < values.length; row++)
      if (nulls[row] === 1 ? nullsFirst : descending ? !(values[row] < bound) : values[row] <= bound)
        rows[count++] = row;
  } else if (descending) {
    for (let row = 0; row < values.length; row++) if (!(values[row] < bound)) rows[count++] = row;
  } else {
    for (let row = 0; row < values.length; row++) if (values[row] <= bound) rows[count++] = row;
  }
  return count;
}
