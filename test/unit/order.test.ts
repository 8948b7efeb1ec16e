import { expect, test } from "vitest";
import { vectorOf } from "../../services/core/columns/build.js";
import { comparer, sortRows } from "../../services/core/columns/order.js";
import { compareBytes, sortKeys } from "../../services/core/columns/sort-keys.js";
import { choose, compareRanks, drawKey } from "../harness/ordered-values.js";
import { seededRandom } from "../harness/random.js";

test("rows are sorted by their keys, and those that tie keep their order", () => {
  const random = seededRandom(1);
  for (let round = 0; round < 400; round++) {
    const count = choose(random, [0, 1, 2, 30, 300, 3000]);
    const keys = Array.from({ length: choose(random, [0, 1, 1, 2, 4]) }, () => drawKey(random, count));
    const expected = Array.from({ length: count }, (_, row) => row).sort((a, b) => compareRanks(keys, a, b));
    expect(sortRows(keys, count).join(), `round ${round}`).toBe(expected.join());
  }
});

test("sort keys and comparers agree with the order, between different batches", () => {
  const random = seededRandom(2);
  for (let round = 0; round < 200; round++) {
    const keys = [drawKey(random, 24), drawKey(random, 24)];
    const all = sortKeys(keys, 24);
    for (let j = 0; j < 24; j++) {
      const alone = keys.map((key) => ({ ...key, vector: vectorOf(key.type, 1, () => key.vector.get(j)) }));
      const own = sortKeys(alone, 1).bytes(0);
      const compare = comparer(keys[0], alone[0].vector);
      const signs = (of: (i: number) => number): string =>
        Array.from({ length: 24 }, (_, i) => Math.sign(of(i))).join();
      expect(signs((i) => compareBytes(all.bytes(i), 0, all.bytes(i).length, own, 0, own.length))).toBe(
        signs((i) => compareRanks(keys, i, j)),
      );
      expect(signs((i) => compare(i, 0))).toBe(signs((i) => compareRanks([keys[0]], i, j)));
    }
  }
});

test("texts that each extend the one before do not overflow the stack", () => {
  const count = 8000;
  const heap = vectorOf("string", 1, () => "a".repeat(count * 3));
  const vector = heap.take(new Int32Array(count));
  for (let row = 0; row < count; row++) vector.ends[row] -= row * 3;
  const order = sortRows([{ vector, type: "string", descending: false, nullsFirst: false }], count);
  expect(order.every((row, at) => row === count - 1 - at)).toBe(true);
});
