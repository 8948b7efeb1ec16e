import fc from "fast-check";
import { expect, test } from "vitest";
import { hilbertOrder } from "../../services/core/index/hilbert.js";
import { seededRandom } from "../harness/random.js";

/** The cells of a square grid in a random order, as x and y. */
function shuffledGrid(side: number, step: number): number[] {
  const random = seededRandom(side);
  return Array.from({ length: side * side }, (_, cell) => ({ cell, draw: random() }))
    .sort((a, b) => a.draw - b.draw)
    .flatMap(({ cell }) => [(cell % side) * step, Math.floor(cell / side) * step]);
}

/** The distances between the first `count` rows, in the order of the curve. */
function hops(xy: number[], count: number): number[] {
  const rows = hilbertOrder(Float64Array.from(xy), 2, xy.length / 2).order.filter((row) => row < count);
  return Array.from(rows.subarray(1), (row, i) =>
    Math.hypot(xy[row * 2] - xy[rows[i] * 2], xy[row * 2 + 1] - xy[rows[i] * 2 + 1]),
  );
}

test.each([4, 32, 128])("each point of a grid of side %i follows a neighbour", (side) => {
  expect(new Set(hops(shuffledGrid(side, 1), side * side))).toEqual(new Set([1]));
});

test("far outliers and tiny extents leave the curve as it is", () => {
  const outliers = [1e9, 1e9, 1e100, 1e100, Infinity, Infinity];
  expect(new Set(hops([...shuffledGrid(64, 1), ...outliers], 64 * 64))).toEqual(new Set([1]));
  expect(new Set(hops(shuffledGrid(64, 5e-324), 64 * 64))).toEqual(new Set([5e-324]));
});

test("every row comes once, and those with no place come last in their order", () => {
  const coordinate = fc.oneof({ arbitrary: fc.integer({ min: 0, max: 2 }), weight: 6 }, fc.double());
  const box = fc
    .tuple(coordinate, coordinate, coordinate, coordinate)
    .map(([a, b, c, d]) => [Math.min(a, c), Math.min(b, d), Math.max(a, c), Math.max(b, d)]);
  const property = fc.property(
    fc.array(box, { maxLength: 400, size: "max" }),
    fc.constantFrom(2, 4),
    (rows, stride) => {
      const boxes = rows.map((row) => row.slice(0, stride));
      const { order, placed } = hilbertOrder(Float64Array.from(boxes.flat()), stride, rows.length);
      const numbers = rows.map((_, row) => row);
      expect([...order.toSorted()]).toEqual(numbers);
      expect([...order.subarray(placed)]).toEqual(numbers.filter((row) => boxes[row].some(Number.isNaN)));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});
