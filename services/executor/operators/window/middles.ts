/**
 * Finds the middle rows of many frames in n log n, for `median`. It is a wavelet matrix that is built and searched one
 * level at a time: a level splits the ranks by one bit, and each search follows the half that holds its row.
 */
import { sortRows } from "../../../core/columns/order.js";
import type { Vector } from "../../../core/columns/vector.js";
import type { Frames } from "../../../core/functions/window/window-function.js";
import { type Expansion, frameSize } from "./expansions.js";

/** For each frame, its one or two middle rows, whose median is the frame's. The numbers have no nulls. */
export function middles(numbers: Vector, frames: Frames): Expansion {
  const count = frames[0].starts.length;
  const starts = new Int32Array(count + 1);
  const owners = new Int32Array(count * 2);
  const skips = new Int32Array(count * 2);
  let searches = 0;
  for (let frame = 0; frame < count; frame++) {
    const size = frameSize(frames, frame);
    for (let skip = (size - 1) >> 1; size > 0 && skip <= size >> 1; skip++) {
      owners[searches] = frame;
      skips[searches++] = skip;
    }
    starts[frame + 1] = searches;
  }
  const own = owners.subarray(0, searches);
  const ranges = frames.map(({ starts, ends }) => ({
    starts: own.map((f) => starts[f]),
    ends: own.map((f) => ends[f]),
  }));
  const order = sortRows([{ vector: numbers, type: "double", descending: false, nullsFirst: false }], numbers.length);
  return { rows: ranksAfter(order, ranges, skips.subarray(0, searches)).map((rank) => order[rank]), starts };
}

/** For each search, the least rank in its ranges after `skips` others. It uses up the ranges and the skips. */
function ranksAfter(order: Int32Array, ranges: Frames, skips: Int32Array): Int32Array {
  const count = order.length;
  let ranks = new Int32Array(count);
  let next = new Int32Array(count);
  for (let rank = 0; rank < count; rank++) ranks[order[rank]] = rank;
  const zerosBefore = new Int32Array(count + 1);
  const found = new Int32Array(skips.length);
  for (let bit = 31 - Math.clz32(count); bit >= 0; bit--) {
    for (let at = 0; at < count; at++) zerosBefore[at + 1] = zerosBefore[at] + (~(ranks[at] >> bit) & 1);
    const zeros = zerosBefore[count];
    for (let search = 0; search < skips.length; search++) {
      let low = 0;
      for (const { starts, ends } of ranges) low += zerosBefore[ends[search]] - zerosBefore[starts[search]];
      const isHigh = skips[search] >= low;
      if (isHigh) {
        skips[search] -= low;
        found[search] |= 1 << bit;
      }
      for (const { starts, ends } of ranges) {
        const start = starts[search];
        const end = ends[search];
        starts[search] = isHigh ? zeros + start - zerosBefore[start] : zerosBefore[start];
        ends[search] = isHigh ? zeros + end - zerosBefore[end] : zerosBefore[end];
      }
    }
    for (let at = 0; at < count; at++)
      next[(ranks[at] >> bit) & 1 ? zeros + at - zerosBefore[at] : zerosBefore[at]] = ranks[at];
    [ranks, next] = [next, ranks];
  }
  return found;
}
