import fc from "fast-check";
import { expect, test } from "vitest";
import { Batch, Selection } from "../../services/core/columns/batch.js";
import { vectorOf } from "../../services/core/columns/build.js";
import { intervalBytes, readInterval } from "../../services/core/columns/interval.js";
import { PairTable } from "../../services/core/columns/pair-table.js";
import { Groups } from "../../services/executor/operators/aggregate/groups.js";

const VALUES = {
  int32: fc.nat(3),
  double: fc.constantFrom(0.5, 1, Number.NaN),
  string: fc.constantFrom("", "a", "long é"),
  interval: fc.constantFrom(1, 2).map((days) => intervalBytes({ months: 0, days, micros: 0 })),
};
const BUILD_ROWS = 4;

const shown = (value) => (value instanceof Uint8Array ? `${readInterval(value).days} days` : String(value));
const rowsOf = (batch) =>
  Array.from({ length: batch.count }, (_, row) =>
    batch
      .vectors()
      .map((vector) => shown(vector.get(row)))
      .join("|"),
  );

test("groups are as brute force says, whichever keys come as a build side's rows in each batch", () => {
  const column = fc
    .constantFrom(...Object.keys(VALUES))
    .chain((type) =>
      fc
        .array(fc.option(VALUES[type]), { minLength: BUILD_ROWS, maxLength: BUILD_ROWS })
        .map((values) => ({ type, source: vectorOf(type, BUILD_ROWS, (row) => values[row]) })),
    );
  const code = fc.integer({ min: -1, max: BUILD_ROWS - 1 });
  const batch = fc.record({
    codes: fc.array(fc.tuple(code, code, code), { minLength: 1, maxLength: 12 }),
    // Two build sides, and plain values.
    sides: fc.array(fc.nat(2), { minLength: 4, maxLength: 4 }),
  });
  fc.assert(
    fc.property(
      fc.array(column, { minLength: 1, maxLength: 4 }),
      fc.array(batch, { minLength: 1, maxLength: 5 }),
      (columns, batches) => {
        const groups = new Groups(columns.map(({ type }) => type));
        const known = [];
        for (const { codes, sides } of batches) {
          const picks = [0, 1, 2].map((side) => Int32Array.from(codes, (row) => row[side]));
          const keys = new Batch(
            codes.length,
            columns.map(({ source }, i) => new Selection(source, picks[sides[i]], sides[i] < 2)),
          );
          const numbers = [...groups.numbersOf(keys)];
          const rows = rowsOf(keys);
          for (const row of rows) if (!known.includes(row)) known.push(row);
          expect(numbers).toEqual(rows.map((row) => known.indexOf(row)));
        }
        expect(rowsOf(groups.keys())).toEqual(known);
      },
    ),
    { seed: 5, numRuns: 600 },
  );
});

test("pairs keep their numbers as their grid widens, and when it grows too sparse to keep", () => {
  const table = new PairTable();
  const known = new Map();
  const sizes = [];
  for (const [height, width] of [
    [3, 2],
    [3, 40],
    [900, 41],
    [5000, 5000],
    [6000, 5000],
  ]) {
    const pair = fc.tuple(fc.nat(height - 1), fc.nat(width - 1));
    const pairs = [...[...known.keys()].map((key) => JSON.parse(key)), ...fc.sample(pair, { seed: 1, numRuns: 200 })];
    const [ones, others] = [0, 1].map((half) => Int32Array.from(pairs, (one) => one[half]));
    const keys = pairs.map((one) => JSON.stringify(one));
    for (const key of keys) if (!known.has(key)) known.set(key, known.size);
    expect([...table.insert(ones, others, height, width)]).toEqual(keys.map((key) => known.get(key)));
    const [allOnes, allOthers] = table.pairs();
    expect(Array.from(allOnes, (one, i) => JSON.stringify([one, allOthers[i]]))).toEqual([...known.keys()]);
    sizes.push(table.byteSize());
  }
  expect(Math.max(...sizes)).toBeLessThan(1e6);
});
