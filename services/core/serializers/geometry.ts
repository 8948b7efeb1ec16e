/** Goes straight between `wkx` objects and canonical WKB, as the parser and writer of `wkx` are several times slower. */
import { createRequire } from "node:module";
import type * as Wkx from "wkx";
import { geoJsonToWkb, wkbToGeoJson } from "../geometry/geojson.js";
import {
  canonicalWkb,
  checkFinite,
  checkNesting,
  GEOMETRY_COLLECTION,
  GEOMETRY_NAMES,
  GeometryError,
  LINE_STRING,
  MULTI_LINE_STRING,
  MULTI_POINT,
  MULTI_POLYGON,
  POINT,
  POLYGON,
  wkbHasM,
  wkbHasZ,
  wkbType,
} from "../geometry/wkb.js";
import { WkbWriter } from "../geometry/wkb-writer.js";
import { parseWkt } from "../geometry/wkt.js";

/** The fields of all the `wkx` classes together. */
interface Parts extends Wkx.Point {
  points: Wkx.Point[];
  exteriorRing: Wkx.Point[];
  interiorRings: Wkx.Point[][];
  lineStrings: Wkx.LineString[];
  polygons: Wkx.Polygon[];
  geometries: Wkx.Geometry[];
}

/** With `toJSON`, so that `JSON.stringify` of a geometry gives GeoJSON and not the fields of its class. */
function loadWkx(): typeof Wkx {
  const wkx = createRequire(import.meta.url)("wkx") as typeof Wkx;
  function toJSON(this: Wkx.Geometry): unknown {
    return wkbToGeoJson(fromGeometry(this));
  }
  if (!("toJSON" in wkx.Geometry.prototype))
    Object.defineProperty(wkx.Geometry.prototype, "toJSON", { value: toJSON, writable: true, configurable: true });
  return wkx;
}

class GeometryReader {
  private readonly wkx = loadWkx();
  private at = 0;

  read(view: DataView, at: number): Wkx.Geometry {
    const hasZ = wkbHasZ(view, at);
    const hasM = wkbHasM(view, at);
    this.at = at + 5;
    const geometry = this.body(view, wkbType(view, at), hasZ, hasM);
    geometry.hasZ = hasZ;
    geometry.hasM = hasM;
    return geometry;
  }

  private body(view: DataView, type: number, hasZ: boolean, hasM: boolean): Wkx.Geometry {
    const { wkx } = this;
    if (type === POINT) {
      const [point] = this.vertices(view, 1, hasZ, hasM);
      // wkx knows an empty point by its undefined coordinates.
      return Number.isNaN(point.x) ? new wkx.Point() : point;
    }
    const count = this.count(view);
    if (type === LINE_STRING) return new wkx.LineString(this.vertices(view, count, hasZ, hasM));
    if (type === POLYGON) {
      const rings = Array.from({ length: count }, () => this.vertices(view, this.count(view), hasZ, hasM));
      return new wkx.Polygon(rings[0], rings.slice(1));
    }
    const members = Array.from({ length: count }, () => this.read(view, this.at));
    if (type === MULTI_POINT) return new wkx.MultiPoint(members as Wkx.Point[]);
    if (type === MULTI_LINE_STRING) return new wkx.MultiLineString(members as Wkx.LineString[]);
    if (type === MULTI_POLYGON) return new wkx.MultiPolygon(members as Wkx.Polygon[]);
    return new wkx.GeometryCollection(members);
  }

  private count(view: DataView): number {
    this.at += 4;
    return view.getUint32(this.at - 4, true);
  }

  private vertices(view: DataView, count: number, hasZ: boolean, hasM: boolean): Wkx.Point[] {
    const { Point } = this.wkx;
    const step = 16 + (hasZ ? 8 : 0) + (hasM ? 8 : 0);
    const points = new Array<Wkx.Point>(count);
    let { at } = this;
    for (let i = 0; i < count; i++, at += step) {
      const z = hasZ ? view.getFloat64(at + 16, true) : undefined;
      const m = hasM ? view.getFloat64(at + step - 8, true) : undefined;
      points[i] = new Point(view.getFloat64(at, true), view.getFloat64(at + 8, true), z, m);
    }
    this.at = at;
    return points;
  }
}

class GeometryWriter {
  readonly wkb = new WkbWriter();
  private hasZ = false;
  private hasM = false;

  /** Headers come before the vertices that show the dimensions, so a geometry that mixes them is written twice. */
  write(geometry: Wkx.Geometry): Uint8Array {
    const { hasZ, hasM } = geometry;
    this.hasZ = hasZ;
    this.hasM = hasM;
    this.wkb.reset();
    this.geometry(geometry, 0, 0);
    if (this.hasZ !== hasZ || this.hasM !== hasM) {
      this.wkb.reset();
      this.geometry(geometry, 0, 0);
    }
    return this.wkb.bytes();
  }

  private geometry(value: unknown, parent: number, depth: number): void {
    const type = typeOf(value);
    if (type === 0 || (parent !== 0 && parent !== GEOMETRY_COLLECTION && type !== parent - 3)) {
      const member = type === 0 ? "value that is not a wkx geometry" : GEOMETRY_NAMES[type];
      throw new GeometryError(`a ${GEOMETRY_NAMES[parent]} cannot hold a ${member}`);
    }
    const parts = value as Parts;
    if (parts.hasZ) this.hasZ = true;
    if (parts.hasM) this.hasM = true;
    this.wkb.header(type, this.hasZ, this.hasM);
    if (type === POINT) {
      if (isBlank(parts.x) && isBlank(parts.y)) this.wkb.coordinate(Number.NaN, Number.NaN);
      else this.vertex(parts);
    } else if (type === LINE_STRING) {
      this.sequence(parts.points);
    } else if (type === POLYGON) {
      const rings = [listed(parts.exteriorRing), ...listed(parts.interiorRings)];
      if (rings.length === 1 && rings[0].length === 0) rings.pop();
      this.wkb.count(rings.length);
      for (const ring of rings) this.sequence(ring);
    } else {
      checkNesting(depth);
      const members = listed<unknown>(parts.points ?? parts.lineStrings ?? parts.polygons ?? parts.geometries);
      this.wkb.count(members.length);
      for (const member of members) this.geometry(member, type, depth + 1);
    }
  }

  private sequence(points: Wkx.Point[]): void {
    this.wkb.count(listed(points).length);
    for (let i = 0; i < points.length; i++) this.vertex(points[i]);
  }

  private vertex(point: Wkx.Point): void {
    if (typeof point?.x !== "number") throw new GeometryError("a vertex is not a wkx Point with a number as its x");
    const { x, y, z, m } = point;
    checkFinite(x, y);
    if (z !== undefined) this.hasZ = checkOrdinate(z);
    if (m !== undefined) this.hasM = checkOrdinate(m);
    this.wkb.coordinate(x, y, z, m);
  }
}

function isBlank(ordinate: number | undefined): boolean {
  return ordinate === undefined || Number.isNaN(ordinate);
}

function checkOrdinate(ordinate: unknown): true {
  if (typeof ordinate !== "number") throw new GeometryError("the Z or M of a vertex is not a number");
  return true;
}

function listed<T>(parts: T[]): T[] {
  if (!Array.isArray(parts)) throw new GeometryError("the parts of a wkx geometry are not in an array");
  return parts;
}

const typesByPrototype = new WeakMap<object, number>();
const NO_PARTS = { points: [], exteriorRing: [], interiorRings: [], lineStrings: [], polygons: [], geometries: [] };

/** The WKB type, or 0. Each class is asked once, as `instanceof` misses other copies of wkx and names get minified. */
function typeOf(value: unknown): number {
  if (typeof value !== "object" || value === null || !("hasZ" in value)) return 0;
  const prototype: object | null = Object.getPrototypeOf(value);
  if (prototype === null) return 0;
  let type = typesByPrototype.get(prototype);
  if (type === undefined) {
    const name: unknown = isGeometryPrototype(prototype) && prototype.toGeoJSON.call(NO_PARTS).type;
    type = Math.max(0, (GEOMETRY_NAMES as readonly unknown[]).indexOf(name));
    typesByPrototype.set(prototype, type);
  }
  return type;
}

export function isGeometryPrototype(prototype: object): prototype is { toGeoJSON(): { type?: string } } {
  return "toEwkb" in prototype && "toGeoJSON" in prototype && "_getWktType" in prototype;
}

let reader: GeometryReader | undefined;
const writer = new GeometryWriter();

/** Whether this is a `wkx` geometry, of any copy of that package. */
export function isGeometry(value: unknown): value is Wkx.Geometry {
  return typeOf(value) !== 0;
}

/** Trusts that canonical WKB starts at `at`. */
export function toGeometry(wkb: Uint8Array, at = 0): Wkx.Geometry {
  reader ??= new GeometryReader();
  return reader.read(new DataView(wkb.buffer, wkb.byteOffset, wkb.length), at);
}

/** Canonical WKB from a `wkx` geometry, WKT, a GeoJSON geometry or WKB. WKB that is canonical is returned itself. */
export function fromGeometry(value: unknown): Uint8Array {
  return value instanceof Uint8Array ? canonicalWkb(value).wkb : borrowWkb(value).slice();
}

/** As `fromGeometry` without the copy: the bytes are valid until the next geometry is written on this thread. */
export function borrowWkb(value: unknown): Uint8Array {
  if (isGeometry(value)) return writer.write(value);
  if (value instanceof Uint8Array) return canonicalWkb(value).wkb;
  if (typeof value === "string") return parseWkt(value, writer.wkb).wkb;
  if (typeof value === "object" && value !== null && "type" in value)
    return geoJsonToWkb(geometryIn(value), writer.wkb);
  throw new GeometryError("the value is not a wkx geometry, WKT, a GeoJSON geometry or WKB");
}

/** The geometry of a GeoJSON feature, or all those of a collection. */
function geometryIn(value: { type: unknown; geometry?: unknown; features?: unknown }): unknown {
  const { type, geometry, features } = value;
  if (type === "Feature") return geometry ?? { type: "GeometryCollection", geometries: [] };
  if (type !== "FeatureCollection" || !Array.isArray(features)) return value;
  const geometries = features.flatMap((feature) => feature?.geometry ?? []);
  return geometries.length === 1 ? geometries[0] : { type: "GeometryCollection", geometries };
}
