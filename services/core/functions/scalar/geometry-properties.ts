/** The coordinates, measures and forms of one geometry. */
import { asBytes, asGeometries } from "../../columns/layouts.js";
import { NumberVector } from "../../columns/vector.js";
import { refuse } from "../../errors.js";
import { loadGeos } from "../../geometry/geos.js";
import { isValid } from "../../geometry/geos-operations.js";
import {
  areaAt,
  heightRange,
  isEmpty,
  lengthAt,
  pathLength,
  perimeterAt,
  vertexCount,
} from "../../geometry/measures.js";
import { GEOMETRY_NAMES, LINE_STRING, POINT, wkbDims, wkbHasM, wkbHasZ, wkbType } from "../../geometry/wkb.js";
import { viewOf } from "../../view.js";
import type { Kernel, ScalarOverload, Signature } from "../entry.js";
import { entry, type FastPath, type OfValues, plain, type ScalarEntry, safe, withFastPath } from "./define.js";
import { pointsOf } from "./geometry-pairs.js";
import { nullWhereNaN } from "./geometry-relations.js";
import { asGeoJson, asText } from "./geometry-text.js";

const ONE = ["geometry"] as const;

export function typeName(wkb: Uint8Array): string {
  return GEOMETRY_NAMES[wkbType(viewOf(wkb), 0)];
}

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

function vectorised(result: Signature["result"], kernel: Kernel): ScalarOverload {
  return safe({ parameters: ONE, result, kernel: () => kernel });
}

/** `side` counts minX, minY, maxX, maxY. */
function bound(side: number): ScalarOverload {
  return vectorised("double", ([vector]) => {
    const { stride, values } = asGeometries(vector).boxes();
    return strided(values, stride, side % stride);
  });
}

function measure(measureAt: (view: DataView, at: number) => number): ScalarOverload {
  return vectorised("double", ([vector], count) => {
    const { heap, starts, nulls } = asBytes(vector);
    const { view } = heap;
    const isLength = measureAt === lengthAt;
    const out = new Float64Array(count);
    for (let i = 0, last = -1; i < count; i++) {
      if (nulls?.[i]) continue;
      const at = starts[i];
      if (last >= 0 && at === starts[last]) out[i] = out[last];
      else if (isLength && view.getUint32(at + 1, true) === LINE_STRING)
        out[i] = pathLength(view, at + 9, view.getInt32(at + 5, true), 16);
      else out[i] = measureAt(view, at);
      last = i;
    }
    return new NumberVector(out, nulls);
  });
}

function property(result: Signature["result"], apply: OfValues): ScalarOverload {
  return safe(plain(ONE, result, apply));
}

function heightBound(side: number): ScalarOverload {
  return property("double", (wkb: Uint8Array) => (isEmpty(wkb) ? null : heightRange(wkb)[side]));
}

function writing(apply: OfValues): ScalarOverload[] {
  return [property("string", apply), safe(plain([...ONE, "int64"], "string", apply))];
}

const LINE = "'LINESTRING Z (0 1 5, 3 5 7)'";
const BOX = "ST_MakeEnvelope(0, 0, 2, 3)";
const GEOMETRY_TYPE = property("string", (wkb: Uint8Array) => `ST_${typeName(wkb)}`);
const IS_VALID = { ...property("boolean", isValid), load: loadGeos };
const AS_BINARY = vectorised("bytes", ([vector]) => asBytes(vector));

export const GEOMETRY_PROPERTIES: readonly ScalarEntry[] = [
  entry("ST_X", "A point's x, or longitude.", ["ST_X(ST_Point(1, 2))", "1"], ordinate("X")),
  entry("ST_Y", "A point's y, or latitude.", ["ST_Y(ST_Point(1, 2))", "2"], ordinate("Y")),
  entry("ST_Z", "A point's z, or null.", ["ST_Z(ST_MakePoint(1, 2, 3))", "3"], ordinate("Z")),
  entry("ST_M", "A point's measure, or null.", ["ST_M(ST_MakePoint(1, 2, 3, 4))", "4"], ordinate("M")),
  entry("ST_XMin", "The least x.", [`ST_XMin(${BOX})`, "0"], bound(0)),
  entry("ST_YMin", "The least y.", [`ST_YMin(${BOX})`, "0"], bound(1)),
  entry("ST_XMax", "The greatest x.", [`ST_XMax(${BOX})`, "2"], bound(2)),
  entry("ST_YMax", "The greatest y.", [`ST_YMax(${BOX})`, "3"], bound(3)),
  entry("ST_ZMin", "The least z, which is 0 on flat geometry.", [`ST_ZMin(${LINE})`, "5"], heightBound(0)),
  entry("ST_ZMax", "The greatest z.", [`ST_ZMax(${LINE})`, "7"], heightBound(1)),
  entry("ST_Area", "The area of polygons, in square coordinate units.", [`ST_Area(${BOX})`, "6"], measure(areaAt)),
  entry("ST_Length", "The length of lines on the plane.", [`ST_Length(${LINE})`, "5"], measure(lengthAt)),
  entry("ST_Perimeter", "The length of polygons' rings.", [`ST_Perimeter(${BOX})`, "10"], measure(perimeterAt)),
  entry("ST_NPoints", "The number of vertices.", [`ST_NPoints(${BOX})`, "5"], property("int32", vertexCount)),
  entry("ST_GeometryType", "The type's name.", [`ST_GeometryType(${BOX})`, "ST_Polygon"], GEOMETRY_TYPE),
  entry("ST_IsEmpty", "Whether it has no vertex.", ["ST_IsEmpty('POINT EMPTY')", "true"], property("boolean", isEmpty)),
  entry(
    "ST_IsValid",
    "Whether it keeps OGC's rules.",
    ["ST_IsValid('POLYGON((0 0, 2 2, 2 0, 0 2, 0 0))')", "false"],
    IS_VALID,
  ),
  entry(
    "ST_AsText",
    "As WKT, with at most 15 or the given decimals.",
    ["ST_AsText(ST_Point(1.234, 2), 1)", "POINT(1.2 2)"],
    ...writing(asText),
  ),
  entry(
    "ST_AsGeoJSON",
    "As GeoJSON, with at most 9 or the given decimals.",
    ["ST_AsGeoJSON(ST_Point(1, 2))", '{"type":"Point","coordinates":[1,2]}'],
    ...writing(asGeoJson),
  ),
  entry("ST_AsBinary", "As little-endian ISO WKB.", ["length(ST_AsBinary(ST_Point(1, 2)))", "21"], AS_BINARY),
];
