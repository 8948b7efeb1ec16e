/** The functions that read a geometry from text or bytes. */

import { type Crs, LON_LAT, type Typed } from "../../columns/schema.js";
import { crsOfName } from "../../crs/names.js";
import { resolveCrs, sameCrs } from "../../crs/resolve.js";
import { messageOf, refuse } from "../../errors.js";
import { geoJsonToWkb } from "../../geometry/geojson.js";
import { rectangle } from "../../geometry/operations/construct.js";
import { cellOf } from "../../geometry/operations/geohash.js";
import { decodePolyline } from "../../geometry/operations/polyline.js";
import { FLAT, lineOf } from "../../geometry/parts.js";
import { GEOMETRY_NAMES, GeometryError, wkbType } from "../../geometry/wkb.js";
import { pointWkb } from "../../geometry/wkb-writer.js";
import { parseWkt } from "../../geometry/wkt.js";
import { viewOf } from "../../view.js";
import { shown } from "../../words.js";
import type { ScalarOverload } from "../entry.js";
import { entry, perValue, type ScalarEntry, safe, textOfConstant } from "../scalar/define.js";
import { wkbReader } from "../scalar/wkb-reader.js";
import { inSystem } from "../typing/casts.js";
import { checkJsonSize } from "../typing/json.js";
import { ONE, ofParts } from "./define.js";
import { withSrid } from "./systems.js";

function geometryFromText(text: string, type: Typed): Uint8Array {
  try {
    const parsed = parseWkt(text);
    if (parsed.srid !== 0 && !type.crs) throw new GeometryError("it has an SRID, which belongs in the second argument");
    return inSystem(parsed, type);
  } catch (error) {
    if (!(error instanceof GeometryError)) throw error;
    const start = JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}...` : text);
    return refuse(`ST_GeomFromText cannot read ${start}: ${error.message}. Give it plain WKT.`);
  }
}

/** With a type, any other gives a null. */
function fromText(only?: string): ScalarOverload[] {
  const orNull = (wkb: Uint8Array): Uint8Array | null =>
    only === undefined || GEOMETRY_NAMES[wkbType(viewOf(wkb), 0)] === only ? wkb : null;
  return withSrid({
    parameters: ["string"],
    result: "geometry",
    kernel: (call) => perValue(call, (text: string) => orNull(geometryFromText(text, call))),
  });
}

function ofOneType(name: string, type: (typeof GEOMETRY_NAMES)[number], body: string): ScalarEntry {
  const example = [`ST_GeometryType(${name}('${type.toUpperCase()}${body}'))`, `ST_${type}`] as const;
  return entry(name, `As \`ST_GeomFromText\`, but null unless it is a ${type}.`, example, ...fromText(type));
}

function parseGeoJson(text: string): { wkb: Uint8Array; crs?: Crs } {
  checkJsonSize(text);
  try {
    const json = JSON.parse(text);
    const name: unknown = json?.crs?.properties?.name;
    return { wkb: geoJsonToWkb(json), crs: typeof name === "string" ? crsOfName(name) : undefined };
  } catch (error) {
    if (!(error instanceof GeometryError || error instanceof SyntaxError)) throw error;
    return refuse(
      `ST_GeomFromGeoJSON cannot read ${shown(text)}: ${messageOf(error)}. Give it a geometry, not a feature.`,
    );
  }
}

/** The `crs` of a constant is known in time to be a part of its type. */
function systemOfGeoJson([json]: readonly Typed[]): Typed {
  const text = textOfConstant(json);
  const named = text?.includes('"crs"') ? parseGeoJson(text).crs : undefined;
  return { type: "geometry", crs: named ? resolveCrs(named) : LON_LAT };
}

function fromGeoJson(type: "string" | "json"): ScalarOverload[] {
  const kernel: ScalarOverload["kernel"] = (call) =>
    perValue(call, (text: string) => {
      const { wkb, crs } = parseGeoJson(text);
      if (!crs || !call.crs || crs.name === call.crs.name || sameCrs(crs, call.crs)) return wkb;
      return refuse(
        `A GeoJSON value is in ${crs.name}, not in ${call.crs.name}. Give ST_GeomFromGeoJSON its SRID as a second argument.`,
      );
    });
  return withSrid({ parameters: [type], result: systemOfGeoJson, kernel });
}

function middleOfCell(hash: string, length: number | null): Uint8Array {
  const [minX, minY, maxX, maxY] = cellOf(hash, length);
  return pointWkb((minX + maxX) / 2, (minY + maxY) / 2);
}

const GEOHASH = { geohash: "string", precision: ["int64", null] } as const;
const FROM_WKB = withSrid({ parameters: ["bytes"], result: "geometry", kernel: wkbReader });
/** A reader gives a column as a geometry where its file says that it is one, and the query need not know. */
const AS_IT_IS = withSrid(safe({ parameters: ONE, result: "geometry", kernel: () => (args) => args[0] }));

export const READ: readonly ScalarEntry[] = [
  entry(
    "ST_GeomFromText, ST_GeomFromEWKT, ST_GeomFromWKT",
    "Reads WKT, and may take an SRID.",
    ["ST_GeomFromText('POINT(1 2)')", "POINT(1 2)"],
    ...fromText(),
  ),
  ofOneType("ST_PointFromText", "Point", "(1 2)"),
  ofOneType("ST_LineFromText", "LineString", "(0 0, 1 2)"),
  ofOneType("ST_PolygonFromText", "Polygon", "((0 0, 1 0, 0 1, 0 0))"),
  ofOneType("ST_MPointFromText", "MultiPoint", "(1 2)"),
  ofOneType("ST_MLineFromText", "MultiLineString", "((0 0, 1 2))"),
  ofOneType("ST_MPolyFromText", "MultiPolygon", " EMPTY"),
  ofOneType("ST_GeomCollFromText", "GeometryCollection", "(POINT(1 2))"),
  entry(
    "ST_GeomFromWKB, ST_GeomFromEWKB",
    "Reads WKB or EWKB in either byte order, and may take an SRID.",
    ["ST_GeomFromWKB(ST_AsBinary(ST_Point(1, 2)))", "POINT(1 2)"],
    ...FROM_WKB,
    ...AS_IT_IS,
  ),
  entry(
    "ST_GeomFromGeoJSON",
    "Reads a GeoJSON geometry, which is in EPSG:4326 unless an SRID is given.",
    [`ST_GeomFromGeoJSON('{"type": "Point", "coordinates": [1, 2]}')`, "POINT(1 2)"],
    ...fromGeoJson("string"),
    ...fromGeoJson("json"),
  ),
  entry(
    "ST_GeomFromGeoHash",
    "The cell of a geohash, or of so many of its letters.",
    ["ST_GeomFromGeoHash('s')", "POLYGON((0 0,0 45,45 45,45 0,0 0))"],
    ofParts(GEOHASH, "geometry", (hash: string, length: number | null) => rectangle(...cellOf(hash, length))),
  ),
  entry(
    "ST_PointFromGeoHash",
    "The middle of that cell.",
    ["ST_PointFromGeoHash('s')", "POINT(22.5 22.5)"],
    ofParts(GEOHASH, "geometry", middleOfCell),
  ),
  entry(
    "ST_LineFromEncodedPolyline",
    "Reads Google's encoded polyline, as a line in EPSG:4326.",
    ["ST_LineFromEncodedPolyline('_p~iF~ps|U_ulLnnqC')", "LINESTRING(-120.2 38.5,-120.95 40.7)"],
    ofParts(
      { txtin: "string", nprecision: ["int64", 5] },
      () => ({ type: "geometry", crs: LON_LAT }),
      (text: string, decimals: number) => lineOf(FLAT, decodePolyline(text, decimals)),
    ),
  ),
];
