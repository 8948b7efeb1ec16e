/** Visvalingam and Whyatt's simplification: the vertex that makes the least triangle with its neighbours goes first. */
import { emptyOf, hasVertices, type Parts, type Path, type Vertex } from "../parts.js";
import { POLYGON } from "../wkb.js";

/** A shell keeps four vertices. A hole that is left with fewer is dropped. */
export function simplifyByArea(parts: Parts, least: number): Parts {
  if (!hasVertices(parts)) return emptyOf(parts, parts.type);
  const isPolygon = parts.type === POLYGON;
  const paths = parts.paths.map((path, i) => thinned(path, least, isPolygon && i === 0 ? 4 : 2));
  const members = parts.members.map((member) => simplifyByArea(member, least));
  return { ...parts, paths: paths.filter((path) => !isPolygon || path.length >= 4), members };
}

function triangleArea(a: Vertex, b: Vertex, c: Vertex): number {
  const [ux, uy, uz, vx, vy, vz] = [a[0] - b[0], a[1] - b[1], a[2] - b[2], c[0] - b[0], c[1] - b[1], c[2] - b[2]];
  return Math.hypot(uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx) / 2;
}

function thinned(path: Path, least: number, fewest: number): Path {
  const count = path.length;
  const before = Int32Array.from(path, (_, i) => i - 1);
  const after = Int32Array.from(path, (_, i) => i + 1);
  const areaAt = (i: number): number =>
    i === 0 || i === count - 1 ? Infinity : triangleArea(path[before[i]], path[i], path[after[i]]);
  const areas = Float64Array.from(path, (_, i) => areaAt(i));
  // A tournament: each node holds the lesser vertex of its two children, and the leaves start at `count`.
  const winners = Int32Array.from({ length: count * 2 }, (_, node) => node - count);
  const settle = (node: number): void => {
    const [a, b] = [winners[node * 2], winners[node * 2 + 1]];
    winners[node] = areas[a] < areas[b] || (areas[a] === areas[b] && a < b) ? a : b;
  };
  const update = (i: number, area: number): void => {
    areas[i] = area;
    for (let node = (count + i) >> 1; node >= 1; node >>= 1) settle(node);
  };
  for (let node = count - 1; node >= 1; node--) settle(node);
  const isGone = new Uint8Array(count);
  for (let left = count; left > fewest && areas[winners[1]] < least; left--) {
    const gone = winners[1];
    const area = areas[gone];
    isGone[gone] = 1;
    after[before[gone]] = after[gone];
    before[after[gone]] = before[gone];
    update(gone, Infinity);
    for (const neighbour of [before[gone], after[gone]]) update(neighbour, Math.max(area, areaAt(neighbour)));
  }
  return path.filter((_, i) => isGone[i] === 0);
}
