import { geoJsonToWkb } from "../../geometry/geojson.js";
import { isLonLat } from "../../geometry/lon-lat.js";
import { canonicalWkb, GeometryError, wkbBox } from "../../geometry/wkb.js";
import { WkbWriter } from "../../geometry/wkb-writer.js";
import { parseWkt } from "../../geometry/wkt.js";
import { crsOfMember } from "./crs-member.js";

const WKT = /^(SRID=\d+\s*;\s*)?((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*(Z?M?\s*)(\(|EMPTY$)/i;
const HEX_WKB = /^(\\x|0x)?(01[\da-f]{4}00[\da-f]0|00[\da-f]000[\da-f]{4})[\da-f]{8}/i;
const GEOJSON = /"type"\s*:\s*"((Multi)?(Point|LineString|Polygon)|GeometryCollection)"/;

export function looksLikeGeometry(text: string): boolean {
  if (HEX_WKB.test(text)) return tryParse(text) !== null;
  return WKT.test(text) || (text.startsWith("{") && GEOJSON.test(text));
}

/** Reads trimmed WKT, EWKT, hex WKB or GeoJSON. `srid` is 0 where the text names none, and GeoJSON implies 4326. */
export function parseGeometryCell(text: string, writer = new WkbWriter()): { wkb: Uint8Array; srid: number } {
  if (text[0] === "{") return parseGeoJson(text, writer);
  if (text[0] !== "0" && text[0] !== "\\") return parseWkt(text, writer);
  const hex = text.replace(/^(\\x|0x)/i, "");
  if (hex.length % 2 !== 0 || /[^\da-f]/i.test(hex)) throw new GeometryError("the WKB is not whole bytes of hex");
  return canonicalWkb(Buffer.from(hex, "hex"));
}

/** 0 also for a bad cell, whose fault is reported when its row is read. */
export function sridOf(text: string): number {
  return tryParse(text)?.srid ?? 0;
}

export function fitsLonLat(text: string): boolean {
  const wkb = tryParse(text)?.wkb;
  const box = new Float64Array(4);
  return (
    !wkb || !wkbBox(new DataView(wkb.buffer, wkb.byteOffset), 0, box, 0) || isLonLat(box[0], box[1], box[2], box[3])
  );
}

function tryParse(text: string): { wkb: Uint8Array; srid: number } | null {
  try {
    return parseGeometryCell(text);
  } catch (error) {
    if (error instanceof GeometryError) return null;
    throw error;
  }
}

function parseGeoJson(text: string, writer: WkbWriter): { wkb: Uint8Array; srid: number } {
  let value: { crs?: unknown };
  try {
    value = JSON.parse(text);
  } catch {
    throw new GeometryError("the GeoJSON is not valid JSON");
  }
  const code = value.crs ? /^EPSG:(\d+)$/.exec(crsOfMember(value.crs)?.name ?? "")?.[1] : 4326;
  return { wkb: geoJsonToWkb(value, writer), srid: Number(code ?? 0) };
}
