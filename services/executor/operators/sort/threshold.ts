/** A top-N's threshold is the first few criteria of a row that at least N rows precede or tie with. */
import { type Batch, compose } from "../../../core/columns/batch.js";
import { rowsUpTo, rowsWhere } from "../../../core/columns/flags.js";
import { comparer } from "../../../core/columns/order.js";
import { NumberVector, type Vector } from "../../../core/columns/vector.js";
import type { Criterion } from "./criteria.js";

/** A vector of one row for each criterion that it has. */
export type Threshold = readonly Vector[];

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
  const arePlain = vector instanceof NumberVector && bound instanceof NumberVector && !vector.rest && !bound.rest;
  const isOfNumbers = arePlain && !bound.nulls?.[0];
  if (isOfNumbers && !vector.nulls) return rowsUpTo(vector.values, bound.values[0], criterion.descending);
  const flags = new Uint8Array(vector.length);
  if (isOfNumbers && vector.nulls) {
    const rows = rowsUpTo(vector.values, bound.values[0], criterion.descending);
    for (let i = 0; i < rows.length; i++) flags[rows[i]] = 1;
    const nulls = rowsWhere(vector.nulls, 1);
    for (let i = 0; i < nulls.length; i++) flags[nulls[i]] = +criterion.nullsFirst;
  } else {
    const compare = comparer({ ...criterion, vector }, bound);
    for (let row = 0; row < vector.length; row++) flags[row] = +(compare(row, 0) <= 0);
  }
  return rowsWhere(flags, 1);
}
