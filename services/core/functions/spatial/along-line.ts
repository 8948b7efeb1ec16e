/** Linear referencing: places along a line, by a share of its length or by its measures. */
import { refuse } from "../../errors.js";
import {
  lengthOf,
  measured,
  placesAtMeasure,
  project,
  shareAt,
  stretchOf,
  verticesAt,
} from "../../geometry/operations/along-line.js";
import {
  collectionOf,
  emptyOf,
  hasVertices,
  lineOf,
  membersOf,
  type Parts,
  type Path,
  pointOf,
} from "../../geometry/parts.js";
import {
  GEOMETRY_COLLECTION,
  GEOMETRY_NAMES,
  LINE_STRING,
  MULTI_LINE_STRING,
  MULTI_POINT,
  POINT,
  POLYGON,
} from "../../geometry/wkb.js";
import { entry, type ScalarEntry } from "../scalar/define.js";
import { doubles, ONE, ofParts, onlyLine, onlyPoint, TWO } from "./define.js";

function checkShare(name: string, share: number): void {
  if (!(share >= 0 && share <= 1)) refuse(`${name} needs a share of the line from 0 to 1, not ${share}.`);
}

function linesOf(parts: Parts, name: string): Path[] {
  return parts.type === MULTI_LINE_STRING ? parts.members.map(({ paths }) => paths[0]) : [onlyLine(parts, name)];
}

function interpolate(line: Parts, share: number, repeats = false): Parts {
  checkShare("ST_LineInterpolatePoint", share);
  const path = onlyLine(line, "ST_LineInterpolatePoint");
  if (path.length === 0) return emptyOf(line, POINT);
  const points = verticesAt(path, share, repeats).map((vertex) => pointOf(line, vertex));
  return points.length === 1 ? points[0] : collectionOf(line, MULTI_POINT, points);
}

function locate(line: Parts, point: Parts): number | null {
  const [path, place] = [onlyLine(line, "ST_LineLocatePoint"), onlyPoint(point, "ST_LineLocatePoint")];
  return place && path.length > 0 ? shareAt(path, place) : null;
}

function substring(lines: Parts, from: number, to: number): Parts | null {
  for (const share of [from, to]) checkShare("ST_LineSubstring", share);
  if (from > to) refuse(`ST_LineSubstring needs a start that is not after its end, as ${from} is after ${to}.`);
  const paths = linesOf(lines, "ST_LineSubstring");
  if (!hasVertices(lines)) return null;
  const shapeOf = (path: Path): Parts => (path.length === 1 ? pointOf(lines, path[0]) : lineOf(lines, path));
  if (lines.type === LINE_STRING) return shapeOf(stretchOf(paths[0], from, to));
  const whole = paths.reduce((sum, path) => sum + lengthOf(path), 0);
  let passed = 0;
  const pieces = paths.flatMap((path) => {
    const start = passed / whole;
    passed += lengthOf(path);
    const end = passed / whole;
    if (from > end || to < start || !(end > start)) return [];
    return shapeOf(
      stretchOf(path, Math.max(0, (from - start) / (end - start)), Math.min(1, (to - start) / (end - start))),
    );
  });
  return collectionOf(
    lines,
    pieces.some(({ type }) => type === POINT) ? GEOMETRY_COLLECTION : MULTI_LINE_STRING,
    pieces,
  );
}

function addMeasure(lines: Parts, start: number, end: number): Parts {
  const dimensions = { hasZ: lines.hasZ, hasM: true };
  const members = measured(linesOf(lines, "ST_AddMeasure"), start, end).map((path) => lineOf(dimensions, path));
  return lines.type === LINE_STRING ? members[0] : collectionOf(dimensions, MULTI_LINE_STRING, members);
}

function checkMeasured(name: string, { hasM }: Parts): void {
  if (!hasM) refuse(`${name} needs a geometry with measures. Give a line some with ST_AddMeasure.`);
}

function measureNear(line: Parts, point: Parts): number | null {
  const [path, place] = [onlyLine(line, "ST_InterpolatePoint"), onlyPoint(point, "ST_InterpolatePoint")];
  checkMeasured("ST_InterpolatePoint", line);
  return place && path.length > 0 ? project(path, place).vertex[3] : null;
}

function locateAlong(parts: Parts, measure: number, offset: number): Parts {
  checkMeasured("ST_LocateAlong", parts);
  if (parts.type === POLYGON || parts.type > MULTI_LINE_STRING)
    refuse(`ST_LocateAlong takes points or lines, not a ${GEOMETRY_NAMES[parts.type]}.`);
  const places = membersOf(parts).flatMap(({ paths }) => placesAtMeasure(paths[0], measure, offset));
  return collectionOf(
    parts,
    MULTI_POINT,
    places.map((place) => pointOf(parts, place)),
  );
}

const LINE = "'LINESTRING(0 0, 8 0)'";
const MEASURED = "'LINESTRING M (0 0 10, 8 0 50)'";

export const ALONG_LINE: readonly ScalarEntry[] = [
  entry(
    "ST_LineInterpolatePoint",
    "The point at a share of a line's length, from 0 to 1.",
    [`ST_LineInterpolatePoint(${LINE}, 0.25)`, "POINT(2 0)"],
    ofParts([...ONE, "double"], "geometry", interpolate),
  ),
  entry(
    "ST_LineInterpolatePoints",
    "The points at each multiple of a share.",
    [`ST_LineInterpolatePoints(${LINE}, 0.5)`, "MULTIPOINT((4 0),(8 0))"],
    ofParts({ line: "geometry", fraction: "double", repeat: ["boolean", true] }, "geometry", interpolate),
  ),
  entry(
    "ST_LineLocatePoint",
    "The share of a line's length at which it is nearest to a point.",
    [`ST_LineLocatePoint(${LINE}, ST_Point(2, 5))`, "0.25"],
    ofParts(TWO, "double", locate),
  ),
  entry(
    "ST_LineSubstring",
    "The part of a line between two shares of its length.",
    [`ST_LineSubstring(${LINE}, 0.25, 0.5)`, "LINESTRING(2 0,4 0)"],
    ofParts([...ONE, ...doubles(2)], "geometry", substring),
  ),
  entry(
    "ST_AddMeasure",
    "Lines with measures that go evenly from a start to an end.",
    [`ST_AddMeasure(${LINE}, 10, 50)`, "LINESTRING M (0 0 10,8 0 50)"],
    ofParts([...ONE, ...doubles(2)], "geometry", addMeasure),
  ),
  entry(
    "ST_InterpolatePoint",
    "A line's measure where it is nearest to a point.",
    [`ST_InterpolatePoint(${MEASURED}, ST_Point(2, 5))`, "20"],
    ofParts(TWO, "double", measureNear),
  ),
  entry(
    "ST_LocateAlong",
    "The points that have a measure, perhaps moved to the left of their line.",
    [`ST_LocateAlong(${MEASURED}, 20)`, "MULTIPOINT M ((2 0 20))"],
    ofParts({ geometry: "geometry", measure: "double", leftrightoffset: ["double", 0] }, "geometry", locateAlong),
  ),
];
