/**
 * A geometry as WKB, in GEOS's memory, or both. Each form is made when something first asks for it, so the result of one
 * operation reaches the next with no WKB in between. GEOS is given no M. Await `loadGeos()` first.
 */
import { viewOf } from "../../view.js";
import { warn } from "../../warnings.js";
import { allocate, geos, geosError, readGeos, writeGeos } from "../geos.js";
import { isEmpty } from "../measures.js";
import { type Parts, type Path, partsOf, samePlace, verticesOf, withoutM, wkbOf } from "../parts.js";
import { canonicalWkb, LINE_STRING, POINT, POLYGON, wkbHasZ, wkbType } from "../wkb.js";

/** GEOS's way to repair that takes the union of the shells, less the holes. */
const BY_STRUCTURE = 1;

/** What `freeing` will free. */
const temporaries: GeosGeometry[] = [];

export class GeosGeometry {
  private repair: GeosGeometry | undefined;

  private constructor(
    private bytes: Uint8Array | undefined,
    private address: number,
  ) {}

  static of(source: Uint8Array | Parts): GeosGeometry {
    return temporary(GeosGeometry.lasting(source instanceof Uint8Array ? source : wkbOf(source)));
  }

  /** Its owner frees it. */
  static lasting(wkb: Uint8Array): GeosGeometry {
    return new GeosGeometry(wkb, 0);
  }

  /** Takes over what a call of GEOS has returned. */
  static made(action: string, pointer: number): GeosGeometry {
    if (pointer === 0) throw geosError(action);
    return temporary(new GeosGeometry(undefined, pointer));
  }

  /** The same, for a call whose result is always valid. */
  static valid(action: string, pointer: number): GeosGeometry {
    const geometry = GeosGeometry.made(action, pointer);
    geometry.repair = geometry;
    return geometry;
  }

  static collection(type: number, members: readonly GeosGeometry[]): GeosGeometry {
    const copies = members.map(({ pointer }) => pointer).map((pointer) => geos().GEOSGeom_clone(pointer));
    const whole = withPointers(copies, (list) => geos().GEOSGeom_createCollection(type, list, copies.length));
    return GeosGeometry.made("collect geometries", whole);
  }

  get wkb(): Uint8Array {
    this.bytes ??= withKnownHeights(canonicalWkb(writeGeos(this.address)).wkb);
    return this.bytes;
  }

  get parts(): Parts {
    return partsOf(this.wkb);
  }

  get pointer(): number {
    this.address ||= readGeos(withoutM(this.wkb)) || readGeos(withoutM(wkbOf(readable(this.parts))));
    if (this.address === 0) throw geosError("read a geometry");
    return this.address;
  }

  get isEmpty(): boolean {
    return this.bytes ? isEmpty(this.bytes) : geos().GEOSisEmpty(this.address) === 1;
  }

  get type(): number {
    if (this.bytes) return wkbType(viewOf(this.bytes), 0);
    // GEOS counts a point, a line and a ring from 0.
    const id = geos().GEOSGeomTypeId(this.address);
    return id === 0 ? POINT : Math.max(id, LINE_STRING);
  }

  get dimension(): number {
    return geos().GEOSGeom_getDimensions(this.pointer);
  }

  /** Itself, or a valid copy of an invalid polygon, on which an overlay could fail or be wrong. */
  get repaired(): GeosGeometry {
    if (this.repair) return this.repair;
    const isSound = this.dimension < 2 || geos().GEOSisValid(this.pointer) === 1;
    this.repair = isSound ? this : new GeosGeometry(undefined, validCopy(this.pointer, BY_STRUCTURE, false));
    this.repair.repair = this.repair;
    if (!isSound) {
      const advice = "Find them with ST_IsValidReason, and choose the repair with ST_MakeValid.";
      warn("overlay of an invalid polygon", `Some polygons are invalid, so an overlay used repaired copies. ${advice}`);
    }
    return this.repair;
  }

  free(): void {
    if (this.repair !== this) this.repair?.free();
    if (this.address !== 0) geos().GEOSGeom_destroy(this.address);
    this.address = 0;
  }
}

/** Where only some of its input has heights, GEOS leaves NaNs for the rest. Such a result is flat, as is an empty one. */
function withKnownHeights(wkb: Uint8Array): Uint8Array {
  if (!wkbHasZ(viewOf(wkb), 0)) return wkb;
  const parts = partsOf(wkb);
  const vertices = verticesOf(parts);
  return vertices.length > 0 && !vertices.some(([, , z]) => Number.isNaN(z)) ? wkb : wkbOf({ ...parts, hasZ: false });
}

function temporary(geometry: GeosGeometry): GeosGeometry {
  temporaries.push(geometry);
  return geometry;
}

/** Frees the geometries that some work makes, even if it fails. */
export function freeing<T>(work: () => T): T {
  const before = temporaries.length;
  try {
    return work();
  } finally {
    while (temporaries.length > before) temporaries.pop()?.free();
  }
}

/** An operation from WKB to WKB. */
export function throughGeos(
  inputs: readonly Uint8Array[],
  operate: (inputs: GeosGeometry[]) => GeosGeometry,
): Uint8Array {
  return freeing(() => operate(inputs.map(GeosGeometry.of)).wkb);
}

export function validCopy(pointer: number, method: number, keepsCollapsed: boolean): number {
  const g = geos();
  const parameters = g.GEOSMakeValidParams_create();
  g.GEOSMakeValidParams_setMethod(parameters, method);
  g.GEOSMakeValidParams_setKeepCollapsed(parameters, +keepsCollapsed);
  const valid = g.GEOSMakeValidWithParams(pointer, parameters);
  g.GEOSMakeValidParams_destroy(parameters);
  if (valid === 0) throw geosError("repair a geometry");
  return valid;
}

/** Lends a call an array of pointers in GEOS's memory. */
export function withPointers<T>(pointers: readonly number[], use: (list: number) => T): T {
  const list = allocate(4 * pointers.length + 4);
  try {
    geos().Module.HEAPU32.set(pointers, list >>> 2);
    return use(list);
  } finally {
    geos().Module._free(list);
  }
}

/** The number that a call writes through a pointer. */
export function numberFrom(action: string, succeeds: (target: number) => boolean): number {
  return withPointers([0, 0], (target) => {
    if (!succeeds(target)) throw geosError(action);
    return geos().Module.HEAPF64[target >>> 3];
  });
}

export function answerOf(action: string, answer: number): boolean {
  if (answer > 1) throw geosError(action);
  return answer === 1;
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
