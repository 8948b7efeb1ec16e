/**
 * Douglas-Peucker on each line and ring by itself, so the result may be invalid. A ring left with fewer than four
 * vertices and a line left with no length have collapsed and are dropped. A polygon goes with its shell.
 */

import { membersOf, type Parts, type Path, partsOf, samePlace, type Vertex, wkbOf } from "../parts.js";
import { LINE_STRING, MULTI_POINT, POINT, POLYGON } from "../wkb.js";

/** Null when everything collapses. `keepCollapsed` keeps the least of each line and shell instead. */
export function simplify(wkb: Uint8Array, tolerance: number, keepCollapsed = false): Uint8Array | null {
  const whole = partsOf(wkb);
  // As in PostGIS, what has no vertex to lose is left as it is, even if it has collapsed already.
  if (membersOf(whole).every(({ paths }) => paths.every(({ length }) => length <= 2))) return wkb;
  const parts = simplified(whole, tolerance, keepCollapsed);
  return parts && wkbOf(parts);
}

function simplified(parts: Parts, tolerance: number, keepCollapsed: boolean): Parts | null {
  if (parts.type === POINT) return parts.paths[0].length > 0 ? parts : null;
  if (parts.type === MULTI_POINT) return parts.members.length > 0 ? parts : null;
  if (parts.type === LINE_STRING) {
    const path = thinned(parts.paths[0], tolerance, 2);
    const hasCollapsed = path.length <= 2 && path.every((vertex) => samePlace(vertex, path[0]));
    return path.length === 0 || (hasCollapsed && !keepCollapsed) ? null : { ...parts, paths: [path] };
  }
  if (parts.type === POLYGON) {
    const rings = parts.paths.map((ring, i) => thinned(ring, tolerance, keepCollapsed && i === 0 ? 4 : 2));
    return rings[0]?.length >= 4 ? { ...parts, paths: rings.filter((ring) => ring.length >= 4) } : null;
  }
  const members = parts.members.flatMap((member) => simplified(member, tolerance, keepCollapsed) ?? []);
  return members.length > 0 ? { ...parts, members } : null;
}

function thinned(path: Path, tolerance: number, atLeast: number): Path {
  if (path.length <= atLeast) return path;
  const kept = [path[0]];
  const ends = [path.length - 1];
  for (let from = 0; ends.length > 0; ) {
    const to = ends[ends.length - 1];
    const split = farthest(path, from, to, kept.length + ends.length < atLeast ? -1 : tolerance * tolerance);
    if (split > from) ends.push(split);
    else {
      kept.push(path[to]);
      ends.pop();
      from = to;
    }
  }
  return kept;
}

/** The first of the vertices farthest from the segment, or `from` if no squared distance passes `limit`. */
function farthest(path: Path, from: number, to: number, limit: number): number {
  const [a, b] = [path[from], path[to]];
  const [dx, dy] = [b[0] - a[0], b[1] - a[1]];
  const span = dx * dx + dy * dy;
  // Squared distances are compared times the squared span, which spares a division and its rounding.
  const scale = span || 1;
  let [found, most] = [from, limit * scale];
  for (let i = from + 1; i < to; i++) {
    const x = path[i][0] - a[0];
    const y = path[i][1] - a[1];
    const along = x * dx + y * dy;
    const isBeside = along > 0 && along < span;
    const distance = isBeside ? (x * dy - y * dx) ** 2 : squaredGap(path[i], along <= 0 ? a : b) * scale;
    if (distance > most) [found, most] = [i, distance];
  }
  return found;
}

function squaredGap(a: Vertex, b: Vertex): number {
  return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2;
}
