/** What a window function is given. Rows are known by their positions in the window's order. */
import type { Vector } from "../../columns/vector.js";
import type { Entry, Signature } from "../entry.js";

/** Positions cut into runs. */
export interface Runs {
  /** The run of each position. */
  readonly numbers: Int32Array;
  /** Where each run starts, and then the number of positions. */
  readonly starts: Int32Array;
}

export interface WindowRows {
  readonly count: number;
  readonly partitions: Runs;
  /** The rows of a partition that tie in the window's order. */
  readonly peers: Runs;
  /** Set where the rows are a part of one partition: what comes before them in it, and its size. */
  readonly place?: { readonly rowsBefore: number; readonly peersBefore: number; readonly rows: number };
}

/** For each row, the positions from a start up to an end, which is never before it. */
export interface Ranges {
  readonly starts: Int32Array;
  readonly ends: Int32Array;
}

/** The frame of each row, as ranges in ascending order. There is one unless `EXCLUDE` cuts a hole. */
export type Frames = readonly Ranges[];

export interface WindowOverload extends Signature {
  /** Set where peers have one result, so that their order does not matter. */
  readonly ignoresTies?: boolean;
  compute(rows: WindowRows, args: readonly Vector[], frames: () => Frames): Vector;
}

export type WindowFunction = Entry<WindowOverload>;
