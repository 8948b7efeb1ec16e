import type { Nulls, Vector, VectorSource } from "../../columns/vector.js";

const NO_ROWS = new Int32Array(0);

/** Some groups of a collection. It is a class because V8 drops the code of a loop whenever a closure that it calls dies. */
export class AskedGroups {
  readonly length: number;

  constructor(
    private readonly order: Int32Array,
    private readonly starts: Int32Array,
    private readonly skipped: Nulls,
    private readonly groups: Int32Array | null,
  ) {
    this.length = groups?.length ?? starts.length - 1;
  }

  /** In order, and without the skipped ones. */
  rowsOf(i: number): Int32Array {
    const { order, starts, skipped, groups } = this;
    const group = groups ? groups[i] : i;
    if (group < 0) return NO_ROWS;
    const rows = order.subarray(starts[group], starts[group + 1]);
    return skipped ? rows.filter((row) => skipped[row] === 0) : rows;
  }
}

/** The results of a collection, computed for the groups that are asked for. A group of no rows must give a null. */
export function eachGroup(
  order: Int32Array,
  starts: Int32Array,
  skipped: Nulls,
  compute: (groups: AskedGroups) => Vector,
): VectorSource {
  return { length: starts.length - 1, take: (groups) => compute(new AskedGroups(order, starts, skipped, groups)) };
}
