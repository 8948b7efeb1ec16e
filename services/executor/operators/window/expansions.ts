import type { Frames } from "../../../core/functions/window/window-function.js";

/** The rows of consecutive frames, listed one by one. */
export interface Expansion {
  readonly rows: Int32Array;
  /** Where the rows of each frame start, and then the number of rows. */
  readonly starts: Int32Array;
}

const MOST_ROWS = 1 << 16;

export function frameSize(frames: Frames, frame: number): number {
  let size = 0;
  for (let part = 0; part < frames.length; part++) size += frames[part].ends[frame] - frames[part].starts[frame];
  return size;
}

/** Lists all the frames, a bounded number of rows or one frame at a time. */
export function* expansions(frames: Frames): Generator<Expansion> {
  const count = frames[0].starts.length;
  for (let first = 0, end = 0; first < count; first = end) {
    let size = 0;
    while (end < count && size < MOST_ROWS) size += frameSize(frames, end++);
    yield expand(frames, first, end, size);
  }
}

function expand(frames: Frames, first: number, end: number, size: number): Expansion {
  const rows = new Int32Array(size);
  const starts = new Int32Array(end - first + 1);
  for (let frame = first, at = 0; frame < end; frame++) {
    for (let part = 0; part < frames.length; part++) {
      const to = frames[part].ends[frame];
      for (let row = frames[part].starts[frame]; row < to; row++) rows[at++] = row;
    }
    starts[frame - first + 1] = at;
  }
  return { rows, starts };
}
