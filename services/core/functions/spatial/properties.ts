/** What can be asked of one geometry: its coordinates, its structure and whether it is sound. */
import { asGeometries } from "../../columns/layouts.js";
import type { NumberVector } from "../../columns/vector.js";
import { refuse } from "../../errors.js";
import { isClosedAt, ordinateRange, verticesAt } from "../../geometry/measures.js";
import { countAt, dimensionAt, typeName } from "../../geometry/members.js";
import { isOriented } from "../../geometry/operations/edit.js";
import type { GeosGeometry } from "../../geometry/operations/geos-geometry.js";
import { isSimple, isValid, validityReason } from "../../geometry/operations/validity.js";
import { type Parts, samePlace } from "../../geometry/parts.js";
import {
  forEachSequence,
  GEOMETRY_NAMES,
  LINE_STRING,
  POINT,
  POLYGON,
  wkbDims,
  wkbHasM,
  wkbHasZ,
  wkbType,
} from "../../geometry/wkb.js";
import { viewOf } from "../../view.js";
import type { ScalarOverload } from "../entry.js";
import { entry, type FastPath, plain, type ScalarEntry, safe, withFastPath } from "../scalar/define.js";
import { inPlace, ONE, ofParts, onGeos } from "./define.js";
import { pointsOf } from "./pairs.js";
import { nullWhereNaN } from "./relations.js";

/** One number of every `stride`. */
function strided(values: Float64Array, stride: number, offset: number): NumberVector {
  const out = new Float64Array(values.length / stride);
  for (let i = 0; i < out.length; i++) out[i] = values[i * stride + offset];
  return nullWhereNaN(out);
}

function ordinate(axis: "X" | "Y" | "Z" | "M"): ScalarOverload {
  const general = plain(ONE, "double", (wkb: Uint8Array) => {
    const view = viewOf(wkb);
    if (wkbType(view, 0) !== POINT) refuse(`ST_${axis} needs a point, not a ${typeName(wkb)}. Use ST_Centroid first.`);
    if (Number.isNaN(view.getFloat64(5, true))) return null;
    if ((axis === "Z" && !wkbHasZ(view, 0)) || (axis === "M" && !wkbHasM(view, 0))) return null;
    return view.getFloat64(5 + 8 * (axis === "M" ? wkbDims(view, 0) - 1 : "XYZ".indexOf(axis)), true);
  });
  const ofPoints: FastPath = ([vector]) => {
    const geometries = asGeometries(vector);
    const xy = pointsOf(geometries);
    const result = xy && strided(xy, 2, axis === "X" ? 0 : 1);
    // A geometry with no place may be an empty polygon, which is refused.
    return geometries.xy || !result?.nulls?.some((isNull, i) => isNull && !vector.nulls?.[i]) ? result : null;
  };
  return axis === "X" || axis === "Y" ? withFastPath(general, () => ofPoints) : general;
}

/** `side` counts minX, minY, maxX, maxY. */
function bound(side: number): ScalarOverload {
  return safe({
    parameters: ONE,
    result: "double",
    kernel:
      () =>
      ([vector]) => {
        const { stride, values } = asGeometries(vector).boxes();
        return strided(values, stride, side % stride);
      },
  });
}

function extraBound(axis: "z" | "m", side: 0 | 1): ScalarOverload {
  return inPlace(ONE, "double", (view, at) => {
    if (verticesAt(view, at) === 0) return null;
    return ordinateRange(view, at, axis)?.[side] ?? (axis === "z" ? 0 : null);
  });
}

/** Null for any other type. */
function countIf(type: number, count: (view: DataView, at: number) => number): ScalarOverload {
  return inPlace(ONE, "int32", (view, at) => (wkbType(view, at) === type ? count(view, at) : null));
}

function ringCount(view: DataView, at: number): number {
  let rings = 0;
  forEachSequence(view, at, (_at, _count, _dims, role) => {
    if (role === "shell" || role === "hole") rings++;
  });
  return rings;
}

function memberCount(view: DataView, at: number): number {
  if (verticesAt(view, at) === 0) return 0;
  return wkbType(view, at) > POLYGON ? countAt(view, at) : 1;
}

function bareTypeName(view: DataView, at: number): string {
  return GEOMETRY_NAMES[wkbType(view, at)].toUpperCase() + (wkbHasM(view, at) && !wkbHasZ(view, at) ? "M" : "");
}

function isRing(line: GeosGeometry): boolean {
  if (line.isEmpty) return false;
  if (line.type !== LINE_STRING) refuse(`ST_IsRing takes a line, not a ${typeName(line.wkb)}.`);
  const [path] = line.parts.paths;
  return samePlace(path[0], path[path.length - 1]) && isSimple(line);
}

const LINE = "'LINESTRING ZM (0 1 5 10, 3 5 7 20)'";
const BOX = "ST_MakeEnvelope(0, 0, 2, 3)";
const BOWTIE = "'POLYGON((0 0, 2 2, 2 0, 0 2, 0 0))'";
const LOOP = "'LINESTRING(0 0, 2 2, 2 0, 0 2, 0 0)'";
const HOLED = "'POLYGON((0 0, 9 0, 0 9, 0 0), (1 1, 1 2, 2 1, 1 1))'";

export const PROPERTIES: readonly ScalarEntry[] = [
  entry("ST_X", "A point's x, or longitude.", ["ST_X(ST_Point(1, 2))", "1"], ordinate("X")),
  entry("ST_Y", "A point's y, or latitude.", ["ST_Y(ST_Point(1, 2))", "2"], ordinate("Y")),
  entry("ST_Z", "A point's z, or null.", ["ST_Z(ST_MakePoint(1, 2, 3))", "3"], ordinate("Z")),
  entry("ST_M", "A point's measure, or null.", ["ST_M(ST_MakePoint(1, 2, 3, 4))", "4"], ordinate("M")),
  entry("ST_XMin", "The least x.", [`ST_XMin(${BOX})`, "0"], bound(0)),
  entry("ST_YMin", "The least y.", [`ST_YMin(${BOX})`, "0"], bound(1)),
  entry("ST_XMax", "The greatest x.", [`ST_XMax(${BOX})`, "2"], bound(2)),
  entry("ST_YMax", "The greatest y.", [`ST_YMax(${BOX})`, "3"], bound(3)),
  entry("ST_ZMin", "The least z, which is 0 on flat geometry.", [`ST_ZMin(${LINE})`, "5"], extraBound("z", 0)),
  entry("ST_ZMax", "The greatest z.", [`ST_ZMax(${LINE})`, "7"], extraBound("z", 1)),
  entry("ST_MMin", "The least measure, or null.", [`ST_MMin(${LINE})`, "10"], extraBound("m", 0)),
  entry("ST_MMax", "The greatest measure, or null.", [`ST_MMax(${LINE})`, "20"], extraBound("m", 1)),
  entry("ST_HasZ", "Whether it has heights.", [`ST_HasZ(${BOX})`, "false"], inPlace(ONE, "boolean", wkbHasZ)),
  entry("ST_HasM", "Whether it has measures.", [`ST_HasM(${LINE})`, "true"], inPlace(ONE, "boolean", wkbHasM)),
  entry(
    "ST_Zmflag",
    "2 for heights, plus 1 for measures.",
    [`ST_Zmflag(${LINE})`, "3"],
    inPlace(ONE, "int32", (view, at) => 2 * +wkbHasZ(view, at) + +wkbHasM(view, at)),
  ),
  entry(
    "ST_NDims, ST_CoordDim",
    "The number of ordinates in a vertex.",
    [`ST_NDims(${LINE})`, "4"],
    inPlace(ONE, "int32", wkbDims),
  ),
  entry(
    "ST_Dimension",
    "0 for points, 1 for lines and 2 for polygons.",
    [`ST_Dimension(${BOX})`, "2"],
    inPlace(ONE, "int32", dimensionAt),
  ),
  entry(
    "ST_GeometryType",
    "The type's name.",
    [`ST_GeometryType(${BOX})`, "ST_Polygon"],
    inPlace(ONE, "string", (view, at) => `ST_${GEOMETRY_NAMES[wkbType(view, at)]}`),
  ),
  entry(
    "GeometryType",
    "The same in capitals, with an M if it has measures and no heights.",
    [`lower(GeometryType(${BOX}))`, "polygon"],
    inPlace(ONE, "string", bareTypeName),
  ),
  entry("ST_NPoints", "The number of vertices.", [`ST_NPoints(${BOX})`, "5"], inPlace(ONE, "int32", verticesAt)),
  entry(
    "ST_NumPoints",
    "The same for a line, and null for any other type.",
    [`ST_NumPoints(${LINE})`, "2"],
    countIf(LINE_STRING, countAt),
  ),
  entry("ST_NRings", "The number of shells and holes.", [`ST_NRings(${HOLED})`, "2"], inPlace(ONE, "int32", ringCount)),
  entry(
    "ST_NumInteriorRings, ST_NumInteriorRing",
    "The number of a polygon's holes, and null for any other type.",
    [`ST_NumInteriorRings(${HOLED})`, "1"],
    countIf(POLYGON, (view, at) => Math.max(0, countAt(view, at) - 1)),
  ),
  entry(
    "ST_NumGeometries",
    "The number of members: 1 for a single geometry, and 0 for an empty one.",
    ["ST_NumGeometries('MULTIPOINT(0 0, 1 2)')", "2"],
    inPlace(ONE, "int32", memberCount),
  ),
  entry(
    "ST_IsEmpty",
    "Whether it has no vertex.",
    ["ST_IsEmpty('POINT EMPTY')", "true"],
    inPlace(ONE, "boolean", (view, at) => verticesAt(view, at) === 0),
  ),
  entry(
    "ST_IsCollection",
    "Whether it is a multi-geometry or a collection.",
    ["ST_IsCollection('MULTIPOINT(1 2)')", "true"],
    inPlace(ONE, "boolean", (view, at) => wkbType(view, at) > POLYGON),
  ),
  entry(
    "ST_IsClosed",
    "Whether each line ends where it starts.",
    [`ST_IsClosed(${LOOP})`, "true"],
    inPlace(ONE, "boolean", isClosedAt),
  ),
  entry(
    "ST_IsSimple",
    "Whether it neither crosses nor touches itself.",
    [`ST_IsSimple(${LOOP})`, "false"],
    onGeos(ONE, "boolean", isSimple),
  ),
  entry(
    "ST_IsRing",
    "Whether a line is closed and simple.",
    [`ST_IsRing(ST_ExteriorRing(${BOX}))`, "true"],
    onGeos(ONE, "boolean", isRing),
  ),
  entry(
    "ST_IsValid",
    "Whether it keeps OGC's rules, or with the flag 1 Esri's.",
    [`ST_IsValid(${BOWTIE})`, "false"],
    onGeos({ geom: "geometry", flags: ["int64", 0] }, "boolean", isValid),
  ),
  entry(
    "ST_IsValidReason",
    "Why it is invalid, and without flags where.",
    [`ST_IsValidReason(${BOWTIE})`, "Self-intersection[1 1]"],
    onGeos(ONE, "string", validityReason),
    onGeos({ geom: "geometry", flags: "int64" }, "string", validityReason),
  ),
  entry(
    "ST_IsPolygonCW",
    "Whether every shell goes clockwise, and every hole the other way.",
    [`ST_IsPolygonCW(${BOX})`, "true"],
    safe(ofParts(ONE, "boolean", (parts: Parts) => isOriented(parts, true))),
  ),
  entry(
    "ST_IsPolygonCCW",
    "Whether every shell goes anticlockwise, and every hole the other way.",
    [`ST_IsPolygonCCW(${HOLED})`, "true"],
    safe(ofParts(ONE, "boolean", (parts: Parts) => isOriented(parts, false))),
  ),
];
