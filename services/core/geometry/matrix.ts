/**
 * The DE-9IM matrix of two shapes. GEOS relates their lines and areas, and their points are added here, since GEOS 3.13
 * takes a collection's lone point to show that the other's area lies outside the collection.
 */
import { linesAndAreasMatrix } from "./geos-relate.js";
import { BOUNDARY, INTERIOR, type Location, locatePoint } from "./locate.js";
import { LINE, POINT } from "./sequence.js";
import type { Shape } from "./shape.js";

/** Where the cells are that have a boundary of one shape and the exterior of the other. */
const BOUNDARY_OUTSIDE = [5, 7];

const rankOf = (location: Location): number => (location === INTERIOR ? 0 : location === BOUNDARY ? 1 : 2);

export function matrixOf(a: Shape, b: Shape): string {
  const cells = [...(a.dimension > 0 && b.dimension > 0 ? linesAndAreasMatrix(a, b) : apart(a, b))];
  // The end of a line may lie on a point of the other shape.
  for (const cell of BOUNDARY_OUTSIDE) if (cells[cell] === "0") cells[cell] = "F";
  for (const { view, sequences, sequenceCount } of [a, b]) {
    for (const { kind, at, count, stride } of sequences.slice(0, sequenceCount)) {
      for (const end of kind === POINT ? [at] : kind === LINE ? [at, at + (count - 1) * stride] : []) {
        const [x, y] = [view.getFloat64(end, true), view.getFloat64(end + 8, true)];
        const cell = 3 * rankOf(locatePoint(a, x, y)) + rankOf(locatePoint(b, x, y));
        if (cells[cell] === "F") cells[cell] = "0";
      }
    }
  }
  return cells.join("");
}

/** For lines and areas that meet nothing. */
function apart(a: Shape, b: Shape): string {
  const [[aInside, aEdge], [bInside, bEdge]] = [a, b].map(
    ({ dimension }) => ["FF", "1F", "21"][Math.max(0, dimension)],
  );
  return `FF${aInside}FF${aEdge}${bInside}${bEdge}2`;
}

export function fitsPattern(matrix: string, pattern: string): boolean {
  return [...pattern].every(
    (wanted, i) => wanted === "*" || (wanted === "T" ? matrix[i] !== "F" : wanted === matrix[i]),
  );
}
