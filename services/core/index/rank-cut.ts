/** Rows with their centres, which `kernels/ranks` cuts at exact ranks along one axis. */
import { startKernels, WASM_PAGE_BYTES } from "../kernels.js";
import { WASM } from "../wasm/ranks.js";

const SAMPLES = 32;

interface Kernels {
  reserve(capacity: number, recordBytes: number): number;
  cut(from: number, to: number, axis: number, tileSize: number, tiles: number, parts: number): void;
}

export class Cutter {
  /** For each row, its centre on each axis and then its number. Differences of centres must not overflow. */
  readonly records: Float64Array;
  /** Makes `parts` parts of whole tiles, so that no row of a part lies beyond a row of a later one. */
  readonly cut: Kernels["cut"];

  constructor(
    capacity: number,
    readonly axes: 2 | 3,
  ) {
    const recordBytes = (axes + 1) * 8;
    const { kernels, buffer } = startKernels<Kernels>(WASM, WASM_PAGE_BYTES + capacity * (recordBytes * 2 + 6));
    this.records = new Float64Array(buffer, kernels.reserve(capacity, recordBytes) >>> 0, capacity * (axes + 1));
    this.cut = kernels.cut;
  }

  /** The extent of a sample of a slice without its lowest and highest value, which may be outliers. */
  spread(from: number, to: number, axis: number): number {
    const { records, axes } = this;
    let lowest = Infinity;
    let low = Infinity;
    let high = -Infinity;
    let highest = -Infinity;
    for (let i = 0; i < SAMPLES; i++) {
      // Steps of the golden ratio do not fall in with any period of the input.
      const step = i * 0.6180339887498949;
      const value = records[(from + (((step - (step | 0)) * (to - from)) | 0)) * (axes + 1) + axis];
      if (value < low) {
        low = Math.max(value, lowest);
        lowest = Math.min(value, lowest);
      }
      if (value > high) {
        high = Math.min(value, highest);
        highest = Math.max(value, highest);
      }
    }
    return high - low;
  }
}
