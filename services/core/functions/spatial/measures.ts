/** Sizes, distances and directions on the plane, in coordinate units. */
import { asBytes } from "../../columns/layouts.js";
import { NumberVector } from "../../columns/vector.js";
import { areaAt, lengthAt, pathLength, perimeterAt } from "../../geometry/measures.js";
import {
  farthestPair,
  frechetDistance,
  hausdorffDistance,
  minimumClearance,
  minimumClearanceLine,
  nearestPair,
  type Pair,
} from "../../geometry/operations/distances.js";
import { GeosGeometry } from "../../geometry/operations/geos-geometry.js";
import { distanceInSpace, lengthInSpace } from "../../geometry/operations/three-dimensions.js";
import {
  FLAT,
  gapBetween,
  lineOf,
  type Parts,
  pointOf,
  samePlace,
  type Vertex,
  verticesOf,
  wkbOf,
} from "../../geometry/parts.js";
import { PLANAR } from "../../geometry/planar.js";
import { shapeOf } from "../../geometry/shape.js";
import { LINE_STRING } from "../../geometry/wkb.js";
import type { Kernel, ScalarOverload } from "../entry.js";
import { entry, plain, type ScalarEntry, safe } from "../scalar/define.js";
import { nearFirst } from "../typing/systems.js";
import { ONE, ofParts, onGeos, onlyPoint, TWO } from "./define.js";
import { distanceKernel } from "./relations.js";

const TURN = 2 * Math.PI;

function measure(measureAt: (view: DataView, at: number) => number): ScalarOverload {
  const kernel: Kernel = ([vector], count) => {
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
  };
  return safe({ parameters: ONE, result: "double", kernel: () => kernel });
}

/** Where either has no heights it may be at any, so the distance is that on the plane. */
function distance3d(a: Parts, b: Parts): number | null {
  const distance =
    a.hasZ && b.hasZ ? distanceInSpace(a, b) : PLANAR.between(shapeOf(wkbOf(a)), shapeOf(wkbOf(b)), Infinity);
  return distance === Infinity ? null : distance;
}

function maxDistance(a: Uint8Array, b: Uint8Array): number | null {
  const pair = farthestPair(a, b);
  return pair && gapBetween(...pair);
}

const lineOfPair = (pair: Pair | null): Uint8Array | null => pair && wkbOf(lineOf(FLAT, pair));

function closestPoint(a: GeosGeometry, b: GeosGeometry): GeosGeometry | null {
  const pair = nearestPair(a, b);
  return pair && GeosGeometry.of(pointOf(FLAT, pair[0]));
}

function shortestLine(a: GeosGeometry, b: GeosGeometry): GeosGeometry | null {
  const pair = nearestPair(a, b);
  return pair && GeosGeometry.of(lineOf(FLAT, pair));
}

function azimuth(a?: Vertex, b?: Vertex): number | null {
  return !a || !b || samePlace(a, b) ? null : (TURN + Math.PI / 2 - Math.atan2(b[1] - a[1], b[0] - a[0])) % TURN;
}

/** Clockwise from the direction of the first two places to that of the last two. */
function angle(...places: (Vertex | undefined)[]): number | null {
  const [from, to] = [azimuth(places[0], places[1]), azimuth(places[2], places[3])];
  return from === null || to === null ? null : to - from + (to < from ? TURN : 0);
}

function angleOfPoints(...points: Parts[]): number | null {
  const [a, b, c, d] = points.map((point) => onlyPoint(point, "ST_Angle"));
  return d ? angle(a, b, c, d) : angle(b, a, b, c);
}

function angleOfLines(...lines: Parts[]): number | null {
  if (lines.some(({ type }) => type !== LINE_STRING)) return null;
  return angle(...lines.map(verticesOf).flatMap((path) => [path[0], path.at(-1)]));
}

const BOX = "ST_MakeEnvelope(0, 0, 2, 3)";
const SLOPE = "'LINESTRING Z (0 0 0, 3 4 12)'";
const APART = "'LINESTRING(0 0, 4 0)', ST_Point(1, 4)";
const LINES = "'LINESTRING(0 0, 4 0)', 'LINESTRING(4 3, 0 3)'";

export const MEASURES: readonly ScalarEntry[] = [
  entry("ST_Area", "The area of polygons, in square coordinate units.", [`ST_Area(${BOX})`, "6"], measure(areaAt)),
  entry("ST_Length", "The length of lines on the plane.", [`ST_Length(${SLOPE})`, "5"], measure(lengthAt)),
  entry("ST_Perimeter", "The length of polygons' rings.", [`ST_Perimeter(${BOX})`, "10"], measure(perimeterAt)),
  entry(
    "ST_3DLength",
    "The length of lines, with their heights.",
    [`ST_3DLength(${SLOPE})`, "13"],
    safe(ofParts(ONE, "double", lengthInSpace)),
  ),
  entry(
    "ST_Distance, <->",
    "The least distance, in coordinate units. Null if either is empty.",
    ["ST_Distance(ST_Point(0, 0), ST_Point(3, 4))", "5"],
    safe({ parameters: TWO, result: "double", reconcile: nearFirst, kernel: (call) => distanceKernel(call, PLANAR) }),
  ),
  entry(
    "ST_3DDistance",
    "The same with heights, if both have them.",
    ["ST_3DDistance(ST_PointZ(0, 0, 0), ST_PointZ(3, 4, 12))", "13"],
    ofParts(TWO, "double", distance3d),
  ),
  entry(
    "ST_MaxDistance",
    "The distance of their farthest points.",
    [`ST_MaxDistance(${APART})`, "5"],
    safe(plain(TWO, "double", maxDistance)),
  ),
  entry(
    "ST_HausdorffDistance",
    "The farthest that a vertex of either is from the other. A share cuts each edge into such parts first.",
    [`ST_HausdorffDistance(${LINES})`, "3"],
    onGeos({ geom1: "geometry", geom2: "geometry", densifyfrac: ["double", 1] }, "double", hausdorffDistance),
  ),
  entry(
    "ST_FrechetDistance",
    "The shortest lead on which both can be walked from vertex to vertex, in order. It takes such a share too.",
    [`ST_FrechetDistance(${LINES})`, "5"],
    ofParts({ geom1: "geometry", geom2: "geometry", densifyfrac: ["double", -1] }, "double", frechetDistance),
  ),
  entry(
    "ST_ClosestPoint",
    "The point of the first that is nearest to the second.",
    [`ST_ClosestPoint(${APART})`, "POINT(1 0)"],
    onGeos(TWO, "geometry", closestPoint),
  ),
  entry(
    "ST_ShortestLine",
    "The line between their nearest points.",
    [`ST_ShortestLine(${APART})`, "LINESTRING(1 0,1 4)"],
    onGeos(TWO, "geometry", shortestLine),
  ),
  entry(
    "ST_LongestLine",
    "The line between their farthest points.",
    [`ST_LongestLine(${APART})`, "LINESTRING(4 0,1 4)"],
    safe(plain(TWO, "geometry", (a: Uint8Array, b: Uint8Array) => lineOfPair(farthestPair(a, b)))),
  ),
  entry(
    "ST_MinimumClearance",
    "How far a vertex may move before the geometry can become invalid.",
    [`ST_MinimumClearance(${BOX})`, "2"],
    onGeos(ONE, "double", minimumClearance),
  ),
  entry(
    "ST_MinimumClearanceLine",
    "The line that spans that distance.",
    [`ST_Length(ST_MinimumClearanceLine(${BOX}))`, "2"],
    onGeos(ONE, "geometry", minimumClearanceLine),
  ),
  entry(
    "ST_Azimuth",
    "The direction from one point to another, in radians clockwise from the y axis.",
    ["degrees(ST_Azimuth(ST_Point(0, 0), ST_Point(1, 0)))", "90"],
    ofParts(TWO, "double", (...points: Parts[]) => azimuth(...points.map((point) => onlyPoint(point, "ST_Azimuth")))),
  ),
  entry(
    "ST_Angle",
    "The clockwise angle between two lines, at the second of three points, or between two pairs of points.",
    [`degrees(ST_Angle(${LINES}))`, "180"],
    ofParts(TWO, "double", angleOfLines),
    ofParts([...TWO, ...ONE], "double", angleOfPoints),
    ofParts([...TWO, ...TWO], "double", angleOfPoints),
  ),
];
