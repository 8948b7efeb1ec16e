import type { Value } from "../../core/columns/schema.js";
import type { Block } from "../../core/rows/block.js";

export type Reader = (row: number) => Value;

/** Rows of a batch, as one aggregation sees them. */
export interface Input {
  /** The group of each row. */
  readonly groups: Int32Array;
  /** Null for `count(*)`. */
  readonly value: Reader | null;
  /** The keys of `orderBy`, and then the row's ordinal. */
  readonly order: readonly Reader[];
}

interface Accumulating {
  readonly byteSize: number;
  /** Makes room for this many groups. */
  grow(size: number): void;
  add(input: Input): void;
  /** Takes in rows of state, with a reader for each of the aggregation's `partialFields`. */
  merge(groups: Int32Array, state: readonly Reader[]): void;
  /** Ends the input, and gives the result of each group. */
  results(): Reader;
}

/** Its state is one row for each group. */
export interface Summary extends Accumulating {
  state(group: number): readonly Value[];
}

/** Its state is a row for each value that it keeps. */
export interface Collection extends Accumulating {
  /** Ends the input. The block's first field is the group, and the `partialFields` follow. */
  rows(): Block;
}

/** One aggregation over numbered groups. Its results never depend on the order of rows or on how they were split. */
export type Accumulator = Summary | Collection;

/** The array itself if it is long enough, otherwise a longer copy. */
export function grown(array: Float64Array, length: number, fill = 0): Float64Array {
  if (length <= array.length) return array;
  const longer = new Float64Array(length * 2).fill(fill);
  longer.set(array);
  return longer;
}

/** The group of each row of a collection's block. */
export function groupsIn(block: Block): Int32Array {
  const groups = new Int32Array(block.count);
  for (let row = 0; row < groups.length; row++) groups[row] = block.getInt32(row, 0);
  return groups;
}
