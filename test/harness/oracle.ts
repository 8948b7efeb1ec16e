/** Brute force that shares no code with the engine: GEOS on the plane, and vector formulas on the sphere. */
import initGeos from "geos-wasm";
import type { Position, TestShape } from "./shapes.js";

const RADIUS = 6_371_008.7714;
const geos = await initGeos();
const reader = geos.GEOSWKTReader_create();
const answer = geos.Module._malloc(8);
const geometries = new Map<string, number>();

const GEOS_PREDICATES = {
  intersects: geos.GEOSIntersects,
  contains: geos.GEOSContains,
  within: geos.GEOSWithin,
  covers: geos.GEOSCovers,
  "covered-by": geos.GEOSCoveredBy,
  touches: geos.GEOSTouches,
  crosses: geos.GEOSCrosses,
  overlaps: geos.GEOSOverlaps,
  equals: geos.GEOSEquals,
};
export const PREDICATES = Object.keys(GEOS_PREDICATES);

function geometryOf(wkt: string): number {
  if (!geometries.has(wkt)) {
    const text = geos.Module._malloc(wkt.length + 1);
    geos.Module.stringToUTF8(wkt, text, wkt.length + 1);
    const geometry = geos.GEOSWKTReader_read(reader, text);
    geos.Module._free(text);
    if (!geometry) throw new Error(`GEOS cannot read ${wkt}`);
    geometries.set(wkt, geometry);
  }
  return geometries.get(wkt);
}

const isBlank = ({ paths }: TestShape) => paths.length === 0;
const isPoint = ({ paths }: TestShape) => paths.length === 1 && paths[0].length === 1;

const isCollection = ({ wkt }: TestShape) => wkt.startsWith("GEOMETRYCOLLECTION");

function membersOf(shape: TestShape): string[] {
  return isCollection(shape) ? shape.wkt.slice(19, -1).split(/,(?=[A-Z])/) : [shape.wkt];
}

/** GEOS 3.13 takes a collection's point for all that it has, and so denies that it covers any area. */
function covers(a: TestShape, b: TestShape): boolean {
  const isDot = (wkt: string) => wkt.startsWith("POINT");
  const rest = `GEOMETRYCOLLECTION(${membersOf(a).filter((wkt) => !isDot(wkt))})`;
  return membersOf(b).every((wkt) => geos.GEOSCovers(geometryOf(isDot(wkt) ? a.wkt : rest), geometryOf(wkt)) === 1);
}

/** For two shapes that both have an area. */
const BY_MEMBERS = {
  covers,
  contains: covers,
  "covered-by": (a, b) => covers(b, a),
  within: (a, b) => covers(b, a),
  equals: (a, b) => covers(a, b) && covers(b, a),
  overlaps: (a, b) => holds("intersects", a, b) && !holds("touches", a, b) && !covers(a, b) && !covers(b, a),
};

export function holds(predicate: string, a: TestShape, b: TestShape): boolean {
  if (isBlank(a) || isBlank(b)) return false;
  const byMembers = [a, b].some(isCollection) && [a, b].every(({ wkt }) => wkt.includes("POLYGON"));
  if (byMembers && predicate in BY_MEMBERS) return BY_MEMBERS[predicate](a, b);
  const result = GEOS_PREDICATES[predicate](geometryOf(a.wkt), geometryOf(b.wkt));
  if (result > 1) throw new Error(`GEOS cannot relate ${a.wkt} and ${b.wkt}`);
  return result === 1;
}

/** A true distance, and how far from it rounding may take a right answer. It is infinite for a blank shape. */
export interface Measured {
  distance: number;
  slack: number;
}

const UNREACHABLE = { distance: Infinity, slack: 0 };
const minus = (a: Position, b: Position) => a.map((value, axis) => value - b[axis]);
const dot = (a: Position, b: Position) => a.reduce((sum, value, axis) => sum + value * b[axis], 0);
const length = (a: Position) => Math.sqrt(dot(a, a));
const cross = ([a, b, c]: Position, [x, y, z]: Position) => [b * z - c * y, c * x - a * z, a * y - b * x];
const angle = (a: Position, b: Position) => Math.atan2(length(cross(a, b)), dot(a, b));

/** Points with whole coordinates, in two or three dimensions, get no slack: their ties and limits are exact. */
export function planar(a: TestShape, b: TestShape): Measured {
  if (isBlank(a) || isBlank(b)) return UNREACHABLE;
  if (isPoint(a) && isPoint(b)) {
    const offset = minus(a.paths[0][0], b.paths[0][0]);
    return { distance: length(offset), slack: offset.every(Number.isInteger) ? 0 : 1e-9 };
  }
  if (holds("intersects", a, b)) return { distance: 0, slack: 0 };
  if (geos.GEOSDistance(geometryOf(a.wkt), geometryOf(b.wkt), answer) !== 1) throw new Error("GEOS cannot measure.");
  return { distance: geos.Module.getValue(answer, "double"), slack: 1e-9 };
}

interface Arc {
  from: Position;
  to: Position;
  /** Null where the arc is a single place. */
  pole: Position | null;
}

function arcsOf({ paths }: TestShape): Arc[] {
  return paths.flatMap((path) => {
    const vertices = path
      .map((position) => position.map((degrees) => (degrees * Math.PI) / 180))
      .map(([lon, lat]) => [Math.cos(lat) * Math.cos(lon), Math.cos(lat) * Math.sin(lon), Math.sin(lat)]);
    return vertices.map((from, at) => {
      const to = vertices[at + 1] ?? from;
      const normal = cross(from, to);
      return { from, to, pole: length(normal) < 1e-14 ? null : normal.map((value) => value / length(normal)) };
    });
  });
}

const spans = ({ from, to, pole }: Arc, place: Position) =>
  pole !== null && dot(cross(from, place), pole) > 0 && dot(cross(place, to), pole) > 0;

function toArc(place: Position, arc: Arc): number {
  return spans(arc, place) ? Math.abs(Math.PI / 2 - angle(place, arc.pole)) : angle(place, arc.from);
}

function arcsCross(a: Arc, b: Arc): boolean {
  if (!a.pole || !b.pole) return false;
  const meeting = cross(a.pole, b.pole);
  if (length(meeting) < 1e-12) return false;
  return [meeting, meeting.map((value) => -value)].some((place) => spans(a, place) && spans(b, place));
}

/**
 * Whether a path of `shape` starts on the smaller side of an odd number of a polygon's rings. Triangles from a place's
 * antipode to a ring add up to the side of it that the place is not on.
 */
export function startsInside(shape: TestShape, polygon: TestShape): boolean {
  const isInside = (place: Position, ring: Position[]) => {
    const halves = arcsOf({ wkt: "", paths: [ring] }).map(({ from, to }) => {
      const [a, b] = [minus(from, place), minus(to, place)];
      return Math.atan2(dot(place, cross(a, b)), dot(a, b));
    });
    return Math.round(halves.reduce((sum, half) => sum + half) / (2 * Math.PI)) % 2 !== 0;
  };
  const starts = shape.paths.map((path) => arcsOf({ wkt: "", paths: [path] })[0].from);
  return (
    polygon.wkt.includes("POLYGON") &&
    starts.some((place) => polygon.paths.filter((ring) => isInside(place, ring)).length % 2 === 1)
  );
}

/** Metres, to within a millimetre. Every vertex starts an arc, so `toArc` need not look at an arc's end. */
export function spherical(a: TestShape, b: TestShape): Measured {
  if (isBlank(a) || isBlank(b)) return UNREACHABLE;
  if (startsInside(a, b) || startsInside(b, a)) return { distance: 0, slack: 1e-3 };
  const others = arcsOf(b);
  let least = Infinity;
  for (const one of arcsOf(a)) {
    for (const other of others) {
      least = Math.min(least, arcsCross(one, other) ? 0 : Math.min(toArc(one.from, other), toArc(other.from, one)));
    }
  }
  return { distance: least * RADIUS, slack: 1e-3 };
}

export interface Search {
  limit?: number;
  nearest?: number;
}

export const mustReach = ({ distance, slack }: Measured, limit = Number.MAX_VALUE) => distance + slack <= limit;
export const mayReach = ({ distance, slack }: Measured, limit = Number.MAX_VALUE) => distance - slack <= limit;

/**
 * What is wrong with the rows found for one probe, given its true distance to each of `shapes`. Within the slack either
 * answer is right, except that of two rows with the same geometry the earlier must win.
 */
export function searchFaults(
  found: { id: number; distance: number }[],
  shapes: TestShape[],
  truth: Measured[],
  { limit, nearest = Infinity }: Search,
): string[] {
  const name = (id: number) => `row ${id} ${shapes[id].wkt} at ${truth[id].distance}`;
  const ids = new Set(found.map(({ id }) => id));
  const faults: string[] = [];
  if (ids.size < found.length) faults.push("a row came twice");
  if (found.length > nearest) faults.push(`${found.length} rows came`);
  for (const { id, distance } of found) {
    const allowed = truth[id].slack + truth[id].distance * 1e-15;
    if (!mayReach(truth[id], limit)) faults.push(`${name(id)} is out of reach`);
    else if (typeof distance !== "number" || !(Math.abs(distance - truth[id].distance) <= allowed))
      faults.push(`${name(id)} was given ${distance}`);
  }
  const beats = (a: number, b: number) => {
    const slack = truth[a].slack + truth[b].slack;
    const lead = truth[b].distance - truth[a].distance;
    return lead > slack || (a < b && lead === 0 && (slack === 0 || shapes[a].wkt === shapes[b].wkt));
  };
  for (const id of truth.keys()) {
    if (ids.has(id) || !mustReach(truth[id], limit)) continue;
    const worse = found.find((row) => beats(id, row.id));
    if (found.length < nearest) faults.push(`${name(id)} is missing`);
    else if (worse) faults.push(`${name(id)} lost to ${name(worse.id)}`);
  }
  return faults;
}
