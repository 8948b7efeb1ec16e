/** Repeats each row for the elements of some lists, side by side. A shorter list is filled with nulls. */
import { BATCH_ROWS, type Batch } from "../../core/columns/batch.js";
import { asBytes } from "../../core/columns/layouts.js";
import { type BytesVector, NumberVector } from "../../core/columns/vector.js";
import { compile } from "../../core/functions/catalog/evaluate.js";
import { elementsAt, listLengths } from "../../core/rows/nested-vectors.js";
import { decodeColumn, decodeComputed } from "../../core/rpc/expressions.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { type Flow, mapFlow } from "./flow.js";

/** Computed lists can be far larger than their rows, so they are made for this many elements or so at a time. */
const LIST_ELEMENTS = 1 << 20;

export async function unnest(step: wire.UnnestStep, flow: Flow): Promise<Flow> {
  const lists = step.lists.map(decodeComputed);
  const evaluators = await Promise.all(lists.map(({ expression }) => compile(expression, flow.columns)));
  const ordinality = step.ordinality ? [decodeColumn(step.ordinality)] : [];
  const columns = [...flow.columns, ...lists.map(({ column }) => column), ...ordinality];
  let rowsAtOnce = 16;

  return mapFlow(flow, columns, function* (batch): Generator<Batch> {
    for (let from = 0; from < batch.count; ) {
      const part = batch.slice(from, from + rowsAtOnce);
      const vectors = evaluators.map((evaluate) => asBytes(evaluate(part)));
      const lengths = longestLengths(vectors);
      let total = 0;
      for (let row = 0; row < lengths.length; row++) total += lengths[row];
      for (const { rows, indexes } of places(lengths, total)) {
        const elements = vectors.map((vector, i) => elementsAt(vector, lists[i].column.type, rows, indexes));
        const counts = ordinality.map(() => countedFromOne(indexes));
        yield part.pick(rows).append([...elements, ...counts]);
      }
      from += part.count;
      rowsAtOnce = Math.ceil(Math.min(BATCH_ROWS, rowsAtOnce * 8, (part.count * LIST_ELEMENTS) / (total + 1)));
    }
  });
}

function countedFromOne(indexes: Int32Array): NumberVector {
  const values = new Float64Array(indexes.length);
  for (let i = 0; i < values.length; i++) values[i] = indexes[i] + 1;
  return new NumberVector(values);
}

function longestLengths(lists: readonly BytesVector[]): Int32Array {
  return lists.map(listLengths).reduce((longest, next) => longest.map((length, row) => Math.max(length, next[row])));
}

/** The row and the index of each element, a batch at a time. */
function* places(lengths: Int32Array, total: number): Generator<{ rows: Int32Array; indexes: Int32Array }> {
  for (let left = total, row = 0, index = 0; left > 0; left -= BATCH_ROWS) {
    const rows = new Int32Array(Math.min(left, BATCH_ROWS));
    const indexes = new Int32Array(rows.length);
    for (let i = 0; i < rows.length; i++) {
      for (; index === lengths[row]; row++) index = 0;
      rows[i] = row;
      indexes[i] = index++;
    }
    yield { rows, indexes };
  }
}
