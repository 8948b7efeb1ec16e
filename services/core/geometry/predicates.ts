/** The OGC predicates. `intersects` and anything against points are native; GEOS decides the rest where edges meet. */

import type { AreaGrid } from "./area-grid.js";
import { matchesPattern } from "./geos-relate.js";
import { boxesMiss, edgesMeet, intersects, someStartIn } from "./intersects.js";
import { BOUNDARY, EXTERIOR, INTERIOR, locatePoint } from "./locate.js";
import { fitsPattern, matrixOf } from "./matrix.js";
import { PREDICATES, type Predicate } from "./predicate-names.js";
import type { Shape } from "./shape.js";

export { PREDICATES, type Predicate };

/** Sets of locations, a bit each. */
const OUT = 1 << EXTERIOR;
const ON = 1 << BOUNDARY;
const IN = 1 << INTERIOR;

/** The predicate q for which "b q a" means "a p b". */
export function converse(predicate: Predicate): Predicate {
  switch (predicate) {
    case "contains":
      return "within";
    case "within":
      return "contains";
    case "covers":
      return "covered-by";
    case "covered-by":
      return "covers";
    default:
      return predicate;
  }
}

/** Whether `loadGeos()` must have finished before `relate` is called. Multipoints count as points. */
export function needsGeos(predicate: Predicate, eitherSideIsAllPoints: boolean): boolean {
  return predicate !== "intersects" && !eitherSideIsAllPoints;
}

/** Whether "point predicate shape" holds for a point in the interior of an area. */
export function acceptsInterior(predicate: Predicate): boolean {
  return predicate === "intersects" || predicate === "within" || predicate === "covered-by";
}

/** "point predicate shape". An empty point, given as NaNs, matches nothing. */
export function pointRelates(predicate: Predicate, x: number, y: number, shape: Shape): boolean {
  switch (predicate) {
    case "intersects":
    case "covered-by":
      return locatePoint(shape, x, y) !== EXTERIOR;
    case "within":
      return locatePoint(shape, x, y) === INTERIOR;
    case "touches":
      return locatePoint(shape, x, y) === BOUNDARY;
    case "crosses":
    case "overlaps":
      return false;
    default:
      if (predicate === "equals" && shape.hasLines) return false;
      return shape.dimension === 0 && shape.minX === x && shape.maxX === x && shape.minY === y && shape.maxY === y;
  }
}

/** The same for the points from `from` up to `to`, as a flag for each. */
export function pointsRelateTo(
  predicate: Predicate,
  xy: Float64Array,
  from: number,
  to: number,
  shape: Shape,
  flags: Uint8Array,
): void {
  const grid = acceptsInterior(predicate) && !shape.hasPointsOrLines && !shape.isCollection && shape.gridFor(to - from);
  if (grid) markInGrid(grid, shape, xy, from, to, predicate === "within" ? IN : IN | ON, flags);
  else for (let i = from; i < to; i++) flags[i] = +pointRelates(predicate, xy[i * 2], xy[i * 2 + 1], shape);
}

function markInGrid(
  grid: AreaGrid,
  { minX, minY, maxX, maxY }: Shape,
  xy: Float64Array,
  from: number,
  to: number,
  accepted: number,
  flags: Uint8Array,
): void {
  for (let i = from; i < to; i++) {
    const x = xy[i * 2];
    const y = xy[i * 2 + 1];
    flags[i] = x >= minX && x <= maxX && y >= minY && y <= maxY ? (accepted >> grid.locate(x, y)) & 1 : 0;
  }
}

/** "a predicate b". An empty shape matches nothing. */
export function relate(predicate: Predicate, a: Shape, b: Shape): boolean {
  if (predicate === "intersects") return intersects(a, b);
  if (boxesMiss(a, b) || !isPossible(predicate, a, b)) return false;
  if (a.dimension === 0) return pointsRelate(predicate, a, b);
  if (b.dimension === 0) return pointsRelate(converse(predicate), b, a);
  const order = orderOf(a, b);
  // GEOS may say otherwise of an invalid shape.
  if (order === 0) return predicate !== "touches" && predicate !== "overlaps" && predicate !== "crosses";
  // One fixed order makes the answer symmetric even where GEOS rounds, and puts the shape worth preparing first.
  return order > 0 ? shapesRelate(predicate, a, b) : shapesRelate(converse(predicate), b, a);
}

function isPossible(predicate: Predicate, a: Shape, b: Shape): boolean {
  switch (predicate) {
    case "contains":
    case "covers":
      return mayCover(a, b);
    case "within":
    case "covered-by":
      return mayCover(b, a);
    case "equals":
      // As in JTS, a line of no length covers the point where it lies but does not equal it.
      return mayCover(a, b) && mayCover(b, a) && (a.dimension > 0 || a.hasLines === b.hasLines);
    case "overlaps":
      return a.dimension === b.dimension;
    case "crosses":
      return a.dimension !== b.dimension || a.dimension === 1;
    default:
      return a.dimension > 0 || b.dimension > 0;
  }
}

function mayCover(a: Shape, b: Shape): boolean {
  return a.dimension >= b.dimension && a.minX <= b.minX && a.minY <= b.minY && a.maxX >= b.maxX && a.maxY >= b.maxY;
}

function pointsRelate(predicate: Predicate, points: Shape, shape: Shape): boolean {
  if (predicate === "contains" || predicate === "covers") return locateStarts(shape, points) === IN;
  const seen = locateStarts(points, shape);
  switch (predicate) {
    case "within":
      return (seen & (IN | OUT)) === IN;
    case "covered-by":
      return (seen & OUT) === 0;
    case "touches":
      return (seen & (IN | ON)) === ON;
    case "crosses":
      return (seen & (IN | OUT)) === (IN | OUT);
    case "overlaps":
      return seen === (IN | OUT) && locateStarts(shape, points) !== IN;
    default:
      return seen === IN && locateStarts(shape, points) === IN;
  }
}

/** The locations in `target` of the first vertex of each point, line and ring of `shape`. */
function locateStarts(shape: Shape, target: Shape): number {
  let seen = 0;
  for (let s = 0; s < shape.sequenceCount; s++) {
    const at = shape.sequences[s].at;
    seen |= 1 << locatePoint(target, shape.view.getFloat64(at, true), shape.view.getFloat64(at + 8, true));
  }
  return seen;
}

function shapesRelate(predicate: Predicate, large: Shape, small: Shape): boolean {
  if (!edgesMeet(small, large)) {
    const largeEnters = someStartIn(large, small);
    const seen = locateStarts(small, large);
    if (!largeEnters && seen === OUT) return false;
    if (!largeEnters && seen === IN) return predicate === "contains" || predicate === "covers";
    if (largeEnters && seen === OUT && locateStarts(large, small) === IN) {
      return predicate === "within" || predicate === "covered-by";
    }
  }
  const pattern = patternOf(predicate, large.dimension, small.dimension);
  const mayHavePoints = large.isCollection || small.isCollection;
  return mayHavePoints ? fitsPattern(matrixOf(large, small), pattern) : matchesPattern(large, small, pattern);
}

/** The DE-9IM pattern of a predicate, for shapes that are known to intersect. */
function patternOf(predicate: Predicate, aDimension: number, bDimension: number): string {
  switch (predicate) {
    case "contains":
      return "T*****FF*";
    case "within":
      return "T*F**F***";
    case "covers":
      return "******FF*";
    case "covered-by":
      return "**F**F***";
    case "touches":
      return "F********";
    case "overlaps":
      return aDimension === 1 ? "1*T***T**" : "T*T***T**";
    case "crosses":
      if (aDimension === bDimension) return "0********";
      return aDimension < bDimension ? "T*T******" : "T*****T**";
    default:
      return "T*F**FFF*";
  }
}

/** It is 0 only for the same bytes. */
function orderOf(a: Shape, b: Shape): number {
  let order = a.vertexCount - b.vertexCount || a.length - b.length;
  for (let i = 0; order === 0 && i < a.length; i++) order = a.view.getUint8(a.at + i) - b.view.getUint8(b.at + i);
  return order;
}
