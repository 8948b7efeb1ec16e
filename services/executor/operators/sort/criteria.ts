/** What rows are sorted by. A criterion is computed only for the rows that all those before it leave tied. */
import type { Batch } from "../../../core/columns/batch.js";
import { asNumbers } from "../../../core/columns/layouts.js";
import { type Direction, Ordering } from "../../../core/columns/order.js";
import { type Column, isNested } from "../../../core/columns/schema.js";
import { BooleanVector, type Vector } from "../../../core/columns/vector.js";
import { compile } from "../../../core/functions/catalog/evaluate.js";
import type { SortKey } from "../../../core/functions/expression.js";

export interface Criterion extends Direction {
  valuesOf(batch: Batch): Vector;
}

const ASCENDING = { descending: false, nullsFirst: false };

export function keyCriteria(keys: readonly SortKey[], columns: readonly Column[]): Promise<Criterion[]> {
  return Promise.all(
    keys.map(async ({ expression, descending, nullsFirst }) => {
      const { type, children } = expression;
      return { type, children, descending, nullsFirst, valuesOf: await compile(expression, columns) };
    }),
  );
}

/** Criteria that leave only identical rows tied: every column, and then what tells equal values apart. */
export function columnCriteria(columns: readonly Column[]): Criterion[] {
  const byValue = columns.map(
    ({ type, children }, at): Criterion => ({ type, children, ...ASCENDING, valuesOf: (batch) => batch.vector(at) }),
  );
  const byForm = columns.flatMap(({ type }, at): Criterion[] => {
    if (type === "double" || type === "float")
      return [{ type: "boolean", ...ASCENDING, valuesOf: (batch) => negativeZeros(batch.vector(at)) }];
    if (type !== "interval" && !isNested(type)) return [];
    return [{ type: "bytes", ...ASCENDING, valuesOf: (batch) => batch.vector(at) }];
  });
  return [...byValue, ...byForm];
}

function negativeZeros(vector: Vector): Vector {
  const { values, nulls } = asNumbers(vector);
  const flags = new Uint8Array(values.length);
  for (let row = 0; row < flags.length; row++) if (Object.is(values[row], -0)) flags[row] = 1;
  return new BooleanVector(flags, nulls);
}

/** Orders the rows of the batch that still tie. */
export function refine(ordering: Ordering, batch: Batch, criteria: readonly Criterion[]): void {
  for (const criterion of criteria)
    ordering.refine(criterion, (rows) => criterion.valuesOf(rows ? batch.pick(rows) : batch));
}

export function orderingOf(batch: Batch, criteria: readonly Criterion[]): Ordering {
  const ordering = new Ordering(batch.count);
  refine(ordering, batch, criteria);
  return ordering;
}
