/** The type `geography`: how to get one, its measures, and the shapes that are made from one. */
import type { Integer } from "../../columns/calendar.js";
import type { Value } from "../../columns/schema.js";
import { onLocalPlane } from "../../crs/local-plane.js";
import { loadProj } from "../../crs/proj.js";
import { refuse } from "../../errors.js";
import { EARTH_RADIUS } from "../../geometry/arcs.js";
import * as geodesy from "../../geometry/geodesy.js";
import { loadGeos } from "../../geometry/geos.js";
import { checkOnGlobe } from "../../geometry/lon-lat.js";
import { buffer } from "../../geometry/operations/buffer.js";
import { throughGeos } from "../../geometry/operations/geos-geometry.js";
import { intersection } from "../../geometry/operations/overlay.js";
import { emptyWkb, type Parts, partsOf, type Vertex, wkbOf } from "../../geometry/parts.js";
import { GEOMETRY_COLLECTION, LINE_STRING, POLYGON, wkbBox } from "../../geometry/wkb.js";
import { pointWkb } from "../../geometry/wkb-writer.js";
import { viewOf } from "../../view.js";
import type { Parameter, ScalarOverload } from "../entry.js";
import { call } from "../expression.js";
import { entry, type MacroOverload, type OfValues, plain, type ScalarEntry } from "../scalar/define.js";
import { toGeography } from "../typing/coerce.js";
import { asGeometry, onGlobe } from "../typing/systems.js";
import { onlyPoint } from "./define.js";
import { densified } from "./edit.js";

const ONE = ["geography"] as const;
const box = new Float64Array(4);

function checked(wkb: Uint8Array): Uint8Array {
  if (wkbBox(viewOf(wkb), 0, box, 0)) checkOnGlobe(box[0], box[1], box[2], box[3]);
  return wkb;
}

/** An overload, and the same with a last argument that is false for the sphere. */
function onEither(result: Parameter, apply: (parts: Parts, isRound: boolean) => Value): ScalarOverload[] {
  const ofValues = (wkb: Uint8Array, isEllipsoid = true): Value => apply(partsOf(checked(wkb)), !isEllipsoid);
  return [plain(ONE, result, ofValues), plain({ geog: "geography", use_spheroid: "boolean" }, result, ofValues)];
}

function from(...types: Parameter[]): MacroOverload[] {
  return types.map((type) => ({ parameters: [type], result: "geography", expand: ([value]) => toGeography(value) }));
}

function centroid(parts: Parts, isRound: boolean): Uint8Array {
  const place = geodesy.centroidOnGlobe(parts, isRound);
  return place ? pointWkb(...place) : emptyWkb(GEOMETRY_COLLECTION);
}

const placeOf = (wkb: Uint8Array, name: string): Vertex | undefined => onlyPoint(partsOf(checked(wkb)), name);

function azimuth(first: Uint8Array, second: Uint8Array): number | null {
  const [a, b] = [first, second].map((wkb) => placeOf(wkb, "ST_Azimuth"));
  return a && b ? geodesy.azimuthOnGlobe(a, b) : null;
}

function project(wkb: Uint8Array, metres: number, bearing: number): Uint8Array {
  const start = placeOf(wkb, "ST_Project") ?? refuse("ST_Project cannot start from an empty point.");
  if (!(Math.abs(metres) <= Math.PI * EARTH_RADIUS && Number.isFinite(bearing)))
    refuse(`ST_Project needs at most half the way round the Earth and a finite azimuth, not ${metres} and ${bearing}.`);
  return pointWkb(...geodesy.projectOnGlobe(start, metres, bearing));
}

function inMetres(parameters: readonly Parameter[], apply: OfValues): ScalarOverload {
  const load = async (): Promise<void> => void (await Promise.all([loadGeos(), loadProj()]));
  return { ...plain(parameters, "geography", apply), reconcile: onGlobe, load };
}

function buffered(wkb: Uint8Array, metres: number, options?: string | Integer): Uint8Array {
  return onLocalPlane([checked(wkb)], metres, (flat) => throughGeos(flat, ([one]) => buffer(one, metres, options)));
}

const DEGREE = "'POLYGON((0 0, 1 0, 1 1, 0 1, 0 0))'::geography";

export const GEOGRAPHY_SHAPES: readonly ScalarEntry[] = [
  entry(
    "geography, ST_ToGeography",
    "As the cast `::geography`. A projected geometry is converted, and one with no system is taken for EPSG:4326.",
    ["ST_SRID(geography(ST_Point(1, 2)))", "4326"],
    ...from("geometry", "geography", "string", "bytes"),
  ),
  entry("geometry, ST_ToGeometry", "As the cast `::geometry`.", [`ST_Area(geometry(${DEGREE}))`, "1"], {
    parameters: ONE,
    result: "geometry",
    expand: ([value]) => asGeometry(value),
  }),
  entry(
    "ST_GeogFromText, ST_GeographyFromText, ST_GeogFromWKT",
    "Reads WKT.",
    ["ST_GeogFromText('POINT(1 2)')", "POINT(1 2)"],
    ...from("string"),
  ),
  entry("ST_GeogPoint", "A point from its longitude and latitude.", ["ST_GeogPoint(1, 2)", "POINT(1 2)"], {
    parameters: ["double", "double"],
    result: "geography",
    expand: (args) => toGeography(call("st_point", "geometry", args)),
  }),
  entry(
    "ST_GeogFromWKB",
    "Reads WKB or EWKB.",
    ["ST_GeogFromWKB(ST_AsBinary(ST_Point(1, 2)))", "POINT(1 2)"],
    ...from("bytes", "geometry"),
  ),
  entry(
    "ST_Area",
    "Square metres on the ellipsoid, or on the sphere if the last argument is false.",
    [`round(ST_Area(${DEGREE}) / 1e6)`, "12309"],
    ...onEither("double", geodesy.areaOnGlobe),
  ),
  entry(
    "ST_Length",
    "The metres of its lines, in the same way.",
    ["round(ST_Length('LINESTRING(0 0, 1 0)'::geography))", "111319"],
    ...onEither("double", (parts, isRound) => geodesy.lengthOnGlobe(parts, LINE_STRING, isRound)),
  ),
  entry(
    "ST_Perimeter",
    "The metres of its rings, in the same way.",
    [`round(ST_Perimeter(${DEGREE}))`, "443771"],
    ...onEither("double", (parts, isRound) => geodesy.lengthOnGlobe(parts, POLYGON, isRound)),
  ),
  entry(
    "ST_Centroid",
    "The centre of mass, brought up to the surface.",
    ["round(ST_X(ST_Centroid('MULTIPOINT(170 0, -160 0)'::geography)))", "-175"],
    ...onEither("geography", centroid),
  ),
  entry(
    "ST_Azimuth",
    "The bearing at the first point of the geodesic to the second, in radians clockwise from north.",
    ["round(degrees(ST_Azimuth('POINT(0 40)'::geography, 'POINT(90 40)')))", "57"],
    { ...plain([...ONE, ...ONE], "double", azimuth), reconcile: onGlobe },
  ),
  entry(
    "ST_Project",
    "The point that is some metres from another, at an azimuth.",
    ["round(ST_X(ST_Project('POINT(179 0)'::geography, 333000, radians(90))))", "-178"],
    plain([...ONE, "double", "double"], "geography", project),
  ),
  entry(
    "ST_Segmentize",
    "Halves each edge along its great circle until none is over some metres long.",
    ["ST_NPoints(ST_Segmentize('LINESTRING(0 0, 1 0)'::geography, 50000))", "5"],
    plain([...ONE, "double"], "geography", (wkb: Uint8Array, metres: number) =>
      wkbOf(densified(partsOf(checked(wkb)), metres, geodesy.segmentizeOnGlobe)),
    ),
  ),
  entry(
    "ST_Buffer",
    "All within some metres, worked out on a map of the place. It takes the options of the planar one.",
    ["round(ST_Area(ST_Buffer('POINT(3 50)'::geography, 1000, 64)) / 1e4)", "314"],
    ...([[], ["int64"], ["string"]] as const).map((more) => inMetres([...ONE, "double", ...more], buffered)),
  ),
  entry(
    "ST_Intersection",
    "What is in both, worked out on a map of the place.",
    [`round(ST_Length(ST_Intersection(${DEGREE}, 'LINESTRING(0.5 -1, 0.5 0.5)')) / 1000)`, "55"],
    inMetres([...ONE, ...ONE], (a: Uint8Array, b: Uint8Array) =>
      onLocalPlane([a, b].map(checked), 0, (flat) => throughGeos(flat, ([p, q]) => intersection(p, q))),
    ),
  ),
];
