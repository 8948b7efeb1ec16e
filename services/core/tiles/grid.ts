/**
 * The quadtree of web maps. The world is a unit square with its origin at the top left. Lon/lat is projected to it by Web
 * Mercator, and coordinates on a bare plane are taken for that projection's metres.
 */
import type { Box } from "../geometry/box.js";

export interface Tile {
  readonly z: number;
  readonly x: number;
  readonly y: number;
}

/** A tile's side, in the integers that its coordinates are. */
export const EXTENT = 4096;
/** Lines and polygons run this far past a tile's edge, as a share of its side, so that no stroke shows the cut. */
export const MARGIN = 1 / 64;
/** Here a unit of a tile is under 3 mm. */
export const DEEPEST_ZOOM = 22;

const RADIANS = Math.PI / 180;
const EQUATOR = 2 * Math.PI * 6_378_137;
/** In degrees of latitude, and steps in each. */
const REACH = 86;
const STEPS = 32;

let curve: Float64Array | undefined;

export function unitX(x: number, isPlane: boolean): number {
  return x / (isPlane ? EQUATOR : 360) + 0.5;
}

/** What lies nearer a pole than the projection reaches is put on its edge. */
export function unitY(y: number, isPlane: boolean): number {
  if (isPlane) return 0.5 - y / EQUATOR;
  curve ??= mercatorCurve();
  const place = (Math.max(-REACH, Math.min(REACH, y)) + REACH) * STEPS;
  const step = place | 0;
  const t = place - step;
  const at = step * 4;
  return Math.max(0, Math.min(1, curve[at] + t * (curve[at + 1] + t * (curve[at + 2] + t * curve[at + 3]))));
}

/**
 * The projection as a cubic for each step of latitude, which is several times as fast as its sine and logarithm, and true
 * to a tenth of a unit of the deepest tile.
 */
function mercatorCurve(): Float64Array {
  const at = (step: number): [value: number, slope: number] => {
    const angle = (step / STEPS - REACH) * RADIANS;
    return [0.5 - Math.atanh(Math.sin(angle)) / (2 * Math.PI), -1 / (360 * STEPS * Math.cos(angle))];
  };
  const cubics = new Float64Array((2 * REACH * STEPS + 1) * 4);
  for (let step = 0; step * 4 < cubics.length; step++) {
    const [[from, leaving], [to, arriving]] = [at(step), at(step + 1)];
    cubics.set(
      [from, leaving, 3 * (to - from) - 2 * leaving - arriving, 2 * (from - to) + leaving + arriving],
      step * 4,
    );
  }
  return cubics;
}

/** The reverse of both. */
export function placeAt(x: number, y: number, isPlane: boolean): [number, number] {
  if (isPlane) return [(x - 0.5) * EQUATOR, (0.5 - y) * EQUATOR];
  return [(x - 0.5) * 360, Math.atan(Math.sinh((0.5 - y) * 2 * Math.PI)) / RADIANS];
}

/** Boxes that hold all that a tile may draw. The second is for longitudes that run past 180. */
export function boxesOfTile({ z, x, y }: Tile, isPlane: boolean): number[] {
  const side = 2 ** z;
  const [west, south] = placeAt((x - MARGIN) / side, (y + 1 + MARGIN) / side, isPlane);
  const [east, north] = placeAt((x + 1 + MARGIN) / side, (y - MARGIN) / side, isPlane);
  if (isPlane) return [west, south, east, north];
  const [low, high] = [y === side - 1 ? -Number.MAX_VALUE : south, y === 0 ? Number.MAX_VALUE : north];
  if (z === 0) return [-540, low, 540, high];
  const turn = x < side / 2 ? 360 : -360;
  return [west, low, east, high, west + turn, low, east + turn, high];
}

/** Where an extent is on a web map, in lon/lat. */
export function boundsOf([minX, minY, maxX, maxY]: Box, isPlane: boolean): Box {
  const within = (unit: number): number => Math.max(0, Math.min(1, unit));
  const turn = isPlane || minX < 180 ? 0 : 1;
  let [left, right] = [unitX(minX, isPlane) - turn, unitX(maxX, isPlane) - turn];
  if (!isPlane && (left < -1e-6 || right > 1 + 1e-6)) [left, right] = [0, 1];
  const corners = [
    ...placeAt(within(left), within(unitY(minY, isPlane)), false),
    ...placeAt(within(right), within(unitY(maxY, isPlane)), false),
  ].map((degrees) => Number(degrees.toFixed(8)));
  return [corners[0], corners[1], corners[2], corners[3]];
}

export function fitsLonLat([minX, minY, maxX, maxY]: Box): boolean {
  return minX >= -360 && maxX <= 360 && minY >= -90.001 && maxY <= 90.001;
}

/** PMTiles's number of a tile: those of all lower zooms, and then its place on a Hilbert curve. */
export function tileId({ z, x, y }: Tile): number {
  let id = (4 ** z - 1) / 3;
  for (let bit = z - 1, across = x, down = y; bit >= 0; bit--) {
    const isRight = (across >> bit) & 1;
    const isLower = (down >> bit) & 1;
    id += 4 ** bit * ((3 * isRight) ^ isLower);
    if (!isLower) [across, down] = isRight ? [~down, ~across] : [down, across];
  }
  return id;
}
