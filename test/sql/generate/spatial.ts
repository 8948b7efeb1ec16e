/** Spatial conditions, over shapes whose corners lie on a small grid. */
import type { Choices } from "./choices.js";
import { column } from "./expressions.js";
import { ofType, type Scope } from "./scope.js";

export const SHAPES = [
  "ST_MakeEnvelope(0, 0, 3, 3)",
  "ST_Point(2, 2)",
  "ST_MakeEnvelope(1, 2, 4, 4)",
  "ST_GeomFromText('LINESTRING(0 0, 4 4)')",
  "'POLYGON((0 0, 4 0, 0 4, 0 0))'::geometry",
];
const PREDICATES = "Intersects Contains Within Covers CoveredBy Touches Crosses Overlaps Equals Disjoint".split(" ");

export function derivedShape(choices: Choices, scope: Scope): string {
  const shape = () => column(choices, scope, "geometry");
  const number = () => column(choices, scope, "integer");
  return choices.oneOf([
    [2, () => `ST_Point(${number()}, ${number()})`],
    [1, () => `ST_Point(ST_XMin(${shape()}), ${choices.between(1, 3)})`],
    [1, () => `ST_Expand(${shape()}, ${choices.pick(["1", "0.5"])})`],
    [1, () => `ST_GeomFromWKB(ST_AsBinary(${shape()}))`],
    [1, () => `ST_GeomFromText(ST_AsText(${shape()}))`],
    [1, () => `coalesce(${shape()}, ST_Point(1, 1))`],
  ]);
}

export function shapeOf(parent: Choices, scope: Scope): string {
  const choices = parent.fork();
  return choices.chance(0.15) ? derivedShape(choices, scope) : column(choices, scope, "geometry");
}

/** Tests a shape of `one` against one of `other`, or against a constant. */
export function spatialTest(parent: Choices, scope: Scope, one: Scope, other: Scope | null): string {
  const choices = parent.fork();
  const shapes = [shapeOf(choices, one), other ? shapeOf(choices, other) : choices.pick(SHAPES)];
  const [a, b] = choices.chance(0.5) ? shapes.reverse() : shapes;
  // PostGIS fails on a negative distance.
  const distance = () => {
    const side = choices.pick([one, other ?? scope]);
    return choices.oneOf([
      [4, () => choices.pick(["1", "0", "0.5", "1.5", "2"])],
      [ofType(side.terms, "double").length && 1, () => `abs(${column(choices, side, "double")})`],
      [ofType(side.terms, "integer").length && 1, () => `abs(${column(choices, side, "integer")} % 3)`],
    ]);
  };
  return choices.oneOf([
    [3, () => `ST_Intersects(${a}, ${b})`],
    [7, () => `ST_${choices.pick(PREDICATES)}(${a}, ${b})`],
    [1.5, () => `(${a} && ${b})`],
    [4, () => `ST_DWithin(${a}, ${b}, ${distance()})`],
    [1, () => `ST_Distance(${a}, ${b}) ${choices.pick(["<=", "<"])} ${distance()}`],
  ]);
}
