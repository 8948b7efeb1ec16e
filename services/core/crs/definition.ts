import type { Crs } from "./crs.js";
import { readProjString } from "./read-proj-string.js";
import { readProjjson } from "./read-projjson.js";
import { readWkt } from "./read-wkt.js";
import type { System } from "./system.js";

export function dialectOf(text: string): "projjson" | "proj" | "wkt" | null {
  if (text.startsWith("{")) return "projjson";
  if (/^[a-z_]+\s*[[(]\s*("|SOURCECRS)/i.test(text)) return "wkt";
  return /(^|\s)\+?proj=\w/.test(text) ? "proj" : null;
}

export function jsonOf(text: string): object | null {
  try {
    const json: unknown = JSON.parse(text);
    return typeof json === "object" ? json : null;
  } catch {
    return null;
  }
}

/** The horizontal system that a definition in any dialect gives, or null. */
export function readDefinition(text: string): System | null {
  const dialect = dialectOf(text);
  if (!dialect) return null;
  const system =
    dialect === "wkt" ? readWkt(text) : dialect === "proj" ? readProjString(text) : readProjjson(jsonOf(text));
  if (!system) return null;
  const { radius, inverseFlattening, meridian, shift } = system.datum;
  const parameters = Object.values(system.projection?.parameters ?? {});
  const finite = [system.unit, radius, inverseFlattening, meridian, ...(shift ?? []), ...parameters].every(
    Number.isFinite,
  );
  return finite && radius > 0 && system.unit > 0 && [3, 7].includes(shift?.length ?? 3) ? system : null;
}

/** Whether a name is `AUTHORITY:CODE`. */
export function isId(name: string): boolean {
  return /^[A-Z][A-Z\d_]*:\w+$/.test(name);
}

/** A title that looks like a code is put in quotes, so that it is never taken for one. */
export function crsOfSystem({ id, name, projection, unit }: System, definition: string): Crs {
  return {
    name: id || (isId(name) ? `"${name}"` : name) || "unnamed",
    definition,
    geographic: !projection && unit === 1,
    metresPerUnit: projection ? unit : 0,
  };
}
