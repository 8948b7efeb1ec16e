import { expect, test } from "vitest";
import { BoxGrid } from "../../services/core/index/box-grid.js";
import { packTree } from "../../services/core/index/packed-tree.js";
import { Sieve } from "../../services/core/index/sieve.js";
import { seededRandom } from "../harness/random.js";

/** Each gives a coordinate and the size of a box there. */
const SPREADS = {
  "small boxes": (random) => [random() * 360 - 180, random() * 20],
  "whole numbers, where points lie on sides": (random) => [Math.floor(random() * 30), Math.floor(random() * 3)],
  "boxes of every size": (random) => [random(), random() ** 12],
  "two crowds of very different scales": (random) =>
    random() < 0.5 ? [2 + random() * 1e-6, 1e-7] : [random() * 2e7, 1e6],
  "neighbouring doubles": (random) => [1 + Math.floor(random() * 20) * Number.EPSILON, 0],
  "the extremes of doubles": (random) => [
    [-Number.MAX_VALUE, -1e300, 0, 5e-324, 1e-310, 1, 1e301][Math.floor(random() * 7)],
    random() < 0.1 ? Infinity : 0,
  ],
};

test.each(Object.keys(SPREADS))("each point gets the boxes that hold it: %s", (name) => {
  const random = seededRandom(name.length);
  const boxes = Array.from({ length: 300 }, () => {
    const [[x, width], [y, height]] = [SPREADS[name](random), SPREADS[name](random)];
    return random() < 0.02 ? [NaN, NaN, NaN, NaN] : [x, y, x + width, y + height];
  });
  const xy = Float64Array.from({ length: 16_000 }, (_, i) => (i % 999 === 0 ? Number.NaN : SPREADS[name](random)[0]));
  const expected: number[] = [];
  for (let point = 0; point * 2 < xy.length; point++) {
    const [x, y] = xy.subarray(point * 2);
    for (const [i, box] of boxes.entries())
      if (x >= box[0] && y >= box[1] && x <= box[2] && y <= box[3]) expected.push(point * boxes.length + i);
  }

  const grid = new BoxGrid(Float64Array.from(boxes.flat()));
  // By the second time, the first has divided the grid.
  for (const enough of [100, Infinity]) {
    const found: number[] = [];
    for (let point = 0; point * 2 < xy.length; ) {
      const pairs = {
        count: 0,
        addAll(points: Int32Array, own: Int32Array) {
          this.count += points.length;
          for (const [i, at] of points.entries()) found.push(at * boxes.length + own[i]);
        },
      };
      point = grid.pair(xy, point, pairs, enough);
    }
    expect(found.length).toBeGreaterThan(1000);
    expect(found.join()).toBe(expected.join());
  }
});

test.each(Object.keys(SPREADS))("a sieve keeps the boxes that come near an item: %s", (name) => {
  const random = seededRandom(name.length);
  const boxAt = () => {
    const [[x, width], [y, height]] = [SPREADS[name](random), SPREADS[name](random)];
    return [x, y, x + width, y + height];
  };
  const boxes = [...Array.from({ length: 3000 }, boxAt), [NaN, NaN, NaN, NaN]];
  for (const [count, reach] of [
    [0, 0],
    [1, 0],
    [20, 0],
    [20, 1],
  ]) {
    const items = boxes.slice(0, count);
    const isNear = (box) =>
      items.some((item) => [0, 1].every((i) => box[i] - reach <= item[i + 2] && box[i + 2] + reach >= item[i]));
    const sieve = new Sieve(packTree(Float64Array.from(items.flat()), 4, count, 16));
    expect([...sieve.rowsNear(Float64Array.from(boxes.flat()), reach)]).toEqual(
      [...boxes.keys()].filter((row) => isNear(boxes[row])),
    );
  }
});

test("boxes are grown by the reach, and a point may be in many thousands of them", () => {
  const boxes = Float64Array.from({ length: 4 * 50_000 }, (_, i) => (i % 2 === 0 ? i >> 2 : 0));
  const found: number[][] = [[], [], []];
  const addAll = (points, own) => points.forEach((point, i) => void found[point].push(own[i]));
  new BoxGrid(boxes, 10_000).pair(Float64Array.of(-10_000, 10_000, 20_000, 0, 5, 10_001), 0, { count: 0, addAll }, 1);
  expect(found.map((own) => [own.length, own[0]])).toEqual([
    [1, 0],
    [20_001, 10_000],
    [0, undefined],
  ]);
});

test("boxes that overlap too much to be told apart use up the memory, and are still found", () => {
  const random = seededRandom(3);
  const boxes = Array.from({ length: 2000 }, () => [random(), random()]).map(([x, y], i) =>
    i % 2 === 0 ? [x, y - 0.5, x + 1e-4, y + 0.5] : [x - 0.5, y, x + 0.5, y + 1e-4],
  );
  const grid = new BoxGrid(Float64Array.from(boxes.flat()));
  const xy = Float64Array.from({ length: 2_000_000 }, random);
  const found: number[] = [];
  const addAll = (points, own) => points.forEach((point, i) => void (point >= 990_000 && found.push(own[i])));
  grid.pair(xy, 0, { count: 0, addAll }, 1);
  const expected = Array.from({ length: 10_000 }, (_, i) => xy.subarray((990_000 + i) * 2)).flatMap(([x, y]) =>
    [...boxes.keys()].filter((i) => x >= boxes[i][0] && y >= boxes[i][1] && x <= boxes[i][2] && y <= boxes[i][3]),
  );
  expect(expected.length).toBeGreaterThan(1000);
  expect(found).toEqual(expected);
});
