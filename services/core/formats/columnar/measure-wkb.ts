import { POINT_BYTES } from "../../columns/geometry-vector.js";
import { MAX_NESTING, MAX_VERTICES, POINT } from "../../geometry/wkb.js";
import { pageAddress } from "./gather.js";
import { endOf, type StoredBytes, startOf } from "./stored.js";
import { MOST_BYTES, workspace } from "./workspace.js";

/** The minX, minY, maxX and maxY of each, or NaNs for a null or empty geometry. Null unless each is canonical WKB. */
export function measureWkb(stored: StoredBytes, slots: Int32Array, boxes: Float64Array): Float64Array | null {
  const { bytes, view } = stored.heap;
  const space = workspace();
  const measure = space.kernels.measureWkb;
  const output = space.output.byteOffset;
  const box = new Float64Array(space.buffer, output, 4);
  const page = pageAddress(stored, slots.length);
  const longest = Math.min(MOST_BYTES, MAX_VERTICES * 16);
  boxes.fill(Number.NaN);
  for (let i = 0; i < slots.length; i++) {
    if (slots[i] < 0) continue;
    const start = startOf(stored, slots[i]);
    const length = endOf(stored, slots[i]) - start;
    if (!(length <= longest)) return null;
    const at = page < 0 ? space.addressOf(bytes.subarray(start, start + length)) : page + start;
    if (!measure(at, at + length, output, MAX_NESTING)) {
      if (length !== POINT_BYTES || !isEmptyPoint(view, start)) return null;
    } else if (box[0] <= box[2]) for (let k = 0; k < 4; k++) boxes[i * 4 + k] = box[k];
  }
  return boxes;
}

/** An empty point is canonical although its coordinates are not finite. */
function isEmptyPoint(view: DataView, at: number): boolean {
  const isPoint = view.getUint8(at) === 1 && view.getInt32(at + 1, true) === POINT;
  return isPoint && Number.isNaN(view.getFloat64(at + 5, true)) && Number.isNaN(view.getFloat64(at + 13, true));
}
