/** A coordinate system. */
export interface Crs {
  /** `AUTHORITY:CODE` where there is one. */
  readonly name: string;
  /** WKT or PROJJSON as the source gave it, or empty. */
  readonly definition: string;
  /** True when x is longitude and y is latitude, in degrees. */
  readonly geographic: boolean;
  /** The length of one coordinate unit on projected data, or 0 when it is unknown. */
  readonly metresPerUnit: number;
}

export const LON_LAT: Crs = { name: "EPSG:4326", definition: "", geographic: true, metresPerUnit: 0 };
export const WEB_MERCATOR: Crs = { name: "EPSG:3857", definition: "", geographic: false, metresPerUnit: 1 };

/** Whether a name is `AUTHORITY:CODE`. */
export function isId(name: string): boolean {
  return /^[A-Z][A-Z\d_]*:\w+$/.test(name);
}

/**
 * Why a shape goes to another system, which decides how.
 * - `output`: it is kept or written out.
 * - `compare`: it is only compared with another, so it follows its true edges more closely.
 * - `contain`: the same, where it matters that a cut along the antimeridian is no boundary.
 * - `arcs`: it is measured on the globe, where edges are great circles and nothing is cut.
 * - `nearby`: it is measured against shapes on that map, so a part that has no place there may be left out.
 */
export const PURPOSES = ["output", "compare", "contain", "arcs", "nearby"] as const;
export type Purpose = (typeof PURPOSES)[number];
