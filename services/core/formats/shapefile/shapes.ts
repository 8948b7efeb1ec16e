/**
 * The content of a record of a .shp file, all little-endian:
 *
 *   i32 type, then for a point   f64 x y [z] [m]
 *   and for the others           f64 box[4], [i32 parts], i32 points, [i32 starts[parts]], [i32 kinds[parts]],
 *                                f64 xy[points * 2], [f64 range[2], z[points]], [f64 range[2], m[points]]
 */
import {
  checkFinite,
  GeometryError,
  LINE_STRING,
  MULTI_LINE_STRING,
  MULTI_POINT,
  MULTI_POLYGON,
  POINT,
  POLYGON,
} from "../../geometry/wkb.js";
import { WkbWriter } from "../../geometry/wkb-writer.js";
import { type Part, polygonsOf } from "./rings.js";

const [NULL_SHAPE, POINT_SHAPE, POLYLINE, MULTIPOINT, MULTIPATCH] = [0, 1, 3, 8, 31];
const SHAPE_TYPES = new Set([1, 3, 5, 8, 11, 13, 15, 18, 21, 23, 25, 28, MULTIPATCH]);
/** The kinds of part in a multipatch. */
const [STRIP, FAN, OUTER_RING, INNER_RING, FIRST_RING, RING] = [0, 1, 2, 3, 4, 5];
/** A measure below this means that there is none. */
const NO_DATA = -1e38;

/** Turns records into canonical WKB. A shape has M if any of its vertices has, and the others then have NaN. */
export class ShapeReader {
  private readonly out = new WkbWriter();
  private bytes: Buffer = Buffer.alloc(0);
  private xy = new Float64Array(64);
  /** Where these ordinates begin, or 0. */
  private zAt = 0;
  private mAt = 0;
  private sure = 0;

  /** The result is valid until the next call. M is optional beside Z, and is read there only if it lies within `sure` bytes. */
  read(bytes: Buffer, sure = bytes.length): Uint8Array | null {
    this.bytes = bytes;
    this.sure = sure;
    this.need(4);
    const type = bytes.readInt32LE(0);
    if (type === NULL_SHAPE) return null;
    if (!SHAPE_TYPES.has(type)) throw new GeometryError(`unknown shape type ${type}`);
    this.out.reset();
    if (type === MULTIPATCH) this.multipatch();
    else if (type % 10 === POINT_SHAPE) {
      this.load(type, 4, 1, 0);
      this.point(0);
    } else if (type % 10 === MULTIPOINT) {
      const count = this.count(36);
      this.load(type, 40, count, 16);
      this.header(MULTI_POINT, count);
      for (let i = 0; i < count; i++) this.point(i);
    } else if (type % 10 === POLYLINE) this.lines(this.parts(type));
    else
      this.polygons(
        polygonsOf(
          this.parts(type).filter(({ from, to }) => to > from),
          this.xy,
        ),
      );
    return this.out.bytes();
  }

  private need(length: number): void {
    if (length > this.bytes.length) {
      throw new GeometryError(`the shape needs ${length} bytes and its record has ${this.bytes.length}`);
    }
  }

  private count(at: number): number {
    this.need(at + 4);
    return this.bytes.readUInt32LE(at);
  }

  private load(type: number, xyAt: number, count: number, rangeBytes: number): void {
    const { bytes } = this;
    const hasZ = type === MULTIPATCH || (type > 10 && type < 20);
    const xyEnd = xyAt + count * 16;
    const extraBytes = rangeBytes + count * 8;
    const end = xyEnd + (hasZ ? extraBytes : 0);
    this.need(count > 0 ? end : xyEnd);
    this.zAt = hasZ ? xyEnd + rangeBytes : 0;
    this.mAt = 0;
    if (type > 10 && end + extraBytes <= (type > 20 ? bytes.length : this.sure)) {
      for (let i = 0; i < count && this.mAt === 0; i++) {
        if (bytes.readDoubleLE(end + rangeBytes + i * 8) >= NO_DATA) this.mAt = end + rangeBytes;
      }
    }
    if (this.xy.length < count * 2) this.xy = new Float64Array(count * 2);
    for (let i = 0; i < count * 2; i++) this.xy[i] = bytes.readDoubleLE(xyAt + i * 8);
  }

  private parts(type: number): Part[] {
    const parts = this.count(36);
    const points = this.count(40);
    this.load(type, 44 + parts * (type === MULTIPATCH ? 8 : 4), points, 16);
    for (let i = 0; i < points; i++) checkFinite(this.xy[i * 2], this.xy[i * 2 + 1]);
    const start = (i: number): number => (i < parts ? this.bytes.readUInt32LE(44 + i * 4) : points);
    if (start(0) !== 0) throw new GeometryError("the shape has vertices outside its parts");
    return Array.from({ length: parts }, (_, i) => {
      if (start(i) > start(i + 1)) throw new GeometryError("the parts of the shape are out of order");
      return { from: start(i), to: start(i + 1) };
    });
  }

  private header(type: number, count: number): void {
    this.out.header(type, this.zAt > 0, this.mAt > 0);
    this.out.count(count);
  }

  private vertex(i: number): void {
    const { bytes, xy, zAt, mAt } = this;
    const m = mAt > 0 ? bytes.readDoubleLE(mAt + i * 8) : 0;
    this.out.coordinate(
      xy[i * 2],
      xy[i * 2 + 1],
      zAt > 0 ? bytes.readDoubleLE(zAt + i * 8) : 0,
      m < NO_DATA ? Number.NaN : m,
    );
  }

  /** Writers mark an empty point with NaN or with the value for no data. */
  private point(i: number): void {
    this.out.header(POINT, this.zAt > 0, this.mAt > 0);
    const x = this.xy[i * 2];
    const y = this.xy[i * 2 + 1];
    if (x >= NO_DATA || y >= NO_DATA) {
      checkFinite(x, y);
      this.vertex(i);
    } else this.out.coordinate(Number.NaN, Number.NaN);
  }

  private lines(parts: readonly Part[]): void {
    if (parts.length !== 1) this.header(parts.length === 0 ? LINE_STRING : MULTI_LINE_STRING, parts.length);
    for (const { from, to } of parts) {
      this.header(LINE_STRING, to - from);
      for (let i = from; i < to; i++) this.vertex(i);
    }
  }

  private polygons(polygons: readonly Part[][]): void {
    if (polygons.length !== 1) this.header(polygons.length === 0 ? POLYGON : MULTI_POLYGON, polygons.length);
    for (const rings of polygons) this.polygon(rings);
  }

  private polygon(rings: readonly Part[]): void {
    this.header(POLYGON, rings.length);
    for (const { from, to } of rings) {
      this.out.count(to - from);
      for (let i = from; i < to; i++) this.vertex(i);
    }
  }

  /** Becomes a multipolygon of its faces. Those may be upright, so the kinds of its parts tell the holes. */
  private multipatch(): void {
    const parts = this.parts(MULTIPATCH);
    const kindOf = (i: number): number => (i < parts.length ? this.bytes.readInt32LE(44 + (parts.length + i) * 4) : -1);
    this.out.header(MULTI_POLYGON, true, this.mAt > 0);
    const countAt = this.out.count();
    let faces = 0;
    for (let i = 0; i < parts.length; i++) {
      const kind = kindOf(i);
      const { from, to } = parts[i];
      if (kind < STRIP || kind > RING) throw new GeometryError(`unknown kind ${kind} of multipatch part`);
      if (kind > FAN) {
        const rings = [parts[i]];
        const opens = kind === OUTER_RING || kind === FIRST_RING;
        while (opens && (kindOf(i + 1) === INNER_RING || (kind === FIRST_RING && kindOf(i + 1) === RING))) {
          rings.push(parts[++i]);
        }
        this.polygon(rings);
        faces++;
        continue;
      }
      for (let last = from + 2; last < to; last++, faces++) {
        const first = kind === FAN ? from : last - 2;
        this.header(POLYGON, 1);
        this.out.count(4);
        for (const corner of [first, last - 1, last, first]) this.vertex(corner);
      }
    }
    this.out.setCount(countAt, faces);
  }
}
