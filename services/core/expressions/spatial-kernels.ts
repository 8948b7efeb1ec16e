/** What the spatial functions run. The table in `spatial.ts` loads this when one is first prepared. */

import type { Value } from "../columns/schema.js";
import { GeoshardError } from "../errors.js";
import { envelope, makeLine, rectangle } from "../geometry/construct.js";
import { buffer } from "../geometry/geos-operations.js";
import { heightRange, isEmpty } from "../geometry/measures.js";
import { metricOf } from "../geometry/metrics.js";
import { partsOf, wkbOf } from "../geometry/parts.js";
import { PLANAR } from "../geometry/planar.js";
import { type Predicate, relate } from "../geometry/predicates.js";
import { Shape } from "../geometry/shape.js";
import { GEOMETRY_NAMES, LINE_STRING, POINT, wkbBox, wkbDims, wkbHasM, wkbHasZ, wkbType } from "../geometry/wkb.js";
import { pointWkb } from "../geometry/wkb-writer.js";
import { viewOf } from "../view.js";
import { bufferStyle } from "./spatial-text.js";

export { loadGeos } from "../geometry/geos.js";
export * as overlay from "../geometry/geos-operations.js";
export { area, isEmpty, length, perimeter, vertexCount } from "../geometry/measures.js";
export { simplify } from "../geometry/simplify.js";
export { asGeoJson, asText, geometryFromText } from "./spatial-text.js";

type OfTwo = (a: Uint8Array, b: Uint8Array, limit: number) => Value;

const box = new Float64Array(4);
let recent: DataView = new DataView(new ArrayBuffer(0));

/** A view of the whole buffer that holds the bytes. Rows of one block share it, which spares an object a row. */
function viewAround(wkb: Uint8Array): DataView {
  if (recent.buffer !== wkb.buffer) recent = new DataView(wkb.buffer);
  return recent;
}

/** One argument as a shape. It keeps its indexes while the argument is constant or a join repeats it. */
function shapeReader(isConstant: boolean): (wkb: Uint8Array) => Shape {
  const shape = new Shape();
  return (wkb) => {
    if (isConstant && shape.length > 0) return shape;
    const view = shape.view.buffer === wkb.buffer ? shape.view : new DataView(wkb.buffer);
    const isSame = view === shape.view && shape.at === wkb.byteOffset && shape.length === wkb.length;
    return isSame ? shape : shape.reset(view, wkb.byteOffset, wkb.length);
  };
}

function ofShapes(constant: readonly boolean[], run: (a: Shape, b: Shape, limit: number) => Value): OfTwo {
  const [first, second] = [shapeReader(constant[0]), shapeReader(constant[1])];
  return (a, b, limit) => run(first(a), second(b), limit);
}

export function predicate(name: Predicate, constant: readonly boolean[]): OfTwo {
  return ofShapes(constant, (a, b) => (name === "equals" && a.isEmpty && b.isEmpty) || relate(name, a, b));
}

export function disjoint(constant: readonly boolean[]): OfTwo {
  return ofShapes(constant, (a, b) => !relate("intersects", a, b));
}

export function distance(sphere: boolean, constant: readonly boolean[]): OfTwo {
  const metric = metricOf({ sphere });
  return ofShapes(constant, (a, b) => (a.isEmpty || b.isEmpty ? null : metric.between(a, b, Infinity)));
}

export function withinDistance(constant: readonly boolean[]): OfTwo {
  return ofShapes(constant, (a, b, limit) => {
    if (limit < 0) throw new GeoshardError("bad-input", `ST_DWithin needs a distance of 0 or more, not ${limit}.`);
    return !a.isEmpty && !b.isEmpty && PLANAR.between(a, b, limit) <= limit;
  });
}

export function ordinate(axis: "X" | "Y" | "Z" | "M"): (wkb: Uint8Array) => number | null {
  return (wkb) => {
    const view = viewAround(wkb);
    const at = wkb.byteOffset;
    if (wkbType(view, at) !== POINT) {
      throw new GeoshardError("bad-input", `ST_${axis} needs a point, not a ${typeName(wkb)}. Use ST_Centroid first.`);
    }
    const x = view.getFloat64(at + 5, true);
    if (Number.isNaN(x)) return null;
    if (axis === "X") return x;
    if (axis === "Y") return view.getFloat64(at + 13, true);
    if (!(axis === "Z" ? wkbHasZ : wkbHasM)(view, at)) return null;
    return view.getFloat64(at + 5 + 8 * (axis === "Z" ? 2 : wkbDims(view, at) - 1), true);
  };
}

/** `side` counts minX, minY, maxX, maxY. */
export function bound(side: number): (wkb: Uint8Array) => number | null {
  return (wkb) => (wkbBox(viewAround(wkb), wkb.byteOffset, box, 0) ? box[side] : null);
}

export function heightBound(side: number): (wkb: Uint8Array) => number | null {
  return (wkb) => (isEmpty(wkb) ? null : heightRange(wkb)[side]);
}

export function envelopeOf(wkb: Uint8Array): Uint8Array {
  return wkbBox(viewAround(wkb), wkb.byteOffset, box, 0) ? envelope(box[0], box[1], box[2], box[3]) : wkb;
}

export function typeName(wkb: Uint8Array): string {
  return GEOMETRY_NAMES[wkbType(viewAround(wkb), wkb.byteOffset)];
}

export function point(x: number, y: number, z?: number, m?: number): Uint8Array {
  checkPlace("A point", x, y);
  if (z === undefined || m === undefined) return pointWkb(x, y, z);
  return wkbOf({ type: POINT, hasZ: true, hasM: true, paths: [[[x, y, z, m]]], members: [] });
}

export function makeEnvelope(minX: number, minY: number, maxX: number, maxY: number): Uint8Array {
  checkPlace("ST_MakeEnvelope", minX, minY);
  checkPlace("ST_MakeEnvelope", maxX, maxY);
  return rectangle(minX, minY, maxX, maxY);
}

function checkPlace(subject: string, x: number, y: number): void {
  if (Number.isFinite(x) && Number.isFinite(y)) return;
  throw new GeoshardError("bad-input", `${subject} needs finite coordinates, not (${x} ${y}). Filter such rows out.`);
}

export function lineBetween(a: Uint8Array, b: Uint8Array): Uint8Array | null {
  const other = [a, b].find((wkb) => wkbType(viewOf(wkb), 0) > LINE_STRING);
  if (other) throw new GeoshardError("bad-input", `ST_MakeLine joins points and lines, not a ${typeName(other)}.`);
  return makeLine([a, b]);
}

export function flatten(wkb: Uint8Array): Uint8Array {
  return wkbDims(viewOf(wkb), 0) === 2 ? wkb : wkbOf({ ...partsOf(wkb), hasZ: false, hasM: false });
}

/** The third argument is a text of options, or the number of segments in a quarter circle. */
export function buffered(wkb: Uint8Array, radius: number, options: string | number | bigint = ""): Uint8Array {
  return buffer(wkb, radius, bufferStyle(typeof options === "string" ? options : `quad_segs=${options}`));
}
