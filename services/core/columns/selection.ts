/** Lists of rows. */
import { rowsWhere } from "./flags.js";
import type { BooleanVector } from "./vector.js";

let counting = new Int32Array(0);

/** The numbers from `from` up to `to`, in a shared array that must not be written to. */
export function sequence(from: number, to: number): Int32Array {
  if (to > counting.length) {
    counting = new Int32Array(Math.max(to, counting.length * 2));
    for (let i = 0; i < counting.length; i++) counting[i] = i;
  }
  return counting.subarray(from, to);
}

/** The rows that are true, and so not null. */
export function trueRows({ values, nulls }: BooleanVector): Int32Array {
  if (nulls === null) return rowsWhere(values, 1);
  const flags = new Uint8Array(values.length);
  for (let row = 0; row < flags.length; row++) flags[row] = values[row] & ~nulls[row];
  return rowsWhere(flags, 1);
}

/** The rows sorted by a small number, in their order within each. `starts` has where each number's rows begin. */
export function groupRows(numbers: Int32Array, count: number): { order: Int32Array; starts: Int32Array } {
  const starts = new Int32Array(count + 1);
  for (let row = 0; row < numbers.length; row++) starts[numbers[row] + 1]++;
  for (let number = 0; number < count; number++) starts[number + 1] += starts[number];
  const next = starts.slice();
  const order = new Int32Array(numbers.length);
  for (let row = 0; row < numbers.length; row++) order[next[numbers[row]]++] = row;
  return { order, starts };
}
