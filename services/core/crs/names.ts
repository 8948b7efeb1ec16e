/** What a file says of its coordinate system, with no look-up. `resolveCrs` completes it. */
import { type Crs, LON_LAT } from "./crs.js";

/** NAD27, NAD83 and its revisions, ED50, ETRS89, RGF93, OSGB36, GDA, NZGD2000, CGCS2000, JGD and SIRGAS 2000. */
const GEOGRAPHIC = [
  4267, 4269, 4152, 4617, 4759, 6318, 4230, 4258, 4171, 4277, 4283, 7844, 4167, 4490, 4612, 6668, 4674,
];

/** WGS 84 as Esri and GDAL write it, which most files are in and so should not wait for PROJ. */
const WGS84_WKT = new RegExp(
  [
    /^GEOGCS\["[^"]*",DATUM\["(D_)?WGS_1984",SPHEROID\["[^"]*",6378137(\.0*)?,298\.257223563\d*\]\]/,
    /,PRIMEM\["Greenwich",0(\.0*)?\],UNIT\["degree",0\.01745329251\d*\]\]$/,
  ]
    .map(({ source }) => source)
    .join(""),
  "i",
);
export const LON_LAT_WKT: string = [
  'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0]',
  'UNIT["degree",0.0174532925199433],AXIS["Latitude",NORTH],AXIS["Longitude",EAST],AUTHORITY["EPSG","4326"]]',
].join();
const WGS84_WKT2 = /^GEOGCRS\["WGS 84[^"]*",.*,ID\[("EPSG",4326|"OGC","CRS84")\]\]$/s;

export function crsOfSrid(code: number): Crs {
  if (code === 4326 || code === 4979) return LON_LAT;
  return { name: `EPSG:${code}`, definition: "", geographic: GEOGRAPHIC.includes(code), metresPerUnit: 0 };
}

/** Reads `EPSG:3857` and its URN and URL forms, or a definition. Any other name is kept as it is. */
export function crsOfName(name: string): Crs {
  const defined = crsOfDefinition(name);
  if (defined) return defined;
  if (/CRS:?84h?$|^(GCS_)?WGS[ _]?(19)?84$/i.test(name)) return LON_LAT;
  // A compound system names its horizontal part first.
  const code = (/^EPSG:(\d+)\+(?:EPSG:)?\d+$|,crs:EPSG:[\d.]*:(\d+),/i.exec(name) ?? /EPSG\b.*?[:/#](\d+)$/i.exec(name))
    ?.slice(1)
    .find(Boolean);
  if (code) return crsOfSrid(Number(code));
  return {
    name: /^esri:\d+$/i.test(name) ? name.toUpperCase() : name,
    definition: "",
    geographic: false,
    metresPerUnit: 0,
  };
}

export function dialectOf(text: string): "projjson" | "proj" | "wkt" | null {
  if (text.startsWith("{")) return "projjson";
  if (/^[a-z_]+\s*[[(]\s*("|SOURCECRS)/i.test(text)) return "wkt";
  return /(^|\s)\+?proj=\w/.test(text) ? "proj" : null;
}

/** Takes WKT1, Esri's WKT, WKT2, PROJJSON or a PROJ string, and gives null for other text. */
export function crsOfDefinition(text: string): Crs | null {
  const definition = text.replaceAll("\0", "").trim();
  const dialect = dialectOf(definition);
  if (!dialect) return null;
  const crs = (name: string, geographic: boolean): Crs => ({ name, definition, geographic, metresPerUnit: 0 });
  if (dialect === "proj") return crs(definition, /proj=(longlat|latlong)/.test(definition));
  if (dialect === "projjson") {
    const { id, name } = jsonOf(definition) ?? {};
    return id?.authority && id.code
      ? { ...crsOfName(`${id.authority}:${id.code}`), definition }
      : crs(titled(name), false);
  }
  const compact = definition.replace(/(?<=[,[\]])\s+/g, "");
  if (WGS84_WKT.test(compact.replace(/,(AUTHORITY|AXIS)\[[^[\]]*\]/g, "")) || WGS84_WKT2.test(compact)) return LON_LAT;
  return crs(titled(/^[^"]*"([^"]*)"/.exec(definition)?.[1]), /^GEOG(CS|CRS)(?!.*"grad)/is.test(definition));
}

/** A title is never taken for a code. */
function titled(name: unknown): string {
  return typeof name === "string" && name ? name.replace(/^[A-Z][A-Z\d_]*:\w+$/, '"$&"') : "unnamed";
}

export function jsonOf(text: string): { name?: unknown; id?: { authority?: unknown; code?: unknown } } | null {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}
