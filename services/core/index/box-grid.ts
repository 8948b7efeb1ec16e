/** Finds the boxes that hold each of a stream of points, which need be in no order. `kernels/grid` tells how. */
import { type Global, startKernels } from "../kernels.js";
import { WASM } from "../wasm/grid.js";

interface Kernels {
  reserve(boxes: number): number;
  start(reach: number): void;
  findLists(points: number): void;
  nextPoint(): number;
  pair(first: number): number;
  readonly STRIP_POINTS: Global;
  readonly POINTS: Global;
  readonly foundPoints: Global;
  readonly foundBoxes: Global;
}

/** So many fit the kernels' addresses, however they lie. */
export const MOST_BOXES = 1 << 22;

/** Lists are no longer divided once this is used up, which keeps memory linear. */
const FIXED_BYTES = 2 << 20;
const BYTES_EACH = 256;

export interface PairSink {
  readonly count: number;
  addAll(points: Int32Array, boxes: Int32Array): void;
}

export class BoxGrid {
  private readonly kernels: Kernels;
  private readonly buffer: ArrayBuffer;

  /** Each box is minX, minY, maxX and maxY, and is grown by `reach`. One with a NaN holds nothing. */
  constructor(boxes: Float64Array, reach = 0) {
    const count = boxes.length / 4;
    ({ kernels: this.kernels, buffer: this.buffer } = startKernels<Kernels>(WASM, FIXED_BYTES + count * BYTES_EACH));
    const at = this.kernels.reserve(count);
    new Float64Array(this.buffer, at).set(boxes);
    this.kernels.start(reach);
  }

  /** Pairs the points from `from` on with their boxes, until there are `enough` pairs. Returns the next point. */
  pair(xy: Float64Array, from: number, pairs: PairSink, enough: number): number {
    const { kernels, buffer } = this;
    const [end, strip, input] = [xy.length / 2, kernels.STRIP_POINTS.value, kernels.POINTS.value];
    for (let first = from; first < end; first += strip) {
      const count = Math.min(strip, end - first);
      new Float64Array(buffer, input).set(xy.subarray(first * 2, (first + count) * 2));
      kernels.findLists(count);
      for (let next = kernels.nextPoint(); next >= 0; next = kernels.nextPoint()) {
        if (pairs.count >= enough) return first + next;
        const found = kernels.pair(first);
        pairs.addAll(
          new Int32Array(buffer, kernels.foundPoints.value, found),
          new Int32Array(buffer, kernels.foundBoxes.value, found),
        );
      }
    }
    return end;
  }
}
