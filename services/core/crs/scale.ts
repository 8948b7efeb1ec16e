/** How far a map's distances are from those on the ground. */
import type { Box } from "../geometry/box.js";
import { type Crs, WEB_MERCATOR } from "./crs.js";
import { usingProj } from "./proj.js";
import { areaOfUse, figureOf, systemOf, unbound, unitOf } from "./system.js";

const TOLERATED = 0.01;
const SAMPLES = 5;
/** Metres on the map. */
const STEP = 100;

/**
 * Whether the scale is off by over 1% in some direction, somewhere in an extent or else in the system's area of use.
 * Web Mercator always counts, so that its distances mean the same at any latitude. It must run under `withProj`.
 */
export function isDistorted(crs: Crs, extent: Box | null): boolean {
  if (crs.name === WEB_MERCATOR.name || crs.metresPerUnit === 0) return crs.name === WEB_MERCATOR.name;
  return usingProj((proj) => {
    const found = systemOf(proj, crs);
    const system = found && unbound(proj, found);
    const globe = system && proj.make("crs_get_geodetic_crs", system);
    const direct = globe && proj.make("create_crs_to_crs_from_pj", globe, system, 0, 0);
    const projection = direct && proj.make("normalize_for_visualization", direct);
    if (!projection) return false;
    const { radians = 0 } = unitOf(proj, globe);
    const figure = figureOf(proj, globe);
    const xy = proj.allocate(16);
    const moved = (direction: number, place: number[]): number[] => {
      proj.module.HEAPF64.set(place, xy / 8);
      proj.call("trans_generic", projection, direction, xy, 8, 1, xy + 8, 8, 1, 0, 0, 0, 0, 0, 0);
      return proj.doubles(xy, 2);
    };
    const onGround = (x: number, y: number): number[] => {
      const [longitude, latitude] = moved(-1, [x, y]);
      return inSpace(longitude * radians, latitude * radians, figure);
    };
    const step = STEP / crs.metresPerUnit;
    const places = extent ? samplesOf(extent) : samplesOf(areaOfUse(proj, system)).map((place) => moved(1, place));
    return places.some(([x, y]) => {
      const here = onGround(x, y);
      const [east, north] = [onGround(x + step, y), onGround(x, y + step)].map((there) =>
        there.map((value, axis) => (value - here[axis]) / STEP),
      );
      return stretches(east, north).some((stretch) => Math.abs(1 / stretch - 1) > TOLERATED);
    });
  });
}

function samplesOf([minX, minY, maxX, maxY]: Box): number[][] {
  return Array.from({ length: SAMPLES ** 2 }, (_, i) => [
    minX + ((maxX - minX) * (i % SAMPLES)) / (SAMPLES - 1),
    minY + ((maxY - minY) * Math.floor(i / SAMPLES)) / (SAMPLES - 1),
  ]);
}

/** Metres from the ellipsoid's centre. */
function inSpace(longitude: number, latitude: number, [radius, flattening]: [number, number]): number[] {
  const squashed = (1 - flattening) ** 2;
  const normal = radius / Math.sqrt(1 - (1 - squashed) * Math.sin(latitude) ** 2);
  const ring = normal * Math.cos(latitude);
  return [ring * Math.cos(longitude), ring * Math.sin(longitude), normal * squashed * Math.sin(latitude)];
}

/** The least and the most that a step of one grows to, given what it becomes along each axis. */
function stretches(east: readonly number[], north: readonly number[]): number[] {
  const dot = (a: readonly number[], b: readonly number[]): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  const mean = (dot(east, east) + dot(north, north)) / 2;
  const spread = Math.hypot(dot(east, east) - mean, dot(east, north));
  return [Math.sqrt(mean - spread), Math.sqrt(mean + spread)];
}
