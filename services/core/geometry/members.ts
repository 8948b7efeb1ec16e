/** The members, rings and vertices of canonical WKB, found where they lie. `at` is where a geometry starts. */
import { viewOf } from "../view.js";
import {
  forEachSequence,
  GEOMETRY_COLLECTION,
  GEOMETRY_NAMES,
  LINE_STRING,
  POINT,
  POLYGON,
  wkbDims,
  wkbType,
} from "./wkb.js";

const ignore = (): void => {};

export function typeName(wkb: Uint8Array): string {
  return GEOMETRY_NAMES[wkbType(viewOf(wkb), 0)];
}

/** Of a line's vertices, a polygon's rings or a collection's members. */
export function countAt(view: DataView, at: number): number {
  return view.getUint32(at + 5, true);
}

export function bytesAt(view: DataView, at: number): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset + at, forEachSequence(view, at, ignore) - at);
}

/** Where each member of a multi-geometry or a collection starts. */
export function memberStarts(view: DataView, at: number, most = Infinity): number[] {
  const starts: number[] = [];
  const count = Math.min(most, countAt(view, at));
  for (let next = at + 9; starts.length < count; next = forEachSequence(view, next, ignore)) starts.push(next);
  return starts;
}

/** Its points, lines and polygons, however they are nested. */
export function simpleMembers(wkb: Uint8Array): Uint8Array[] {
  const view = viewOf(wkb);
  return wkbType(view, 0) <= POLYGON ? [wkb] : memberStarts(view, 0).flatMap((at) => simpleMembers(bytesAt(view, at)));
}

/** By its type, whether or not it is empty. */
export function dimensionAt(view: DataView, at: number): number {
  const type = wkbType(view, at);
  if (type < GEOMETRY_COLLECTION) return (type - 1) % 3;
  return memberStarts(view, at).reduce((most, member) => Math.max(most, dimensionAt(view, member)), 0);
}

/** A geometry of a type, with the dimensions of the one at `at`, whose body is the bytes from `from` to `to`. */
function withHeader(view: DataView, at: number, type: number, from: number, to: number): Uint8Array {
  const wkb = Buffer.allocUnsafe(5 + to - from);
  wkb[0] = 1;
  wkb.writeUint32LE(view.getUint32(at + 1, true) - wkbType(view, at) + type, 1);
  wkb.set(new Uint8Array(view.buffer, view.byteOffset + from, to - from), 5);
  return wkb;
}

/** The geometry's vertex that lies at `vertex`, as a point. */
export function vertexAsPoint(view: DataView, at: number, vertex: number): Uint8Array {
  return withHeader(view, at, POINT, vertex, vertex + wkbDims(view, at) * 8);
}

/** A ring that the polygon has, counted from 0. */
export function ringAsLine(view: DataView, at: number, ring: number): Uint8Array {
  const after = (start: number): number => start + 4 + view.getUint32(start, true) * wkbDims(view, at) * 8;
  let from = at + 9;
  for (let i = 0; i < ring; i++) from = after(from);
  return withHeader(view, at, LINE_STRING, from, after(from));
}
