/**
 * GeoJSON geometries. A third ordinate is Z, a fourth is M, and any more are ignored, as RFC 7946 allows. Where
 * positions differ in length, what one lacks is NaN in the WKB and is left out again on output. A position has no
 * place for M without Z, so such an M is not written.
 */
import { signedArea } from "./measures.js";
import {
  checkNesting,
  checkVertices,
  GEOMETRY_COLLECTION,
  GEOMETRY_NAMES,
  GeometryError,
  LINE_STRING,
  MULTI_POINT,
  POINT,
  POLYGON,
  wkbDims,
  wkbHasZ,
  wkbType,
} from "./wkb.js";
import { WkbWriter } from "./wkb-writer.js";
import { formatOrdinate } from "./wkt.js";

export type GeoJsonPosition = number[];

export type GeoJsonGeometry =
  | { type: "Point"; coordinates: GeoJsonPosition }
  | { type: "LineString"; coordinates: GeoJsonPosition[] }
  | { type: "Polygon"; coordinates: GeoJsonPosition[][] }
  | { type: "MultiPoint"; coordinates: GeoJsonPosition[] }
  | { type: "MultiLineString"; coordinates: GeoJsonPosition[][] }
  | { type: "MultiPolygon"; coordinates: GeoJsonPosition[][][] }
  | { type: "GeometryCollection"; geometries: GeoJsonGeometry[] };

const TYPES = new Map<unknown, number>(GEOMETRY_NAMES.slice(1).map((name, i) => [name, i + 1]));

/** Checks a parsed GeoJSON geometry. With a writer, the writer is reset and the result is a view into it. */
export function geoJsonToWkb(geometry: unknown, writer = new WkbWriter()): Uint8Array {
  // Headers come before the positions that show the dimensions, so a geometry with Z or M is written twice.
  const flat = new GeoJsonEncoder(writer, 2);
  flat.encode(geometry);
  if (flat.longest > 2) new GeoJsonEncoder(writer, flat.longest).encode(geometry);
  return writer.bytes();
}

function describe(value: unknown): string {
  if (value === undefined) return "nothing";
  if (typeof value === "string") return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  return Array.isArray(value) ? "an array" : "an object";
}

function expected(what: string, found: unknown): GeometryError {
  return new GeometryError(`expected ${what} but found ${describe(found)}`);
}

function arrayOf(value: unknown, what: string): readonly unknown[] {
  if (!Array.isArray(value)) throw expected(what, value);
  return value;
}

function ordinateOf(value: unknown): number {
  if (typeof value !== "number" || !Number.isFinite(value)) throw expected("a finite number in a position", value);
  return value;
}

class GeoJsonEncoder {
  /** The most ordinates seen in one position. */
  longest = 2;
  private vertices = 0;

  constructor(
    private readonly writer: WkbWriter,
    private readonly dims: number,
  ) {}

  encode(value: unknown): void {
    this.writer.reset();
    this.geometry(value, 0);
  }

  private geometry(value: unknown, depth: number): void {
    if (typeof value !== "object" || value === null || Array.isArray(value)) throw expected("a geometry object", value);
    const members = value as { type?: unknown; coordinates?: unknown; geometries?: unknown };
    const type = TYPES.get(members.type);
    if (type === undefined) throw expected('a geometry "type" such as "Point"', members.type);
    if (type >= MULTI_POINT) checkNesting(depth);
    if (type === GEOMETRY_COLLECTION) this.body(type, arrayOf(members.geometries, 'an array as "geometries"'), depth);
    else this.body(type, arrayOf(members.coordinates, 'an array as "coordinates"'), depth);
  }

  private body(type: number, parts: readonly unknown[], depth: number): void {
    const { writer } = this;
    writer.header(type, this.dims > 2, this.dims > 3);
    if (type === POINT) {
      if (parts.length === 0) writer.coordinate(Number.NaN, Number.NaN);
      else this.position(parts);
    } else if (type === LINE_STRING) {
      this.positions(parts);
    } else if (type === POLYGON && parts.length === 1 && Array.isArray(parts[0]) && parts[0].length === 0) {
      // GEOS writes an empty polygon as [[]].
      writer.count(0);
    } else {
      writer.count(parts.length);
      for (const part of parts) {
        if (type === GEOMETRY_COLLECTION) this.geometry(part, depth + 1);
        else if (type === POLYGON) this.positions(arrayOf(part, "a ring"));
        else this.body(type - 3, arrayOf(part, "an array of coordinates"), depth + 1);
      }
    }
  }

  private positions(positions: readonly unknown[]): void {
    this.writer.count(positions.length);
    for (const position of positions) this.position(arrayOf(position, "a position such as [x, y]"));
  }

  private position(position: readonly unknown[]): void {
    checkVertices(++this.vertices);
    const { length } = position;
    if (length > this.longest) this.longest = length;
    this.writer.coordinate(
      ordinateOf(position[0]),
      ordinateOf(position[1]),
      length > 2 ? ordinateOf(position[2]) : Number.NaN,
      length > 3 ? ordinateOf(position[3]) : Number.NaN,
    );
  }
}

/** Canonical WKB as compact GeoJSON text. `rewinds` turns rings as RFC 7946 asks: shells anticlockwise, and holes clockwise. */
export function formatGeoJson(view: DataView, at: number, rewinds = false): string {
  return new GeoJsonFormatter(view, at, rewinds).geometry();
}

/** Canonical WKB as a GeoJSON object. */
export function wkbToGeoJson(wkb: Uint8Array): GeoJsonGeometry {
  return new GeoJsonDecoder(new DataView(wkb.buffer, wkb.byteOffset, wkb.length), 0).geometry();
}

/** A place in canonical WKB, and the layout of the vertices there. */
class Cursor {
  protected step = 16;
  private hasZ = false;

  constructor(
    protected readonly view: DataView,
    protected at: number,
  ) {}

  protected header(): number {
    const { view, at } = this;
    this.step = wkbDims(view, at) * 8;
    this.hasZ = wkbHasZ(view, at);
    this.at += 5;
    return wkbType(view, at);
  }

  protected count(): number {
    this.at += 4;
    return this.view.getUint32(this.at - 4, true);
  }

  /** Passes a vertex, and returns how many of its leading ordinates GeoJSON can hold: 0 for an empty point. */
  protected vertex(): number {
    const { view, at, step } = this;
    this.at += step;
    if (Number.isNaN(view.getFloat64(at, true))) return 0;
    if (!this.hasZ || !Number.isFinite(view.getFloat64(at + 16, true))) return 2;
    return step === 32 && Number.isFinite(view.getFloat64(at + 24, true)) ? 4 : 3;
  }
}

class GeoJsonFormatter extends Cursor {
  constructor(
    view: DataView,
    at: number,
    private readonly rewinds: boolean,
  ) {
    super(view, at);
  }

  geometry(): string {
    const type = this.header();
    const key = type === GEOMETRY_COLLECTION ? "geometries" : "coordinates";
    return `{"type":"${GEOMETRY_NAMES[type]}","${key}":${this.body(type)}}`;
  }

  private body(type: number): string {
    if (type === POINT) return this.position();
    let text = "[";
    for (let i = 0, count = this.count(); i < count; i++) {
      if (i > 0) text += ",";
      if (type === LINE_STRING) text += this.position();
      else if (type === GEOMETRY_COLLECTION) text += this.geometry();
      else text += type === POLYGON ? this.ring(i === 0) : this.body(this.header());
    }
    return `${text}]`;
  }

  private ring(isShell: boolean): string {
    const count = this.view.getUint32(this.at, true);
    const area = this.rewinds ? signedArea(this.view, this.at + 4, count, this.step) : 0;
    if (isShell ? area >= 0 : area <= 0) return this.body(LINE_STRING);
    return `[${Array.from({ length: this.count() }, () => this.position())
      .reverse()
      .join()}]`;
  }

  private position(): string {
    const { view, at } = this;
    const length = this.vertex();
    if (length === 0) return "[]";
    let text = `[${formatOrdinate(view.getFloat64(at, true))}`;
    for (let i = 1; i < length; i++) text += `,${formatOrdinate(view.getFloat64(at + i * 8, true))}`;
    return `${text}]`;
  }
}

class GeoJsonDecoder extends Cursor {
  geometry(): GeoJsonGeometry {
    const type = this.header();
    if (type === GEOMETRY_COLLECTION) {
      return { type: "GeometryCollection", geometries: Array.from({ length: this.count() }, () => this.geometry()) };
    }
    // The type code decides both the name and how deep the arrays go.
    return { type: GEOMETRY_NAMES[type], coordinates: this.body(type) } as GeoJsonGeometry;
  }

  private body(type: number): unknown[] {
    if (type === POINT) return this.position();
    const parts: unknown[] = [];
    for (let left = this.count(); left > 0; left--) {
      parts.push(type === LINE_STRING ? this.position() : this.body(type === POLYGON ? LINE_STRING : this.header()));
    }
    return parts;
  }

  private position(): GeoJsonPosition {
    const { view, at } = this;
    const length = this.vertex();
    if (length === 0) return [];
    const position = [view.getFloat64(at, true), view.getFloat64(at + 8, true)];
    for (let i = 2; i < length; i++) position.push(view.getFloat64(at + i * 8, true));
    return position;
  }
}
