/** The z of points, which blocks keep only in their WKB. */

import { geometryField } from "../columns/schema.js";
import { GeoshardError } from "../errors.js";
import { formatWkt } from "../geometry/wkt.js";
import type { Block } from "./block.js";

const POINT_Z = 1001;
const POINT_ZM = 3001;

/** NaN unless the row's geometry is a point with a z. */
export function heightAt(block: Block, row: number, field = geometryField(block.fields)): number {
  if (row < 0 || block.isNull(row, field)) return Number.NaN;
  const at = block.start(row, field);
  const type = block.view.getUint32(at + 1, true);
  return type === POINT_Z || type === POINT_ZM ? block.view.getFloat64(at + 21, true) : Number.NaN;
}

/** The z of each row. A row with no place gets 0, and any other that is not a point with a z is an error. */
export function heightsOf(block: Block, rows: Int32Array, field = geometryField(block.fields)): Float64Array {
  const heights = new Float64Array(rows.length);
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    const z = heightAt(block, row, field);
    if (Number.isFinite(z)) heights[i] = z;
    else if (row >= 0 && !block.isNull(row, field) && !Number.isNaN(block.boxes[row * block.stride])) {
      const found = formatWkt(block.view, block.start(row, field)).slice(0, 60);
      throw new GeoshardError(
        "bad-input",
        `Three dimensions need points with a z, but a row has ${found}. Work in two dimensions, or name the z column with --z.`,
      );
    }
  }
  return heights;
}
