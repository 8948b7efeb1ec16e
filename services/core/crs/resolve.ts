/** Finds out what a system is. Where PROJ has to say, these must run under `withProj`. */
import { usageError } from "../errors.js";
import { Recent } from "../recent.js";
import { type Crs, isId, LON_LAT, WEB_MERCATOR } from "./crs.js";
import { crsOfName } from "./names.js";
import { type Proj, usingProj } from "./proj.js";
import {
  areaOfUse,
  areEquivalent,
  definedAs,
  idOf,
  isOnWgs84Figure,
  listedAs,
  systemOf,
  unbound,
  unitOf,
} from "./system.js";

const DEGREE = Math.PI / 180;
const LON_LAT_IDS = ["EPSG:4326", "EPSG:4979", "OGC:CRS84", "OGC:CRS84h"];
/** The codes that Web Mercator had before its present one. */
const WEB_MERCATOR_IDS = ["EPSG:3857", "EPSG:3785", "EPSG:900913"];
/** What PROJ gives a registered system that is the same but for its name. */
const SAME_BUT_FOR_NAME = 70;
const AUTHORITIES = ["EPSG", "ESRI", "OGC"];

const resolved = new Recent<Crs | null>(256);

/** Gives a system its code where it has one, and its units. One that is not known comes back as it is. */
export function resolveCrs(crs: Crs): Crs {
  const named = crs.definition ? crs : crsOfName(crs.name);
  return known(named) ?? (named.name === crs.name ? crs : named);
}

/** Reads what a user typed: a code, WKT, PROJJSON or a PROJ string. */
export function parseCrs(text: string): Crs {
  const typed = text.trim();
  const crs = known(crsOfName(/^\d+$/.test(typed) ? `EPSG:${typed}` : typed));
  if (crs) return crs;
  const shown = JSON.stringify(typed.length > 60 ? `${typed.slice(0, 60)}...` : typed);
  throw usageError(
    `${shown} is not a known coordinate system. Give a code such as EPSG:3857, or WKT, PROJJSON or a PROJ string.`,
  );
}

function known(crs: Crs): Crs | null {
  const { name, definition } = crs;
  if (name === LON_LAT.name) return LON_LAT;
  if (name === WEB_MERCATOR.name && !definition) return WEB_MERCATOR;
  if (!definition && !isId(name)) return null;
  return resolved.get(`${name} ${definition}`, () => usingProj((proj) => lookUp(proj, crs)));
}

function lookUp(proj: Proj, { name, definition }: Crs): Crs | null {
  const given = definedAs(proj, definition);
  const bare = given && unbound(proj, given);
  const claimed = isId(name) ? name : bare ? idOf(proj, bare) : "";
  const listed = listedAs(proj, claimed);
  const system = given || listed;
  const { radians, metres } = system ? unitOf(proj, system) : {};
  if (!radians && !metres) return null;
  const isBelieved = listed && !(given && contradicts(proj, bare, listed));
  const match = isBelieved ? listed : claimed && !listed ? 0 : recognised(proj, bare);
  const id = match ? currentId(proj, match) : listed ? "" : claimed;
  if (LON_LAT_IDS.includes(id)) return LON_LAT;
  return {
    name: WEB_MERCATOR_IDS.includes(id) ? WEB_MERCATOR.name : id || (isId(name) ? `"${name}"` : name),
    definition,
    geographic: radians !== undefined && Math.abs(radians / DEGREE - 1) < 1e-7,
    metresPerUnit: metres ?? 0,
  };
}

/**
 * An edited definition often keeps the code of the one that it was copied from. An unedited one may differ from the
 * register in a name or in the order of its axes, so the test is whether the two put a place in the same spot.
 */
function contradicts(proj: Proj, given: number, listed: number): boolean {
  if (areEquivalent(proj, given, listed)) return false;
  const [west, south, east, north] = areaOfUse(proj, listed);
  const [a, b] = [given, listed].map((crs) => {
    const projection = proj.make("create_crs_to_crs_from_pj", proj.make("crs_get_geodetic_crs", crs), crs, 0, 0);
    const normal = projection && proj.make("normalize_for_visualization", projection);
    const xy = proj.allocate(16);
    proj.module.HEAPF64.set([(west + 2 * east) / 3, (south + 2 * north) / 3], xy / 8);
    if (normal) proj.call("trans_generic", normal, 1, xy, 8, 1, xy + 8, 8, 1, 0, 0, 0, 0, 0, 0);
    return proj.doubles(xy, 2);
  });
  return Math.hypot(a[0] - b[0], a[1] - b[1]) > 0.1;
}

/** The registered system with the same datum, projection and unit. An ellipsoid alone does not tell a datum. */
function recognised(proj: Proj, crs: number): number {
  const datum = proj.make("crs_get_datum_forced", crs);
  if (!datum || /^(D_)?(unknown|unnamed|not.specified)/i.test(proj.text(proj.call("get_name", datum)))) return 0;
  const result = proj.allocate(4);
  const list = proj.ask("identify", crs, 0, 0, result);
  const confidences = list && proj.owned(proj.module.getValue(result, "i32"), "int_list_destroy");
  const rankOf = (match: number): number => AUTHORITIES.indexOf(idOf(proj, match).split(":")[0]);
  const matches = [...proj.listed(list)].filter(
    (match, i) => match && proj.module.getValue(confidences + 4 * i, "i32") >= SAME_BUT_FOR_NAME && rankOf(match) >= 0,
  );
  return matches.sort((a, b) => rankOf(a) - rankOf(b))[0] ?? 0;
}

/** Esri retires a code once EPSG has one for the same system. EPSG retires one when it corrects the system. */
function currentId(proj: Proj, listed: number): string {
  const id = idOf(proj, listed);
  if (!id.startsWith("ESRI:") || !proj.call("is_deprecated", listed)) return id;
  const heirs = [...proj.listed(proj.ask("get_non_deprecated", listed))];
  return heirs.length === 1 && heirs[0] && !contradicts(proj, listed, heirs[0]) ? idOf(proj, heirs[0]) : id;
}

/** Whether coordinates mean the same in two resolved systems. Those without a code are compared by definition. */
export function sameCrs(a: Crs, b: Crs): boolean {
  if (a.definition && a.definition === b.definition) return true;
  if ((isId(a.name) && isId(b.name)) || !a.definition || !b.definition) return a.name === b.name;
  return usingProj((proj) => {
    const [first, second] = [a, b].map(({ definition }) => definedAs(proj, definition));
    return first !== 0 && second !== 0 && areEquivalent(proj, first, second);
  });
}

/** Whether it is longitude and latitude on the ellipsoid of WGS 84. */
export function isOnWgs84(crs: Crs): boolean {
  if (crs.name === LON_LAT.name || !crs.geographic) return crs.geographic;
  return usingProj((proj) => {
    const system = systemOf(proj, crs);
    return system !== 0 && isOnWgs84Figure(proj, system);
  });
}
