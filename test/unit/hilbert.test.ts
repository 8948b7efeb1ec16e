import fc from "fast-check";
import { expect, test } from "vitest";
import { hilbertSort } from "../../services/core/index/hilbert.js";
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
  const rows = hilbertSort(Float64Array.from(xy), 2, xy.length / 2).order.filter((row) => row < count);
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
      const { order, placed } = hilbertSort(Float64Array.from(boxes.flat()), stride, rows.length);
      const numbers = rows.map((_, row) => row);
      expect([...order.toSorted()]).toEqual(numbers);
      expect([...order.subarray(placed)]).toEqual(numbers.filter((row) => boxes[row].some(Number.isNaN)));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test.each([2, 4])("rows that are dealt into stretches keep their own boxes and stay near each other: %i", (stride) => {
  const random = seededRandom(stride);
  const count = 600_000;
  const boxes = new Float64Array(count * stride);
  for (let row = 0; row < count; row++) {
    // A crowd too large for one stretch, a spot, and the rest spread thinly.
    const size = row % 10 < 6 ? 1e-6 : row % 10 === 6 ? 0 : 1;
    const [x, y] = [row % 1000 === 0 ? Number.NaN : random() * size, random() * size];
    boxes.set([x, y, x + 1, y + 1].slice(0, stride), row * stride);
  }
  const { order, placed, items } = hilbertSort(boxes, stride, count);
  expect(placed).toBe(count - count / 1000);
  expect(order.toSorted().every((row, i) => row === i)).toBe(true);
  expect(items.every((value, at) => value === boxes[order[Math.floor(at / stride)] * stride + (at % stride)])).toBe(
    true,
  );
  let length = 0;
  for (let at = stride; at < items.length; at += stride)
    length += Math.hypot(items[at] - items[at - stride], items[at + 1] - items[at + 1 - stride]);
  // The shortest tour of n random points in a unit square is about 0.71 times the root of n.
  expect(length).toBeLessThan(1.5 * 0.71 * Math.sqrt(count * 0.3));
});
