/** The functions that make a geometry from numbers, or put one together from others. */
import { newHeap } from "../../columns/build.js";
import { GeometryVector } from "../../columns/geometry-vector.js";
import { asGeometries, asNumbers } from "../../columns/layouts.js";
import type { Typed, Value } from "../../columns/schema.js";
import { eitherNull, type Nulls } from "../../columns/vector.js";
import { crsOfSrid } from "../../crs/names.js";
import { resolveCrs } from "../../crs/resolve.js";
import { refuse } from "../../errors.js";
import { typeName } from "../../geometry/members.js";
import { asMulti, collect, makeLine, polygonFrom, rectangle } from "../../geometry/operations/construct.js";
import { boxOf, lineOf, type Parts, partsOf, pointOf, verticesOf, wkbOf } from "../../geometry/parts.js";
import { GEOMETRY_NAMES, LINE_STRING, MULTI_POINT, wkbType } from "../../geometry/wkb.js";
import { viewOf } from "../../view.js";
import { type Kernel, type ScalarOverload, taking } from "../entry.js";
import { entry, type FastPath, perValue, plain, type ScalarEntry, safe, withFastPath } from "../scalar/define.js";
import { fixedWidth } from "../scalar/fixed-width.js";
import { flatPoints } from "../scalar/wkb-reader.js";
import { doubles, geometriesIn, geometryIn, ONE, ofList, ofParts, TWO } from "./define.js";
import { withSrid } from "./systems.js";

const SEGMENT_BYTES = 41;
/** Half the width of the world in Web Mercator, as PostGIS has it. */
const MERCATOR_REACH = 20037508.342789244;
const MOST_ZOOM = 31;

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

function pointWith(extras: "z" | "m" | "zm"): ScalarOverload {
  const dimensions = { hasZ: extras !== "m", hasM: extras !== "z" };
  const parameters = Object.fromEntries([...`xy${extras}`].map((axis) => [axis, "double"] as const));
  return plain(parameters, "geometry", (x: number, y: number, third: number, fourth = third) => {
    checkPlace("A point", x, y);
    return wkbOf(pointOf(dimensions, [x, y, third, fourth]));
  });
}

function makeEnvelope(minX: number, minY: number, maxX: number, maxY: number): Uint8Array {
  checkPlace("ST_MakeEnvelope", minX, minY);
  checkPlace("ST_MakeEnvelope", maxX, maxY);
  return rectangle(minX, minY, maxX, maxY);
}

function tileEnvelope(zoom: number, x: number, y: number, bounds: Parts | null, margin: number): Uint8Array {
  const world = [-MERCATOR_REACH, -MERCATOR_REACH, MERCATOR_REACH, MERCATOR_REACH];
  const [minX, minY, maxX, maxY] = bounds ? (boxOf(bounds) ?? [0, 0, 0, 0]) : world;
  if (!(minX < maxX && minY < maxY)) refuse("ST_TileEnvelope needs bounds that have an area.");
  if (!(margin >= -0.5 && margin < Infinity)) refuse(`ST_TileEnvelope needs a margin of -0.5 or more, not ${margin}.`);
  const tiles = 2 ** zoom;
  if (zoom < 0 || zoom > MOST_ZOOM || Math.min(x, y) < 0 || Math.max(x, y) >= tiles)
    refuse(`There is no tile ${zoom}/${x}/${y}. The zoom is 0 to ${MOST_ZOOM}, and x and y are below 2 to that power.`);
  const [width, height] = [(maxX - minX) / tiles, (maxY - minY) / tiles];
  const isWhole = 1 + 2 * margin > tiles;
  return rectangle(
    isWhole ? minX : minX + width * (x - margin),
    Math.max(minY, maxY - height * (y + 1 + margin)),
    isWhole ? maxX : minX + width * (x + 1 + margin),
    Math.min(maxY, maxY - height * (y - margin)),
  );
}

function inSystemOfBounds([, , , bounds]: readonly Typed[]): Typed {
  const isWorld = "value" in bounds && bounds.value === null;
  return { type: "geometry", crs: isWorld ? resolveCrs(crsOfSrid(3857)) : bounds.crs };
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
  if (!writeSegments(heap.view, a, b, nulls, count)) return null;
  return GeometryVector.ofWkb(fixedWidth(heap, SEGMENT_BYTES, count, nulls));
};

/** False if a point is empty. */
function writeSegments(view: DataView, a: Float64Array, b: Float64Array, nulls: Nulls, count: number): boolean {
  for (let i = 0, at = 0; i < count; i++, at += SEGMENT_BYTES) {
    if (Number.isNaN(a[i * 2] + b[i * 2]) && !nulls?.[i]) return false;
    view.setUint8(at, 1);
    view.setUint32(at + 1, LINE_STRING, true);
    view.setUint32(at + 5, 2, true);
    view.setFloat64(at + 9, a[i * 2], true);
    view.setFloat64(at + 17, a[i * 2 + 1], true);
    view.setFloat64(at + 25, b[i * 2], true);
    view.setFloat64(at + 33, b[i * 2 + 1], true);
  }
  return true;
}

function lineFromMultiPoint(parts: Parts): Parts {
  if (parts.type === MULTI_POINT) return lineOf(parts, verticesOf(parts));
  return refuse(`ST_LineFromMultiPoint takes a multipoint, not a ${GEOMETRY_NAMES[parts.type]}.`);
}

function withHoles([shell, holes]: readonly Typed[]): Typed {
  const { crs } = geometryIn(holes);
  if (crs && shell.crs && crs.name !== shell.crs.name)
    refuse(`ST_MakePolygon has a shell in ${shell.crs.name} and holes in ${crs.name}. Convert them with ST_Transform.`);
  return { type: "geometry", crs: shell.crs ?? crs };
}

const FLAT_POINT: ScalarOverload = {
  ...taking({ x: "double", y: "double" }),
  result: "geometry",
  kernel: () => points,
};
const COLLECT: ScalarOverload = {
  parameters: TWO,
  result: "geometry",
  takesNulls: true,
  kernel: (call) =>
    perValue(call, (a: Uint8Array | null, b: Uint8Array | null) => (a && b ? collect([a, b]) : (a ?? b)), true),
};
const TILE = { zoom: "int64", x: "int64", y: "int64", bounds: ["geometry", null], margin: ["double", 0] } as const;

export const MAKE: readonly ScalarEntry[] = [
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
    FLAT_POINT,
    pointWith("z"),
    pointWith("zm"),
  ),
  entry("ST_PointZ", "A point with a height.", ["ST_PointZ(1, 2, 3)", "POINT Z (1 2 3)"], ...withSrid(pointWith("z"))),
  entry(
    "ST_PointM, ST_MakePointM",
    "A point with a measure.",
    ["ST_PointM(1, 2, 3)", "POINT M (1 2 3)"],
    ...withSrid(pointWith("m")),
  ),
  entry(
    "ST_PointZM",
    "A point with both.",
    ["ST_PointZM(1, 2, 3, 4)", "POINT ZM (1 2 3 4)"],
    ...withSrid(pointWith("zm")),
  ),
  entry(
    "ST_MakeLine",
    "A line through two points or lines, or through those of a list.",
    ["ST_MakeLine(ST_Point(0, 0), ST_Point(1, 2))", "LINESTRING(0 0,1 2)"],
    withFastPath(plain(TWO, "geometry", lineBetween), () => segments),
    ofList(makeLine),
  ),
  entry(
    "ST_LineFromMultiPoint",
    "A line through the points of a multipoint.",
    ["ST_LineFromMultiPoint('MULTIPOINT(0 0, 1 2)')", "LINESTRING(0 0,1 2)"],
    ofParts(ONE, "geometry", lineFromMultiPoint),
  ),
  entry(
    "ST_MakePolygon",
    "A polygon from a closed line, and perhaps a list of holes.",
    ["ST_MakePolygon('LINESTRING(0 0, 1 0, 0 1, 0 0)')", "POLYGON((0 0,1 0,0 1,0 0))"],
    ofParts(ONE, "geometry", (shell: Parts) => polygonFrom(shell, [])),
    ofParts([...ONE, "list"], withHoles, (shell: Parts, holes: Value) =>
      polygonFrom(shell, geometriesIn(holes).map(partsOf)),
    ),
  ),
  entry(
    "ST_MakeEnvelope",
    "A rectangle from its least and greatest x and y, and perhaps an SRID.",
    ["ST_MakeEnvelope(0, 0, 2, 1)", "POLYGON((0 0,0 1,2 1,2 0,0 0))"],
    ...withSrid(plain(doubles(4), "geometry", makeEnvelope)),
  ),
  entry(
    "ST_TileEnvelope",
    "A tile of a web map in EPSG:3857, or of other bounds. The margin is a share of its side.",
    ["round(ST_XMin(ST_TileEnvelope(2, 3, 0)))", "10018754"],
    ofParts(TILE, inSystemOfBounds, tileEnvelope),
  ),
  entry(
    "ST_Collect",
    "Two geometries, or those of a list, as one multi-geometry or collection.",
    ["ST_NPoints(ST_Collect(ST_Point(0, 0), ST_Point(1, 2)))", "2"],
    COLLECT,
    ofList(collect),
  ),
  entry(
    "ST_Multi",
    "As a multi-geometry.",
    ["ST_Multi(ST_Point(1, 2))", "MULTIPOINT((1 2))"],
    safe(ofParts(ONE, "geometry", asMulti)),
  ),
];
