/** What a file says of its coordinate system, with no look-up. `resolveCrs` completes it. */

import { type Crs, LON_LAT } from "./crs.js";
import { crsOfSystem, dialectOf, jsonOf, readDefinition } from "./definition.js";
import { projjsonId } from "./read-projjson.js";
import { isLonLat } from "./system.js";

/** NAD27, NAD83 and its revisions, ED50, ETRS89, RGF93, OSGB36, GDA, NZGD2000, CGCS2000, JGD and SIRGAS 2000. */
const GEOGRAPHIC = [
  4267, 4269, 4152, 4617, 4759, 6318, 4230, 4258, 4171, 4277, 4283, 7844, 4167, 4490, 4612, 6668, 4674,
];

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

/**
 * Reads WKT1, Esri's WKT, WKT2, PROJJSON or a PROJ string, and gives null for other text. A definition that is not
 * understood is kept, as a system of unknown units that cannot be transformed.
 */
export function crsOfDefinition(text: string): Crs | null {
  const definition = text.replaceAll("\0", "").trim();
  const dialect = dialectOf(definition);
  if (!dialect) return null;
  const system = readDefinition(definition);
  if (system) return isLonLat(system) ? { ...LON_LAT, definition } : crsOfSystem(system, definition);
  const id = dialect === "projjson" ? projjsonId(jsonOf(definition)) : "";
  if (id) return { ...crsOfName(id), definition };
  const title = (dialect === "projjson" ? /"name"\s*:\s*"([^":]+)"/ : /^[^"]*"([^":]+)"/).exec(definition)?.[1];
  return {
    name: title ?? (dialect === "proj" ? definition : "unnamed"),
    definition,
    geographic: false,
    metresPerUnit: 0,
  };
}
