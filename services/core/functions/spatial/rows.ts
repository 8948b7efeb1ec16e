/** The functions that give a row for each part of a geometry, or for each cell of a grid. Their kernels give lists. */
import type { Field, Typed } from "../../columns/schema.js";
import { refuse } from "../../errors.js";
import type { GeosGeometry } from "../../geometry/operations/geos-geometry.js";
import { HEXAGONS, SQUARES, type Tiling } from "../../geometry/operations/grids.js";
import { subdivide } from "../../geometry/operations/split.js";
import {
  boxOf,
  FLAT,
  hasVertices,
  lineOf,
  type Parts,
  type Path,
  pointOf,
  polygonOf,
  wkbOf,
} from "../../geometry/parts.js";
import { GEOMETRY_NAMES, POLYGON } from "../../geometry/wkb.js";
import { listOf, structOf } from "../../rows/nested.js";
import { grouped } from "../../words.js";
import type { ScalarOverload } from "../entry.js";
import { rowsEntry, type ScalarEntry } from "../scalar/define.js";
import { systemAmong } from "../typing/systems.js";
import { listType } from "../typing/types.js";
import { finiteWkb, ONE, ofParts, onGeos } from "./define.js";

/** They take about 150 bytes each, and one call's are held at once. */
export const MOST_CELLS = 2_000_000;

const INTEGER: Typed = { type: "int32" };
const STRUCT: Typed = { type: "struct" };
const GEOM: Field = { name: "geom", type: "geometry" };
const DUMPED: readonly Field[] = [{ name: "path", ...listType(INTEGER) }, GEOM];
const CELL: readonly Field[] = [GEOM, { name: "i", ...INTEGER }, { name: "j", ...INTEGER }];

/** The geometry among the fields is in the system of the arguments. */
function rowsOf(fields: readonly Field[]): (args: readonly Typed[]) => Typed {
  return (args) => {
    const crs = systemAmong(args);
    return listType({
      ...STRUCT,
      children: fields.map((field) => (field === GEOM && crs ? { ...field, crs } : field)),
    });
  };
}

/** A part, after the positions that lead to it. */
type Dumped = readonly [path: readonly number[], part: Parts];

function dumping(partsIn: (parts: Parts) => Dumped[]): ScalarOverload {
  return ofParts(ONE, rowsOf(DUMPED), (parts: Parts) => {
    const dumped = hasVertices(parts) ? partsIn(parts) : [];
    return listOf(
      STRUCT,
      dumped.map(([path, part]) => structOf(DUMPED, [listOf(INTEGER, path), wkbOf(part)])),
    );
  });
}

function members(parts: Parts, path: readonly number[] = []): Dumped[] {
  return parts.type > POLYGON
    ? parts.members.flatMap((member, i) => members(member, [...path, i + 1]))
    : [[path, parts]];
}

/** What `partsOf` makes of each line, ring and point, in order. */
function alongPaths(parts: Parts, partsOf: (path: Path) => Parts[]): Dumped[] {
  return members(parts).flatMap(([path, { type, paths }]) =>
    paths.flatMap((vertices, ring) =>
      partsOf(vertices).map(
        (part, i): Dumped => [type === POLYGON ? [...path, ring + 1, i + 1] : [...path, i + 1], part],
      ),
    ),
  );
}

function points(parts: Parts): Dumped[] {
  return alongPaths(parts, (path) => path.map((vertex) => pointOf(parts, vertex)));
}

function segments(parts: Parts): Dumped[] {
  return alongPaths(parts, (path) => path.slice(1).map((to, i) => lineOf(parts, [path[i], to])));
}

function rings(polygon: Parts): Dumped[] {
  if (polygon.type !== POLYGON)
    refuse(`ST_DumpRings takes a polygon, not a ${GEOMETRY_NAMES[polygon.type]}. Use ST_Dump first.`);
  return polygon.paths.map((ring, i) => [[i], polygonOf(polygon, [ring])]);
}

function grid(name: string, tiling: Tiling): ScalarOverload {
  return ofParts({ size: "double", bounds: "geometry" }, rowsOf(CELL), (size: number, bounds: Parts) => {
    const box = boxOf(bounds);
    if (!(size > 0 && size < Infinity)) refuse(`${name} needs a size above 0, not ${size}.`);
    if (!box) return listOf(STRUCT, []);
    const [first, last] = tiling.columns(size, box);
    const [low, high] = tiling.rows(size, box, first);
    const count = (last - first + 1) * (high - low + 1);
    if (!(count <= MOST_CELLS)) {
      const advice =
        "The size is in the units of the bounds: give a greater one, or make a grid for each of some smaller bounds.";
      refuse(
        `${name} would give ${count < 1e21 ? grouped(count) : "countless"} cells, and the limit is ${grouped(MOST_CELLS)}. ${advice}`,
      );
    }
    if (Math.max(-first, last, -low, high) >= 2 ** 31 - 1)
      refuse(`${name} cannot number cells of size ${size} so far from the origin.`);
    const cells: Uint8Array[] = [];
    for (let i = first; i <= last; i++) {
      const [from, to] = tiling.rows(size, box, i);
      for (let j = from; j <= to; j++)
        cells.push(structOf(CELL, [finiteWkb(polygonOf(FLAT, [tiling.ring(size, i, j)])), i, j]));
    }
    return listOf(STRUCT, cells);
  });
}

const SUBDIVIDE = onGeos(
  { geom: "geometry", maxvertices: ["int64", 256], gridsize: ["double", -1] },
  (args) => listType({ type: "geometry", crs: systemAmong(args) }),
  (geometry: GeosGeometry, most: number, size: number) => listOf(GEOM, subdivide(geometry, most, size)),
);

const HOLED = "'POLYGON((0 0, 9 0, 0 9, 0 0), (1 1, 1 2, 2 1, 1 1))'";
const BOX = "ST_MakeEnvelope(0, 0, 3, 1)";

export const ROWS: readonly ScalarEntry[] = [
  rowsEntry(
    "ST_Dump",
    "A row for each point, line and polygon: its `path` of positions, and its `geom`.",
    ["(ST_Dump('MULTIPOINT(0 0, 1 2)')).geom", "POINT(0 0), POINT(1 2)"],
    dumping(members),
  ),
  rowsEntry(
    "ST_DumpPoints",
    "The same for each vertex.",
    ["select path from ST_DumpPoints('MULTILINESTRING((0 0, 1 2))')", "{1,1}, {1,2}"],
    dumping(points),
  ),
  rowsEntry(
    "ST_DumpSegments",
    "The same for each edge.",
    ["(ST_DumpSegments('LINESTRING(0 0, 1 2, 3 1)')).geom", "LINESTRING(0 0,1 2), LINESTRING(1 2,3 1)"],
    dumping(segments),
  ),
  rowsEntry(
    "ST_DumpRings",
    "The same for each ring of a polygon, as a polygon. The shell is 0.",
    [`select ST_Area(geom) from ST_DumpRings(${HOLED})`, "40.5, 0.5"],
    dumping(rings),
  ),
  rowsEntry(
    "ST_Subdivide",
    "A row for each of the pieces that it takes for none to have over so many vertices.",
    ["select max(ST_NPoints(piece)) <= 12 from ST_Subdivide(ST_Buffer(ST_Point(0, 0), 1), 12) as piece", "true"],
    SUBDIVIDE,
  ),
  rowsEntry(
    "ST_SquareGrid",
    "A row for each square of a size that meets the box of a geometry: its `geom`, column `i` and row `j`.",
    [`select i from ST_SquareGrid(2, ${BOX})`, "0, 1"],
    grid("ST_SquareGrid", SQUARES),
  ),
  rowsEntry(
    "ST_HexagonGrid",
    "The same for hexagons whose edges have that size.",
    [`select count(*) from ST_HexagonGrid(1, ${BOX})`, "5"],
    grid("ST_HexagonGrid", HEXAGONS),
  ),
];
