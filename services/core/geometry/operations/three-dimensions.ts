/** Lengths and distances in x, y and z. A polygon is taken to lie in one plane. */
import { encloses } from "../cut.js";
import { between, membersOf, type Parts, type Path, type Vertex } from "../parts.js";
import { cross, dot, normalized, plus, type Vector3 } from "../vectors.js";
import { LINE_STRING, POLYGON } from "../wkb.js";

type Edge = readonly [Vertex, Vertex];

const from = (a: Vertex, b: Vertex): Vector3 => [b[0] - a[0], b[1] - a[1], b[2] - a[2]];
const gap = (a: Vertex, b: Vertex): number => Math.hypot(...from(a, b));
const clamped = (share: number): number => (share > 0 ? Math.min(1, share) : 0);

/** A point is an edge of no length. */
function edgesOf(paths: readonly Path[]): Edge[] {
  return paths.flatMap((path) => path.slice(path.length > 1 ? 1 : 0).map((to, i): Edge => [path[i], to]));
}

export function lengthInSpace(parts: Parts): number {
  const lines = membersOf(parts).flatMap(({ type, paths }) => (type === LINE_STRING ? paths : []));
  return edgesOf(lines).reduce((sum, [a, b]) => sum + gap(a, b), 0);
}

/** Infinite if either is empty. */
export function distanceInSpace(first: Parts, second: Parts): number {
  const members = [first, second].map(membersOf);
  const edges = members.map((own) => edgesOf(own.flatMap(({ paths }) => paths)));
  let least = Infinity;
  for (const a of edges[0]) for (const b of edges[1]) least = Math.min(least, betweenEdges(a, b));
  for (const side of [0, 1]) {
    for (const { type, paths } of members[side])
      if (type === POLYGON && paths.length > 0) least = Math.min(least, toFace(paths, edges[1 - side]));
  }
  return least;
}

function betweenEdges([a, b]: Edge, [c, d]: Edge): number {
  const [u, v, w] = [from(a, b), from(c, d), from(c, a)];
  const [uu, uv, vv, uw, vw] = [dot(u, u), dot(u, v), dot(v, v), dot(u, w), dot(v, w)];
  // From the nearest place of the two lines, each share is brought back onto its edge in turn.
  const along = clamped((uv * vw - vv * uw) / (uu * vv - uv * uv));
  const other = clamped((uv * along + vw) / vv);
  return gap(between(a, b, clamped((uv * other - uw) / uu)), between(c, d, other));
}

/** The least distance from the inside of a polygon, of the edges that pass through it or end over it. */
function toFace(rings: readonly Path[], edges: readonly Edge[]): number {
  const [origin] = rings[0];
  const area = edgesOf([rings[0]]).reduce<Vector3>(
    (sum, [a, b]) => plus(sum, cross(from(origin, a), from(origin, b))),
    [0, 0, 0],
  );
  if (dot(area, area) === 0) return Infinity;
  const normal = normalized(area);
  const sizes = normal.map(Math.abs);
  const [xAxis, yAxis] = [0, 1, 2].toSpliced(sizes.indexOf(Math.max(...sizes)), 1);
  const flat = rings.map((ring) => ring.map((vertex): Vertex => [vertex[xAxis], vertex[yAxis], 0, 0]));
  const heightOf = (vertex: Vertex): number => dot(from(origin, vertex), normal);
  const isOver = (vertex: Vertex): boolean => {
    const [x, y] = [xAxis, yAxis].map((axis) => vertex[axis] - heightOf(vertex) * normal[axis]);
    return flat.every((ring, i) => encloses(ring, x, y) !== i > 0);
  };
  let least = Infinity;
  for (const edge of edges) {
    const [p, q] = edge.map(heightOf);
    if (p * q < 0 && isOver(between(...edge, p / (p - q)))) return 0;
    for (const end of edge) if (isOver(end)) least = Math.min(least, Math.abs(heightOf(end)));
  }
  return least;
}
