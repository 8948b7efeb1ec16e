/** Cuts lines and polygons in longitude and latitude to a box, wherever their longitudes have run on to. */
import type { Box } from "./box.js";
import { between, type Parts, type Path, type Vertex } from "./parts.js";
import { CROSSED, castRay, ON_EDGE } from "./segments.js";
import { POLYGON } from "./wkb.js";

/** What is kept has `sign * (ordinate - bound)` above 0 on this axis. */
interface Side {
  readonly axis: 0 | 1;
  readonly bound: number;
  readonly sign: 1 | -1;
}

/**
 * The pieces of a line or a polygon, and of its copies 360 degrees apart, that lie in the box. A ring that ends a turn
 * from its start goes round a pole, and `isNorthern` says of it which. Inside is by the even-odd rule.
 */
export function cutToBox(member: Parts, box: Box, isNorthern = (_ring: number): boolean => true): Parts[] {
  const isArea = member.type === POLYGON;
  const sides = box.map((bound, i): Side => ({ axis: i % 2 === 0 ? 0 : 1, bound, sign: i < 2 ? 1 : -1 }));
  let paths = member.paths.flatMap((path, i) => {
    const turns = isArea ? Math.round((path[path.length - 1][0] - path[0][0]) / 360) : 0;
    if (turns === 0) return copiesOf(path, box, 0);
    return [cap(copiesOf(turns > 0 ? path : path.toReversed(), box, 1), isNorthern(i) ? box[3] : box[1])];
  });
  for (const side of sides)
    paths = isArea ? clipRings(paths, side) : paths.flatMap((line) => stretchesOf(line, side, true));
  const pieces = isArea ? nested(paths.filter((ring) => signedArea(ring) !== 0)) : paths.map((line) => [line]);
  return pieces.map((own) => ({ ...member, paths: own }));
}

/** From west to east, those that reach the box and `spare` more on each side. */
function copiesOf(path: Path, [west, , east]: Box, spare: number): Path[] {
  const least = path.reduce((x, vertex) => Math.min(x, vertex[0]), Infinity);
  const most = path.reduce((x, vertex) => Math.max(x, vertex[0]), -Infinity);
  const copies: Path[] = [];
  for (let turn = Math.ceil((west - most) / 360) - spare; turn <= (east - least) / 360 + spare; turn++)
    copies.push(path.map(([x, y, z, m]) => [x + 360 * turn, y, z, m]));
  return copies;
}

/** One ring from the copies of a border round a pole, which is closed along that pole. */
function cap(copies: readonly Path[], pole: number): Path {
  const border = copies.flatMap((copy) => copy.slice(0, -1));
  const atPole = ([x, , z, m]: Vertex): Vertex => [x, pole, z, m];
  return [...border, atPole(border[border.length - 1]), atPole(border[0]), border[0]];
}

function depthOf(vertex: Vertex, { axis, bound, sign }: Side): number {
  return sign * (vertex[axis] - bound);
}

/** The parts of a path on the kept side. Those that run along the bound count only `withBound`. */
function stretchesOf(path: Path, side: Side, withBound: boolean): Path[] {
  const stretches: Vertex[][] = [];
  let wasIn = false;
  for (const [i, vertex] of path.entries()) {
    const depth = depthOf(vertex, side);
    const isIn = withBound ? depth >= 0 : depth > 0;
    if (isIn && !wasIn) stretches.push([]);
    if (i > 0 && isIn !== wasIn && depthOf(isIn ? vertex : path[i - 1], side) > 0)
      stretches[stretches.length - 1].push(crossing(path[i - 1], vertex, side));
    if (isIn) stretches[stretches.length - 1].push(vertex);
    wasIn = isIn;
  }
  return stretches.filter((stretch) => stretch.length > 1);
}

/** The same vertex from either direction, so that neighbours are cut alike. */
function crossing(a: Vertex, b: Vertex, { axis, bound }: Side): Vertex {
  const [low, high] = a[axis] < b[axis] ? [a, b] : [b, a];
  const [x, y, z, m] = high[axis] === bound ? high : between(low, high, (bound - low[axis]) / (high[axis] - low[axis]));
  return axis === 0 ? [bound, y, z, m] : [x, bound, z, m];
}

function clipRings(rings: Path[], side: Side): Path[] {
  if (rings.every((ring) => ring.every((vertex) => depthOf(vertex, side) >= 0))) return rings;
  const whole: Path[] = [];
  const stretches = rings.flatMap((ring) => {
    const start = ring.findIndex((vertex) => depthOf(vertex, side) <= 0);
    if (start >= 0) return stretchesOf([...ring.slice(start, -1), ...ring.slice(0, start + 1)], side, false);
    whole.push(ring);
    return [];
  });
  return [...whole, ...rejoined(stretches, 1 - side.axis)];
}

/** Along the bound, the inside lies between the first and second ends, the third and fourth, and so on. */
function rejoined(stretches: readonly Path[], along: number): Path[] {
  // End 2i is the start of stretch i, and end 2i + 1 its finish.
  const ordinateOf = (end: number): number => stretches[end >> 1][end % 2 ? stretches[end >> 1].length - 1 : 0][along];
  const ends = Array.from({ length: stretches.length * 2 }, (_, end) => end).sort(
    (a, b) => ordinateOf(a) - ordinateOf(b),
  );
  const partners = new Map(ends.map((end, i) => [end, ends[i ^ 1]]));
  const isUsed = new Uint8Array(stretches.length);
  const rings: Path[] = [];
  for (let first = 0; first < stretches.length; first++) {
    const joined: Path[] = [];
    for (let end = first * 2; !isUsed[end >> 1]; end = partners.get(end ^ 1) ?? end) {
      isUsed[end >> 1] = 1;
      joined.push(end % 2 ? stretches[end >> 1].toReversed() : stretches[end >> 1]);
    }
    if (joined.length > 0) rings.push([...joined.flat(), joined[0][0]]);
  }
  return rings;
}

/** Polygons, each a shell and then its holes. */
function nested(rings: readonly Path[]): Path[][] {
  const polygons: Path[][] = [];
  const placed: { ring: Path; polygon: Path[] | null }[] = [];
  const bySize = rings.map((ring) => ({ ring, size: Math.abs(signedArea(ring)) })).sort((a, b) => b.size - a.size);
  for (const { ring } of bySize) {
    const shell = placed.findLast((outer) => liesIn(ring, outer.ring))?.polygon;
    if (shell) shell.push(ring);
    else polygons.push([ring]);
    placed.push({ ring, polygon: shell ? null : polygons[polygons.length - 1] });
  }
  return polygons;
}

function liesIn(ring: Path, outer: Path): boolean {
  for (const [x, y] of ring) {
    const isInside = encloses(outer, x, y);
    if (isInside !== undefined) return isInside;
  }
  return false;
}

/** Undefined for a point on the ring. */
export function encloses(ring: Path, x: number, y: number): boolean | undefined {
  let isInside = false;
  for (let i = 1; i < ring.length; i++) {
    const hit = castRay(ring[i - 1][0], ring[i - 1][1], ring[i][0], ring[i][1], x, y);
    if (hit === ON_EDGE) return undefined;
    if (hit === CROSSED) isInside = !isInside;
  }
  return isInside;
}

/** Positive for a ring that turns anticlockwise. */
export function signedArea(ring: Path): number {
  let twice = 0;
  for (let i = 2; i < ring.length; i++) {
    const [[x, y], a, b] = [ring[0], ring[i - 1], ring[i]];
    twice += (a[0] - x) * (b[1] - y) - (b[0] - x) * (a[1] - y);
  }
  return twice / 2;
}
