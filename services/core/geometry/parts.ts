/** A geometry decoded into arrays, for the operations that build a new one. Predicates read WKB in place instead. */
import { viewOf } from "../view.js";
import { type Box, unionOf } from "./box.js";
import {
  GEOMETRY_COLLECTION,
  GeometryError,
  LINE_STRING,
  POINT,
  POLYGON,
  wkbDims,
  wkbHasM,
  wkbHasZ,
  wkbType,
} from "./wkb.js";
import { WkbWriter } from "./wkb-writer.js";

/** A missing Z or M is 0. */
export type Vertex = readonly [x: number, y: number, z: number, m: number];
export type Path = readonly Vertex[];

export interface Parts {
  readonly type: number;
  readonly hasZ: boolean;
  readonly hasM: boolean;
  /** A polygon's rings, or the one path of a point or a line, which has no vertex if that is empty. */
  readonly paths: readonly Path[];
  readonly members: readonly Parts[];
}

export function partsOf(wkb: Uint8Array): Parts {
  const view = viewOf(wkb);
  const [hasZ, hasM, step] = [wkbHasZ(view, 0), wkbHasM(view, 0), wkbDims(view, 0) * 8];
  let at = 0;
  function vertex(): Vertex {
    const z = hasZ ? view.getFloat64(at + 16, true) : 0;
    const m = hasM ? view.getFloat64(at + step - 8, true) : 0;
    at += step;
    return [view.getFloat64(at - step, true), view.getFloat64(at - step + 8, true), z, m];
  }
  function list<T>(item: () => T): T[] {
    const items: T[] = [];
    const count = view.getUint32(at, true);
    at += 4;
    while (items.length < count) items.push(item());
    return items;
  }
  function geometry(): Parts {
    const type = wkbType(view, at);
    at += 5;
    if (type > POLYGON) return { type, hasZ, hasM, paths: [], members: list(geometry) };
    if (type === POLYGON) return { type, hasZ, hasM, paths: list(() => list(vertex)), members: [] };
    const path = type === LINE_STRING ? list(vertex) : [vertex()].filter(([x]) => !Number.isNaN(x));
    return { type, hasZ, hasM, paths: [path], members: [] };
  }
  return geometry();
}

/** Members are written with the dimensions of the whole. */
export function wkbOf(whole: Parts): Uint8Array {
  const writer = new WkbWriter();
  function write({ type, paths, members }: Parts): void {
    writer.header(type, whole.hasZ, whole.hasM);
    if (type >= POLYGON) writer.count(paths.length + members.length);
    for (const path of paths) {
      if (type !== POINT) writer.count(path.length);
      else if (path.length === 0) writer.coordinate(Number.NaN, Number.NaN);
      for (const [x, y, z, m] of path) writer.coordinate(x, y, z, m);
    }
    for (const member of members) write(member);
  }
  write(whole);
  return writer.bytes();
}

export type Dimensions = Pick<Parts, "hasZ" | "hasM">;

export const FLAT: Dimensions = { hasZ: false, hasM: false };

/** With no vertex it is empty. */
export function pointOf({ hasZ, hasM }: Dimensions, vertex?: Vertex): Parts {
  return { type: POINT, hasZ, hasM, paths: [vertex ? [vertex] : []], members: [] };
}

export function lineOf({ hasZ, hasM }: Dimensions, path: Path): Parts {
  return { type: LINE_STRING, hasZ, hasM, paths: [path], members: [] };
}

export function polygonOf({ hasZ, hasM }: Dimensions, rings: readonly Path[]): Parts {
  return { type: POLYGON, hasZ, hasM, paths: rings, members: [] };
}

export function collectionOf({ hasZ, hasM }: Dimensions, type: number, members: readonly Parts[]): Parts {
  return { type, hasZ, hasM, paths: [], members };
}

export function emptyOf({ hasZ, hasM }: Dimensions, type: number): Parts {
  return { type, hasZ, hasM, paths: type < POLYGON ? [[]] : [], members: [] };
}

export function emptyWkb(type: number): Uint8Array {
  return wkbOf(emptyOf(FLAT, type));
}

export function hasVertices({ paths, members }: Parts): boolean {
  return paths.some((path) => path.length > 0) || members.some(hasVertices);
}

export function verticesOf(parts: Parts): Vertex[] {
  return membersOf(parts).flatMap(({ paths }) => paths.flat());
}

/** Of x and y, or from axis 2 of z and m. It is null for an empty geometry. */
export function boxOf(parts: Parts, axis: 0 | 2 = 0): Box | null {
  return unionOf(
    verticesOf(parts).flatMap((vertex) => vertex.slice(axis, axis + 2)),
    2,
  );
}

export function mapVertices(parts: Parts, move: (vertex: Vertex) => Vertex): Parts {
  return mapMembers(parts, (member) => [{ ...member, paths: member.paths.map((path) => path.map(move)) }]);
}

/** A vertex takes about 80 bytes here, so this is far fewer than may be read. */
const MOST_MADE_VERTICES = 4_000_000;

/** Call it before making them. */
export function checkMade(vertices: number): void {
  if (!(vertices <= MOST_MADE_VERTICES)) throw new GeometryError("the result would have over 4 million vertices");
}

export function gapBetween(a: Vertex, b: Vertex): number {
  return Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2);
}

export function sameVertex(a: Vertex, b: Vertex): boolean {
  return a[0] === b[0] && a[1] === b[1] && a[2] === b[2] && a[3] === b[3];
}

export function withoutM(wkb: Uint8Array): Uint8Array {
  return wkbHasM(viewOf(wkb), 0) ? wkbOf({ ...partsOf(wkb), hasM: false }) : wkb;
}

export function samePlace(a: Vertex, b: Vertex): boolean {
  return a[0] === b[0] && a[1] === b[1];
}

/** The vertex that lies a share of the way from one to another, in all four dimensions. */
export function between(a: Vertex, b: Vertex, share: number): Vertex {
  return [
    a[0] + (b[0] - a[0]) * share,
    a[1] + (b[1] - a[1]) * share,
    a[2] + (b[2] - a[2]) * share,
    a[3] + (b[3] - a[3]) * share,
  ];
}

/** Its points, lines and polygons, however they are nested. */
export function membersOf(parts: Parts): Parts[] {
  return parts.type > POLYGON ? parts.members.flatMap(membersOf) : [parts];
}

/** Replaces each point, line and polygon by any number of its type. One that is not one any more becomes a multi. */
export function mapMembers(parts: Parts, replace: (member: Parts) => Parts[]): Parts {
  if (parts.type === GEOMETRY_COLLECTION)
    return { ...parts, members: parts.members.map((member) => mapMembers(member, replace)) };
  if (parts.type > POLYGON) return { ...parts, members: parts.members.flatMap((member) => replace(member)) };
  const members = replace(parts);
  return members.length === 1 ? members[0] : { ...parts, type: parts.type + 3, paths: [], members };
}
