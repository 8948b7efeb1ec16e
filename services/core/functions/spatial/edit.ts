/** The functions that add, drop, round or reorder the vertices of a geometry. */
import { refuse } from "../../errors.js";
import { normalize, snap } from "../../geometry/operations/derive.js";
import {
  oriented,
  reversed,
  segmentize,
  snappedToGrid,
  spliced,
  withOrdinates,
  withoutRepeatedPoints,
} from "../../geometry/operations/edit.js";
import { reducePrecision } from "../../geometry/operations/overlay.js";
import { boxOf, hasVertices, mapVertices, type Parts, polygonOf, type Vertex } from "../../geometry/parts.js";
import { GeometryError } from "../../geometry/wkb.js";
import type { ParameterList, ScalarOverload } from "../entry.js";
import { entry, type ScalarEntry, safe } from "../scalar/define.js";
import { doubles, ONE, ofParts, onGeos, onlyLine, onlyPoint, TWO } from "./define.js";

function editing(parameters: ParameterList, apply: (parts: Parts, ...rest: never[]) => Parts | null): ScalarOverload {
  return ofParts(parameters, "geometry", apply);
}

function checkedPosition(name: string, position: number, least: number, most: number): number {
  return position >= least && position <= most
    ? position
    : refuse(`${name} needs a position from ${least} to ${most}, not ${position}.`);
}

function addPoint(line: Parts, point: Parts, position: number): Parts {
  const { length } = onlyLine(line, "ST_AddPoint");
  const vertex = onlyPoint(point, "ST_AddPoint");
  const at = checkedPosition("ST_AddPoint", position === -1 ? length : position, 0, length);
  return vertex ? spliced(line, at, 0, vertex) : line;
}

function setPoint(line: Parts, position: number, point: Parts): Parts {
  const { length } = onlyLine(line, "ST_SetPoint");
  const vertex = onlyPoint(point, "ST_SetPoint") ?? refuse("ST_SetPoint cannot set an empty point.");
  return spliced(line, checkedPosition("ST_SetPoint", position, -length, length - 1), 1, vertex);
}

function removePoint(line: Parts, position: number): Parts {
  const { length } = onlyLine(line, "ST_RemovePoint");
  if (length < 3) refuse("ST_RemovePoint would leave a line with fewer than two points.");
  return spliced(line, checkedPosition("ST_RemovePoint", position, 0, length - 1), 1);
}

export function densified(parts: Parts, most: number, cut: (parts: Parts, most: number) => Parts): Parts {
  if (!(most > 0)) refuse(`ST_Segmentize needs a length above 0, not ${most}.`);
  try {
    return cut(parts, most);
  } catch (error) {
    if (!(error instanceof GeometryError)) throw error;
    return refuse(`ST_Segmentize cannot make edges of ${most}: ${error.message}. Give a greater length.`);
  }
}

function snapFrom(parts: Parts, originX: number, originY: number, width: number, height: number): Parts {
  return hasVertices(parts) ? snappedToGrid(parts, [originX, originY, 0, 0], [width, height, 0, 0]) : parts;
}

function snapInFour(parts: Parts, origin: Parts, ...sizes: Vertex): Parts {
  const start = onlyPoint(origin, "ST_SnapToGrid") ?? [0, 0, 0, 0];
  return hasVertices(parts) ? snappedToGrid(parts, start, sizes) : parts;
}

function expanded(parts: Parts, ...by: Vertex): Parts {
  const [flat, more] = [boxOf(parts), boxOf(parts, 2) ?? [0, 0, 0, 0]];
  if (!flat) return parts;
  const low: Vertex = [flat[0] - by[0], flat[1] - by[1], more[0] - by[2], more[1] - by[3]];
  const high: Vertex = [flat[2] + by[0], flat[3] + by[1], more[2] + by[2], more[3] + by[3]];
  return polygonOf(parts, [[low, [low[0], high[1], low[2], low[3]], high, [high[0], low[1], high[2], high[3]], low]]);
}

const POINT = "ST_Point(1, 2)";
const LINE = "'LINESTRING(0 0, 1 1, 2 0)'";
const TRIANGLE = "'POLYGON((0 0, 1 0, 0 1, 0 0))'";

export const EDIT: readonly ScalarEntry[] = [
  entry(
    "ST_Force2D",
    "Without heights and measures.",
    ["ST_Force2D(ST_MakePoint(1, 2, 3))", "POINT(1 2)"],
    safe(editing(ONE, (parts) => ({ ...parts, hasZ: false, hasM: false }))),
  ),
  entry(
    "ST_Force3D, ST_Force3DZ",
    "With heights, and no measures.",
    [`ST_Force3D(${POINT}, 9)`, "POINT Z (1 2 9)"],
    safe(editing({ geom: "geometry", zvalue: ["double", 0] }, (parts, z: number) => withOrdinates(parts, z, null))),
  ),
  entry(
    "ST_Force3DM",
    "With measures, and no heights.",
    [`ST_Force3DM(${POINT})`, "POINT M (1 2 0)"],
    safe(editing({ geom: "geometry", mvalue: ["double", 0] }, (parts, m: number) => withOrdinates(parts, null, m))),
  ),
  entry(
    "ST_Force4D",
    "With both.",
    [`ST_Force4D(${POINT}, mvalue => 7)`, "POINT ZM (1 2 0 7)"],
    safe(editing({ geom: "geometry", zvalue: ["double", 0], mvalue: ["double", 0] }, withOrdinates)),
  ),
  entry(
    "ST_FlipCoordinates",
    "With x and y swapped.",
    [`ST_FlipCoordinates(${POINT})`, "POINT(2 1)"],
    safe(editing(ONE, (parts) => mapVertices(parts, ([x, y, z, m]) => [y, x, z, m]))),
  ),
  entry(
    "ST_Reverse",
    "With each line and ring backwards.",
    [`ST_Reverse(${LINE})`, "LINESTRING(2 0,1 1,0 0)"],
    safe(editing(ONE, reversed)),
  ),
  entry(
    "ST_Normalize",
    "With its members, rings and vertices in a standard order.",
    ["ST_Normalize('LINESTRING(2 0, 0 0)')", "LINESTRING(0 0,2 0)"],
    onGeos(ONE, "geometry", normalize),
  ),
  entry(
    "ST_ForcePolygonCW",
    "With shells clockwise, and holes the other way.",
    [`ST_ForcePolygonCW(${TRIANGLE})`, "POLYGON((0 0,0 1,1 0,0 0))"],
    safe(editing(ONE, (parts) => oriented(parts, true))),
  ),
  entry(
    "ST_ForcePolygonCCW",
    "With shells anticlockwise, and holes the other way. Its lines are reversed.",
    [`ST_ForcePolygonCCW(${TRIANGLE})`, "POLYGON((0 0,1 0,0 1,0 0))"],
    safe(editing(ONE, (parts) => reversed(oriented(parts, true)))),
  ),
  entry(
    "ST_AddPoint",
    "A line with a point put before a position, counted from 0, or else at the end.",
    [`ST_AddPoint(${LINE}, ${POINT})`, "LINESTRING(0 0,1 1,2 0,1 2)"],
    editing({ geom1: "geometry", geom2: "geometry", position: ["int64", -1] }, addPoint),
  ),
  entry(
    "ST_SetPoint",
    "A line with a vertex replaced, counted from 0 or from -1 at the end.",
    [`ST_SetPoint(${LINE}, 1, ${POINT})`, "LINESTRING(0 0,1 2,2 0)"],
    editing([...ONE, "int64", ...ONE], setPoint),
  ),
  entry(
    "ST_RemovePoint",
    "A line without a vertex, counted from 0.",
    [`ST_RemovePoint(${LINE}, 1)`, "LINESTRING(0 0,2 0)"],
    editing([...ONE, "int64"], removePoint),
  ),
  entry(
    "ST_RemoveRepeatedPoints",
    "Without the vertices that lie within a tolerance of the one before.",
    ["ST_RemoveRepeatedPoints('LINESTRING(0 0, 0 0, 2 0)')", "LINESTRING(0 0,2 0)"],
    editing({ geom: "geometry", tolerance: ["double", 0] }, (parts, tolerance: number) =>
      hasVertices(parts) ? withoutRepeatedPoints(parts, tolerance) : parts,
    ),
  ),
  entry(
    "ST_Segmentize",
    "Cuts each edge into equal parts of at most a length.",
    ["ST_Segmentize('LINESTRING(0 0, 6 0)'::geometry, 4)", "LINESTRING(0 0,3 0,6 0)"],
    editing([...ONE, "double"], (parts, most: number) => densified(parts, most, segmentize)),
  ),
  entry(
    "ST_Snap",
    "Moves its vertices and edges to the second's vertices that are within a tolerance.",
    [`ST_Snap(${LINE}, ${POINT}, 1.5)`, "LINESTRING(0 0,1 2,2 0)"],
    onGeos([...TWO, "double"], "geometry", snap),
  ),
  entry(
    "ST_SnapToGrid",
    "Rounds each vertex to a grid: of a size, of a width and a height, or of an origin and those.",
    ["ST_SnapToGrid(ST_Point(1.26, 2.1), 0.5)", "POINT(1.5 2)"],
    editing([...ONE, "double"], (parts, size: number) => snapFrom(parts, 0, 0, size, size)),
    editing([...ONE, ...doubles(2)], (parts, width: number, height: number) => snapFrom(parts, 0, 0, width, height)),
    editing([...ONE, ...doubles(4)], snapFrom),
    editing([...TWO, ...doubles(4)], snapInFour),
  ),
  entry(
    "ST_ReducePrecision",
    "The same for a size, with a result that is valid.",
    ["ST_ReducePrecision(ST_Point(1.26, 2.1), 0.1)", "POINT(1.3 2.1)"],
    onGeos({ geom: "geometry", gridsize: "double" }, "geometry", reducePrecision),
  ),
  entry(
    "ST_Expand",
    "The box, grown by a distance or by one for each axis.",
    ["ST_Expand(ST_Point(1, 1), 1)", "POLYGON((0 0,0 2,2 2,2 0,0 0))"],
    editing([...ONE, "double"], (parts, by: number) => expanded(parts, by, by, by, by)),
    editing({ geom: "geometry", dx: "double", dy: "double", dz: ["double", 0], dm: ["double", 0] }, expanded),
  ),
];
