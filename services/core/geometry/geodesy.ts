/** Measures and constructions on the globe, as PostGIS's `geography` has them. `isRound` asks for the sphere. */
import { EARTH_RADIUS, haversine, RADIANS } from "./arcs.js";
import { Geodesic } from "./ellipsoid.js";
import { between, checkMade, mapMembers, membersOf, type Parts, type Path, type Vertex } from "./parts.js";
import { dot, normalized, placeOf, plus, unitVector, type Vector3 } from "./vectors.js";
import { type LINE_STRING, POLYGON } from "./wkb.js";

const ROUND = new Geodesic.Geodesic(EARTH_RADIUS, 0);
const NOWHERE: Vector3 = [0, 0, 0];

const figureOf = (isRound: boolean): typeof ROUND => (isRound ? ROUND : Geodesic.WGS84);

/** Square metres on the smaller side, and positive if that is on the left. */
function ringArea(ring: Path, isRound: boolean): number {
  const polygon = figureOf(isRound).Polygon(false);
  for (const [x, y] of ring) polygon.AddPoint(y, x);
  return polygon.Compute(false, true).area ?? 0;
}

export function areaOnGlobe(parts: Parts, isRound: boolean): number {
  let area = 0;
  for (const { type, paths } of membersOf(parts)) {
    if (type !== POLYGON) continue;
    for (const [i, ring] of paths.entries()) area += (i === 0 ? 1 : -1) * Math.abs(ringArea(ring, isRound));
  }
  return area;
}

function distance(a: Vertex, b: Vertex, isRound: boolean): number {
  if (isRound) return haversine(a[0], a[1], b[0], b[1]);
  return Geodesic.WGS84.Inverse(a[1], a[0], b[1], b[0], Geodesic.DISTANCE).s12 ?? 0;
}

/** Of the lines or of the polygons. Heights count. */
export function lengthOnGlobe(parts: Parts, of: typeof LINE_STRING | typeof POLYGON, isRound: boolean): number {
  let length = 0;
  for (const path of membersOf(parts).flatMap(({ type, paths }) => (type === of ? paths : []))) {
    for (let i = 1; i < path.length; i++)
      length += Math.hypot(distance(path[i - 1], path[i], isRound), path[i][2] - path[i - 1][2]);
  }
  return length;
}

/** Radians clockwise from north, or null for one place. */
export function azimuthOnGlobe(a: Vertex, b: Vertex): number | null {
  const { s12, azi1 = 0 } = Geodesic.WGS84.Inverse(a[1], a[0], b[1], b[0]);
  return s12 === 0 ? null : (azi1 < 0 ? azi1 + 360 : azi1) * RADIANS;
}

export function projectOnGlobe([x, y]: Vertex, metres: number, azimuth: number): [number, number] {
  const { lon2 = x, lat2 = y } = Geodesic.WGS84.Direct(y, x, azimuth / RADIANS, metres);
  return [lon2, lat2];
}

/** The weighted mean direction of the members of the highest dimension that has any weight, or null if there are none. */
export function centroidOnGlobe(parts: Parts, isRound: boolean): [number, number] | null {
  const members = membersOf(parts);
  const paths = members.flatMap((member) => member.paths);
  const vectorOf = ([x, y]: Vertex): Vector3 => unitVector(x, y);
  let sum = NOWHERE;
  for (const { paths: rings } of members.filter(({ type }) => type === POLYGON)) {
    for (const [i, ring] of rings.entries()) {
      // A fan of triangles, in which one that turns the other way takes back what is outside the ring.
      let [moment, area] = [NOWHERE, 0];
      for (let corner = 2; corner < ring.length; corner++) {
        const triangle = [ring[0], ring[corner - 1], ring[corner]];
        const weight = ringArea(triangle, isRound);
        moment = plus(moment, normalized(triangle.map(vectorOf).reduce((a, b) => plus(a, b))), weight);
        area += weight;
      }
      sum = plus(sum, moment, (i === 0 ? 1 : -1) * Math.sign(area));
    }
  }
  const isWeightless = (): boolean => dot(sum, sum) === 0;
  if (isWeightless()) {
    for (const path of paths) {
      for (let i = 1; i < path.length; i++)
        sum = plus(sum, plus(vectorOf(path[i - 1]), vectorOf(path[i])), distance(path[i - 1], path[i], isRound));
    }
  }
  if (isWeightless()) for (const vertex of paths.flat()) sum = plus(sum, vectorOf(vertex));
  return paths.some((path) => path.length > 0) ? placeOf(sum) : null;
}

/** Halves each arc until no part is longer than `metres`. */
export function segmentizeOnGlobe(parts: Parts, metres: number): Parts {
  let count = 0;
  function halved(a: Vertex, b: Vertex, length: number, path: Vertex[]): void {
    if (length <= metres) return void path.push(b);
    const [, , z, m] = between(a, b, 0.5);
    const middle: Vertex = [...placeOf(plus(unitVector(a[0], a[1]), unitVector(b[0], b[1]))), z, m];
    halved(a, middle, length / 2, path);
    halved(middle, b, length / 2, path);
  }
  function segmentized(vertices: Path): Path {
    const path = vertices.slice(0, 1);
    for (let i = 1; i < vertices.length; i++) {
      const length = distance(vertices[i - 1], vertices[i], true);
      count += 2 ** Math.max(0, Math.ceil(Math.log2(length / metres)));
      checkMade(count);
      // As in PostGIS, a repeated vertex goes, unless the line would be left with one.
      const isRepeat = vertices.length > 2 && vertices[i].every((value, axis) => value === vertices[i - 1][axis]);
      if (!isRepeat) halved(vertices[i - 1], vertices[i], length, path);
    }
    return path;
  }
  return mapMembers(parts, (member) => [{ ...member, paths: member.paths.map(segmentized) }]);
}
