/** Checks bytes as WKB. What is already canonical stays where it lies. */
import { vectorOf } from "../../columns/build.js";
import { GeometryVector, POINT_BYTES } from "../../columns/geometry-vector.js";
import { asBytes } from "../../columns/layouts.js";
import type { BytesVector, Heap } from "../../columns/vector.js";
import { LINE_STRING, MAX_VERTICES, MULTI_POLYGON, POINT, POLYGON } from "../../geometry/wkb.js";
import type { Kernel } from "../entry.js";
import type { Call } from "../expression.js";
import { inSystem, readWkb } from "../typing/casts.js";

/** A join may repeat a value this large in batch after batch, so it is checked once. */
const REMEMBERED_BYTES = 1024;

export function wkbReader(call: Call): Kernel {
  /** The ends of the large values that have passed, by their starts. */
  const checked = new WeakMap<Heap, Map<number, number>>();

  function isCanonical(wkb: BytesVector): boolean {
    const { heap, starts, ends, nulls, length } = wkb;
    const known = checked.get(heap) ?? new Map<number, number>();
    checked.set(heap, known);
    for (let i = 0, start = -1, end = -1; i < length; i++) {
      if (nulls?.[i] || (starts[i] === start && ends[i] === end)) continue;
      start = starts[i];
      end = ends[i];
      const isLarge = end - start >= REMEMBERED_BYTES;
      if (isLarge && known.get(start) === end) continue;
      if (end - start > MAX_VERTICES * 16 || endOfFlat(heap.view, start, end, 0) !== end) {
        const bytes = wkb.bytes(i);
        if (readWkb(bytes).wkb !== bytes) return false;
      }
      if (isLarge) known.set(start, end);
    }
    return true;
  }

  // As in PostGIS, an SRID that is given overrules those of the values.
  const read = (bytes: Uint8Array): Uint8Array => (call.crs ? readWkb(bytes).wkb : inSystem(readWkb(bytes), call));

  return ([vector], count) => {
    const wkb = asBytes(vector);
    const xy = flatPoints(wkb);
    if (xy) return GeometryVector.ofPoints(xy, wkb.nulls);
    if (isCanonical(wkb)) return GeometryVector.ofWkb(wkb);
    return vectorOf("geometry", count, (row) => (wkb.nulls?.[row] ? null : read(wkb.bytes(row))));
  };
}

/** The x and y of each row, if all that are not null are little-endian points with a place in two dimensions. */
export function flatPoints({ heap: { view }, starts, ends, nulls, length }: BytesVector): Float64Array | null {
  if (length > 0 && !nulls?.[0] && ends[0] - starts[0] !== POINT_BYTES) return null;
  const xy = new Float64Array(length * 2);
  for (let i = 0; i < length; i++) {
    const at = starts[i];
    if (ends[i] - at !== POINT_BYTES) {
      if (!nulls?.[i]) return null;
      xy[i * 2] = xy[i * 2 + 1] = Number.NaN;
      continue;
    }
    const x = view.getFloat64(at + 5, true);
    const y = view.getFloat64(at + 13, true);
    if (view.getInt32(at, true) !== 0x0101 || view.getUint8(at + 4) !== 0 || !Number.isFinite(x + y)) return null;
    xy[i * 2] = x;
    xy[i * 2 + 1] = y;
  }
  return xy;
}

/**
 * Where a sound, little-endian geometry in two dimensions ends, or -1 for anything else, which gets the full check.
 * `wanted` is the type of a member, or 0.
 */
function endOfFlat(view: DataView, at: number, end: number, wanted: number): number {
  if (at + 9 > end || view.getUint8(at) !== 1) return -1;
  const type = view.getUint32(at + 1, true);
  if (wanted === 0 ? type < POINT || type > MULTI_POLYGON : type !== wanted) return -1;
  if (type === POINT) return endOfVertices(view, at + 5, end, 1);
  const count = view.getUint32(at + 5, true);
  if (type === LINE_STRING) return endOfVertices(view, at + 9, end, count);
  let next = at + 9;
  for (let i = 0; i < count && next >= 0; i++) {
    if (type !== POLYGON) next = endOfFlat(view, next, end, type - 3);
    else next = next + 4 > end ? -1 : endOfVertices(view, next + 4, end, view.getUint32(next, true));
  }
  return next;
}

function endOfVertices(view: DataView, from: number, end: number, count: number): number {
  if (count > (end - from) / 16) return -1;
  const to = from + count * 16;
  for (let at = from; at < to; at += 16) {
    if (!Number.isFinite(view.getFloat64(at, true) + view.getFloat64(at + 8, true))) return -1;
  }
  return to;
}
