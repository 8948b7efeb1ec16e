import { usageError } from "../errors.js";
import { type Crs, LON_LAT } from "./crs.js";
import { crsOfSystem, isId, readDefinition } from "./definition.js";
import { METHODS } from "./methods.js";
import { crsOfName } from "./names.js";
import { lookUp, recognise } from "./register.js";
import { isLonLat, type System, sameDatum, sameGrid, WGS84 } from "./system.js";

/** What a system is, from its definition and the register, or null where neither says. */
export async function systemOf(crs: Crs): Promise<System | null> {
  const given = readDefinition(crs.definition);
  if (given ? isLonLat(given) : crs.name === LON_LAT.name) return WGS84;
  const id = given?.id || (isId(crs.name) ? crs.name : "");
  const listed = await lookUp(id);
  if (!given) return listed;
  if (id && !listed) return { ...given, id };
  const known = listed && !contradicts(given, listed) ? listed : await recognise(given);
  if (!known) return { ...given, id: "", datum: given.projection ? given.datum : { ...given.datum, id: "" } };
  // The source's spelling of a projection may be computable where the register's is not.
  const projection = METHODS.has(given.projection?.method ?? "") ? given.projection : known.projection;
  return { ...known, projection, datum: { ...known.datum, shift: given.datum.shift } };
}

/** An edited definition often keeps the code of the one it was copied from. */
function contradicts(given: System, listed: System): boolean {
  if (!given.projection !== !listed.projection) return true;
  const method = given.projection?.method;
  if (method !== undefined && !METHODS.has(method)) return false;
  return method === listed.projection?.method && !sameGrid(given, listed);
}

/** Gives a system its code where it has one, and its units. One that is not known comes back as it is. */
export async function resolveCrs(crs: Crs): Promise<Crs> {
  const named = crs.definition ? crs : crsOfName(crs.name);
  const system = await systemOf(named);
  if (!system) return named.name === crs.name ? crs : named;
  return isLonLat(system) ? LON_LAT : crsOfSystem(system, named.definition);
}

/** Reads what a user typed: a code, WKT, PROJJSON or a PROJ string. */
export async function parseCrs(text: string): Promise<Crs> {
  const typed = text.trim();
  const crs = crsOfName(/^\d+$/.test(typed) ? `EPSG:${typed}` : typed);
  if (await systemOf(crs)) return resolveCrs(crs);
  const shown = JSON.stringify(typed.length > 60 ? `${typed.slice(0, 60)}...` : typed);
  throw usageError(
    `${shown} is not a known coordinate system. Give a code such as EPSG:3857, or WKT, PROJJSON or a PROJ string.`,
  );
}

/** Whether coordinates mean the same in two resolved systems. Those without a code are compared by definition. */
export function sameCrs(a: Crs, b: Crs): boolean {
  if (isId(a.name) || isId(b.name)) return a.name === b.name;
  if (a.definition === b.definition) return a.definition !== "" || a.name === b.name;
  const [first, second] = [readDefinition(a.definition), readDefinition(b.definition)];
  return first !== null && second !== null && sameDatum(first.datum, second.datum) && sameGrid(first, second);
}
