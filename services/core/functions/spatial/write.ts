/** The functions that write a geometry as text or bytes. */
import type { Integer } from "../../columns/calendar.js";
import { asBytes } from "../../columns/layouts.js";
import type { Value } from "../../columns/schema.js";
import { refuse } from "../../errors.js";
import { checkOnGlobe } from "../../geometry/lon-lat.js";
import { rewriteWkb } from "../../geometry/operations/extended-wkb.js";
import { geohashOf } from "../../geometry/operations/geohash.js";
import { encodePolyline } from "../../geometry/operations/polyline.js";
import { asExtendedText, asGeoJson, asText } from "../../geometry/operations/text.js";
import { type Parts, verticesOf } from "../../geometry/parts.js";
import { MULTI_POINT, wkbBox } from "../../geometry/wkb.js";
import { viewOf } from "../../view.js";
import { type ParameterList, type ScalarOverload, taking } from "../entry.js";
import { entry, perValue, plain, type ScalarEntry, safe } from "../scalar/define.js";
import { onGlobe } from "../typing/systems.js";
import { ONE, ofParts, onlyLine } from "./define.js";
import { sridOf } from "./systems.js";

/** The bits of `ST_AsGeoJSON`'s options. */
const WITH_BOX = 1;
const SHORT_NAME = 2;
const LONG_NAME = 4;
const NAME_UNLESS_4326 = 8;

/** `write` is given the geometry's SRID before the arguments. */
function withCode(
  parameters: ParameterList,
  result: "string" | "bytes",
  write: (srid: number, ...values: never[]) => Value,
): ScalarOverload {
  const kernel: ScalarOverload["kernel"] = (call) => {
    const srid = sridOf(call.args[0]);
    return perValue(call, (...values: never[]) => write(srid, ...values));
  };
  return safe({ ...taking(parameters), result, kernel });
}

function geoJson(srid: number, wkb: Uint8Array, decimals: Integer, options: Integer): string {
  const bits = Number(options);
  const authority = srid >= 53_000 ? "ESRI" : "EPSG";
  const isNamed = bits & (SHORT_NAME | LONG_NAME) || (bits & NAME_UNLESS_4326 && srid !== 4326);
  const name = bits & LONG_NAME ? `urn:ogc:def:crs:${authority}::${srid}` : `${authority}:${srid}`;
  return asGeoJson(wkb, Number(decimals), {
    crs: srid > 0 && isNamed ? name : undefined,
    hasBox: (bits & WITH_BOX) !== 0,
  });
}

const isLittle = (order: string): boolean => !/^xdr/i.test(order);

const box = new Float64Array(4);

function geohash(wkb: Uint8Array, letters: Integer): string | null {
  if (!wkbBox(viewOf(wkb), 0, box, 0)) return null;
  const [minX, minY, maxX, maxY] = box;
  checkOnGlobe(minX, minY, maxX, maxY);
  if (minX < -180 || maxX > 180) refuse("ST_GeoHash needs longitudes from -180 to 180. Use ST_ShiftLongitude first.");
  return geohashOf([minX, minY, maxX, maxY], Number(letters));
}

function polyline(parts: Parts, decimals: number): string {
  return encodePolyline(
    parts.type === MULTI_POINT ? verticesOf(parts) : onlyLine(parts, "ST_AsEncodedPolyline"),
    decimals,
  );
}

const WITH_DIGITS = { geom: "geometry", maxdecimaldigits: ["int64", 15] } as const;

export const WRITE: readonly ScalarEntry[] = [
  entry(
    "ST_AsText",
    "As WKT.",
    ["ST_AsText(ST_Point(1.234, 2), 1)", "POINT(1.2 2)"],
    safe(plain(WITH_DIGITS, "string", (wkb: Uint8Array, decimals: Integer) => asText(wkb, Number(decimals)))),
  ),
  entry(
    "ST_AsEWKT",
    "As PostGIS's WKT, which has the SRID.",
    ["ST_AsEWKT(ST_Point(1, 2, 4326))", "SRID=4326;POINT(1 2)"],
    withCode(WITH_DIGITS, "string", (srid, wkb: Uint8Array, decimals: Integer) =>
      asExtendedText(wkb, Number(decimals), srid),
    ),
  ),
  entry(
    "ST_AsBinary",
    "As ISO WKB. It is little-endian, unless the second argument is `XDR`.",
    ["length(ST_AsBinary(ST_Point(1, 2)))", "21"],
    safe({
      parameters: ONE,
      result: "bytes",
      kernel:
        () =>
        ([vector]) =>
          asBytes(vector),
    }),
    safe(plain([...ONE, "string"], "bytes", (wkb: Uint8Array, order: string) => rewriteWkb(wkb, isLittle(order)))),
  ),
  entry(
    "ST_AsEWKB",
    "As PostGIS's WKB, which has the SRID.",
    ["length(ST_AsEWKB(ST_Point(1, 2, 4326)))", "25"],
    withCode({ geom: "geometry", endian: ["string", "NDR"] }, "bytes", (srid, wkb: Uint8Array, order: string) =>
      rewriteWkb(wkb, isLittle(order), srid),
    ),
  ),
  entry(
    "ST_AsGeoJSON",
    "As GeoJSON. The options add up: 1 for a box, and to name the system 2, 4 as a URN, or 8 unless it is EPSG:4326.",
    ["ST_AsGeoJSON(ST_Point(1, 2))", '{"type":"Point","coordinates":[1,2]}'],
    withCode(
      { geom: "geometry", maxdecimaldigits: ["int64", 9], options: ["int64", NAME_UNLESS_4326] },
      "string",
      geoJson,
    ),
  ),
  entry(
    "ST_AsEncodedPolyline",
    "A line as Google's encoded polyline, in longitude and latitude.",
    ["ST_AsEncodedPolyline('LINESTRING(-120.2 38.5, -120.95 40.7)')", "_p~iF~ps|U_ulLnnqC"],
    { ...ofParts({ geom: "geometry", nprecision: ["int64", 5] }, "string", polyline), reconcile: onGlobe },
  ),
  entry(
    "ST_GeoHash",
    "The geohash of its middle, with so many letters, or else with those that all of it shares.",
    ["ST_GeoHash(ST_Point(2.35, 48.85), 5)", "u09tv"],
    { ...plain({ geom: "geometry", maxchars: ["int64", 0] }, "string", geohash), reconcile: onGlobe },
  ),
];
