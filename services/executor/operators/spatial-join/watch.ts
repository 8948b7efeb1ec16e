/** Looks out for longitudes and latitudes that a join on the plane would misread. */

import { type Boxes, extentOf } from "../../../core/columns/geometry-vector.js";
import type { Box } from "../../../core/geometry/box.js";
import { watchExtent, watchShape } from "../../../core/geometry/lon-lat.js";
import type { Geometries } from "./geometries.js";

interface Spread {
  readonly extent: Box | null;
  /** The rows that are wide enough to have an edge across the antimeridian. */
  readonly wide: readonly number[];
}

/** Every task looks at its build side, since only the warnings of those that finish are heard. */
const spreads = new WeakMap<Geometries, Spread>();

function spreadOf(boxes: Boxes): Spread {
  const { stride, values } = boxes;
  const wide: number[] = [];
  for (let at = 0; stride === 4 && at < values.length; at += 4)
    if (values[at + 2] - values[at] > 180) wide.push(at / 4);
  return { extent: extentOf(boxes), wide };
}

/** Returns whether any is wide. */
export function watchBoxes(boxes: Boxes): boolean {
  const { extent, wide } = spreadOf(boxes);
  if (extent) watchExtent(extent);
  return wide.length > 0;
}

/** The shapes of a build side are kept prepared, so that the next task does not read them again. */
export function watchGeometries(geometries: Geometries, side: "probe" | "build"): void {
  const spread = spreads.get(geometries) ?? spreadOf(geometries.boxes);
  spreads.set(geometries, spread);
  if (spread.extent) watchExtent(spread.extent);
  for (const row of spread.wide) watchShape(geometries.shape(row, side === "probe"));
}
