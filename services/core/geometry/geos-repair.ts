/**
 * Shapes as GEOS relates them. An invalid polygon goes as it is, so that the answers are GEOS's own. A stand-in is
 * built for what GEOS will not read, for a collection, and for a multipolygon whose valid parts overlap: even-odd
 * within each polygon, and the union of the polygons. It only decides predicates; the row keeps its geometry.
 */
import { allocate, geos, geosError, readGeos } from "./geos.js";
import { LINE, RING, type Sequence } from "./sequence.js";
import type { Shape } from "./shape.js";

const GEOS_COLLECTION = 7;
const GEOS_MULTILINE = 5;
const GEOS_MULTIPOLYGON = 6;

/** A new GEOS geometry for a non-empty shape. */
export function geometryOf(shape: Shape): number {
  // GEOS 3.13 counts the dimension of a collection's empty members.
  if (shape.isCollection) return repairedGeometryOf(shape);
  const { view, at, length } = shape;
  const all = polygonsOf(shape);
  const kept = all
    .map((rings) => rings.filter((ring) => hasThreeEdges(view, ring)))
    .filter((rings) => rings.length > 0);
  const isPruned = kept.length > 0 && (shape.hasCollapsed || kept.flat().length < shape.sequenceCount);
  const direct = isPruned
    ? collect(
        GEOS_MULTIPOLYGON,
        kept.map((rings) => readMember(view, rings)),
      )
    : readGeos(new Uint8Array(view.buffer, view.byteOffset + at, length));
  if (direct === 0) return repairedGeometryOf(shape);
  return shape.polygonCount > 1 && hasOverlappingParts(direct) ? merged(direct) : direct;
}

/** PostGIS relates a polygon without the rings that only go there and back, as simplifying leaves them. */
function hasThreeEdges(view: DataView, ring: Sequence): boolean {
  let found = 0;
  for (let edge = 0; edge < ring.edges && found < 3; edge++) {
    const [start, end] = [ring.at + edge * ring.stride, ring.endOf(edge)];
    if ([0, 8].some((axis) => view.getFloat64(start + axis, true) !== view.getFloat64(end + axis, true))) found++;
  }
  return found === 3;
}

function hasOverlappingParts(multipolygon: number): boolean {
  const g = geos();
  if (g.GEOSisValid(multipolygon) === 1) return false;
  for (let part = g.GEOSGetNumGeometries(multipolygon) - 1; part >= 0; part--) {
    if (g.GEOSisValid(g.GEOSGetGeometryN(multipolygon, part)) !== 1) return false;
  }
  return true;
}

/** A new, valid GEOS geometry of the lines and areas of a shape that has some. */
export function repairedGeometryOf(shape: Shape): number {
  const { view } = shape;
  const polygons = polygonsOf(shape);
  const lines = shape.sequences.slice(0, shape.sequenceCount).filter(({ kind }) => kind === LINE);
  const members = lines.map((line) => readMember(view, [line]));
  if (polygons.length > 0) {
    const parts = polygons.map((rings) => madeValid(readMember(view, rings)));
    const area = parts.length === 1 ? parts[0] : merged(collect(GEOS_COLLECTION, parts));
    if (members.length === 0) return area;
    members.push(area);
  }
  return collect(polygons.length === 0 ? GEOS_MULTILINE : GEOS_COLLECTION, members);
}

function polygonsOf({ polygonCount, sequences, sequenceCount }: Shape): Sequence[][] {
  const polygons: Sequence[][] = Array.from({ length: polygonCount }, () => []);
  for (const ring of sequences.slice(0, sequenceCount)) if (ring.kind === RING) polygons[ring.polygon].push(ring);
  return polygons;
}

/** Reads a line or the rings of a polygon, with rings closed and padded to four vertices. */
function readMember(view: DataView, sequences: Sequence[]): number {
  const kind = sequences[0].kind;
  const countOf = (sequence: Sequence): number => Math.max(sequence.edges + 1, kind === RING ? 4 : 2);
  const out = new DataView(new ArrayBuffer(sequences.reduce((sum, sequence) => sum + 4 + 16 * countOf(sequence), 9)));
  out.setUint8(0, 1);
  out.setUint32(1, kind + 1, true);
  out.setUint32(5, sequences.length, true);
  let at = kind === RING ? 9 : 5;
  for (const sequence of sequences) {
    const count = countOf(sequence);
    out.setUint32(at, count, true);
    at += 4;
    for (let vertex = 0; vertex < count; vertex++, at += 16) {
      const from = vertex < sequence.count ? sequence.at + vertex * sequence.stride : sequence.at;
      out.setFloat64(at, view.getFloat64(from, true), true);
      out.setFloat64(at + 8, view.getFloat64(from + 8, true), true);
    }
  }
  const geometry = readGeos(new Uint8Array(out.buffer, 0, at));
  if (geometry === 0) throw geosError("read a geometry");
  return geometry;
}

function madeValid(polygon: number): number {
  return geos().GEOSisValid(polygon) === 1 ? polygon : replaced(polygon, geos().GEOSMakeValid(polygon));
}

function merged(collection: number): number {
  return replaced(collection, geos().GEOSUnaryUnion(collection));
}

/** Where an overlay fails the original stays: GEOS still relates it, and always in the same way. */
function replaced(original: number, result: number): number {
  if (result === 0) return original;
  geos().GEOSGeom_destroy(original);
  return result;
}

/** The collection takes ownership of its members. */
function collect(type: number, members: number[]): number {
  const g = geos();
  const list = allocate(4 * members.length);
  g.Module.HEAPU32.set(members, list >>> 2);
  const collection = g.GEOSGeom_createCollection(type, list, members.length);
  g.Module._free(list);
  return collection;
}
