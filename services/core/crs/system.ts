/** A coordinate system as one of PROJ's objects, and what can be asked of it. An object of 0 is none. */
import type { Box } from "../geometry/box.js";
import { type Crs, isId } from "./crs.js";
import { dialectOf } from "./names.js";
import type { Proj } from "./proj.js";

/** Of PROJ's `PJ_TYPE`. */
const GEOGRAPHIC_2D = 12;
const GEOGRAPHIC_3D = 13;
const PROJECTED = 15;
const COMPOUND = 16;
const BOUND = 19;
const CRS_CATEGORY = 3;
/** Of `PJ_COMPARISON_CRITERION`: alike but for names and for the order of longitude and latitude. */
const EQUIVALENT = 2;

/** PROJ's readers recurse on a small stack. */
const MOST_NESTING = 24;
const MOST_CHARACTERS = 100_000;

/** People give Esri's codes as EPSG's, and the reverse. */
export function listedAs(proj: Proj, name: string): number {
  if (!isId(name)) return 0;
  const [authority, code] = name.split(":");
  const find = (owner: string): number => proj.make("create_from_database", owner, code, CRS_CATEGORY, 0, 0);
  const other = authority === "EPSG" ? "ESRI" : authority === "ESRI" ? "EPSG" : "";
  return horizontalOf(proj, find(authority) || (other ? find(other) : 0));
}

export function definedAs(proj: Proj, definition: string): number {
  const dialect = dialectOf(definition);
  if (!dialect || definition.length > MOST_CHARACTERS || nestingOf(definition) > MOST_NESTING) return 0;
  const crs = proj.make("create", dialect === "proj" ? `${definition} +type=crs` : definition);
  return crs && proj.call("is_crs", crs) ? horizontalOf(proj, crs) : 0;
}

function nestingOf(text: string): number {
  let [depth, deepest] = [0, 0];
  for (const [bracket] of text.replace(/"(\\.|[^"\\])*"/g, "").matchAll(/[[\]{}()]/g)) {
    depth += "[{(".includes(bracket) ? 1 : -1;
    deepest = Math.max(deepest, depth);
  }
  return deepest;
}

/** A code brings all the shifts that the register has for its datum, unless the definition states its own. */
export function systemOf(proj: Proj, { name, definition }: Crs): number {
  const hasShift = /towgs84|nadgrids=[^@]|BoundCRS/i.test(definition);
  const sources = [() => listedAs(proj, name), () => definedAs(proj, definition)];
  if (hasShift) sources.reverse();
  return sources[0]() || sources[1]();
}

function horizontalOf(proj: Proj, crs: number): number {
  const type = crs && proj.call("get_type", crs);
  return type === COMPOUND ? horizontalOf(proj, proj.make("crs_get_sub_crs", crs, 0)) : crs;
}

/** Without the shift to WGS 84 that its definition may bind it to. */
export function unbound(proj: Proj, crs: number): number {
  return proj.call("get_type", crs) === BOUND ? horizontalOf(proj, proj.make("get_source_crs", crs)) : crs;
}

export function idOf(proj: Proj, object: number): string {
  const authority = proj.text(proj.call("get_id_auth_name", object, 0));
  return authority && `${authority}:${proj.text(proj.call("get_id_code", object, 0))}`;
}

export function areEquivalent(proj: Proj, a: number, b: number): boolean {
  return proj.ask("is_equivalent_to_with_ctx", a, b, EQUIVALENT) !== 0;
}

/** The size of a unit in radians or metres, for a system of longitude and latitude or of a map. Others have neither. */
export function unitOf(proj: Proj, system: number): { radians?: number; metres?: number } {
  const crs = unbound(proj, system);
  const type = proj.call("get_type", crs);
  if (type !== PROJECTED && type !== GEOGRAPHIC_2D && type !== GEOGRAPHIC_3D) return {};
  const size = proj.allocate(8);
  proj.ask("cs_get_axis_info", proj.make("crs_get_coordinate_system", crs), 0, 0, 0, 0, size, 0, 0, 0);
  return { [type === PROJECTED ? "metres" : "radians"]: proj.doubles(size, 1)[0] };
}

/** The radius at the equator, and the flattening. */
export function figureOf(proj: Proj, crs: number): [number, number] {
  const axes = proj.allocate(16);
  proj.ask("ellipsoid_get_parameters", proj.make("get_ellipsoid", crs), axes, axes + 8, 0, 0);
  const [major, minor] = proj.doubles(axes, 2);
  return [major, 1 - minor / major];
}

/** GRS 80, which is 0.1 mm from it, counts. */
export function isOnWgs84Figure(proj: Proj, crs: number): boolean {
  const [radius, flattening] = figureOf(proj, crs);
  return Math.abs(radius - 6378137) < 0.01 && Math.abs(1 / flattening - 298.2572235) < 1e-4;
}

/** In longitude and latitude, where east may pass 180. For a system that states none, it is its origin. */
export function areaOfUse(proj: Proj, system: number): Box {
  const crs = unbound(proj, system);
  const sides = proj.allocate(32);
  const isStated = proj.ask("get_area_of_use", crs, sides, sides + 8, sides + 16, sides + 24, 0);
  const [west, south, east, north] = proj.doubles(sides, 4);
  if (isStated && west >= -180) return [west, south, east < west ? east + 360 : east, north];
  const terms = proj.text(proj.ask("as_proj_string", crs, 0, 0));
  const term = (name: string): number => Number(new RegExp(`\\+(?:${name})=(\\S+)`).exec(terms)?.[1] ?? 0);
  const x = term("zone") ? term("zone") * 6 - 183 : term("lon_0|lonc");
  return term("zone") ? [x, -80, x, 84] : [x, term("lat_0"), x, term("lat_0")];
}
