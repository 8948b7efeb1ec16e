/** The functions that take a part out of a geometry. Positions count from 1. */
import { newHeap } from "../../columns/build.js";
import { fullBoxes, GeometryVector } from "../../columns/geometry-vector.js";
import { asGeometries } from "../../columns/layouts.js";
import { refuse } from "../../errors.js";
import { verticesAt } from "../../geometry/measures.js";
import { bytesAt, countAt, memberStarts, ringAsLine, vertexAsPoint } from "../../geometry/members.js";
import { boundaryOf } from "../../geometry/operations/boundary.js";
import { envelope, RECTANGLE_BYTES, writeRectangle } from "../../geometry/operations/construct.js";
import {
  collectionOf,
  emptyOf,
  hasVertices,
  membersOf,
  type Parts,
  partsOf,
  pointOf,
  verticesOf,
  wkbOf,
} from "../../geometry/parts.js";
import {
  forEachSequence,
  GEOMETRY_COLLECTION,
  LINE_STRING,
  MULTI_POINT,
  POLYGON,
  wkbBox,
  wkbDims,
  wkbType,
} from "../../geometry/wkb.js";
import { entry, type FastPath, type ScalarEntry, safe, withFastPath } from "../scalar/define.js";
import { fixedWidth } from "../scalar/fixed-width.js";
import { inPlace, ONE, ofParts } from "./define.js";

const NTH = [...ONE, "int64"] as const;
const box = new Float64Array(4);

function startPoint(view: DataView, at: number): Uint8Array | null {
  let first: number | undefined;
  forEachSequence(view, at, (vertex, count) => {
    if (count > 0) first ??= vertex;
  });
  return first === undefined ? null : vertexAsPoint(view, at, first);
}

function pointN(view: DataView, at: number, n: number): Uint8Array | null {
  if (wkbType(view, at) !== LINE_STRING || n === 0 || Math.abs(n) > countAt(view, at)) return null;
  return vertexAsPoint(view, at, at + 9 + (n > 0 ? n - 1 : countAt(view, at) + n) * wkbDims(view, at) * 8);
}

function geometryN(view: DataView, at: number, n: number): Uint8Array | null {
  if (verticesAt(view, at) === 0) return null;
  if (wkbType(view, at) <= POLYGON) return n === 1 ? bytesAt(view, at) : null;
  const start = memberStarts(view, at, n)[n - 1];
  return start === undefined ? null : bytesAt(view, start);
}

function exteriorRing(view: DataView, at: number): Uint8Array | null {
  if (wkbType(view, at) !== POLYGON) return null;
  return countAt(view, at) > 0 ? ringAsLine(view, at, 0) : wkbOf(emptyOf(partsOf(bytesAt(view, at)), LINE_STRING));
}

function interiorRingN(view: DataView, at: number, n: number): Uint8Array | null {
  return wkbType(view, at) === POLYGON && n >= 1 && n < countAt(view, at) ? ringAsLine(view, at, n) : null;
}

function envelopeAt(view: DataView, at: number): Uint8Array {
  return wkbBox(view, at, box, 0) ? envelope(box[0], box[1], box[2], box[3]) : bytesAt(view, at);
}

/** For a batch in which every box has an area. */
const rectangles: FastPath = ([vector], count) => {
  const boxes = asGeometries(vector).boxes();
  const values = fullBoxes(boxes);
  const { nulls } = vector;
  const heap = newHeap(count * RECTANGLE_BYTES);
  for (let row = 0, at = 0; row < count; row++, at += 4) {
    if (!(values[at] < values[at + 2] && values[at + 1] < values[at + 3]) && !nulls?.[row]) return null;
    writeRectangle(heap.view, row * RECTANGLE_BYTES, values, at);
  }
  return GeometryVector.ofWkb(fixedWidth(heap, RECTANGLE_BYTES, count, nulls), boxes);
};

function extract(parts: Parts, given: number): Parts {
  if (given < 0 || given > POLYGON)
    refuse(`ST_CollectionExtract takes 1 for points, 2 for lines or 3 for polygons, not ${given}.`);
  if (parts.type <= POLYGON) return given === 0 || given === parts.type ? parts : emptyOf(parts, given);
  const members = membersOf(parts);
  const type = given || members.reduce((most, member) => Math.max(most, member.type), 0);
  return collectionOf(
    parts,
    type === 0 ? GEOMETRY_COLLECTION : type + 3,
    members.filter((member) => member.type === type && hasVertices(member)),
  );
}

function allPoints(parts: Parts): Parts {
  return collectionOf(
    parts,
    MULTI_POINT,
    verticesOf(parts).map((vertex) => pointOf(parts, vertex)),
  );
}

const LINE = "'LINESTRING(0 0, 1 2, 3 1)'";
const HOLED = "'POLYGON((0 0, 9 0, 0 9, 0 0), (1 1, 1 2, 2 1, 1 1))'";

export const PARTS: readonly ScalarEntry[] = [
  entry(
    "ST_StartPoint",
    "The first vertex.",
    [`ST_StartPoint(${LINE})`, "POINT(0 0)"],
    inPlace(ONE, "geometry", startPoint),
  ),
  entry(
    "ST_EndPoint",
    "A line's last vertex, and null for any other type.",
    [`ST_EndPoint(${LINE})`, "POINT(3 1)"],
    inPlace(ONE, "geometry", (view, at) => pointN(view, at, -1)),
  ),
  entry(
    "ST_PointN",
    "A line's vertex, counted from 1 or from -1 at the end.",
    [`ST_PointN(${LINE}, 2)`, "POINT(1 2)"],
    inPlace(NTH, "geometry", pointN),
  ),
  entry(
    "ST_GeometryN",
    "A member, counted from 1.",
    ["ST_GeometryN('MULTIPOINT(0 0, 1 2)', 2)", "POINT(1 2)"],
    inPlace(NTH, "geometry", geometryN),
  ),
  entry(
    "ST_ExteriorRing",
    "A polygon's shell as a line, and null for any other type.",
    [`ST_ExteriorRing(${HOLED})`, "LINESTRING(0 0,9 0,0 9,0 0)"],
    inPlace(ONE, "geometry", exteriorRing),
  ),
  entry(
    "ST_InteriorRingN",
    "A polygon's hole as a line, counted from 1.",
    [`ST_InteriorRingN(${HOLED}, 1)`, "LINESTRING(1 1,1 2,2 1,1 1)"],
    inPlace(NTH, "geometry", interiorRingN),
  ),
  entry(
    "ST_Boundary",
    "The rings of polygons, and the ends of lines.",
    [`ST_Boundary(${LINE})`, "MULTIPOINT((0 0),(3 1))"],
    safe(ofParts(ONE, "geometry", boundaryOf)),
  ),
  entry(
    "ST_Envelope",
    "The box, or a line or a point where that has no area.",
    ["ST_Envelope('LINESTRING(0 0, 2 1)')", "POLYGON((0 0,0 1,2 1,2 0,0 0))"],
    withFastPath(inPlace(ONE, "geometry", envelopeAt), () => rectangles),
  ),
  entry(
    "ST_Points",
    "Every vertex, as a multipoint.",
    [`ST_Points(${LINE})`, "MULTIPOINT((0 0),(1 2),(3 1))"],
    safe(ofParts(ONE, "geometry", allPoints)),
  ),
  entry(
    "ST_CollectionExtract",
    "Its points (1), lines (2) or polygons (3), or by default the highest that it has.",
    ["ST_CollectionExtract('GEOMETRYCOLLECTION(POINT(1 2), LINESTRING(0 0, 1 1))', 1)", "MULTIPOINT((1 2))"],
    ofParts({ geom: "geometry", type: ["int64", 0] }, "geometry", extract),
  ),
];
