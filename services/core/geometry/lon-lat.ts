/** Checks of coordinates that are taken for longitude and latitude. */
import { refuse } from "../errors.js";
import { type Warn, warn } from "../warnings.js";
import type { Box } from "./box.js";
import type { Sequence } from "./sequence.js";
import type { Shape } from "./shape.js";

/** Degrees by which published data overshoots the poles and the antimeridian. */
const ROUNDING = 1e-6;

export const IMPOSSIBLE = "impossible coordinates";
export const PAST_180 = "longitudes past 180";

/** Longitudes may run from 0 to 360. An empty box passes. */
export function isLonLat(minX: number, minY: number, maxX: number, maxY: number): boolean {
  return !(minY < -90 - ROUNDING || maxY > 90 + ROUNDING || minX < -360 || maxX > 360);
}

export function passes180(minX: number, maxX: number): boolean {
  return minX < -180 - ROUNDING || maxX > 180 + ROUNDING;
}

export function spanText([minX, minY, maxX, maxY]: Box): string {
  const shown = (value: number): number => Number(value.toPrecision(7));
  return `x from ${shown(minX)} to ${shown(maxX)} and y from ${shown(minY)} to ${shown(maxY)}`;
}

export function checkOnGlobe(minX: number, minY: number, maxX: number, maxY: number): void {
  if (isLonLat(minX, minY, maxX, maxY)) return;
  refuse(
    `Cannot measure on the globe: some rows have ${spanText([minX, minY, maxX, maxY])}, which is not longitude and latitude. Declare their system with --crs or ST_SetSRID.`,
  );
}

/** Tells of an extent that a test on the plane would misread. `subject` starts a sentence. */
export function watchExtent(box: Box, subject = "Some geometries", tell: Warn = warn): void {
  if (!isLonLat(...box)) {
    const advice = "If they are in another system, declare it with --crs.";
    tell(IMPOSSIBLE, `${subject} are taken for longitude and latitude, but have ${spanText(box)}. ${advice}`);
  } else if (passes180(box[0], box[2])) {
    const advice = "To compare on the globe, use geography or a distance with a unit, such as --distance 0m.";
    tell(
      PAST_180,
      `${subject} have longitudes past 180, which a planar test does not wrap at the antimeridian. ${advice}`,
    );
  }
}

/** Whether an edge is over 180 degrees wide and short of a whole turn, and so likely meant to cross the antimeridian. */
function wraps({ view }: Shape, path: Sequence): boolean {
  for (let edge = 0; path.maxX - path.minX > 180 && edge < path.edges; edge++) {
    const width = Math.abs(
      view.getFloat64(path.endOf(edge), true) - view.getFloat64(path.at + edge * path.stride, true),
    );
    if (width > 180 && width < 360 - ROUNDING) return true;
  }
  return false;
}

/** The same for one shape, and for its edges. */
export function watchShape(shape: Shape, subject = "Some geometries", tell: Warn = warn): void {
  const { minX, minY, maxX, maxY } = shape;
  if (passes180(minX, maxX) || !isLonLat(minX, minY, maxX, maxY)) watchExtent([minX, minY, maxX, maxY], subject, tell);
  else if (maxX - minX > 180 && shape.sequences.slice(0, shape.sequenceCount).some((path) => wraps(shape, path))) {
    tell(
      "wide edges",
      `${subject} have an edge that spans over 180 degrees of longitude. A planar test takes it the long way round, and not across the antimeridian. To compare on the globe, use geography or a distance with a unit, such as --distance 0m.`,
    );
  }
}
