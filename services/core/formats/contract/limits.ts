/** What an input may hold. Each is well above real data, and is there so that a damaged file is refused quickly. */

/** One cell or property. A country's coastline at full detail is about 100 MB of WKT. */
export const MAX_CELL_BYTES = 128 << 20;

/** One row of CSV or one feature of GeoJSON. */
export const MAX_RECORD_BYTES = 256 << 20;

/** The columns of a text file. */
export const MAX_COLUMNS = 1 << 16;

export { MAX_VERTICES } from "../../geometry/wkb.js";

/** Arrays and objects one inside another, in one value. */
export const MAX_JSON_DEPTH = 256;

/** Elements one inside another, and those in one record such as a placemark. */
export const MAX_XML_DEPTH = 256;
export const MAX_XML_ELEMENTS = 1_000_000;

/** Unpacked bytes for each packed one. Deflate cannot pass 1,032, and a padded dBASE table reaches a few hundred. */
export const MAX_EXPANSION = 1000;

/** Up to this size, anything may be unpacked, whatever its ratio. */
export const FREE_EXPANSION_BYTES = 64 << 20;

/** The most that this many compressed bytes may unpack to. */
export function mostUnpacked(packed: number): number {
  return Math.max(FREE_EXPANSION_BYTES, packed * MAX_EXPANSION);
}
