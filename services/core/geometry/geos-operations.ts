/**
 * Overlay, buffer, centroid and repair through GEOS, from WKB to WKB, with PostGIS's answers for empty input.
 * M is dropped. Nothing stays in GEOS's memory after a call, even one that fails. Await `loadGeos()` first.
 */

import { GeoshardError } from "../errors.js";
import { viewOf } from "../view.js";
import { collect } from "./construct.js";
import { allocate, geos, geosError, readGeos, writeGeos } from "./geos.js";
import { isEmpty } from "./measures.js";
import { emptyWkb, type Parts, type Path, partsOf, samePlace, withoutM, wkbOf } from "./parts.js";
import { canonicalWkb, GEOMETRY_COLLECTION, LINE_STRING, POINT, POLYGON, wkbType } from "./wkb.js";

/** Caps and joins are numbered as in GEOS. */
export interface BufferStyle {
  readonly quadrantSegments: number;
  readonly cap: number;
  readonly join: number;
  readonly mitreLimit: number;
  readonly side: "both" | "left" | "right";
}

export function intersection(a: Uint8Array, b: Uint8Array): Uint8Array {
  if (isEmpty(b)) return b;
  return isEmpty(a) ? a : apply("intersect two geometries", [a, b], ([p, q]) => geos().GEOSIntersection(p, q));
}

export function difference(a: Uint8Array, b: Uint8Array): Uint8Array {
  if (isEmpty(a) || isEmpty(b)) return a;
  return apply("subtract a geometry", [a, b], ([p, q]) => geos().GEOSDifference(p, q));
}

export function symmetricDifference(a: Uint8Array, b: Uint8Array): Uint8Array {
  if (isEmpty(a)) return b;
  return isEmpty(b) ? a : apply("subtract two geometries", [a, b], ([p, q]) => geos().GEOSSymDifference(p, q));
}

export function union(a: Uint8Array, b: Uint8Array): Uint8Array {
  if (isEmpty(a)) return b;
  return isEmpty(b) ? a : apply("unite two geometries", [a, b], ([p, q]) => geos().GEOSUnion(p, q));
}

/** Of one or more geometries. If all are empty, so is the result, with the highest of their types. */
export function unionOfAll(inputs: readonly Uint8Array[]): Uint8Array {
  const present = inputs.filter((wkb) => !isEmpty(wkb));
  if (present.length === 0) return emptyWkb(inputs.reduce((type, wkb) => Math.max(type, wkbType(viewOf(wkb), 0)), 0));
  const g = geos();
  const members = readAll(present);
  const list = allocate(4 * members.length);
  g.Module.HEAPU32.set(members, list >>> 2);
  // The collection takes ownership of its members.
  const whole = g.GEOSGeom_createCollection(GEOMETRY_COLLECTION, list, members.length);
  g.Module._free(list);
  try {
    return taken("unite a group's geometries", whole && g.GEOSUnaryUnion(whole));
  } finally {
    g.GEOSGeom_destroy(whole);
  }
}

export function buffer(wkb: Uint8Array, radius: number, style: BufferStyle): Uint8Array {
  if (!Number.isFinite(radius)) throw new GeoshardError("bad-input", `ST_Buffer needs a finite radius, not ${radius}.`);
  if (isEmpty(wkb)) return emptyWkb(POLYGON);
  const g = geos();
  const parameters = g.GEOSBufferParams_create();
  try {
    g.GEOSBufferParams_setQuadrantSegments(parameters, style.quadrantSegments);
    g.GEOSBufferParams_setEndCapStyle(parameters, style.cap);
    g.GEOSBufferParams_setJoinStyle(parameters, style.join);
    g.GEOSBufferParams_setMitreLimit(parameters, style.mitreLimit);
    g.GEOSBufferParams_setSingleSided(parameters, style.side === "both" ? 0 : 1);
    const width = style.side === "right" ? -radius : radius;
    return apply("buffer a geometry", [wkb], ([p]) => g.GEOSBufferWithParams(p, parameters, width));
  } finally {
    g.GEOSBufferParams_destroy(parameters);
  }
}

export function centroid(wkb: Uint8Array): Uint8Array {
  const view = viewOf(wkb);
  if (view.getUint32(1, true) === POINT) return wkb;
  return isEmpty(wkb) ? emptyWkb(POINT) : apply("find a centroid", [wkb], ([p]) => geos().GEOSGetCentroid(p));
}

export function isValid(wkb: Uint8Array): boolean {
  if (isEmpty(wkb)) return true;
  const geometry = readGeos(wkb);
  if (geometry === 0) return false;
  const answer: number = geos().GEOSisValid(geometry);
  geos().GEOSGeom_destroy(geometry);
  if (answer > 1) throw geosError("check a geometry");
  return answer === 1;
}

/** Loses no vertex, so a ring that has collapsed becomes a line or a point. A multi-geometry stays one. */
export function makeValid(wkb: Uint8Array): Uint8Array {
  if (isEmpty(wkb)) return wkb;
  const valid = apply("repair a geometry", [wkb], ([p]) => geos().GEOSMakeValid(p));
  return wkbType(viewOf(wkb), 0) > POLYGON && wkbType(viewOf(valid), 0) <= POLYGON ? collect([valid]) : valid;
}

function apply(action: string, inputs: readonly Uint8Array[], operation: (inputs: number[]) => number): Uint8Array {
  const geometries = readAll(inputs);
  try {
    return taken(action, operation(geometries));
  } finally {
    for (const geometry of geometries) geos().GEOSGeom_destroy(geometry);
  }
}

/** Copies a result out of GEOS and frees it. */
function taken(action: string, result: number): Uint8Array {
  if (result === 0) throw geosError(action);
  try {
    return canonicalWkb(writeGeos(result)).wkb;
  } finally {
    geos().GEOSGeom_destroy(result);
  }
}

function readAll(inputs: readonly Uint8Array[]): number[] {
  const geometries: number[] = [];
  try {
    for (const input of inputs) {
      const wkb = withoutM(input);
      const geometry = readGeos(wkb) || readGeos(wkbOf(readable(partsOf(wkb))));
      if (geometry === 0) throw geosError("read a geometry");
      geometries.push(geometry);
    }
    return geometries;
  } catch (error) {
    for (const geometry of geometries) geos().GEOSGeom_destroy(geometry);
    throw error;
  }
}

/** GEOS refuses an unclosed ring, a ring of under four vertices and a line of one. Repeating the first mends each. */
function readable(parts: Parts): Parts {
  const least = parts.type === POLYGON ? 4 : parts.type === LINE_STRING ? 2 : 1;
  function padded(path: Path): Path {
    if (path.length === 0) return path;
    const vertices = [...path];
    if (parts.type === POLYGON && !samePlace(path[0], path[path.length - 1])) vertices.push(path[0]);
    while (vertices.length < least) vertices.push(path[0]);
    return vertices;
  }
  return { ...parts, paths: parts.paths.map(padded), members: parts.members.map(readable) };
}
