/** Places along a line, by a share of its length on the plane or by its measures. */
import { between, checkMade, gapBetween, type Path, samePlace, sameVertex, type Vertex } from "../parts.js";

export function lengthOf(path: Path): number {
  return path.reduce((sum, vertex, i) => sum + (i > 0 ? gapBetween(path[i - 1], vertex) : 0), 0);
}

/** The vertex at a share of the way, and if `repeats` at each multiple of that. The path has a vertex. */
export function verticesAt(path: Path, share: number, repeats: boolean): Vertex[] {
  const end = path[path.length - 1];
  if (share === 0 || share === 1) return [share === 0 ? path[0] : end];
  const wanted = repeats ? Math.floor(1 / share) : 1;
  checkMade(wanted);
  const length = lengthOf(path);
  const found: Vertex[] = [];
  for (let i = 1, passed = 0; i < path.length; i++) {
    const own = gapBetween(path[i - 1], path[i]) / length;
    while (found.length < wanted && share * (found.length + 1) < passed + own)
      found.push(between(path[i - 1], path[i], (share * (found.length + 1) - passed) / own));
    passed += own;
  }
  return found.length < wanted ? [...found, end] : found;
}

export interface Projection {
  /** The edge from this vertex to the next. */
  readonly edge: number;
  readonly vertex: Vertex;
  readonly distance: number;
}

/** The first of the places on a path that are nearest to a point. The path has a vertex. */
export function project(path: Path, point: Vertex): Projection {
  let best: Projection = { edge: 0, vertex: path[0], distance: gapBetween(path[0], point) };
  for (let edge = 0; edge + 1 < path.length && best.distance > 0; edge++) {
    const [a, b] = [path[edge], path[edge + 1]];
    const [dx, dy, x, y] = [b[0] - a[0], b[1] - a[1], point[0] - a[0], point[1] - a[1]];
    const span = dx * dx + dy * dy;
    const share = (x * dx + y * dy) / span;
    const vertex = share >= 1 ? b : share > 0 ? between(a, b, share) : a;
    const distance =
      vertex === a || vertex === b ? gapBetween(vertex, point) : Math.abs(x * dy - y * dx) / Math.sqrt(span);
    if (distance < best.distance) best = { edge, vertex, distance };
  }
  return best;
}

/** How far along the path the nearest place to a point is, from 0 to 1. */
export function shareAt(path: Path, point: Vertex): number {
  const { edge, vertex } = project(path, point);
  if (edge >= path.length - 2 && samePlace(vertex, path[path.length - 1])) return path.length > 1 ? 1 : 0;
  const length = lengthOf(path);
  return length === 0 ? 0 : (lengthOf(path.slice(0, edge + 1)) + gapBetween(path[edge], vertex)) / length;
}

/** The part between two shares of the way, with no vertex twice in a row. */
export function stretchOf(path: Path, from: number, to: number): Path {
  const length = lengthOf(path);
  const [start, end] = [from * length, to * length];
  const stretch: Vertex[] = [];
  const add = (vertex: Vertex): void => {
    if (stretch.length === 0 || !sameVertex(stretch[stretch.length - 1], vertex)) stretch.push(vertex);
  };
  for (let i = 1, passed = 0; i < path.length; i++) {
    const next = passed + gapBetween(path[i - 1], path[i]);
    const at = (distance: number): Vertex =>
      distance <= passed
        ? path[i - 1]
        : distance >= next
          ? path[i]
          : between(path[i - 1], path[i], (distance - passed) / (next - passed));
    if (next >= start) {
      add(at(start));
      add(at(end));
      if (next >= end) break;
    }
    passed = next;
  }
  return stretch;
}

/** Measures that go evenly from a start to an end, over the paths one after another. */
export function measured(paths: readonly Path[], start: number, end: number): Path[] {
  const length = paths.reduce((sum, path) => sum + lengthOf(path), 0);
  let passed = 0;
  return paths.map((path) =>
    path.map((vertex, i): Vertex => {
      if (i > 0) passed += gapBetween(path[i - 1], vertex);
      const share = length > 0 ? passed / length : i / Math.max(1, path.length - 1);
      return [vertex[0], vertex[1], vertex[2], start + (end - start) * share];
    }),
  );
}

/** The places that have a measure, each moved to the left by an offset. */
export function placesAtMeasure(path: Path, measure: number, offset: number): Vertex[] {
  if (path.length === 1) return path.filter((vertex) => vertex[3] === measure);
  const places: Vertex[] = [];
  for (let i = 1; i < path.length; i++) {
    const [a, b] = [path[i - 1], path[i]];
    if (!(measure >= Math.min(a[3], b[3]) && measure <= Math.max(a[3], b[3]))) continue;
    const [x, y, z] = between(a, b, a[3] === b[3] ? 0.5 : (measure - a[3]) / (b[3] - a[3]));
    const aside = offset && offset / (gapBetween(a, b) || Infinity);
    const place: Vertex = [x - (b[1] - a[1]) * aside, y + (b[0] - a[0]) * aside, z, measure];
    if (places.length === 0 || !sameVertex(places[places.length - 1], place)) places.push(place);
  }
  return places;
}

/** The path cut at a point that lies exactly on it, and not at an end. Otherwise the path alone. */
export function cutAt(path: Path, point: Vertex): Path[] {
  if (path.length < 2) return [path];
  const { edge, vertex, distance } = project(path, point);
  if (distance > 0 || samePlace(point, path[0]) || (edge === path.length - 2 && samePlace(point, path[edge + 1])))
    return [path];
  const cut: Vertex = [point[0], point[1], vertex[2], vertex[3]];
  return [
    [...path.slice(0, edge + 1), cut],
    [cut, ...path.slice(samePlace(cut, path[edge + 1]) ? edge + 2 : edge + 1)],
  ];
}
