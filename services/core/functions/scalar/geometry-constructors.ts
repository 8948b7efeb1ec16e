/** The functions that make a geometry, from numbers, text, bytes or other geometries. */

import { BytesBuilder, newHeap } from "../../columns/build.js";
import type { Integer } from "../../columns/calendar.js";
import { GeometryVector } from "../../columns/geometry-vector.js";
import { asGeometries, asNumbers } from "../../columns/layouts.js";
import { type BytesVector, eitherNull } from "../../columns/vector.js";
import { refuse } from "../../errors.js";
import { collect, envelope, makeLine, rectangle, segmentize } from "../../geometry/construct.js";
import { ConvexHull } from "../../geometry/convex-hull.js";
import { loadGeos } from "../../geometry/geos.js";
import * as overlay from "../../geometry/geos-operations.js";
import { type Parts, partsOf, samePlace, type Vertex, wkbOf } from "../../geometry/parts.js";
import { simplify } from "../../geometry/simplify.js";
import { GeometryError, LINE_STRING, POINT, wkbBox, wkbDims, wkbType } from "../../geometry/wkb.js";
import { pointWkb } from "../../geometry/wkb-writer.js";
import { viewOf } from "../../view.js";
import type { Kernel, Parameter, ScalarOverload } from "../entry.js";
import { nearFirst } from "../typing/systems.js";
import {
  entry,
  type FastPath,
  type OfValues,
  perValue,
  plain,
  type ScalarEntry,
  safe,
  withFastPath,
} from "./define.js";
import { fixedWidth } from "./fixed-width.js";
import { flatPoints, wkbReader } from "./geometry-input.js";
import { typeName } from "./geometry-properties.js";
import { withSrid } from "./geometry-systems.js";
import { bufferStyle, geometryFromText } from "./geometry-text.js";

const ONE = ["geometry"] as const;
const TWO = ["geometry", "geometry"] as const;
const SEGMENT_BYTES = 41;
const box = new Float64Array(4);

function checkPlace(subject: string, x: number, y: number): void {
  if (Number.isFinite(x) && Number.isFinite(y)) return;
  refuse(`${subject} needs finite coordinates, not (${x} ${y}). Filter such rows out.`);
}

const points: Kernel = (args, count) => {
  const [xs, ys] = args.map((arg) => asNumbers(arg).values);
  const nulls = eitherNull(args[0].nulls, args[1].nulls);
  const xy = new Float64Array(count * 2);
  for (let i = 0; i < count; i++) {
    if (nulls?.[i]) {
      xy[i * 2] = xy[i * 2 + 1] = Number.NaN;
      continue;
    }
    if (!Number.isFinite(xs[i] + ys[i])) checkPlace("A point", xs[i], ys[i]);
    xy[i * 2] = xs[i];
    xy[i * 2 + 1] = ys[i];
  }
  return GeometryVector.ofPoints(xy, nulls);
};

function raisedPoint(x: number, y: number, z: number, m?: number): Uint8Array {
  checkPlace("A point", x, y);
  if (m === undefined) return pointWkb(x, y, z);
  return wkbOf({ type: POINT, hasZ: true, hasM: true, paths: [[[x, y, z, m]]], members: [] });
}

function makeEnvelope(minX: number, minY: number, maxX: number, maxY: number): Uint8Array {
  checkPlace("ST_MakeEnvelope", minX, minY);
  checkPlace("ST_MakeEnvelope", maxX, maxY);
  return rectangle(minX, minY, maxX, maxY);
}

function envelopeOf(wkb: Uint8Array): Uint8Array {
  return wkbBox(viewOf(wkb), 0, box, 0) ? envelope(box[0], box[1], box[2], box[3]) : wkb;
}

function expanded(wkb: Uint8Array, dx: number, dy = dx): Uint8Array {
  if (!wkbBox(viewOf(wkb), 0, box, 0)) return wkb;
  checkPlace("ST_Expand", box[0] - dx, box[1] - dy);
  checkPlace("ST_Expand", box[2] + dx, box[3] + dy);
  return rectangle(box[0] - dx, box[1] - dy, box[2] + dx, box[3] + dy);
}

function lineBetween(a: Uint8Array, b: Uint8Array): Uint8Array | null {
  const other = [a, b].find((wkb) => wkbType(viewOf(wkb), 0) > LINE_STRING);
  return other ? refuse(`ST_MakeLine joins points and lines, not a ${typeName(other)}.`) : makeLine([a, b]);
}

const segments: FastPath = (args, count) => {
  const [a, b] = args.map(asGeometries).map((side) => side.xy ?? flatPoints(side.wkb()));
  if (!a || !b) return null;
  const nulls = eitherNull(args[0].nulls, args[1].nulls);
  const heap = newHeap(count * SEGMENT_BYTES);
  const { view } = heap;
  for (let i = 0, at = 0; i < count; i++, at += SEGMENT_BYTES) {
    if (Number.isNaN(a[i * 2] + b[i * 2]) && !nulls?.[i]) return null;
    view.setUint8(at, 1);
    view.setUint32(at + 1, LINE_STRING, true);
    view.setUint32(at + 5, 2, true);
    view.setFloat64(at + 9, a[i * 2], true);
    view.setFloat64(at + 17, a[i * 2 + 1], true);
    view.setFloat64(at + 25, b[i * 2], true);
    view.setFloat64(at + 33, b[i * 2 + 1], true);
  }
  return GeometryVector.ofWkb(fixedWidth(heap, SEGMENT_BYTES, count, nulls));
};

function hullKernel(): Kernel {
  const hull = new ConvexHull();
  return ([vector]) => hullsOf(asGeometries(vector).wkb(), hull);
}

function hullsOf(wkb: BytesVector, hull: ConvexHull): GeometryVector {
  const { heap, starts, ends, nulls, length } = wkb;
  const builder = new BytesBuilder(length, Math.min(wkb.valueBytes(), length * 128));
  for (let row = 0; row < length; row++) {
    const bytes = nulls?.[row] ? -1 : hull.find(heap.view, starts[row]);
    if (bytes < 0) builder.addNull();
    else if (bytes === 0) builder.addRange(heap.view, starts[row], ends[row]);
    else {
      const at = builder.reserve(bytes);
      builder.commit(hull.write(builder.heap.view, at));
    }
  }
  return GeometryVector.ofWkb(builder.finish(false));
}

function flatten(wkb: Uint8Array): Uint8Array {
  return wkbDims(viewOf(wkb), 0) === 2 ? wkb : wkbOf({ ...partsOf(wkb), hasZ: false, hasM: false });
}

/** The third argument is a text of options, or the number of segments in a quarter circle. */
export function buffered(wkb: Uint8Array, radius: number, options: string | Integer = ""): Uint8Array {
  return overlay.buffer(wkb, radius, bufferStyle(typeof options === "string" ? options : `quad_segs=${options}`));
}

/** Undefined for an empty one. */
export function onlyPoint(wkb: Uint8Array, name: string): Vertex | undefined {
  const { type, paths } = partsOf(wkb);
  return type === POINT ? paths[0][0] : refuse(`${name} takes a point, not a ${typeName(wkb)}.`);
}

function azimuth(first: Uint8Array, second: Uint8Array): number | null {
  const [a, b] = [first, second].map((wkb) => onlyPoint(wkb, "ST_Azimuth"));
  if (!a || !b || samePlace(a, b)) return null;
  return (2 * Math.PI + Math.PI / 2 - Math.atan2(b[1] - a[1], b[0] - a[0])) % (2 * Math.PI);
}

export function densified(wkb: Uint8Array, most: number, cut: (parts: Parts, most: number) => Parts): Uint8Array {
  if (!(most > 0)) refuse(`ST_Segmentize needs a length above 0, not ${most}.`);
  try {
    return wkbOf(cut(partsOf(wkb), most));
  } catch (error) {
    if (!(error instanceof GeometryError)) throw error;
    return refuse(`ST_Segmentize cannot make edges of ${most}: ${error.message}. Give a greater length.`);
  }
}

function making(parameters: readonly Parameter[], apply: OfValues): ScalarOverload {
  return plain(parameters, "geometry", apply);
}

function withGeos(parameters: readonly Parameter[], apply: OfValues): ScalarOverload {
  return { ...making(parameters, apply), load: loadGeos };
}

function doubles(count: number): Parameter[] {
  return new Array<Parameter>(count).fill("double");
}

const FLAT_POINT: ScalarOverload = { parameters: doubles(2), result: "geometry", kernel: () => points };
const MAKE_POINT = [FLAT_POINT, making(doubles(3), raisedPoint), making(doubles(4), raisedPoint)];
const FROM_WKB = withSrid({ parameters: ["bytes"], result: "geometry", kernel: wkbReader });
/** A reader gives a column as a geometry where its file says that it is one, and the query need not know. */
const AS_IT_IS = withSrid(safe({ parameters: ONE, result: "geometry", kernel: () => (args) => args[0] }));
const COLLECT: ScalarOverload = {
  parameters: TWO,
  result: "geometry",
  takesNulls: true,
  kernel: (call) =>
    perValue(call, (a: Uint8Array | null, b: Uint8Array | null) => (a && b ? collect([a, b]) : (a ?? b)), true),
};
const EXPAND = [making([...ONE, "double"], expanded), making([...ONE, "double", "double"], expanded)];
const SIMPLIFY = [making([...ONE, "double"], simplify), making([...ONE, "double", "boolean"], simplify)];
export const BUFFER_OPTIONS = [[], ["int64"], ["string"]] as const;
const FROM_TEXT: ScalarOverload = {
  parameters: ["string"],
  result: "geometry",
  kernel: (call) => perValue(call, (text: string) => geometryFromText(text, call)),
};
const BUFFER = BUFFER_OPTIONS.map((more) => withGeos([...ONE, "double", ...more], buffered));
const BOXES = "ST_MakeEnvelope(0, 0, 2, 2), ST_MakeEnvelope(1, 1, 3, 3)";

export const GEOMETRY_CONSTRUCTORS: readonly ScalarEntry[] = [
  entry(
    "ST_Point",
    "A point from x and y, and perhaps an SRID.",
    ["ST_Point(1, 2)", "POINT(1 2)"],
    ...withSrid(FLAT_POINT),
  ),
  entry(
    "ST_MakePoint",
    "A point from x and y, and perhaps z and a measure.",
    ["ST_MakePoint(1, 2, 3)", "POINT Z (1 2 3)"],
    ...MAKE_POINT,
  ),
  entry(
    "ST_MakeEnvelope",
    "A rectangle from its least and greatest x and y, and perhaps an SRID.",
    ["ST_MakeEnvelope(0, 0, 2, 1)", "POLYGON((0 0,0 1,2 1,2 0,0 0))"],
    ...withSrid(making(doubles(4), makeEnvelope)),
  ),
  entry(
    "ST_GeomFromText, ST_GeomFromEWKT",
    "Reads WKT, and may take an SRID.",
    ["ST_GeomFromText('POINT(1 2)')", "POINT(1 2)"],
    ...withSrid(FROM_TEXT),
  ),
  entry(
    "ST_GeomFromWKB, ST_GeomFromEWKB",
    "Reads WKB or EWKB in either byte order, and may take an SRID.",
    ["ST_GeomFromWKB(ST_AsBinary(ST_Point(1, 2)))", "POINT(1 2)"],
    ...FROM_WKB,
    ...AS_IT_IS,
  ),
  entry(
    "ST_MakeLine",
    "A line through two points or lines.",
    ["ST_MakeLine(ST_Point(0, 0), ST_Point(1, 2))", "LINESTRING(0 0,1 2)"],
    withFastPath(making(TWO, lineBetween), () => segments),
  ),
  entry(
    "ST_Collect",
    "The two as one multi-geometry or collection.",
    ["ST_NPoints(ST_Collect(ST_Point(0, 0), ST_Point(1, 2)))", "2"],
    COLLECT,
  ),
  entry(
    "ST_Envelope",
    "The box, or a line or a point where that has no area.",
    ["ST_Envelope('LINESTRING(0 0, 2 1)')", "POLYGON((0 0,0 1,2 1,2 0,0 0))"],
    safe(making(ONE, envelopeOf)),
  ),
  entry(
    "ST_Expand",
    "The box, grown by a distance or by one for x and one for y.",
    ["ST_Expand(ST_Point(1, 1), 1)", "POLYGON((0 0,0 2,2 2,2 0,0 0))"],
    ...EXPAND,
  ),
  entry(
    "ST_Force2D",
    "Without z and measures.",
    ["ST_Force2D(ST_MakePoint(1, 2, 3))", "POINT(1 2)"],
    safe(making(ONE, flatten)),
  ),
  entry(
    "ST_Simplify",
    "With fewer vertices, within a tolerance. With true, what collapses is kept.",
    ["ST_Simplify('LINESTRING(0 0, 1 0.1, 2 0)', 0.5)", "LINESTRING(0 0,2 0)"],
    ...SIMPLIFY,
  ),
  entry(
    "ST_Centroid",
    "The centre of mass.",
    ["ST_Centroid(ST_MakeEnvelope(0, 0, 2, 4))", "POINT(1 2)"],
    withGeos(ONE, overlay.centroid),
  ),
  entry(
    "ST_ConvexHull",
    "The least convex shape around it.",
    ["ST_Area(ST_ConvexHull('MULTIPOINT(0 0, 2 0, 0 2)'))", "2"],
    safe({ parameters: ONE, result: "geometry", kernel: hullKernel }),
  ),
  entry(
    "ST_MakeValid",
    "A valid geometry with all the same vertices.",
    ["ST_Area(ST_MakeValid('POLYGON((0 0, 2 2, 2 0, 0 2, 0 0))'))", "2"],
    withGeos(ONE, overlay.makeValid),
  ),
  entry(
    "ST_Segmentize",
    "Cuts each edge into equal parts of at most a length.",
    ["ST_Segmentize('LINESTRING(0 0, 6 0)'::geometry, 4)", "LINESTRING(0 0,3 0,6 0)"],
    making([...ONE, "double"], (wkb: Uint8Array, most: number) => densified(wkb, most, segmentize)),
  ),
  entry(
    "ST_Azimuth",
    "The direction from one point to another, in radians clockwise from the y axis.",
    ["degrees(ST_Azimuth(ST_Point(0, 0), ST_Point(1, 0)))", "90"],
    plain(TWO, "double", azimuth),
  ),
  entry(
    "ST_Buffer",
    "All within a radius. It may take the segments in a quarter circle, or a style.",
    ["ST_Area(ST_Buffer(ST_Point(0, 0), 1, 'endcap=square'))", "4"],
    ...BUFFER,
  ),
  entry("ST_Intersection", "What is in both.", [`ST_Area(ST_Intersection(${BOXES}))`, "1"], {
    ...withGeos(TWO, overlay.intersection),
    reconcile: nearFirst,
  }),
  entry("ST_Union", "What is in either.", [`ST_Area(ST_Union(${BOXES}))`, "7"], withGeos(TWO, overlay.union)),
  entry("ST_Difference", "What is in the first alone.", [`ST_Area(ST_Difference(${BOXES}))`, "3"], {
    ...withGeos(TWO, overlay.difference),
    reconcile: nearFirst,
  }),
  entry(
    "ST_SymDifference",
    "What is in just one.",
    [`ST_Area(ST_SymDifference(${BOXES}))`, "6"],
    withGeos(TWO, overlay.symmetricDifference),
  ),
];
