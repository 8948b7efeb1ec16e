/** The functions that move every vertex by one rule. */
import { affine, scaled } from "../../geometry/operations/edit.js";
import { mapVertices, type Parts, type Vertex } from "../../geometry/parts.js";
import type { ParameterList, ScalarOverload } from "../entry.js";
import { entry, type ScalarEntry, safe } from "../scalar/define.js";
import { doubles, ONE, ofParts, onlyPoint, TWO } from "./define.js";

/** `matrixOf` gives three rows of three, and then the offsets. */
function transform(parameters: ParameterList, matrixOf: (...numbers: number[]) => number[]): ScalarOverload {
  return ofParts(parameters, "geometry", (parts: Parts, ...numbers: number[]) => affine(parts, matrixOf(...numbers)));
}

function rotation(angle: number, x = 0, y = 0): number[] {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return [cos, -sin, 0, sin, cos, 0, 0, 0, 1, x - cos * x + sin * y, y - sin * x - cos * y, 0];
}

function rotateAbout(parts: Parts, angle: number, origin: Parts): Parts | null {
  const centre = onlyPoint(origin, "ST_Rotate");
  return centre ? affine(parts, rotation(angle, centre[0], centre[1])) : null;
}

function scaleBy(parts: Parts, factor: Parts, origin?: Parts): Parts {
  const [x, y, z, m] = onlyPoint(factor, "ST_Scale") ?? [1, 1, 1, 1];
  return scaled(parts, [x, y, factor.hasZ ? z : 1, factor.hasM ? m : 1], origin && onlyPoint(origin, "ST_Scale"));
}

const shifted = ([x, y, z, m]: Vertex): Vertex => [x < 0 ? x + 360 : x > 180 ? x - 360 : x, y, z, m];

const ANGLE = [...ONE, "double"] as const;
const POINT = "ST_Point(1, 2)";
const RAISED = "ST_PointZ(1, 2, 3)";

export const MOVE: readonly ScalarEntry[] = [
  entry(
    "ST_Translate",
    "Moved by an offset.",
    [`ST_Translate(${POINT}, 10, 20)`, "POINT(11 22)"],
    transform({ geom: "geometry", deltax: "double", deltay: "double", deltaz: ["double", 0] }, (x, y, z) => [
      1,
      0,
      0,
      0,
      1,
      0,
      0,
      0,
      1,
      x,
      y,
      z,
    ]),
  ),
  entry(
    "ST_Scale",
    "With each axis multiplied by a factor, or by that of a point, perhaps about an origin.",
    [`ST_Scale(${POINT}, 2, 3)`, "POINT(2 6)"],
    ofParts(
      { geom: "geometry", xfactor: "double", yfactor: "double", zfactor: ["double", 1] },
      "geometry",
      (parts: Parts, x: number, y: number, z: number) => scaled(parts, [x, y, z, 1]),
    ),
    ofParts(TWO, "geometry", scaleBy),
    ofParts([...TWO, ...ONE], "geometry", scaleBy),
  ),
  entry(
    "ST_Rotate",
    "Turned anticlockwise by radians, about the origin or another place.",
    [`ST_AsText(ST_Rotate(${POINT}, pi() / 2), 9)`, "POINT(-2 1)"],
    transform(ANGLE, rotation),
    transform([...ANGLE, ...doubles(2)], rotation),
    ofParts([...ANGLE, ...ONE], "geometry", rotateAbout),
  ),
  entry(
    "ST_RotateX",
    "Turned about the x axis.",
    [`ST_AsText(ST_RotateX(${RAISED}, pi() / 2), 9)`, "POINT Z (1 -3 2)"],
    transform(ANGLE, (angle) => [
      1,
      0,
      0,
      0,
      Math.cos(angle),
      -Math.sin(angle),
      0,
      Math.sin(angle),
      Math.cos(angle),
      0,
      0,
      0,
    ]),
  ),
  entry(
    "ST_RotateY",
    "Turned about the y axis.",
    [`ST_AsText(ST_RotateY(${RAISED}, pi() / 2), 9)`, "POINT Z (3 2 -1)"],
    transform(ANGLE, (angle) => [
      Math.cos(angle),
      0,
      Math.sin(angle),
      0,
      1,
      0,
      -Math.sin(angle),
      0,
      Math.cos(angle),
      0,
      0,
      0,
    ]),
  ),
  entry(
    "ST_Affine",
    "Multiplied by a matrix of 2 or 3 rows, which is given row by row and then its offsets.",
    [`ST_Affine(${POINT}, 0, 1, 1, 0, 10, 20)`, "POINT(12 21)"],
    transform([...ONE, ...doubles(6)], (a, b, d, e, x, y) => [a, b, 0, d, e, 0, 0, 0, 1, x, y, 0]),
    transform([...ONE, ...doubles(12)], (...matrix) => matrix),
  ),
  entry(
    "ST_ShiftLongitude",
    "With 360 added to each longitude below 0, and taken from each above 180.",
    ["ST_ShiftLongitude(ST_Point(-170, 2))", "POINT(190 2)"],
    safe(ofParts(ONE, "geometry", (parts: Parts) => mapVertices(parts, shifted))),
  ),
];
