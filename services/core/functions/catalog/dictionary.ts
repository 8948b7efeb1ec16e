/** Computes an expression of one column once for each value of its dictionary, and not for each row. */
import { Batch, Selection } from "../../columns/batch.js";
import type { Vector, VectorSource } from "../../columns/vector.js";
import { GeoshardError } from "../../errors.js";
import type { Evaluate } from "../scalar/define.js";

/**
 * `evaluate` should not fail, since it meets values that no row may have. A dictionary is worked through only once as many
 * rows as it has values have been seen, so a large one that is little used costs nothing.
 */
export function overDictionary(position: number, evaluate: Evaluate): Evaluate {
  const known = new WeakMap<VectorSource, Vector | number>();
  return (batch) => {
    const encoded = batch.columns[position].encoded();
    if (!encoded) return evaluate(batch);
    const { dictionary, codes } = encoded;
    const { length } = dictionary;
    let results = known.get(dictionary) ?? 0;
    if (typeof results === "number") {
      results += batch.count;
      if (results > length) results = attempt(evaluate, valuesAndNull(dictionary, position)) ?? -Infinity;
      known.set(dictionary, results);
      if (typeof results === "number") return evaluate(batch);
    }
    return results.take(results.nulls?.[length] ? codes : nullsAt(codes, length));
  };
}

/** Even a safe call has limits, such as a date too far away to be a timestamp. Only a row may fail the job over one. */
function attempt(evaluate: Evaluate, batch: Batch): Vector | null {
  try {
    return evaluate(batch);
  } catch (error) {
    if (error instanceof GeoshardError) return null;
    throw error;
  }
}

function valuesAndNull(dictionary: VectorSource, position: number): Batch {
  const rows = new Int32Array(dictionary.length + 1);
  for (let i = 0; i < rows.length; i++) rows[i] = i < dictionary.length ? i : -1;
  return new Batch(rows.length, new Array<Selection>(position + 1).fill(new Selection(dictionary.take(rows))));
}

function nullsAt(codes: Int32Array, row: number): Int32Array {
  if (!codes.includes(-1)) return codes;
  const rows = new Int32Array(codes.length);
  for (let i = 0; i < rows.length; i++) rows[i] = codes[i] < 0 ? row : codes[i];
  return rows;
}
