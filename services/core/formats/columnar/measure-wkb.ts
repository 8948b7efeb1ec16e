/** Checks WKB and finds its box in one pass. It accepts only what is already canonical, and says nothing of the rest. */
import { GEOMETRY_COLLECTION, LINE_STRING, MAX_NESTING, MAX_VERTICES, POINT, POLYGON } from "../../geometry/wkb.js";

const REFUSED = -1;

/** Writes minX, minY, maxX and maxY, or NaNs for an empty geometry. Returns whether the bytes are canonical WKB. */
export function measureWkb(view: DataView, start: number, end: number, boxes: Float64Array, box: number): boolean {
  if (end - start < 9 || end - start > MAX_VERTICES * 16) return false;
  boxes[box] = boxes[box + 1] = Number.POSITIVE_INFINITY;
  boxes[box + 2] = boxes[box + 3] = Number.NEGATIVE_INFINITY;
  const extras = Math.floor(view.getUint32(start + 1, true) / 1000);
  if (extras > 3 || geometry(view, start, end, boxes, box, extras, 0, 0) !== end) return false;
  if (boxes[box] > boxes[box + 2]) boxes.fill(Number.NaN, box, box + 4);
  return true;
}

/** Returns where it ends. `wanted` is the type that it must have, or 0 for any. */
function geometry(
  view: DataView,
  start: number,
  end: number,
  boxes: Float64Array,
  box: number,
  extras: number,
  wanted: number,
  depth: number,
): number {
  if (start + 9 > end || view.getUint8(start) !== 1) return REFUSED;
  const type = view.getUint32(start + 1, true) - extras * 1000;
  if (type < POINT || type > GEOMETRY_COLLECTION || (wanted !== 0 && type !== wanted)) return REFUSED;
  const step = extras === 0 ? 16 : extras === 3 ? 32 : 24;
  if (type === POINT) return vertices(view, start + 5, 1, step, end, boxes, box);
  const count = view.getUint32(start + 5, true);
  if (type === LINE_STRING) return vertices(view, start + 9, count, step, end, boxes, box);
  if (depth >= MAX_NESTING) return REFUSED;
  const member = type === GEOMETRY_COLLECTION ? 0 : type - 3;
  let at = start + 9;
  for (let i = 0; i < count && at !== REFUSED; i++) {
    if (type !== POLYGON) at = geometry(view, at, end, boxes, box, extras, member, depth + 1);
    else at = at + 4 > end ? REFUSED : vertices(view, at + 4, view.getUint32(at, true), step, end, boxes, box);
  }
  return at;
}

function vertices(
  view: DataView,
  start: number,
  count: number,
  step: number,
  end: number,
  boxes: Float64Array,
  box: number,
): number {
  if (start + count * step > end) return REFUSED;
  const stop = (start + count * step) | 0;
  let minX = boxes[box];
  let minY = boxes[box + 1];
  let maxX = boxes[box + 2];
  let maxY = boxes[box + 3];
  // It stays finite only if every coordinate is.
  let sum = 0;
  for (let at = start | 0; at < stop; at = (at + step) | 0) {
    const x = view.getFloat64(at, true);
    const y = view.getFloat64(at + 8, true);
    if (x < minX) minX = x;
    if (x > maxX) maxX = x;
    if (y < minY) minY = y;
    if (y > maxY) maxY = y;
    sum += x + y;
  }
  boxes[box] = minX;
  boxes[box + 1] = minY;
  boxes[box + 2] = maxX;
  boxes[box + 3] = maxY;
  return Number.isFinite(sum) ? stop : REFUSED;
}
