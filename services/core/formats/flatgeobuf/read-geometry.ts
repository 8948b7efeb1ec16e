import {
  checkFinite,
  checkNesting,
  GEOMETRY_COLLECTION,
  GeometryError,
  LINE_STRING,
  MULTI_LINE_STRING,
  MULTI_POINT,
  MULTI_POLYGON,
  POINT,
  POLYGON,
  UNSUPPORTED_NAMES,
} from "../../geometry/wkb.js";
import { WkbWriter } from "../../geometry/wkb-writer.js";
import type { FlatTable } from "../records/flat-table.js";
import { Geometry } from "./layout.js";

/** Turns the geometry tables of one file into canonical WKB. The format numbers its types as WKB does. */
export class GeometryReader {
  private readonly out = new WkbWriter();
  /** The bytes of the feature not yet accounted for. Tables that share their parts could otherwise expand for ever. */
  private budget = 0;

  constructor(
    private readonly type: number,
    private readonly hasZ: boolean,
    private readonly hasM: boolean,
  ) {}

  /** The result is valid until the next call. */
  read(table: FlatTable): Uint8Array {
    this.out.reset();
    this.budget = table.bytes.length;
    this.geometry(table, this.type || table.unsigned(Geometry.type, 1), 0);
    return this.out.bytes();
  }

  private geometry(table: FlatTable, type: number, depth: number): void {
    if (type < POINT || type > GEOMETRY_COLLECTION) {
      const name = UNSUPPORTED_NAMES[type - 8];
      throw new GeometryError(name ? `geometry type ${name} is not supported` : `unknown geometry type ${type}`);
    }
    this.out.header(type, this.hasZ, this.hasM);
    if (type >= MULTI_POINT) checkNesting(depth);
    const parts = table.vector(Geometry.parts, 4).count;
    const ordinates = table.vector(Geometry.xy, 8).count;
    this.budget -= parts * 4 + ordinates * 8 + table.vector(Geometry.ends, 4).count * 4;
    if (this.budget < 0) throw new GeometryError("the geometry has more parts than its record can hold");
    if ((type < MULTI_POLYGON ? parts : ordinates) > 0) throw new GeometryError("the geometry does not fit its type");
    if (type < MULTI_POLYGON) {
      this.simple(table, type);
      return;
    }
    this.out.count(parts);
    for (const part of table.tables(Geometry.parts)) {
      this.geometry(part, type === MULTI_POLYGON ? POLYGON : part.unsigned(Geometry.type, 1), depth + 1);
    }
  }

  private simple(table: FlatTable, type: number): void {
    const { out, hasZ, hasM } = this;
    const { bytes } = table;
    const xy = table.vector(Geometry.xy, 8);
    const z = table.vector(Geometry.z, 8);
    const m = table.vector(Geometry.m, 8);
    const count = xy.count / 2;
    if (
      xy.count % 2 !== 0 ||
      (hasZ && z.count !== count) ||
      (hasM && m.count !== count) ||
      (type === POINT && count > 1)
    ) {
      throw new GeometryError("the geometry has the wrong number of ordinates");
    }
    const vertices = (from: number, to: number, mayBeEmpty = false): void => {
      for (let i = from; i < to; i++) {
        const x = bytes.readDoubleLE(xy.at + i * 16);
        const y = bytes.readDoubleLE(xy.at + i * 16 + 8);
        if (!(mayBeEmpty && Number.isNaN(x) && Number.isNaN(y))) checkFinite(x, y);
        out.coordinate(x, y, hasZ ? bytes.readDoubleLE(z.at + i * 8) : 0, hasM ? bytes.readDoubleLE(m.at + i * 8) : 0);
      }
    };
    if (type === POINT) {
      if (count === 0) out.coordinate(Number.NaN, Number.NaN);
      vertices(0, count, true);
    } else if (type === LINE_STRING) {
      out.count(count);
      vertices(0, count);
    } else if (type === MULTI_POINT) {
      out.count(count);
      for (let i = 0; i < count; i++) {
        out.header(POINT, hasZ, hasM);
        vertices(i, i + 1, true);
      }
    } else {
      const ends = table.vector(Geometry.ends, 4);
      const runs = ends.count || Math.min(count, 1);
      out.count(runs);
      for (let i = 0, from = 0; i < runs; i++) {
        const to = ends.count > 0 ? bytes.readUInt32LE(ends.at + i * 4) : count;
        if (to < from || to > count || (i === runs - 1 && to < count)) {
          throw new GeometryError("the ends of the geometry's parts do not fit its vertices");
        }
        if (type === MULTI_LINE_STRING) out.header(LINE_STRING, hasZ, hasM);
        out.count(to - from);
        vertices(from, to);
        from = to;
      }
    }
  }
}
