/** Gathers what GeoParquet's metadata says of the geometry columns that are written. */

import { type Crs, LON_LAT } from "../../columns/schema.js";
import { GEOMETRY_NAMES, wkbBox } from "../../geometry/wkb.js";
import type { Block } from "../../rows/block.js";
import { OWN_CRS_KEY } from "../columnar/geo-metadata.js";

export class GeoSummary {
  /** The box of the row that was last added, or NaNs if it is empty. */
  readonly box = new Float64Array(4);
  private readonly extent = Float64Array.of(1, 1, -1, -1).map((sign) => sign * Number.POSITIVE_INFINITY);
  private readonly codes = new Set<number>();
  private lastCode = 0;

  constructor(readonly field: number) {}

  /** Returns false for a null. */
  add(block: Block, row: number): boolean {
    if (block.isNull(row, this.field)) return false;
    const { box, extent } = this;
    const at = block.start(row, this.field);
    const code = block.view.getUint32(at + 1, true);
    if (code !== this.lastCode) this.codes.add(code);
    this.lastCode = code;
    wkbBox(block.view, at, box, 0);
    for (let i = 0; i < 2; i++) {
      if (box[i] < extent[i]) extent[i] = box[i];
      if (box[i + 2] > extent[i + 2]) extent[i + 2] = box[i + 2];
    }
    return true;
  }

  /** Version 1.1 has no name for a type with M, and an empty list says that the types are not known. */
  metadata(): object {
    const codes = [...this.codes].sort((a, b) => a - b);
    const names = codes.map((code) => GEOMETRY_NAMES[code % 1000] + (code > 1000 ? " Z" : ""));
    return {
      encoding: "WKB",
      geometry_types: codes.some((code) => code > 2000) ? [] : names,
      ...(this.extent[0] <= this.extent[2] && { bbox: [...this.extent] }),
    };
  }
}

/** With no `crs` key a column is lon/lat. */
export async function crsMetadata(crs: Crs | null): Promise<object> {
  if (crs === null) return { crs: null };
  if (crs.name === LON_LAT.name) return {};
  const { describeCrs } = await import("../../crs/describe.js");
  const { projjson } = await describeCrs(crs);
  return projjson ? { crs: projjson } : { crs: null, [OWN_CRS_KEY]: crs.definition || crs.name };
}
