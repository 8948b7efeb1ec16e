import type { Nulls, Vector, VectorSource } from "../../columns/vector.js";

const NO_ROWS = new Int32Array(0);

/**
 * The results of a collection, computed for the groups that are asked for. `compute` makes a vector of `length` values,
 * and `rowsOf` gives it the rows of each, in order and without the `skipped` ones. A group of no rows must give a null.
 */
export function eachGroup(
  order: Int32Array,
  starts: Int32Array,
  skipped: Nulls,
  compute: (length: number, rowsOf: (i: number) => Int32Array) => Vector,
): VectorSource {
  const length = starts.length - 1;
  function rowsOf(group: number): Int32Array {
    if (group < 0) return NO_ROWS;
    const rows = order.subarray(starts[group], starts[group + 1]);
    return skipped ? rows.filter((row) => skipped[row] === 0) : rows;
  }
  return {
    length,
    take: (groups) => (groups ? compute(groups.length, (i) => rowsOf(groups[i])) : compute(length, rowsOf)),
  };
}
