/** Makes flags, which are a 0 or a 1 for each row, and finds their rows. The loops are `kernels/vectors`. */
import { type Global, startKernels } from "../kernels.js";
import { WASM } from "../wasm/vectors.js";

interface Kernels extends Readonly<Record<"STRIP_ROWS" | "FIRST" | "SECOND" | "FLAGS" | "ROWS", Global>> {
  rowsFlagged(count: number, first: number, wanted: number): number;
  flagLess(count: number, flip: number): void;
  flagMeeting(count: number, stride: number, minX: number, minY: number, maxX: number, maxY: number): void;
  takeFlags(count: number): number;
}

const MEMORY_BYTES = 2 << 20;

class Strips {
  readonly kernels: Kernels;
  readonly size: number;
  readonly first: Float64Array;
  readonly second: Float64Array;
  readonly table: Uint8Array;
  readonly picks: Int32Array;
  readonly flags: Uint8Array;
  readonly rows: Int32Array;

  constructor() {
    const { kernels, buffer } = startKernels<Kernels>(WASM, MEMORY_BYTES);
    const size = kernels.STRIP_ROWS.value;
    [this.kernels, this.size] = [kernels, size];
    this.first = new Float64Array(buffer, kernels.FIRST.value, size * 4);
    this.second = new Float64Array(buffer, kernels.SECOND.value, size);
    this.table = new Uint8Array(buffer, kernels.FIRST.value, size * 32);
    this.picks = new Int32Array(buffer, kernels.SECOND.value, size);
    this.flags = new Uint8Array(buffer, kernels.FLAGS.value, size);
    this.rows = new Int32Array(buffer, kernels.ROWS.value, size);
  }
}

let own: Strips | undefined;

function strips(): Strips {
  own ??= new Strips();
  return own;
}

/** `flag` leaves the flags of a strip in the kernels' memory. */
function flagsOf(
  count: number,
  flag: (from: number, to: number) => void,
  into: Uint8Array = new Uint8Array(count),
): Uint8Array {
  const { size, flags } = strips();
  for (let from = 0; from < count; from += size) {
    const to = Math.min(count, from + size);
    flag(from, to);
    into.set(flags.subarray(0, to - from), from);
  }
  return into;
}

function rowsOf(count: number, wanted: number, flag: (from: number, to: number) => void): Int32Array {
  const { kernels, size, rows } = strips();
  const rowsFrom = (from: number): Int32Array => {
    const to = Math.min(count, from + size);
    flag(from, to);
    return rows.subarray(0, kernels.rowsFlagged(to - from, from, wanted));
  };
  if (count <= size) return rowsFrom(0).slice();
  const all = new Int32Array(count);
  let found = 0;
  for (let from = 0; from < count; from += size) {
    const some = rowsFrom(from);
    all.set(some, found);
    found += some.length;
  }
  return all.slice(0, found);
}

/** The rows whose flag is `wanted`. */
export function rowsWhere(flags: Uint8Array, wanted: number): Int32Array {
  return rowsOf(flags.length, wanted, (from, to) => strips().flags.set(flags.subarray(from, to)));
}

/** The rows whose boxes meet a box. Each is x and y, or with a stride of 4 is minX, minY, maxX and maxY. */
export function rowsMeeting(
  boxes: Float64Array,
  stride: 2 | 4,
  [minX, minY, maxX, maxY]: readonly number[],
): Int32Array {
  const { kernels, first } = strips();
  return rowsOf(boxes.length / stride, 1, (from, to) => {
    first.set(boxes.subarray(from * stride, to * stride));
    kernels.flagMeeting(to - from, stride, minX, minY, maxX, maxY);
  });
}

/** Where `a` is less than `b`, or with a `flip` of 1 where it is not. A NaN is greater than every number. */
export function flagLess(a: Float64Array, b: Float64Array, flip: number, into: Uint8Array): void {
  const { kernels, first, second } = strips();
  const flag = (from: number, to: number): void => {
    first.set(a.subarray(from, to));
    second.set(b.subarray(from, to));
    kernels.flagLess(to - from, flip);
  };
  flagsOf(into.length, flag, into);
}

/** The rows that are not above a bound, or with `descending` not below it. A NaN is greater than every number. */
export function rowsUpTo(values: Float64Array, bound: number, descending: boolean): Int32Array {
  const { kernels, first, second } = strips();
  return rowsOf(values.length, 0, (from, to) => {
    (descending ? first : second).set(values.subarray(from, to));
    (descending ? second : first).fill(bound, 0, to - from);
    kernels.flagLess(to - from, 0);
  });
}

/** The flags of these rows, with 0 for a row of -1, and whether there is such a row. */
export function takeFlags(flags: Uint8Array, rows: Int32Array): { taken: Uint8Array; isAnyMissing: boolean } {
  const { kernels, table, picks } = strips();
  if (flags.length > Math.min(table.length, rows.length * 16)) {
    const taken = new Uint8Array(rows.length);
    for (let i = 0; i < rows.length; i++) if (rows[i] >= 0) taken[i] = flags[rows[i]];
    return { taken, isAnyMissing: rows.includes(-1) };
  }
  table.set(flags);
  let missing = 0;
  const taken = flagsOf(rows.length, (from, to) => {
    picks.set(rows.subarray(from, to));
    missing |= kernels.takeFlags(to - from);
  });
  return { taken, isAnyMissing: missing !== 0 };
}
