/** Aggregates that make one geometry of a group's. */
import { BytesBuilder } from "../../columns/build.js";
import { GeometryVector, POINT_BYTES } from "../../columns/geometry-vector.js";
import { asGeometries } from "../../columns/layouts.js";
import type { Vector } from "../../columns/vector.js";
import { loadGeos } from "../../geometry/geos.js";
import { collect, makeLine } from "../../geometry/operations/construct.js";
import { polygonize } from "../../geometry/operations/derive.js";
import { freeing, throughGeos } from "../../geometry/operations/geos-geometry.js";
import { intersection, unionOfAll } from "../../geometry/operations/overlay.js";
import { LINE_STRING, MULTI_POINT, POINT } from "../../geometry/wkb.js";
import { type AggregateFunction, type CollectionOverload, taking } from "../entry.js";
import { type AskedGroups, eachGroup } from "./each-group.js";

/** A byte order, a type and a count. */
const HEADER_BYTES = 9;

/** `option` is any second argument, as the group's first row has it. */
type OfWkb = (members: readonly Uint8Array[], option?: number) => Uint8Array | null;
type OfPoints = (builder: BytesBuilder, xy: Float64Array, rows: Int32Array) => void;

/** `ofPoints` writes the same result straight from x and y. Both are given at least one geometry. */
function combining(ofWkb: OfWkb, ofPoints?: OfPoints): CollectionOverload {
  return {
    parameters: ["geometry"],
    result: "geometry",
    combine: (_call, args, order, starts) =>
      eachGroup(order, starts, args[0].nulls, (groups) => combined(args, groups, ofWkb, ofPoints)),
  };
}

function inGeos(ofWkb: OfWkb): CollectionOverload {
  return { ...combining(ofWkb), load: loadGeos };
}

const UNION = inGeos((members, grid) => freeing(() => unionOfAll(members, grid).wkb));

function combined(
  [values, options]: readonly Vector[],
  groups: AskedGroups,
  ofWkb: OfWkb,
  ofPoints?: OfPoints,
): GeometryVector {
  const geometries = asGeometries(values);
  const builder = new BytesBuilder(groups.length);
  for (let i = 0; i < groups.length; i++) {
    const rows = groups.rowsOf(i);
    if (rows.length > 0 && geometries.xy && ofPoints) {
      ofPoints(builder, geometries.xy, rows);
      continue;
    }
    const members = Array.from(rows, (row) => geometries.wkb().bytes(row));
    const wkb = rows.length === 0 ? null : ofWkb(members, options && Number(options.get(rows[0]) ?? -1));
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
    overloads: [UNION, { ...UNION, ...taking({ geom: "geometry", gridsize: "double" }) }],
  },
  {
    name: "ST_Intersection_Agg",
    description: "What every one of the geometries covers.",
    example: [`select ST_Area(ST_Intersection_Agg(ST_MakeEnvelope(0, 0, x, y))) ${PAIR}`, "2"],
    overloads: [
      inGeos((members) =>
        members.reduce((common, next) => throughGeos([common, next], ([a, b]) => intersection(a, b))),
      ),
    ],
  },
  {
    name: "ST_Polygonize",
    aliases: ["ST_Polygonize_Agg"],
    description: "A collection of every polygon that the lines enclose. They must meet only at their ends.",
    example: [`select ST_NumGeometries(ST_Polygonize(ST_Boundary(ST_Expand(ST_Point(x, y), 0.5)))) ${PAIR}`, "2"],
    overloads: [inGeos((lines) => throughGeos(lines, polygonize))],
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
