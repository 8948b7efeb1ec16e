/** H3's hexagons, named as in PostgreSQL's extension `h3-pg`. */
import { vectorOf } from "../../columns/build.js";
import { asGeometries, asNumbers } from "../../columns/layouts.js";
import { LON_LAT, type Typed, type Value } from "../../columns/schema.js";
import { refuse } from "../../errors.js";
import { checkOnGlobe } from "../../geometry/lon-lat.js";
import {
  boundaryOfCell,
  cellsIn,
  cellsToVisit,
  checkedCell,
  checkedResolution,
  h3,
  loadH3,
} from "../../geometry/operations/h3.js";
import { boxOf, type Parts } from "../../geometry/parts.js";
import { pointWkb } from "../../geometry/wkb-writer.js";
import { listOf } from "../../rows/nested.js";
import { grouped, shown } from "../../words.js";
import type { ParameterList, ScalarOverload, Signature } from "../entry.js";
import { entry, type FastPath, rowsEntry, type ScalarEntry, withFastPath } from "../scalar/define.js";
import { onGlobe } from "../typing/systems.js";
import { listType } from "../typing/types.js";
import { ofParts, onlyPoint } from "./define.js";
import { MOST_CELLS } from "./rows.js";

const TEXT: Typed = { type: "string" };
const AREA_UNITS = new Map(Object.entries({ "km^2": "km2", "m^2": "m2", "rads^2": "rads2" }));

const inLonLat = (): Typed => ({ type: "geometry", crs: LON_LAT });
const cells = (): Typed => listType(TEXT);

function withH3(...[parameters, result, apply]: Parameters<typeof ofParts>): ScalarOverload {
  return { ...ofParts(parameters, result, apply), load: loadH3, reconcile: onGlobe };
}

function ofCell(
  more: Exclude<ParameterList, readonly unknown[]>,
  result: Signature["result"],
  apply: (cell: string, ...rest: never[]) => Parts | Value,
): ScalarOverload {
  return withH3({ cell: "string", ...more }, result, (cell: string, ...rest: never[]) =>
    apply(checkedCell(cell), ...rest),
  );
}

function checkCount(name: string, count: number): void {
  if (count > MOST_CELLS)
    refuse(
      `${name} would give about ${grouped(count)} cells, and the limit is ${grouped(MOST_CELLS)}. Use a coarser resolution.`,
    );
}

function cellAt(x: number, y: number, resolution: number): string {
  checkOnGlobe(x, y, x, y);
  return h3().latLngToCell(y, x, checkedResolution(resolution));
}

function cellOfPoint(point: Parts, resolution: number): string | null {
  const place = onlyPoint(point, "h3_lat_lng_to_cell");
  return place ? cellAt(place[0], place[1], resolution) : null;
}

const cellsOfPoints: FastPath = ([points, resolutions], count) => {
  const { xy } = asGeometries(points).compacted();
  const { values, nulls } = asNumbers(resolutions);
  if (!xy || nulls) return null;
  return vectorOf("string", count, (row) =>
    Number.isNaN(xy[row * 2]) ? null : cellAt(xy[row * 2], xy[row * 2 + 1], values[row]),
  );
};

function middle(cell: string): Uint8Array {
  const [y, x] = h3().cellToLatLng(cell);
  return pointWkb(x, y);
}

function filling(polygons: Parts, resolution: number): Uint8Array {
  const box = boxOf(polygons);
  if (box) checkOnGlobe(...box);
  checkCount("h3_polygon_to_cells", cellsToVisit(polygons, checkedResolution(resolution)));
  return listOf(TEXT, cellsIn(polygons, resolution));
}

function parent(cell: string, resolution: number | null): string {
  const own = h3().getResolution(cell);
  return h3().cellToParent(cell, checkedResolution(resolution ?? own - 1, 0, own));
}

function children(cell: string, resolution: number | null): Uint8Array {
  const own = h3().getResolution(cell);
  const wanted = checkedResolution(resolution ?? own + 1, own);
  checkCount("h3_cell_to_children", 7 ** (wanted - own));
  return listOf(TEXT, h3().cellToChildren(cell, wanted));
}

function disk(cell: string, steps: number): Uint8Array {
  if (steps < 0) refuse(`h3_grid_disk needs 0 steps or more, not ${steps}.`);
  checkCount("h3_grid_disk", 3 * steps * (steps + 1) + 1);
  return listOf(TEXT, h3().gridDisk(cell, steps));
}

function gridDistance(cell: string, other: string): number {
  checkedCell(other);
  try {
    return h3().gridDistance(cell, other);
  } catch {
    return refuse(
      `H3 has no distance from ${cell} to ${other}. They need one resolution, and to be near, with no pentagon between.`,
    );
  }
}

function area(cell: string, unit: string): number {
  return h3().cellArea(
    cell,
    AREA_UNITS.get(unit) ?? refuse(`h3_cell_area has the units km^2, m^2 and rads^2, not ${shown(unit)}.`),
  );
}

const LEVEL = { resolution: ["int64", null] } as const;
const CELL = "'851fb467fffffff'";

export const H3: readonly ScalarEntry[] = [
  entry(
    "h3_lat_lng_to_cell, h3_latlng_to_cell",
    "The cell that holds a point, at a resolution from 0 to 15. A projected point is converted.",
    ["h3_lat_lng_to_cell(ST_Point(2.35, 48.85), 5)", "851fb467fffffff"],
    withFastPath(withH3({ point: "geometry", resolution: "int64" }, "string", cellOfPoint), () => cellsOfPoints),
  ),
  entry(
    "h3_cell_to_geometry",
    "Its middle, in EPSG:4326.",
    [`round(ST_Y(h3_cell_to_geometry(${CELL})))`, "49"],
    ofCell({}, inLonLat, middle),
  ),
  entry(
    "h3_cell_to_boundary_geometry",
    "Its polygon, which is cut where it crosses the antimeridian.",
    [`ST_NPoints(h3_cell_to_boundary_geometry(${CELL}))`, "7"],
    ofCell({}, inLonLat, boundaryOfCell),
  ),
  rowsEntry(
    "h3_polygon_to_cells",
    "A row for each cell whose middle is in a polygon.",
    ["h3_polygon_to_cells(ST_MakeEnvelope(2.25, 48.8, 2.45, 48.9), 5)", "851fb467fffffff"],
    withH3({ multi: "geometry", resolution: "int64" }, cells, filling),
  ),
  entry(
    "h3_cell_to_parent",
    "The cell that holds it at a coarser resolution, which is the next by default.",
    [`h3_cell_to_parent(${CELL}, 3)`, "831fb4fffffffff"],
    ofCell(LEVEL, "string", parent),
  ),
  rowsEntry(
    "h3_cell_to_children",
    "A row for each of its cells at a finer resolution, which is the next by default.",
    [`select count(*) from h3_cell_to_children(${CELL}, 7)`, "49"],
    ofCell(LEVEL, cells, children),
  ),
  rowsEntry(
    "h3_grid_disk",
    "A row for each cell within k steps of it.",
    [`select count(*) from h3_grid_disk(${CELL}, 2)`, "19"],
    ofCell({ k: ["int64", 1] }, cells, disk),
  ),
  entry(
    "h3_grid_distance",
    "The number of steps from one cell to another.",
    [`h3_grid_distance(${CELL}, '851fb463fffffff')`, "1"],
    ofCell({ destination: "string" }, "int64", gridDistance),
  ),
  entry(
    "h3_get_resolution",
    "Its resolution.",
    [`h3_get_resolution(${CELL})`, "5"],
    ofCell({}, "int32", (cell) => h3().getResolution(cell)),
  ),
  entry(
    "h3_cell_area",
    "Its area on the sphere, in `km^2`, `m^2` or `rads^2`.",
    [`round(h3_cell_area(${CELL}), -2)`, "200"],
    ofCell({ unit: ["string", "km^2"] }, "double", area),
  ),
];
