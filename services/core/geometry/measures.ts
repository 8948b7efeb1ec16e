/** Planar measures of canonical WKB, as PostGIS defines them. */
import { viewOf } from "../view.js";
import { forEachSequence, type SequenceRole, type SequenceVisitor, wkbHasM, wkbHasZ } from "./wkb.js";

export function verticesAt(view: DataView, at: number): number {
  let vertices = 0;
  forEachSequence(view, at, (_at, count) => {
    vertices += count;
  });
  return vertices;
}

export function vertexCount(wkb: Uint8Array): number {
  return verticesAt(viewOf(wkb), 0);
}

export function isEmpty(wkb: Uint8Array): boolean {
  return vertexCount(wkb) === 0;
}

/** The geometry being measured and its sum so far, kept here so that a measure allocates no closure. */
const NO_BYTES: DataView = new DataView(new ArrayBuffer(0));
let measured = NO_BYTES;
const total = new Float64Array(1);

function measure(view: DataView, at: number, add: SequenceVisitor): number {
  measured = view;
  total[0] = 0;
  forEachSequence(view, at, add);
  measured = NO_BYTES;
  return total[0];
}

/** Shells less holes, whichever way they wind. */
export function areaAt(view: DataView, at: number): number {
  return measure(view, at, addArea);
}

/** Of lines alone. */
export function lengthAt(view: DataView, at: number): number {
  return measure(view, at, addLine);
}

/** Of polygons alone, holes included. */
export function perimeterAt(view: DataView, at: number): number {
  return measure(view, at, addRing);
}

/** The least and the greatest of an ordinate, if it has that one. */
export function ordinateRange(view: DataView, at: number, axis: "z" | "m"): [number, number] | undefined {
  if (!(axis === "z" ? wkbHasZ : wkbHasM)(view, at)) return undefined;
  let [low, high] = [Infinity, -Infinity];
  forEachSequence(view, at, (from, count, dims) => {
    for (let i = 0; i < count; i++) {
      const value = view.getFloat64(from + (i * dims + (axis === "z" ? 2 : dims - 1)) * 8, true);
      if (value < low) low = value;
      if (value > high) high = value;
    }
  });
  return low <= high ? [low, high] : [Number.NaN, Number.NaN];
}

/** Whether it has vertices, and each line and ring ends where it starts. Heights count. */
export function isClosedAt(view: DataView, at: number): boolean {
  const offsets = wkbHasZ(view, at) ? [0, 8, 16] : [0, 8];
  let isClosed: boolean | undefined;
  forEachSequence(view, at, (first, count, dims) => {
    const last = first + (count - 1) * dims * 8;
    if (count > 0 && isClosed !== false)
      isClosed = offsets.every(
        (offset) => view.getFloat64(first + offset, true) === view.getFloat64(last + offset, true),
      );
  });
  return isClosed === true;
}

function isRing(role: SequenceRole): boolean {
  return role === "shell" || role === "hole";
}

function addArea(from: number, count: number, dims: number, role: SequenceRole): void {
  if (isRing(role)) total[0] += Math.abs(signedArea(measured, from, count, dims * 8)) * (role === "shell" ? 1 : -1);
}

/** Of a ring whose vertices are `step` bytes apart. It is positive if the ring runs anticlockwise. */
export function signedArea(view: DataView, from: number, count: number, step: number): number {
  if (count < 3) return 0;

  const last = from + (count - 1) * step;
  // Measuring x from the first vertex keeps the digits of a small ring that is far from the origin.
  const origin = view.getFloat64(from, true);
  let twice = 0;
  let before = view.getFloat64(from + 8, true);
  let y = view.getFloat64(from + step + 8, true);
  for (let at = from + step; at < last; at += step) {
    const after = view.getFloat64(at + step + 8, true);
    twice += (view.getFloat64(at, true) - origin) * (before - after);
    before = y;
    y = after;
  }
  twice += (view.getFloat64(last, true) - origin) * (before - view.getFloat64(from + 8, true));
  return twice / -2;
}

function addLine(from: number, count: number, dims: number, role: SequenceRole): void {
  if (role === "line") total[0] += pathLength(measured, from, count, dims * 8);
}

function addRing(from: number, count: number, dims: number, role: SequenceRole): void {
  if (isRing(role)) total[0] += pathLength(measured, from, count, dims * 8);
}

/** The length of a run of vertices that are `step` bytes apart. */
export function pathLength(view: DataView, from: number, count: number, step: number): number {
  let sum = 0;
  for (let at = from + step; at < from + count * step; at += step) {
    const dx = view.getFloat64(at, true) - view.getFloat64(at - step, true);
    const dy = view.getFloat64(at + 8, true) - view.getFloat64(at - step + 8, true);
    sum += Math.sqrt(dx * dx + dy * dy);
  }
  return sum;
}
