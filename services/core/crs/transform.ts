import { GeoshardError, usageError } from "../errors.js";
import { forEachSequence } from "../geometry/wkb.js";
import type { Crs } from "./crs.js";
import { type Shift, shiftOf } from "./datum-shift.js";
import { METHODS } from "./methods.js";
import { sameCrs, systemOf } from "./resolve.js";
import { type System, sameDatum } from "./system.js";

interface Side {
  readonly system: System;
  readonly shift: Shift;
}

interface Point {
  readonly x: number;
  readonly y: number;
}

/** Degrees by which rounding may carry a latitude past a pole. */
const POLE_SLACK = 1e-9;

async function sidesOf(from: Crs, to: Crs): Promise<Side[]> {
  const refuse = (reason: string): GeoshardError =>
    usageError(`Cannot transform from ${from.name} to ${to.name}: ${reason}.`);
  const systems: System[] = [];
  for (const crs of [from, to]) {
    const system = await systemOf(crs);
    if (!system)
      throw refuse(`${crs.name} has no usable definition. Give one with --crs, as a code, WKT or a PROJ string`);
    const method = system.projection?.method;
    if (method !== undefined && !METHODS.has(method)) {
      throw refuse(
        `the projection of ${crs.name} (${method}) is not supported. Convert the data first, as with ogr2ogr`,
      );
    }
    systems.push(system);
  }
  if (sameDatum(systems[0].datum, systems[1].datum)) {
    return systems.map((system) => ({ system, shift: { helmert: [], doubt: "" } }));
  }
  const sides: Side[] = [];
  for (const system of systems) {
    const shift = await shiftOf(system.datum);
    if (!shift) {
      throw refuse(
        `no shift to WGS 84 is known for the datum "${system.datum.name}", and positions could be hundreds of metres out. Give the system as a PROJ string with +towgs84`,
      );
    }
    sides.push({ system, shift });
  }
  return sides;
}

function projString({ system: { datum, projection, unit }, shift }: Side): string {
  const [proj, variant] = projection?.method.split(" ") ?? ["longlat"];
  const terms: Record<string, string | number> = { proj, ...projection?.parameters, a: datum.radius };
  const p = projection?.parameters ?? {};
  if (datum.inverseFlattening && proj !== "webmerc") terms.rf = datum.inverseFlattening;
  else terms.b = datum.radius;
  if (datum.meridian) terms.pm = datum.meridian;
  if (projection) terms.to_meter = unit;
  if (proj === "webmerc") terms.proj = "merc";
  if (variant === "1") terms.lat_1 = p.lat_0;
  if (variant === "b" || proj === "cea") terms.lat_ts = p.lat_1;
  if (variant === "b" && proj === "stere") terms.lat_0 = p.lat_1 < 0 ? -90 : 90;
  if (proj === "omerc") {
    terms.lonc = p.lon_0;
    if (variant === "a") terms.no_uoff = 1;
    else if (p.alpha === 90 && p.gamma === 90) terms.proj = "somerc";
  }
  if (shift.helmert.length > 0) terms.towgs84 = shift.helmert.join(",");
  // Latitudes on a sphere are those of WGS 84, and must not be moved from one figure to the other.
  if (terms.b && !shift.helmert.some(Boolean)) delete terms.towgs84;
  return Object.entries(terms)
    .map(([key, value]) => `+${key}=${value}`)
    .join(" ");
}

/** Gives null for a coordinate that has no place in one of the systems. */
async function pointTransformer(source: Side, target: Side): Promise<(x: number, y: number) => Point | null> {
  const { default: proj4 } = await import("proj4");
  // Going by way of WGS 84 lets a sphere on one side leave the other side's shift in force.
  const spherical = [source, target].some(
    ({ system }) => system.projection?.method === "webmerc" || !system.datum.inverseFlattening,
  );
  const route = [projString(source), ...(spherical ? ["WGS84"] : []), projString(target)].map(
    (text) => new proj4.Proj(text),
  );
  const inUnit = source.system.projection ? 0 : source.system.unit;
  const outUnit = target.system.projection ? 0 : target.system.unit;
  return (x, y) => {
    let point: Point | null | undefined = inUnit ? { x: x * inUnit, y: y * inUnit } : { x, y };
    if (inUnit && (Math.abs(point.y) > 90 + POLE_SLACK || Math.abs(point.x) > 360)) return null;
    try {
      for (let i = 1; point && i < route.length; i++) point = proj4.transform(route[i - 1], route[i], point, false);
    } catch {
      // proj4 reports a point outside a projection by null, by NaN or by throwing, depending on the method.
      return null;
    }
    if (!point || !Number.isFinite(point.x) || !Number.isFinite(point.y)) return null;
    if (!outUnit) return point;
    return Math.abs(point.y) > 90 + POLE_SLACK ? null : { x: point.x / outUnit, y: point.y / outUnit };
  };
}

/** Transforms x and y of canonical WKB into a fresh array. Edges are not densified or cut at the antimeridian. */
export async function transformer(from: Crs, to: Crs): Promise<(wkb: Uint8Array) => Uint8Array> {
  if (sameCrs(from, to)) return (wkb) => new Uint8Array(wkb);
  const [source, target] = await sidesOf(from, to);
  const move = await pointTransformer(source, target);
  return (wkb) => {
    const moved = new Uint8Array(wkb);
    const view = new DataView(moved.buffer);
    forEachSequence(view, 0, (coordsAt, count, dims) => {
      for (let i = 0, at = coordsAt; i < count; i++, at += dims * 8) {
        const x = view.getFloat64(at, true);
        const y = view.getFloat64(at + 8, true);
        const point = move(x, y);
        if (!point) {
          throw new GeoshardError(
            "bad-input",
            `The coordinate (${x} ${y}) cannot be transformed from ${from.name} to ${to.name}. Check the data's coordinate system, or filter out the row first.`,
          );
        }
        view.setFloat64(at, point.x, true);
        view.setFloat64(at + 8, point.y, true);
      }
    });
    return moved;
  };
}

/** Empty unless the datum shift is approximate. Throws what `transformer` throws. */
export async function transformWarning(from: Crs, to: Crs): Promise<string> {
  if (sameCrs(from, to)) return "";
  const doubts = new Set((await sidesOf(from, to)).map(({ shift }) => shift.doubt).filter(Boolean));
  return doubts.size > 0
    ? `The transform from ${from.name} to ${to.name} is approximate: ${[...doubts].join("; ")}.`
    : "";
}
