/** Aggregates that make one geometry of a group's. */
import { BytesBuilder } from "../../columns/build.js";
import { GeometryVector, POINT_BYTES } from "../../columns/geometry-vector.js";
import { asGeometries } from "../../columns/layouts.js";
import { collect, makeLine } from "../../geometry/construct.js";
import { loadGeos } from "../../geometry/geos.js";
import { unionOfAll } from "../../geometry/geos-operations.js";
import { LINE_STRING, MULTI_POINT, POINT } from "../../geometry/wkb.js";
import type { AggregateFunction, CollectionOverload } from "../entry.js";
import { type AskedGroups, eachGroup } from "./each-group.js";

/** A byte order, a type and a count. */
const HEADER_BYTES = 9;

type OfWkb = (members: readonly Uint8Array[]) => Uint8Array | null;
type OfPoints = (builder: BytesBuilder, xy: Float64Array, rows: Int32Array) => void;

/** `ofPoints` writes the same result straight from x and y. Both are given at least one geometry. */
function combining(ofWkb: OfWkb, ofPoints?: OfPoints): CollectionOverload {
  return {
    parameters: ["geometry"],
    result: "geometry",
    combine: (_call, [values], order, starts) =>
      eachGroup(order, starts, values.nulls, (groups) => combined(asGeometries(values), groups, ofWkb, ofPoints)),
  };
}

function combined(geometries: GeometryVector, groups: AskedGroups, ofWkb: OfWkb, ofPoints?: OfPoints): GeometryVector {
  const builder = new BytesBuilder(groups.length);
  for (let i = 0; i < groups.length; i++) {
    const rows = groups.rowsOf(i);
    if (rows.length > 0 && geometries.xy && ofPoints) {
      ofPoints(builder, geometries.xy, rows);
      continue;
    }
    const wkb = rows.length === 0 ? null : ofWkb(Array.from(rows, (row) => geometries.wkb().bytes(row)));
    if (wkb) builder.addBytes(wkb);
    else builder.addNull();
  }
  return GeometryVector.ofWkb(builder.finish(false));
}

const PAIR = "from (values (1, 2), (3, 4)) as t(x, y)";

export const GEOMETRY_COLLECTIONS: readonly AggregateFunction[] = [
  {
    name: "ST_Collect",
    aliases: ["ST_Collect_Agg"],
    description: "A multi-geometry or a collection of the geometries, which are not changed.",
    example: [`select ST_Collect(ST_Point(x, y)) ${PAIR}`, "MULTIPOINT((1 2),(3 4))"],
    overloads: [combining(collect, writeMultiPoint)],
  },
  {
    name: "ST_MakeLine",
    aliases: ["ST_MakeLine_Agg"],
    description: "A line through the points and lines, in order.",
    example: [`select ST_MakeLine(ST_Point(x, y) order by x desc) ${PAIR}`, "LINESTRING(3 4,1 2)"],
    overloads: [combining(makeLine, writeLine)],
  },
  {
    name: "ST_Union",
    aliases: ["ST_Union_Agg"],
    description: "All that the geometries cover, with their overlaps dissolved.",
    example: [`select ST_Area(ST_Union(ST_MakeEnvelope(0, 0, x, y))) ${PAIR}`, "12"],
    overloads: [{ ...combining(unionOfAll), load: loadGeos }],
  },
];

function writeType(view: DataView, at: number, type: number): void {
  view.setUint8(at, 1);
  view.setUint32(at + 1, type, true);
}

function writeMultiPoint(builder: BytesBuilder, xy: Float64Array, rows: Int32Array): void {
  const bytes = HEADER_BYTES + rows.length * POINT_BYTES;
  const start = builder.reserve(bytes);
  const { view } = builder.heap;
  writeType(view, start, MULTI_POINT);
  view.setUint32(start + 5, rows.length, true);
  for (let i = 0, at = start + HEADER_BYTES; i < rows.length; i++, at += POINT_BYTES) {
    writeType(view, at, POINT);
    view.setFloat64(at + 5, xy[rows[i] * 2], true);
    view.setFloat64(at + 13, xy[rows[i] * 2 + 1], true);
  }
  builder.commit(bytes);
}

function writeLine(builder: BytesBuilder, xy: Float64Array, rows: Int32Array): void {
  const start = builder.reserve(HEADER_BYTES + rows.length * 16);
  const { view } = builder.heap;
  let at = start + HEADER_BYTES;
  for (let i = 0; i < rows.length; i++) {
    if (Number.isNaN(xy[rows[i] * 2])) continue;
    view.setFloat64(at, xy[rows[i] * 2], true);
    view.setFloat64(at + 8, xy[rows[i] * 2 + 1], true);
    at += 16;
  }
  writeType(view, start, LINE_STRING);
  view.setUint32(start + 5, (at - start - HEADER_BYTES) / 16, true);
  builder.commit(at - start);
}
