/** DE-9IM matrices and patterns through GEOS, with a bounded cache of the shapes' GEOS geometries. */
import { allocate, geos, geosError, readGeos } from "./geos.js";
import { geometryOf, repairedGeometryOf } from "./geos-repair.js";
import type { Attachment, Shape } from "./shape.js";

const CACHE_BYTES = 96 * 2 ** 20;
/** Estimates of GEOS's memory, prepared indexes included. */
const BYTES_PER_VERTEX = 80;
const BYTES_PER_SEQUENCE = 600;
const MIN_PREPARED_VERTICES = 32;
const USES_PER_PREPARATION = 3;

/** Least recently used first. An entry does not refer to its shape, so it keeps no block of rows alive. */
const cache = new Set<CachedGeometry>();
let cachedBytes = 0;
const patterns = new Map<string, number>();

class CachedGeometry implements Attachment {
  prepared = 0;
  uses = 0;

  constructor(
    public geometry: number,
    public byteSize: number,
  ) {
    cachedBytes += byteSize;
  }

  free(): void {
    if (!cache.delete(this)) return;
    if (this.prepared !== 0) geos().GEOSPreparedGeom_destroy(this.prepared);
    geos().GEOSGeom_destroy(this.geometry);
    cachedBytes -= this.byteSize;
    this.geometry = this.prepared = this.byteSize = 0;
  }
}

/** Whether the matrix of two non-empty shapes matches. The first is prepared if it is large and comes again. */
export function matchesPattern(a: Shape, b: Shape, pattern: string): boolean {
  const g = geos();
  const first = cached(a);
  const second = cached(b);
  // Prepared and plain GEOS may disagree about an invalid polygon, so such a shape is never prepared.
  const isDue = ++first.uses === USES_PER_PREPARATION && a.vertexCount >= MIN_PREPARED_VERTICES;
  if (isDue && g.GEOSisValid(first.geometry) === 1) first.prepared = g.GEOSPrepare(first.geometry);
  const result: number =
    first.prepared === 0
      ? g.GEOSRelatePattern(first.geometry, second.geometry, patternPointer(pattern))
      : g.GEOSPreparedRelatePattern(first.prepared, second.geometry, patternPointer(pattern));
  if (cachedBytes > CACHE_BYTES) trimGeosCache(CACHE_BYTES, 2);
  if (result <= 1) return result === 1;
  return onRepaired(a, b, (p, q) => [false, true][g.GEOSRelatePattern(p, q, patternPointer(pattern))]);
}

/** Of two shapes that each have a line or an area. A collection's points are left out. */
export function linesAndAreasMatrix(a: Shape, b: Shape): string {
  const relate = (p: number, q: number): string | undefined => takenText(geos().GEOSRelate(p, q));
  const matrix = relate(cached(a).geometry, cached(b).geometry);
  if (cachedBytes > CACHE_BYTES) trimGeosCache(CACHE_BYTES, 2);
  return matrix ?? onRepaired(a, b, relate);
}

/** With one of GEOS's rules for which ends of lines are boundaries. */
export function matrixByRule(a: Shape, b: Shape, rule: number): string {
  const g = geos();
  const both = [a, b].map(({ view, at, length }) =>
    readGeos(new Uint8Array(view.buffer, view.byteOffset + at, length)),
  );
  const matrix = both.includes(0) ? undefined : takenText(g.GEOSRelateBoundaryNodeRule(both[0], both[1], rule));
  for (const geometry of both) if (geometry) g.GEOSGeom_destroy(geometry);
  if (matrix === undefined) throw geosError("relate two geometries");
  return matrix;
}

function takenText(pointer: number): string | undefined {
  const text = pointer ? geos().Module.UTF8ToString(pointer) : undefined;
  if (pointer) geos().GEOSFree(pointer);
  return text;
}

/** For a pair on which GEOS gave up. The stand-ins are not cached, so that no later answer depends on this one. */
function onRepaired<T>(a: Shape, b: Shape, relate: (a: number, b: number) => T | undefined): T {
  const g = geos();
  const first = repairedGeometryOf(a);
  const second = repairedGeometryOf(b);
  const result = relate(first, second);
  g.GEOSGeom_destroy(first);
  g.GEOSGeom_destroy(second);
  if (result === undefined) throw geosError("relate two geometries");
  return result;
}

/** Frees the least recently used geometries until the rest fit in `bytes` or only `keep` are left. */
export function trimGeosCache(bytes: number, keep = 0): void {
  for (const entry of cache) {
    if (cachedBytes <= bytes || cache.size <= keep) return;
    entry.free();
  }
}

function cached(shape: Shape): CachedGeometry {
  const known = shape.attachment;
  const entry =
    known instanceof CachedGeometry && cache.delete(known)
      ? known
      : new CachedGeometry(
          geometryOf(shape),
          shape.vertexCount * BYTES_PER_VERTEX + shape.sequenceCount * BYTES_PER_SEQUENCE,
        );
  cache.add(entry);
  shape.attachment = entry;
  return entry;
}

function patternPointer(pattern: string): number {
  let pointer = patterns.get(pattern);
  if (pointer === undefined) {
    pointer = allocate(pattern.length + 1);
    geos().Module.stringToUTF8(pattern, pointer, pattern.length + 1);
    patterns.set(pattern, pointer);
  }
  return pointer;
}
