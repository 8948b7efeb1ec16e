/** Geometries put together from boxes and from other geometries, with the types and vertex order of PostGIS. */

import { GeoshardError, refuse } from "../../errors.js";
import { viewOf } from "../../view.js";
import {
  collectionOf,
  hasVertices,
  lineOf,
  membersOf,
  type Parts,
  partsOf,
  polygonOf,
  samePlace,
  type Vertex,
  wkbOf,
} from "../parts.js";
import {
  GEOMETRY_COLLECTION,
  LINE_STRING,
  MAX_NESTING,
  MULTI_POINT,
  POINT,
  POLYGON,
  wkbHasM,
  wkbHasZ,
  wkbType,
} from "../wkb.js";
import { boxWkb, WkbWriter } from "../wkb-writer.js";

export const RECTANGLE_BYTES = 93;

/** The side of a box that each ordinate of its ring takes. */
const RING_SIDES = Uint8Array.of(0, 1, 0, 3, 2, 3, 2, 1, 0, 1);

/** Always a polygon, clockwise from its first corner. */
export function writeRectangle(view: DataView, at: number, boxes: Float64Array, box: number): void {
  view.setUint8(at, 1);
  view.setUint32(at + 1, POLYGON, true);
  view.setUint32(at + 5, 1, true);
  view.setUint32(at + 9, 5, true);
  for (let i = 0; i < RING_SIDES.length; i++) view.setFloat64(at + 13 + i * 8, boxes[box + RING_SIDES[i]], true);
}

export function rectangle(minX: number, minY: number, maxX: number, maxY: number): Uint8Array {
  const wkb = new Uint8Array(RECTANGLE_BYTES);
  writeRectangle(viewOf(wkb), 0, Float64Array.of(minX, minY, maxX, maxY), 0);
  return wkb;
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
  return hasInput ? wkbOf(lineOf({ hasZ, hasM }, path)) : null;
}

export function polygonFrom(shell: Parts, holes: readonly Parts[]): Parts {
  const rings = [shell, ...holes].map(({ type, paths: [ring], hasZ, hasM }) => {
    if (type !== LINE_STRING) refuse("ST_MakePolygon takes lines. Make one with ST_MakeLine or ST_ExteriorRing.");
    if (ring.length < 4 || !samePlace(ring[0], ring[ring.length - 1]))
      refuse(
        "ST_MakePolygon needs lines of four points or more that end where they start. Close one with ST_AddPoint.",
      );
    if (hasZ !== shell.hasZ || hasM !== shell.hasM)
      refuse("ST_MakePolygon cannot mix rings with and without Z or M. Use ST_Force2D.");
    return ring;
  });
  return polygonOf(shell, rings);
}

export function asMulti(parts: Parts): Parts {
  return parts.type > POLYGON ? parts : collectionOf(parts, parts.type + 3, hasVertices(parts) ? [parts] : []);
}

/** The members in the simplest form that holds them: by type, and alone where there is one. */
export function simplest(whole: Parts): Parts {
  const members = membersOf(whole).filter(hasVertices);
  const kinds = [POINT, LINE_STRING, POLYGON].flatMap((type) => {
    const own = members.filter((member) => member.type === type);
    return own.length > 1 ? collectionOf(whole, type + 3, own) : own;
  });
  return kinds.length === 1
    ? kinds[0]
    : collectionOf(whole, kinds.length > 0 ? GEOMETRY_COLLECTION : whole.type, kinds);
}
