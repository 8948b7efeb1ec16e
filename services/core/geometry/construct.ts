/** Geometries put together from boxes and from other geometries, with the types and vertex order of PostGIS. */

import { GeoshardError } from "../errors.js";
import { viewOf } from "../view.js";
import { between, mapMembers, type Parts, type Path, partsOf, samePlace, type Vertex, wkbOf } from "./parts.js";
import {
  checkVertices,
  GEOMETRY_COLLECTION,
  LINE_STRING,
  MAX_NESTING,
  MULTI_POINT,
  POINT,
  POLYGON,
  wkbHasM,
  wkbHasZ,
  wkbType,
} from "./wkb.js";
import { boxWkb, WkbWriter } from "./wkb-writer.js";

/** Always a polygon, clockwise from its first corner. */
export function rectangle(minX: number, minY: number, maxX: number, maxY: number): Uint8Array {
  const writer = new WkbWriter(93);
  writer.header(POLYGON);
  writer.count(1);
  writer.count(5);
  writer.coordinate(minX, minY);
  writer.coordinate(minX, maxY);
  writer.coordinate(maxX, maxY);
  writer.coordinate(maxX, minY);
  writer.coordinate(minX, minY);
  return writer.bytes();
}

/** A point or a line where the box has no area. */
export function envelope(minX: number, minY: number, maxX: number, maxY: number): Uint8Array {
  return (minX === maxX || minY === maxY ? boxWkb : rectangle)(minX, minY, maxX, maxY);
}

/** A multi-geometry of one or more points, lines or polygons, and a collection of any other mix. */
export function collect(members: readonly Uint8Array[]): Uint8Array {
  const first = viewOf(members[0]);
  const [hasZ, hasM] = [wkbHasZ(first, 0), wkbHasM(first, 0)];
  let type = Math.min(wkbType(first, 0) + 3, GEOMETRY_COLLECTION);
  for (const member of members) {
    const view = viewOf(member);
    if (wkbType(view, 0) + 3 !== type) type = GEOMETRY_COLLECTION;
    if (wkbHasZ(view, 0) !== hasZ || wkbHasM(view, 0) !== hasM) {
      throw new GeoshardError("bad-input", "ST_Collect cannot mix geometries with and without Z or M. Use ST_Force2D.");
    }
    if (wkbType(view, 0) === GEOMETRY_COLLECTION && depthOf(partsOf(member)) >= MAX_NESTING) {
      throw new GeoshardError("bad-input", `ST_Collect would nest over ${MAX_NESTING} collections. Use ST_Union.`);
    }
  }
  const header = new WkbWriter(9);
  header.header(type, hasZ, hasM);
  header.count(members.length);
  return Buffer.concat([header.bytes(), ...members]);
}

function depthOf({ type, members }: Parts): number {
  return type > POLYGON ? 1 + members.reduce((most, member) => Math.max(most, depthOf(member)), 0) : 0;
}

/**
 * A line through points, multipoints and lines, or null if there are none: other types are passed over. A line that
 * starts where the last input ended does not repeat that vertex.
 */
export function makeLine(inputs: readonly Uint8Array[]): Uint8Array | null {
  const path: Vertex[] = [];
  let [hasZ, hasM, hasInput] = [false, false, false];
  for (const input of inputs) {
    const parts = partsOf(input);
    if (parts.type !== POINT && parts.type !== LINE_STRING && parts.type !== MULTI_POINT) continue;
    hasInput = true;
    hasZ ||= parts.hasZ;
    hasM ||= parts.hasM;
    const vertices = parts.paths[0] ?? parts.members.flatMap((point) => point.paths[0]);
    const mayJoin = parts.type === LINE_STRING && path.length > 0 && vertices.length > 0;
    const from = mayJoin && samePlace(path[path.length - 1], vertices[0]) ? 1 : 0;
    for (let i = from; i < vertices.length; i++) path.push(vertices[i]);
  }
  return hasInput ? wkbOf({ type: LINE_STRING, hasZ, hasM, paths: [path], members: [] }) : null;
}

/** Cuts each edge into equal parts of at most a length. */
export function segmentize(parts: Parts, most: number): Parts {
  let count = 0;
  const segmentized = (path: Path): Path =>
    path.flatMap((vertex, i) => {
      const last = path[i - 1];
      if (!last) return [vertex];
      const pieces = Math.ceil(Math.hypot(vertex[0] - last[0], vertex[1] - last[1]) / most);
      count += pieces;
      checkVertices(count);
      // As in PostGIS, a repeated vertex goes, unless the line would be left with one.
      if (path.length > 2 && vertex.every((value, axis) => value === last[axis])) return [];
      return [...Array.from({ length: pieces - 1 }, (_, piece) => between(last, vertex, (piece + 1) / pieces)), vertex];
    });
  return mapMembers(parts, (member) => [{ ...member, paths: member.paths.map(segmentized) }]);
}
