import { expect, test } from "vitest";
import { Batch } from "../../services/core/columns/batch.js";
import { vectorOf } from "../../services/core/columns/build.js";
import { openBuildSide } from "../../services/executor/operators/join/build-side.js";

test.each([1, 3])("a build side of %i filtered batches is read after its task has closed its files", async (count) => {
  let isOpen = true;
  const inFile = (type, valueAt) => ({
    length: 500,
    encoded: () => null,
    take(rows) {
      if (!isOpen) throw new Error("The file is closed.");
      return vectorOf(type, 500, valueAt).take(rows);
    },
  });
  async function* batches() {
    for (let i = 0; i < count; i++) {
      const sources = [inFile("string", (row) => `${i}-${row}`), inFile("double", (row) => (i === 1 ? null : row))];
      yield Batch.of(500, sources).pick(Int32Array.from({ length: 250 }, (_, row) => row * 2));
    }
  }
  const flow = { columns: [{ type: "string" }, { type: "double" }], batches: batches() };
  const { rows } = await openBuildSide({ own: { inputs: [] } }, { memory: 1 << 30 }, async () => flow);
  isOpen = false;
  const last = rows.pick(Int32Array.of(3, count * 250 - 1), true).vectors();
  expect(last.map((vector) => [vector.get(0), vector.get(1)])).toEqual([
    ["0-6", `${count - 1}-498`],
    [6, 498],
  ]);
});
