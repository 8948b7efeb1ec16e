/** What GeoParquet's metadata says of the geometry columns that are written. */

import { type Crs, LON_LAT } from "../../columns/schema.js";
import { GEOMETRY_NAMES } from "../../geometry/wkb.js";
import { OWN_CRS_KEY } from "../columnar/geo-metadata.js";
import type { GeometrySummary } from "../records/geometry-summary.js";

/** By the thousands of a WKB type. */
const DIMENSIONS = ["", " Z", " M", " ZM"];

export function shapeMetadata({ codes, extent }: GeometrySummary): object {
  const names = codes.map((code) => GEOMETRY_NAMES[code % 1000] + DIMENSIONS[Math.floor(code / 1000)]);
  return { encoding: "WKB", geometry_types: names, ...(extent && { bbox: extent }) };
}

/** With no `crs` key a column is lon/lat. */
export async function crsMetadata(crs: Crs | null): Promise<{ crs?: object | null; [OWN_CRS_KEY]?: string }> {
  if (crs === null) return { crs: null };
  if (crs.name === LON_LAT.name) return {};
  const { describeCrs } = await import("../../crs/describe.js");
  const { projjson } = await describeCrs(crs);
  return projjson ? { crs: projjson } : { crs: null, [OWN_CRS_KEY]: crs.definition || crs.name };
}
