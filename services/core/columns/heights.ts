/** The z of points, which vectors keep only in their WKB. */
import { GeoshardError } from "../errors.js";
import { formatWkt } from "../geometry/wkt.js";
import type { GeometryVector } from "./geometry-vector.js";

const POINT_Z = 1001;
const POINT_ZM = 3001;

/** NaN unless the row's geometry is a point with a z. */
export function heightAt(geometries: GeometryVector, row: number): number {
  if (geometries.xy || geometries.nulls?.[row]) return Number.NaN;
  const { heap, starts } = geometries.wkb();
  const type = heap.view.getUint32(starts[row] + 1, true);
  return type === POINT_Z || type === POINT_ZM ? heap.view.getFloat64(starts[row] + 21, true) : Number.NaN;
}

/** The z of each row. A row with no place gets 0, and any other that is not a point with a z is an error. */
export function heightsOf(geometries: GeometryVector): Float64Array {
  const heights = new Float64Array(geometries.length);
  const { stride, values } = geometries.boxes();
  for (let row = 0; row < heights.length; row++) {
    const z = heightAt(geometries, row);
    if (Number.isFinite(z)) heights[row] = z;
    else if (!Number.isNaN(values[row * stride])) {
      const { heap, starts } = geometries.wkb();
      throw new GeoshardError(
        "bad-input",
        `Three dimensions need points with a z, but a row has ${formatWkt(heap.view, starts[row]).slice(0, 60)}. Work in two dimensions, or name the z column with --z.`,
      );
    }
  }
  return heights;
}
