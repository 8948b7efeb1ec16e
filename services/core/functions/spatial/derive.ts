/** The functions that derive a new shape from one geometry. */
import { BytesBuilder } from "../../columns/build.js";
import { GeometryVector } from "../../columns/geometry-vector.js";
import { asGeometries } from "../../columns/layouts.js";
import type { BytesVector } from "../../columns/vector.js";
import { centroidAt } from "../../geometry/centroid.js";
import { ConvexHull } from "../../geometry/convex-hull.js";
import { loadGeos } from "../../geometry/geos.js";
import { buffer, offsetCurve } from "../../geometry/operations/buffer.js";
import * as derive from "../../geometry/operations/derive.js";
import { smoothed } from "../../geometry/operations/edit.js";
import { simplifyByArea } from "../../geometry/operations/effective-area.js";
import { throughGeos } from "../../geometry/operations/geos-geometry.js";
import { simplify } from "../../geometry/operations/simplify.js";
import { node } from "../../geometry/operations/split.js";
import { makeValid } from "../../geometry/operations/validity.js";
import type { Kernel, ParameterList } from "../entry.js";
import { entry, type GeosOverload, plain, type ScalarEntry, safe } from "../scalar/define.js";
import { ONE, ofList, ofParts, onGeos } from "./define.js";

function shape(parameters: ParameterList, operate: GeosOverload["operate"]): GeosOverload {
  return onGeos(parameters, "geometry", operate);
}

const centroids: Kernel = ([vector], count) => {
  const geometries = asGeometries(vector);
  if (geometries.xy) return geometries;
  const { heap, starts, nulls } = geometries.wkb();
  const xy = new Float64Array(count * 2);
  for (let row = 0; row < count; row++) {
    if (nulls?.[row]) xy.fill(Number.NaN, row * 2, row * 2 + 2);
    else if (row > 0 && starts[row] === starts[row - 1] && !nulls?.[row - 1])
      xy.copyWithin(row * 2, row * 2 - 2, row * 2);
    else centroidAt(heap.view, starts[row], xy, row * 2);
  }
  return GeometryVector.ofPoints(xy, nulls);
};

function hullKernel(): Kernel {
  const hull = new ConvexHull();
  return ([vector]) => hullsOf(asGeometries(vector).wkb(), hull);
}

function hullsOf(wkb: BytesVector, hull: ConvexHull): GeometryVector {
  const { heap, starts, ends, nulls, length } = wkb;
  const builder = new BytesBuilder(length, Math.min(wkb.valueBytes(), length * 128));
  for (let row = 0; row < length; row++) {
    const bytes = nulls?.[row] ? -1 : hull.find(heap.view, starts[row]);
    if (bytes < 0) builder.addNull();
    else if (bytes === 0) builder.addRange(heap.view, starts[row], ends[row]);
    else {
      const at = builder.reserve(bytes);
      builder.commit(hull.write(builder.heap.view, at));
    }
  }
  return GeometryVector.ofWkb(builder.finish(false));
}

const TOLERANCE = { geom: "geometry", tolerance: "double" } as const;
const BENT = "'LINESTRING(0 0, 1 0.1, 2 0)'";
const CORNERS = "'MULTIPOINT(0 0, 2 0, 0 2)'";
const SIDES = "'MULTILINESTRING((0 0, 2 0), (2 0, 0 2, 0 0))'";

export const DERIVE: readonly ScalarEntry[] = [
  entry(
    "ST_Buffer",
    "All within a radius. The options are `quad_segs`, `endcap`, `join`, `mitre_limit` and `side`.",
    ["ST_Area(ST_Buffer(ST_Point(0, 0), 1, 'endcap=square'))", "4"],
    shape({ geom: "geometry", radius: "double", options: ["string", ""] }, buffer),
    shape({ geom: "geometry", radius: "double", quadsegs: "int64" }, buffer),
  ),
  entry(
    "ST_OffsetCurve",
    "The line that runs at a distance to the left, or if that is negative to the right.",
    ["ST_OffsetCurve('LINESTRING(0 0, 4 0)', 1)", "LINESTRING(0 1,4 1)"],
    shape({ line: "geometry", distance: "double", params: ["string", ""] }, offsetCurve),
  ),
  entry(
    "ST_Centroid",
    "The centre of mass.",
    ["ST_Centroid(ST_MakeEnvelope(0, 0, 2, 4))", "POINT(1 2)"],
    safe({ parameters: ONE, result: "geometry", kernel: () => centroids }),
  ),
  entry(
    "ST_PointOnSurface",
    "A point that is surely on it, as for a label.",
    ["ST_PointOnSurface(ST_MakeEnvelope(0, 0, 2, 4))", "POINT(1 2)"],
    shape(ONE, derive.pointOnSurface),
  ),
  entry(
    "ST_ConvexHull",
    "The least convex shape around it.",
    [`ST_Area(ST_ConvexHull(${CORNERS}))`, "2"],
    safe({ parameters: ONE, result: "geometry", kernel: hullKernel }),
  ),
  entry(
    "ST_ConcaveHull",
    "A shape around it, from as tight as can be at 0 to convex at 1.",
    ["ST_Area(ST_ConcaveHull('MULTIPOINT(0 0, 4 0, 2 1, 2 3)', 0))", "4"],
    shape(
      { param_geom: "geometry", param_pctconvex: "double", param_allow_holes: ["boolean", false] },
      derive.concaveHull,
    ),
  ),
  entry(
    "ST_OrientedEnvelope",
    "The rectangle of least area around it, at any angle.",
    ["round(ST_Area(ST_OrientedEnvelope('MULTIPOINT(1 0, 2 1, 1 2, 0 1)')))", "2"],
    shape(ONE, derive.orientedEnvelope),
  ),
  entry(
    "ST_MinimumBoundingCircle",
    "A polygon around the least circle that holds it.",
    [`round(ST_Area(ST_MinimumBoundingCircle(${CORNERS})), 1)`, "6.3"],
    shape({ inputgeom: "geometry", segs_per_quarter: ["int64", 48] }, derive.boundingCircle),
  ),
  entry(
    "ST_Simplify",
    "With fewer vertices, within a tolerance. With true, what collapses is kept.",
    [`ST_Simplify(${BENT}, 0.5)`, "LINESTRING(0 0,2 0)"],
    plain({ ...TOLERANCE, preservecollapsed: ["boolean", false] }, "geometry", simplify),
  ),
  entry(
    "ST_SimplifyPreserveTopology",
    "The same, with a result that is valid.",
    [`ST_SimplifyPreserveTopology(${BENT}, 0.5)`, "LINESTRING(0 0,2 0)"],
    shape(TOLERANCE, derive.simplifyKeepingTopology),
  ),
  entry(
    "ST_SimplifyVW",
    "Without the vertices whose triangles have less than an area.",
    [`ST_SimplifyVW(${BENT}, 0.5)`, "LINESTRING(0 0,2 0)"],
    ofParts(TOLERANCE, "geometry", simplifyByArea),
  ),
  entry(
    "ST_ChaikinSmoothing",
    "With its corners cut, from 1 to 5 times.",
    ["ST_ChaikinSmoothing('LINESTRING(0 0, 4 4, 8 0)')", "LINESTRING(0 0,3 3,5 3,8 0)"],
    ofParts(
      { geom: "geometry", niterations: ["int64", 1], preserveendpoints: ["boolean", false] },
      "geometry",
      smoothed,
    ),
  ),
  entry(
    "ST_MakeValid",
    "A valid geometry with all the same vertices. The options are `method=structure` and `keepcollapsed=false`.",
    ["ST_Area(ST_MakeValid('POLYGON((0 0, 2 2, 2 0, 0 2, 0 0))'))", "2"],
    shape({ geom: "geometry", params: ["string", ""] }, makeValid),
  ),
  entry(
    "ST_LineMerge",
    "Joins the lines that meet end to end, or with true only those that go the same way.",
    ["ST_LineMerge('MULTILINESTRING((0 0, 1 1), (1 1, 2 0))')", "LINESTRING(0 0,1 1,2 0)"],
    shape({ geom: "geometry", directed: ["boolean", false] }, derive.lineMerge),
  ),
  entry(
    "ST_Node",
    "Lines cut wherever they cross.",
    ["ST_NumGeometries(ST_Node('MULTILINESTRING((0 0, 2 2), (0 2, 2 0))'))", "4"],
    shape(ONE, node),
  ),
  entry(
    "ST_BuildArea",
    "The area that its lines enclose, with holes.",
    [`ST_Area(ST_BuildArea(${SIDES}))`, "2"],
    shape(ONE, derive.buildArea),
  ),
  entry(
    "ST_Polygonize",
    "A collection of every polygon that the lines of a list enclose.",
    [`ST_Area(ST_Polygonize(array[${SIDES}::geometry]))`, "2"],
    { ...ofList((lines) => throughGeos(lines, derive.polygonize)), load: loadGeos },
  ),
  entry(
    "ST_DelaunayTriangles",
    "The Delaunay triangles of its vertices, or with the flag 1 their edges.",
    [`ST_NumGeometries(ST_DelaunayTriangles(${CORNERS}, flags => 1))`, "3"],
    shape({ g1: "geometry", tolerance: ["double", 0], flags: ["int64", 0] }, derive.delaunay),
  ),
  entry(
    "ST_VoronoiPolygons",
    "The cell that is nearest to each vertex, out to at least the box of another geometry.",
    [`ST_NumGeometries(ST_VoronoiPolygons(${CORNERS}))`, "3"],
    shape({ g1: "geometry", tolerance: ["double", 0], extend_to: ["geometry", null] }, derive.voronoi),
  ),
];
