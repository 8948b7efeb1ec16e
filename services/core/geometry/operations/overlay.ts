/** Overlays, with PostGIS's answers for empty input. A `grid` of 0 or more is the size to which vertices are rounded. */
import { viewOf } from "../../view.js";
import { geos } from "../geos.js";
import { areaAt, isEmpty } from "../measures.js";
import { simpleMembers } from "../members.js";
import { emptyWkb, partsOf, verticesOf } from "../parts.js";
import { GEOMETRY_COLLECTION, POLYGON, wkbBox, wkbHasM, wkbType } from "../wkb.js";
import { boxNeighbours } from "./box-neighbours.js";
import { collect } from "./construct.js";
import { DisjointSets } from "./disjoint-sets.js";
import { freeing, GeosGeometry } from "./geos-geometry.js";

const NO_GRID = -1;
const MANY_MEMBERS = 8;

type Overlay = "Intersection" | "Difference" | "SymDifference" | "Union";

function overlay(kind: Overlay, a: GeosGeometry, b: GeosGeometry, grid: number): GeosGeometry {
  const [p, q] = [a.repaired.pointer, b.repaired.pointer];
  const result = grid >= 0 ? geos()[`GEOS${kind}Prec`](p, q, grid) : geos()[`GEOS${kind}`](p, q);
  return GeosGeometry.valid("overlay two geometries", result);
}

export function intersection(a: GeosGeometry, b: GeosGeometry, grid = NO_GRID): GeosGeometry {
  if (b.isEmpty) return b;
  return a.isEmpty ? a : overlay("Intersection", a, b, grid);
}

export function difference(a: GeosGeometry, b: GeosGeometry, grid = NO_GRID): GeosGeometry {
  return a.isEmpty || b.isEmpty ? a : overlay("Difference", a, b, grid);
}

export function symmetricDifference(a: GeosGeometry, b: GeosGeometry, grid = NO_GRID): GeosGeometry {
  if (a.isEmpty || b.isEmpty) return b.isEmpty ? a : b;
  if (a.type !== GEOMETRY_COLLECTION && b.type !== GEOMETRY_COLLECTION) return overlay("SymDifference", a, b, grid);
  // GEOS 3.13 would lose the points and lines of a collection.
  return unionOfAll([difference(a, b, grid).wkb, difference(b, a, grid).wkb], grid);
}

export function union(a: GeosGeometry, b: GeosGeometry, grid = NO_GRID): GeosGeometry {
  if (a.isEmpty) return b;
  return b.isEmpty ? a : overlay("Union", a, b, grid);
}

export function unaryUnion(geometry: GeosGeometry, grid = NO_GRID): GeosGeometry {
  return geometry.isEmpty ? geometry : unionOfAll([geometry.wkb], grid);
}

/**
 * Of one or more geometries. If all are empty, so is the result, with the highest of their types. GEOS merges them up an
 * R-tree, so near ones come first.
 */
export function unionOfAll(inputs: readonly Uint8Array[], grid = NO_GRID): GeosGeometry {
  // Parts that overlap are what a union is for, so each is checked by itself.
  const members = inputs.flatMap(simpleMembers).filter((wkb) => !isEmpty(wkb));
  if (members.length === 0)
    return GeosGeometry.of(emptyWkb(inputs.reduce((type, wkb) => Math.max(type, wkbType(viewOf(wkb), 0)), 0)));
  const areFlatPolygons = members.every((wkb) => viewOf(wkb).getUint32(1, true) === POLYGON);
  if (members.length < MANY_MEMBERS || grid >= 0 || !areFlatPolygons) return unite(members, grid);
  const polygons = touchingGroups(members).flatMap((group) =>
    simpleMembers(freeing(() => unite(group, grid, isTiling(group)).wkb)),
  );
  const kept = polygons.filter((wkb) => !isEmpty(wkb));
  return GeosGeometry.of(kept.length > 1 ? collect(kept) : (kept[0] ?? emptyWkb(POLYGON)));
}

/** No box of one group meets a box of another, so the groups need no overlay with each other. */
function touchingGroups(members: readonly Uint8Array[]): Uint8Array[][] {
  const boxes = new Float64Array(members.length * 4);
  for (const [i, wkb] of members.entries()) wkbBox(viewOf(wkb), 0, boxes, i * 4);
  const around = boxNeighbours(boxes, 4, 0);
  const sets = new DisjointSets(members.length);
  for (const i of members.keys()) around(i, (other) => sets.unite(i, other));
  const groups = new Map<number, Uint8Array[]>();
  for (const [i, wkb] of members.entries()) groups.get(sets.find(i))?.push(wkb) ?? groups.set(i, [wkb]);
  return [...groups.values()];
}

/** Whether the first polygon has a vertex of another, as in a map of districts. It is only a hint. */
function isTiling([first, ...others]: readonly Uint8Array[]): boolean {
  const xs = new Set(verticesOf(partsOf(first)).map(([x]) => x));
  return others.some((wkb) => verticesOf(partsOf(wkb)).some(([x]) => xs.has(x)));
}

/**
 * Polygons that only share edges are merged by dropping those edges, many times as fast as by an overlay. Had any
 * overlapped, what is left would be invalid or would have another area.
 */
function withoutSharedEdges(whole: GeosGeometry, members: readonly Uint8Array[]): GeosGeometry | undefined {
  const pointer = geos().GEOSCoverageUnion(whole.pointer);
  if (pointer === 0) return undefined;
  const merged = GeosGeometry.valid("unite geometries", pointer);
  const areas = members.map((wkb) => areaAt(viewOf(wkb), 0));
  const total = areas.reduce((a, b) => a + b);
  const slack = areas.reduce((least, area) => Math.min(least, area / 2), total * 1e-9);
  return Math.abs(areaAt(viewOf(merged.wkb), 0) - total) < slack && geos().GEOSisValid(pointer) === 1
    ? merged
    : undefined;
}

function unite(members: readonly Uint8Array[], grid: number, mayTile = false): GeosGeometry {
  const sound = members.map((wkb) => GeosGeometry.of(wkb).repaired);
  if (sound.length === 1 && sound[0].type === POLYGON && grid < 0 && !wkbHasM(viewOf(members[0]), 0)) return sound[0];
  const whole = GeosGeometry.collection(GEOMETRY_COLLECTION, sound);
  const tiled =
    mayTile &&
    withoutSharedEdges(
      whole,
      sound.map(({ wkb }) => wkb),
    );
  if (tiled) return tiled;
  const { pointer } = whole;
  const g = geos();
  return GeosGeometry.valid(
    "unite geometries",
    grid >= 0 ? g.GEOSUnaryUnionPrec(pointer, grid) : g.GEOSUnaryUnion(pointer),
  );
}

export function reducePrecision(geometry: GeosGeometry, grid: number): GeosGeometry {
  if (geometry.isEmpty) return geometry;
  return GeosGeometry.made("round a geometry", geos().GEOSGeom_setPrecision(geometry.repaired.pointer, grid, 0));
}

/** Quicker than an intersection, but the result may be invalid. */
export function clipToBox(geometry: GeosGeometry, frame: GeosGeometry): GeosGeometry | null {
  const [own, box] = [new Float64Array(4), new Float64Array(4)];
  if (!wkbBox(viewOf(frame.wkb), 0, box, 0)) return null;
  if (!wkbBox(viewOf(geometry.wkb), 0, own, 0)) return geometry;
  const [minX, minY, maxX, maxY] = box;
  if (own[0] >= minX && own[1] >= minY && own[2] <= maxX && own[3] <= maxY) return geometry;
  if (own[0] > maxX || own[1] > maxY || own[2] < minX || own[3] < minY) return GeosGeometry.of(emptyWkb(geometry.type));
  if (minX === maxX || minY === maxY) return null;
  return GeosGeometry.made("clip a geometry", geos().GEOSClipByRect(geometry.pointer, minX, minY, maxX, maxY));
}
