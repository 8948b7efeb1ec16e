/** The centre of mass of canonical WKB: of its areas, or if they have none of its lines and rings, or else of its points. */
import { forEachSequence, type SequenceRole } from "./wkb.js";

/** The geometry being measured, and a weight with its two moments, kept here so that a call allocates no closure. */
const NO_BYTES: DataView = new DataView(new ArrayBuffer(0));
let measured = NO_BYTES;
const sums = new Float64Array(3);

/** Writes x and y, which are NaN for an empty geometry. */
export function centroidAt(view: DataView, at: number, out: Float64Array, outAt: number): void {
  measured = view;
  sums[0] = sums[1] = sums[2] = 0;
  forEachSequence(view, at, addTriangles);
  let corners = 3;
  if (sums[0] === 0) {
    corners = 1;
    sums.fill(0);
    forEachSequence(view, at, addEdges);
    if (sums[0] === 0) forEachSequence(view, at, addPoint);
  }
  measured = NO_BYTES;
  out[outAt] = sums[0] === 0 ? Number.NaN : sums[1] / corners / sums[0];
  out[outAt + 1] = sums[0] === 0 ? Number.NaN : sums[2] / corners / sums[0];
}

/** A fan from the first vertex, in which a triangle that turns the other way takes back what is outside the ring. */
function addTriangles(from: number, count: number, dims: number, role: SequenceRole): void {
  if (count < 3 || (role !== "shell" && role !== "hole")) return;
  const view = measured;
  const step = dims * 8;
  const x0 = view.getFloat64(from, true);
  const y0 = view.getFloat64(from + 8, true);
  let x1 = x0;
  let y1 = y0;
  let weight = 0;
  let momentX = 0;
  let momentY = 0;
  for (let at = from + step, end = from + count * step; at < end; at += step) {
    const x2 = view.getFloat64(at, true);
    const y2 = view.getFloat64(at + 8, true);
    const twice = (x1 - x0) * (y2 - y0) - (x2 - x0) * (y1 - y0);
    weight += twice;
    momentX += twice * (x0 + x1 + x2);
    momentY += twice * (y0 + y1 + y2);
    x1 = x2;
    y1 = y2;
  }
  const sign = weight < 0 === (role === "shell") ? -1 : 1;
  sums[0] += sign * weight;
  sums[1] += sign * momentX;
  sums[2] += sign * momentY;
}

function addEdges(from: number, count: number, dims: number): void {
  const view = measured;
  const step = dims * 8;
  for (let at = from + step, end = from + count * step; at < end; at += step) {
    const x1 = view.getFloat64(at - step, true);
    const y1 = view.getFloat64(at - step + 8, true);
    const x2 = view.getFloat64(at, true);
    const y2 = view.getFloat64(at + 8, true);
    const length = Math.sqrt((x2 - x1) * (x2 - x1) + (y2 - y1) * (y2 - y1));
    sums[0] += length;
    sums[1] += length * ((x1 + x2) / 2);
    sums[2] += length * ((y1 + y2) / 2);
  }
}

function addPoint(from: number, count: number): void {
  if (count === 0) return;
  sums[0]++;
  sums[1] += measured.getFloat64(from, true);
  sums[2] += measured.getFloat64(from + 8, true);
}
