import fc from "fast-check";
import { expect, test } from "vitest";
import { vectorOf } from "../../services/core/columns/build.js";
import { GeometryVector } from "../../services/core/columns/geometry-vector.js";
import { hashRows } from "../../services/core/columns/hash.js";
import { intervalBytes, readInterval } from "../../services/core/columns/interval.js";
import { KeyTable } from "../../services/core/columns/key-table.js";
import { narrowInteger } from "../../services/core/columns/schema.js";
import { NumberVector } from "../../services/core/columns/vector.js";
import { pointWkb } from "../../services/core/geometry/wkb-writer.js";

const near = (middle) => fc.bigInt(-3n, 3n).map((step) => narrowInteger(middle + step));
const VALUES = {
  boolean: fc.boolean(),
  int32: fc.oneof(fc.integer({ min: -9, max: 9 }), fc.constantFrom(-(2 ** 31), 40_000, -40_000)),
  int64: fc.oneof({ arbitrary: near(0n), weight: 9 }, near(2n ** 53n), near(-(2n ** 62n)), near(2n ** 40n)),
  double: fc.constantFrom(0, -0, 1, 0.5, Number.NaN, Infinity, 5e-324, 2 ** 60),
  string: fc.string({ unit: fc.constantFrom("a", "\0", "long é"), maxLength: 4 }),
  geometry: fc.nat(2).map((x) => pointWkb(x, 0)),
  interval: fc
    .record({ months: fc.nat(1), days: fc.constantFrom(0, 1, 30), micros: fc.constantFrom(0, 86_400e6) })
    .map(intervalBytes),
};

/** Text that is equal where SQL's grouping finds the values equal. */
function identity(types, row) {
  return JSON.stringify(
    row.map((value, i) => {
      if (value === null || types[i] !== "interval") return value === null ? null : String(value);
      const { months, days, micros } = readInterval(value);
      return months * 30 + days + micros / 86_400e6;
    }),
  );
}

const vectorsOf = (types, rows) => types.map((type, i) => vectorOf(type, rows.length, (row) => rows[row][i]));

test("keys of any types are numbered, found and hashed as brute force says", () => {
  const cases = fc.array(fc.constantFrom(...Object.keys(VALUES)), { maxLength: 3 }).chain((types) => {
    const rows = fc.array(fc.tuple(...types.map((type) => fc.option(VALUES[type]))), { maxLength: 20 });
    return fc.tuple(fc.constant(types), fc.array(rows, { maxLength: 6 }));
  });
  fc.assert(
    fc.property(cases, ([types, batches]) => {
      const table = new KeyTable(types);
      const known = [];
      const hashes = new Map();
      for (const rows of batches) {
        const vectors = vectorsOf(types, rows);
        const keys = rows.map((row) => identity(types, row));
        expect([...table.find(vectors, rows.length)]).toEqual(keys.map((key) => known.indexOf(key)));
        for (const key of keys) if (!known.includes(key)) known.push(key);
        expect([...table.insert(vectors, rows.length)]).toEqual(keys.map((key) => known.indexOf(key)));
        for (const [row, hash] of hashRows(vectors, types, rows.length).entries()) {
          expect(hash).toBe(hashes.get(keys[row]) ?? Math.abs(hash));
          hashes.set(keys[row], hash);
        }
      }
      const kept = table.keys();
      const rowAt = (row) => kept.map((vector) => vector.get(row));
      expect(Array.from({ length: table.size }, (_, row) => identity(types, rowAt(row)))).toEqual(known);
    }),
    { seed: 4, numRuns: 1500 },
  );
});

test.each([
  ["ascending", "int64", (i) => i >> 1],
  ["descending", "int64", (i) => -i],
  ["dense, and then sparse", "int64", (i) => (i < 50_000 ? i : i * 1e6)],
  ["sparse, and then dense", "int64", (i) => (i === 0 ? 900_000 : i % 997 === 0 ? null : i)],
  ["scattered", "int64", (i) => (i % 997 === 0 ? null : i > 140_000 ? i + 2 ** 32 : ((i * 7919) % 130_003) * 37 - 1e6)],
  ["fractional", "double", (i) => (i % 70_001) / 7],
  ["text", "string", (i) => String((i * 7919) % 70_001)],
])("a table grows through many %s keys", (_name, type, keyAt) => {
  const table = new KeyTable([type]);
  const known = new Map();
  let faults = 0;
  for (let from = 0; from < 120_000; from += 3000) {
    const vector = vectorOf(type, 3000, (row) => keyAt(from + row));
    for (const [row, number] of table.insert([vector], 3000).entries()) {
      if (!known.has(keyAt(from + row))) known.set(keyAt(from + row), known.size);
      if (number !== known.get(keyAt(from + row))) faults++;
    }
    if (table.find([vector], 3000)[2999] !== known.get(keyAt(from + 2999))) faults++;
  }
  const found = table.find([vectorOf(type, 150_000, keyAt)], 150_000);
  faults += found.filter((number, row) => number !== (known.get(keyAt(row)) ?? -1)).length;
  expect([faults, table.size]).toEqual([0, known.size]);
});

test("a hash does not depend on the form of a vector", () => {
  const hash = (vector, type) => hashRows([vector], [type], 1)[0];
  const wkb = vectorOf("geometry", 1, () => pointWkb(1, 2));
  expect(hash(GeometryVector.ofPoints(Float64Array.of(1, 2)), "geometry")).toBe(hash(wkb, "geometry"));
  const wide = Float64Array.of(2 ** 40);
  expect(hash(new NumberVector(wide, null, new Int16Array(1)), "int64")).toBe(hash(new NumberVector(wide), "int64"));
});

test.each([1, 32, 2 ** 32, 0.01])("multiples of %d spread evenly over buckets", (step) => {
  const sizes = new Array(8).fill(0);
  for (const hash of hashRows([vectorOf("double", 80_000, (i) => i * step)], ["double"], 80_000)) sizes[hash % 8]++;
  expect(sizes.filter((size) => Math.abs(size - 10_000) > 500)).toEqual([]);
});

test("of equal intervals a key shows the same one, whichever comes first", () => {
  const day = { months: 0, days: 1, micros: 0 };
  const hours = { months: 0, days: 0, micros: 86_400e6 };
  for (const pair of [
    [day, hours],
    [hours, day],
  ]) {
    const table = new KeyTable(["interval"]);
    table.insert([vectorOf("interval", 2, (row) => intervalBytes(pair[row]))], 2);
    expect(readInterval(table.keys()[0].get(0))).toEqual(day);
  }
});
