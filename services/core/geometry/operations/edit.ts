/** Changes to the vertices of a geometry that keep its structure. */
import { refuse } from "../../errors.js";
import { signedArea } from "../cut.js";
import {
  between,
  checkMade,
  emptyOf,
  gapBetween,
  hasVertices,
  lineOf,
  mapMembers,
  mapVertices,
  membersOf,
  type Parts,
  type Path,
  sameVertex,
  type Vertex,
} from "../parts.js";
import { LINE_STRING, MULTI_POINT, POINT, POLYGON } from "../wkb.js";

function mapPaths(parts: Parts, change: (path: Path, ring: number, type: number) => Path): Parts {
  return mapMembers(parts, (member) => [
    { ...member, paths: member.paths.map((path, i) => change(path, i, member.type)) },
  ]);
}

export function reversed(parts: Parts): Parts {
  return mapPaths(parts, (path) => path.toReversed());
}

/** A ring with no area is taken to turn anticlockwise. */
function isAsWanted(ring: Path, position: number, isClockwise: boolean): boolean {
  return (signedArea(ring) < 0 === (position === 0)) === isClockwise;
}

/** Shells turn one way, and holes the other. */
export function oriented(parts: Parts, isClockwise: boolean): Parts {
  return mapPaths(parts, (path, i, type) =>
    type !== POLYGON || isAsWanted(path, i, isClockwise) ? path : path.toReversed(),
  );
}

export function isOriented(parts: Parts, isClockwise: boolean): boolean {
  return membersOf(parts).every(
    ({ type, paths }) =>
      type !== POLYGON || paths.every((ring, i) => isAsWanted(ring, i, isClockwise) && signedArea(ring) !== 0),
  );
}

/** Gives it a z or an m, each of which is dropped if its value is null. One that it has keeps its values. */
export function withOrdinates(parts: Parts, z: number | null, m: number | null): Parts {
  const filled = mapVertices(parts, (own) => [
    own[0],
    own[1],
    parts.hasZ ? own[2] : (z ?? 0),
    parts.hasM ? own[3] : (m ?? 0),
  ]);
  return { ...filled, hasZ: z !== null, hasM: m !== null };
}

/** `matrix` is three rows of three, and then the offsets. */
export function affine(parts: Parts, matrix: readonly number[]): Parts {
  const [a, b, c, d, e, f, g, h, i, dx, dy, dz] = matrix;
  return mapVertices(parts, ([x, y, z, m]) => [
    a * x + b * y + c * z + dx,
    d * x + e * y + f * z + dy,
    g * x + h * y + i * z + dz,
    m,
  ]);
}

export function scaled(parts: Parts, factors: Vertex, origin: Vertex = [0, 0, 0, 0]): Parts {
  return mapVertices(parts, (own) => {
    const along = (axis: number): number => (own[axis] - origin[axis]) * factors[axis] + origin[axis];
    return [along(0), along(1), along(2), own[3] * factors[3]];
  });
}

/** Replaces `removed` vertices of a line, from a position that is counted from 0. */
export function spliced(line: Parts, position: number, removed: 0 | 1, ...added: Vertex[]): Parts {
  return lineOf(line, line.paths[0].toSpliced(position, removed, ...added));
}

function withoutRepeats(path: Path, tolerance: number, least: number): Path {
  if (path.length <= least) return path;
  const kept = [path[0]];
  for (let i = 1; i < path.length; i++) {
    const last = kept[kept.length - 1];
    const isRepeat = tolerance > 0 ? gapBetween(last, path[i]) <= tolerance : sameVertex(last, path[i]);
    if (isRepeat && kept.length + path.length - i > least) {
      // The end stays, in place of the vertex that it repeats.
      if (i < path.length - 1 || tolerance <= 0) continue;
      if (kept.length > 1) kept.pop();
    }
    kept.push(path[i]);
  }
  return kept;
}

function distinctPoints(points: readonly Parts[], tolerance: number): Parts[] {
  const placeOf = ({ paths }: Parts): Vertex => paths[0][0];
  const sorted = points
    .filter(hasVertices)
    .sort((a, b) => placeOf(a)[0] - placeOf(b)[0] || placeOf(a)[1] - placeOf(b)[1]);
  const kept: Parts[] = [];
  for (const point of sorted) {
    let near = kept.length - 1;
    const isInReach = (): boolean => near >= 0 && placeOf(point)[0] - placeOf(kept[near])[0] <= tolerance;
    while (isInReach() && gapBetween(placeOf(point), placeOf(kept[near])) > tolerance)
      near = tolerance > 0 ? near - 1 : -1;
    if (!isInReach()) kept.push(point);
  }
  return kept;
}

export function withoutRepeatedPoints(parts: Parts, tolerance: number): Parts {
  if (parts.type === MULTI_POINT) return { ...parts, members: distinctPoints(parts.members, Math.max(0, tolerance)) };
  const paths = parts.paths.map((path) => withoutRepeats(path, tolerance, parts.type === POLYGON ? 4 : 2));
  const members = parts.members.map((member) => withoutRepeatedPoints(member, tolerance));
  return { ...parts, paths, members };
}

/** Halves go to the even side. */
function nearestWhole(value: number): number {
  const near = Math.round(value);
  return near - value === 0.5 && near % 2 !== 0 ? near - 1 : near;
}

/** An axis whose size is 0 is left alone. What collapses is dropped. */
export function snappedToGrid(parts: Parts, origin: Vertex, sizes: Vertex): Parts {
  const snap = (own: Vertex, axis: number): number =>
    sizes[axis] > 0 ? nearestWhole((own[axis] - origin[axis]) / sizes[axis]) * sizes[axis] + origin[axis] : own[axis];
  const least = parts.type === POINT ? 1 : parts.type === LINE_STRING ? 2 : 4;
  const paths = parts.paths.map((path) =>
    path
      .map((own): Vertex => [snap(own, 0), snap(own, 1), snap(own, 2), snap(own, 3)])
      .filter((vertex, i, all) => i === 0 || !sameVertex(vertex, all[i - 1])),
  );
  if (paths[0]?.length < least) return emptyOf(parts, parts.type);
  const members = parts.members.map((member) => snappedToGrid(member, origin, sizes)).filter(hasVertices);
  return { ...parts, paths: paths.filter((path) => path.length >= least), members };
}

/** Cuts each edge into equal parts of at most a length. */
export function segmentize(parts: Parts, most: number): Parts {
  let count = 0;
  return mapPaths(parts, (path) =>
    path.flatMap((vertex, i) => {
      const last = path[i - 1];
      if (!last) return [vertex];
      const pieces = Math.ceil(Math.hypot(vertex[0] - last[0], vertex[1] - last[1]) / most);
      count += pieces;
      checkMade(count);
      // As in PostGIS, a repeated vertex goes, unless the line would be left with one.
      if (path.length > 2 && sameVertex(vertex, last)) return [];
      return [...Array.from({ length: pieces - 1 }, (_, piece) => between(last, vertex, (piece + 1) / pieces)), vertex];
    }),
  );
}

/** Chaikin's way: each edge gives up its first and last quarter. A line keeps its ends, and a ring if that is asked. */
export function smoothed(parts: Parts, rounds: number, keepsEnds: boolean): Parts {
  if (!(rounds >= 1 && rounds <= 5)) refuse(`ST_ChaikinSmoothing takes 1 to 5 rounds, not ${rounds}.`);
  let count = 0;
  return mapPaths(parts, (given, _, type) => {
    if (given.length < 3) return given;
    count += given.length * 2 ** rounds;
    checkMade(count);
    let path = given;
    for (let round = 0; round < rounds; round++) {
      const last = path;
      const cuts = last.slice(1).flatMap((to, i) => [between(last[i], to, 0.25), between(last[i], to, 0.75)]);
      const isOpen = keepsEnds || type === LINE_STRING;
      path = isOpen ? [last[0], ...cuts.slice(1, -1), last[last.length - 1]] : [...cuts, cuts[0]];
    }
    return path;
  });
}
