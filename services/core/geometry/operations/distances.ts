/** How two shapes lie to each other on the plane, beyond their least distance. Each is null if a shape is empty. */
import { refuse } from "../../errors.js";
import { viewOf } from "../../view.js";
import { ConvexHull } from "../convex-hull.js";
import { geos, geosError } from "../geos.js";
import { between, checkMade, gapBetween, type Parts, partsOf, type Vertex, verticesOf } from "../parts.js";
import { GeosGeometry, numberFrom } from "./geos-geometry.js";

/** So many pairs of vertices take about a minute. */
const MOST_PAIRS = 1e10;

const hull = new ConvexHull();

export type Pair = readonly [Vertex, Vertex];

export function convexHullOf(wkb: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(hull.find(viewOf(wkb), 0));
  return bytes.length === 0 ? wkb : bytes.subarray(0, hull.write(viewOf(bytes), 0));
}

export function farthestPair(first: Uint8Array, second: Uint8Array): Pair | null {
  const [from, to] = [first, second].map((wkb) => verticesOf(partsOf(convexHullOf(wkb))));
  let found: Pair | null = null;
  let most = -1;
  for (const a of from) {
    for (const b of to) {
      const distance = gapBetween(a, b);
      if (distance > most) [found, most] = [[a, b], distance];
    }
  }
  return found;
}

export function nearestPair(a: GeosGeometry, b: GeosGeometry): Pair | null {
  if (a.isEmpty || b.isEmpty) return null;
  const action = "find the nearest points";
  const places = geos().GEOSNearestPoints(a.pointer, b.pointer);
  if (places === 0) throw geosError(action);
  const [from, to] = GeosGeometry.made(action, geos().GEOSGeom_createLineString(places)).parts.paths[0];
  return [from, to];
}

/** Into how many parts each edge is cut, where each is to be about a share of it. */
function partsPerEdge(name: string, share: number, a: number, b: number): number {
  if (!(share > 0 && share <= 1)) refuse(`${name} cuts edges into shares above 0 and up to 1, not ${share}.`);
  const parts = Math.round(1 / share);
  if (parts > 1) checkMade(parts * Math.max(a, b));
  return parts;
}

export function hausdorffDistance(a: GeosGeometry, b: GeosGeometry, share = 1): number | null {
  if (a.isEmpty || b.isEmpty) return null;
  const g = geos();
  const [p, q] = [a.pointer, b.pointer];
  partsPerEdge("ST_HausdorffDistance", share, g.GEOSGetNumCoordinates(p), g.GEOSGetNumCoordinates(q));
  return numberFrom(
    "measure a Hausdorff distance",
    (target) =>
      (share === 1 ? g.GEOSHausdorffDistance(p, q, target) : g.GEOSHausdorffDistanceDensify(p, q, share, target)) === 1,
  );
}

/** The discrete one. GEOS would keep a table of every pair of vertices, where one row of it is enough. */
export function frechetDistance(first: Parts, second: Parts, share: number): number | null {
  const given = [first, second].map(verticesOf);
  if (given.some((path) => path.length === 0)) return null;
  const parts = share <= 0 ? 1 : partsPerEdge("ST_FrechetDistance", share, given[0].length, given[1].length);
  const [a, b] = given.map((path) =>
    path.flatMap((from, i) =>
      i + 1 < path.length
        ? Array.from({ length: parts }, (_, part) => between(from, path[i + 1], part / parts))
        : [from],
    ),
  );
  if (a.length * b.length > MOST_PAIRS)
    refuse("ST_FrechetDistance would compare over 10 billion pairs of vertices. Simplify the lines.");
  const row = new Float64Array(b.length).fill(Infinity);
  for (let i = 0; i < a.length; i++) {
    for (let j = 0, diagonal = i === 0 ? 0 : Infinity; j < b.length; j++) {
      const reach = Math.min(diagonal, row[j], j > 0 ? row[j - 1] : Infinity);
      diagonal = row[j];
      row[j] = Math.max(reach, gapBetween(a[i], b[j]));
    }
  }
  return row[b.length - 1];
}

/** Infinite where no vertex could be moved so as to make it invalid. */
export function minimumClearance({ pointer }: GeosGeometry): number {
  return numberFrom("measure a clearance", (target) => geos().GEOSMinimumClearance(pointer, target) === 0);
}

export function minimumClearanceLine({ pointer }: GeosGeometry): GeosGeometry {
  return GeosGeometry.made("measure a clearance", geos().GEOSMinimumClearanceLine(pointer));
}
