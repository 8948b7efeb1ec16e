/** Planar measures of canonical WKB, as PostGIS defines them. */
import { viewOf } from "../view.js";
import { forEachSequence, type SequenceRole, type SequenceVisitor, wkbHasZ } from "./wkb.js";

export function vertexCount(wkb: Uint8Array): number {
  let vertices = 0;
  forEachSequence(viewOf(wkb), 0, (_at, count) => {
    vertices += count;
  });
  return vertices;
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

/** The least and the greatest Z, which are 0 on flat geometry. */
export function heightRange(wkb: Uint8Array): [number, number] {
  const view = viewOf(wkb);
  if (!wkbHasZ(view, 0)) return [0, 0];
  let [low, high] = [Infinity, -Infinity];
  forEachSequence(view, 0, (from, count, dims) => {
    for (let i = 0; i < count; i++) {
      const z = view.getFloat64(from + i * dims * 8 + 16, true);
      if (z < low) low = z;
      if (z > high) high = z;
    }
  });
  return low <= high ? [low, high] : [Number.NaN, Number.NaN];
}

function isRing(role: SequenceRole): boolean {
  return role === "shell" || role === "hole";
}

function addArea(from: number, count: number, dims: number, role: SequenceRole): void {
  if (!isRing(role) || count < 3) return;
  const view = measured;
  const step = dims * 8;
  const last = from + (count - 1) * step;
  // Measuring x from the first vertex keeps the digits of a small ring that is far from the origin.
  const origin = view.getFloat64(from, true);
  let twice = 0;
  for (let at = from + step; at <= last; at += step) {
    const rise = view.getFloat64(at - step + 8, true) - view.getFloat64((at < last ? at + step : from) + 8, true);
    twice += (view.getFloat64(at, true) - origin) * rise;
  }
  total[0] += Math.abs(twice) / (role === "shell" ? 2 : -2);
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
