/** Looks out for longitudes and latitudes that a join on the plane would misread. */
import { type Boxes, extentOf } from "../../../core/columns/geometry-vector.js";
import { watchExtent, watchShape } from "../../../core/geometry/lon-lat.js";
import type { Geometries } from "./geometries.js";

/** Returns the rows that are wide enough to have an edge across the antimeridian. */
export function watchBoxes(boxes: Boxes): number[] {
  const extent = extentOf(boxes);
  if (extent) watchExtent(extent);
  const { stride, values } = boxes;
  const wide: number[] = [];
  for (let at = 0; stride === 4 && at < values.length; at += 4)
    if (values[at + 2] - values[at] > 180) wide.push(at / 4);
  return wide;
}

/** The shapes of a build side are kept prepared, so that the next task does not read them again. */
export function watchGeometries(geometries: Geometries, side: "probe" | "build"): void {
  for (const row of watchBoxes(geometries.boxes)) watchShape(geometries.shape(row, side === "probe"));
}
