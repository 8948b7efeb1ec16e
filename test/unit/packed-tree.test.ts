import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  gatherBoxes,
  nodeCount,
  openTree,
  packTree,
  searchTree,
  upperBoxes,
} from "../../services/core/index/packed-tree.js";
import { sortable, sortByValue, sortSpace } from "../../services/core/index/radix-sort.js";
import { strOrder, strSort } from "../../services/core/index/str.js";
import { seededRandom } from "../harness/random.js";

const runs = { seed: 1, numRuns: 300 };
const coordinate = fc.oneof(
  { arbitrary: fc.integer({ min: -6, max: 6 }), weight: 12 },
  fc.double({ noNaN: true }),
  fc.constantFrom(Infinity, -Infinity),
);
const box = fc
  .tuple(coordinate, coordinate, coordinate, coordinate)
  .map(([a, b, c, d]) => [Math.min(a, c), Math.min(b, d), Math.max(a, c), Math.max(b, d)]);
const input = fc.record({
  rows: fc.array(fc.option(box, { nil: [NaN, NaN, NaN, NaN] }), { maxLength: 400, size: "max" }),
  stride: fc.constantFrom(2, 4),
  nodeSize: fc.constantFrom(2, 3, 5, 16, 1024),
  withZ: fc.boolean(),
});

function build({ rows, stride = 2, nodeSize = 16, withZ = false }) {
  const boxes = Float64Array.from(rows.flatMap((row) => row.slice(0, stride)));
  const z = withZ ? Float64Array.from(rows, (_, i) => (i % 7 ? i % 5 : NaN)) : undefined;
  const { order, placed } = strOrder(boxes, stride, rows.length, nodeSize, z);
  const tree = packTree(gatherBoxes(boxes, stride, order, placed), stride, placed, nodeSize);
  const items = [...order.subarray(0, placed)].map((i) => [0, 1, stride - 2, stride - 1].map((k) => rows[i][k]));
  return { order, placed, tree, items };
}

const meets = (a, b) => a[0] <= b[2] && a[2] >= b[0] && a[1] <= b[3] && a[3] >= b[1];
const within = (a, b) => a[0] >= b[0] && a[2] <= b[2] && a[1] >= b[1] && a[3] <= b[3];
const chunks = (list, size) =>
  Array.from({ length: Math.ceil(list.length / size) }, (_, i) => [...list.slice(i * size, (i + 1) * size)]);
const extent = (rows, axis) => Math.max(...rows.map((row) => row[axis])) - Math.min(...rows.map((row) => row[axis]));
const grid = (width, height) => Array.from({ length: width * height }, (_, i) => [i % width, Math.floor(i / width)]);

function shuffled(rows) {
  const random = seededRandom(3);
  return rows
    .map((row) => ({ row, key: random() }))
    .sort((a, b) => a.key - b.key)
    .map(({ row }) => row);
}

function search(tree, query, each = () => {}) {
  const found = [];
  searchTree(tree, ...query, (from, to, inside) => {
    each();
    for (let item = from; item < to; item++) found.push([item, inside]);
  });
  return found;
}

describe("sortByValue", () => {
  function expectSorted(numbers) {
    const values = Float64Array.from(numbers, sortable);
    const ids = Int32Array.from(values.keys());
    sortByValue(ids, 0, ids.length, values, sortSpace(ids.length));
    expect(ids.join()).toBe([...values.keys()].sort((a, b) => values[a] - values[b]).join());
  }

  test("agrees with a stable comparison sort on any doubles", () => {
    fc.assert(fc.property(fc.array(coordinate, { maxLength: 500, size: "max" }), expectSorted), runs);
  });

  test("agrees with it on a long list with outliers", () => {
    const random = seededRandom(1);
    expectSorted([1e300, -1e30, ...Array.from({ length: 270_000 }, () => random() ** 9)]);
  });
});

describe("strOrder", () => {
  test("is a permutation that ends with the rows that have no place, in input order", () => {
    const property = fc.property(input, (given) => {
      const { order, placed } = build(given);
      const all = [...given.rows.keys()];
      expect([...order.toSorted()]).toEqual(all);
      expect([...order.subarray(placed)]).toEqual(all.filter((i) => Number.isNaN(given.rows[i][0])));
    });
    fc.assert(property, runs);
  });

  test.each([
    [64, 64],
    [256, 16],
    [16, 256],
    [512, 256],
  ])("cuts a %i by %i grid into squares at every level", (width, height) => {
    const { items } = build({ rows: shuffled(grid(width, height)) });
    for (const side of [4, 16]) {
      for (const tile of chunks(items, side * side)) {
        expect([extent(tile, 0), extent(tile, 1)]).toEqual([side - 1, side - 1]);
      }
    }
  });

  test.each([
    ["heavy tails", (random) => (random() - 0.5) ** -9],
    ["one shared value", (random) => (random() < 0.9 ? 1 : random())],
    ["infinities", (random) => (random() < 0.4 ? (random() - 0.5) * Infinity : random())],
  ])("keeps the leaves of a large input apart despite %s", (_, draw) => {
    const random = seededRandom(5);
    const rows = Array.from({ length: 70_001 }, () => [draw(random), draw(random)]);
    const { order, tree } = build({ rows });
    expect(new Set(order).size).toBe(rows.length);
    const leaves = chunks(tree.nodes.subarray(0, tree.levels[1] * 4), 4);
    const overlap = (a, b) => a[0] < b[2] && a[2] > b[0] && a[1] < b[3] && a[3] > b[1];
    expect(leaves.filter((a, i) => leaves.some((b, j) => j > i && overlap(a, b)))).toEqual([]);
  });

  test("lets a far outlier spoil only its own tile", () => {
    const rows = shuffled([...grid(64, 64).slice(0, -1), [1e300, 1e300]]);
    const loose = chunks(build({ rows }).items, 16).filter((tile) => extent(tile, 0) + extent(tile, 1) > 6);
    expect(loose).toHaveLength(1);
  });

  test("cuts a lattice into cubes when given z, whatever the unit of z", () => {
    const rows = shuffled(grid(8, 64).map(([x, y]) => [x, y % 8, (y >> 3) * 1000]));
    const z = Float64Array.from(rows, (row) => row[2]);
    const { order } = strOrder(Float64Array.from(rows.flatMap((row) => row.slice(0, 2))), 2, rows.length, 8, z);
    for (const tile of chunks(order, 8)) {
      const points = tile.map((i) => rows[i]);
      expect([0, 1, 2].map((axis) => extent(points, axis))).toEqual([1, 1, 1000]);
    }
  });
});

describe("a packed tree", () => {
  test("finds what brute force finds, in order, even while the visitor searches too", () => {
    const property = fc.property(input, box, box, (given, query, other) => {
      const { tree, items } = build(given);
      const opened = openTree(tree.items, tree.stride, tree.count, tree.nodeSize, tree.nodes.slice());
      const expected = items.flatMap((item, i) => (meets(item, query) ? [[i, within(item, query)]] : []));
      expect(search(opened, query, () => search(opened, other))).toEqual(expected);
    });
    fc.assert(property, runs);
  });

  test("reports identical points inside the box as one run", () => {
    const visits = [];
    searchTree(build({ rows: Array(1000).fill([1, 2]) }).tree, 1, 2, 1, 2, (...run) => visits.push(run));
    expect(visits).toEqual([[0, 1000, true]]);
  });

  test("finds nothing in a box that is inverted or has a NaN", () => {
    const { tree } = build({ rows: [[0, 0, 9, 9]], stride: 4 });
    expect(search(tree, [5, 0, 4, 9])).toEqual([]);
    expect(search(tree, [0, NaN, 9, 9])).toEqual([]);
  });

  test.each([
    [0, [0]],
    [1, [0, 1]],
    [16, [0, 1]],
    [17, [0, 2, 3]],
    [257, [0, 17, 19, 20]],
  ])("of %i items has the levels %j", (count, levels) => {
    expect([...build({ rows: grid(count, 1) }).tree.levels]).toEqual(levels);
    expect(nodeCount(count, 16)).toBe(levels.at(-1));
  });

  test("covers every item with no more upper boxes than asked for", () => {
    const property = fc.property(input, fc.integer({ min: 1, max: 60 }), (given, most) => {
      const { tree, items } = build(given);
      const covers = chunks(upperBoxes(tree, most), 4);
      expect(covers.length).toBeLessThanOrEqual(most);
      expect(items.filter((item) => !covers.some((cover) => within(item, cover)))).toEqual([]);
    });
    fc.assert(property, runs);
  });

  test("spends spare upper boxes on the level below", () => {
    expect(upperBoxes(build({ rows: grid(64, 64) }).tree, 64).length / 4).toBe(16 + 3 * 15);
  });

  test("refuses nodes of the wrong length, a NaN item and a node size out of range", () => {
    expect(() => openTree(new Float64Array(34), 2, 17, 16, new Float64Array(8))).toThrow(/2 nodes, but needs 17 and 3/);
    expect(() => packTree(Float64Array.of(0, 0, NaN, NaN), 2, 2, 16)).toThrow(/NaN/);
    for (const size of [1, 2.5, 1025]) expect(() => nodeCount(9, size)).toThrow(/from 2 to 1024/);
  });
});

test.each([
  ["ordinary", 1.5],
  ["subnormal", 5e-324],
  ["huge", Number.MAX_VALUE],
  ["missing", Number.NaN],
])("tiled points keep their exact coordinates, where one is %s", (_name, odd) => {
  const points = [...grid(9, 9), [3, odd], ...grid(4, 4)];
  const { order, placed, items } = strSort(Float64Array.from(points.flat()), 2, points.length, 4);
  expect(placed).toBe(points.length - Number.isNaN(odd));
  expect([...items]).toEqual([...order.subarray(0, placed)].flatMap((row) => points[row]));
});
