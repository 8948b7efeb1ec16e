import { expect, test } from "vitest";
import { groupPieces, MOST_TASK_BYTES } from "../../services/driver/run/piece.js";

const partitions = (count, bytes) =>
  Array.from({ length: count }, (_, partition) => ({ partition, bytes, rows: 1000, input: {} }));
const numbers = (groups) => groups.map((group) => group.map(({ partition }) => partition));

test("tapered tasks halve what is left, and keep each partition with the slot that caches it", () => {
  const groups = numbers(groupPieces(partitions(16, 10e6), 2, { perSlot: 8, tapers: true }));
  expect(groups).toEqual([[0, 2, 4, 6], [1, 3, 5, 7], [8, 10], [9, 11], [12], [13], [14], [15]]);
});

test("a tapered task of a large dataset stays near the largest size", () => {
  const pieces = partitions(1000, 10e6);
  const groups = groupPieces(pieces, 4, { perSlot: 8, tapers: true });
  expect(groups.flat().sort((a, b) => a.partition - b.partition)).toEqual(pieces);
  expect(Math.max(...groups.map(({ length }) => length * 10e6))).toBeLessThanOrEqual(MOST_TASK_BYTES + 10e6);
});
