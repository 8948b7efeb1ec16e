import fc from "fast-check";
import { expect, test } from "vitest";
import { FIELD_TYPES } from "../../services/core/columns/schema.js";
import { valueText } from "../../services/core/columns/text.js";
import { mergeFields } from "../../services/core/formats/contract/widen.js";
import { TextBuffer } from "../../services/core/formats/text/buffer.js";
import { parsed, parseNumber } from "../../services/core/formats/text/number.js";
import { pointWkb } from "../../services/core/geometry/wkb-writer.js";
import { readText, writeText } from "./csv-geojson-files.js";

function parse(text) {
  parsed[0] = Number.NaN;
  parseNumber(Buffer.from(text), 0, text.length);
  return parsed[0];
}

test("decimals round as Number rounds them", () => {
  const digits = fc.string({ unit: fc.constantFrom(..."0123456789"), minLength: 1, maxLength: 22, size: "max" });
  const decimals = fc.tuple(fc.integer({ min: -99999, max: 99999 }), digits).map((parts) => parts.join("."));
  fc.assert(
    fc.property(decimals, (text) => parse(text) === Number(text)),
    { seed: 1, numRuns: 20_000 },
  );
});

test("decimals on and beside a tie round as Number rounds them", () => {
  const whole = fc.bigInt({ min: 2n ** 52n, max: 2n ** 53n });
  const decimals = fc.tuple(whole, fc.constantFrom("5", "50000", "49999", "50001")).map((parts) => parts.join("."));
  fc.assert(
    fc.property(decimals, (text) => parse(text) === Number(text)),
    { seed: 2, numRuns: 5000 },
  );
});

test("doubles are written as String writes them", () => {
  const short = fc
    .tuple(fc.maxSafeInteger(), fc.nat(15), fc.nat(9))
    .map(([n, cut, p]) => Math.trunc(n / 10 ** cut) / 10 ** p);
  const property = fc.property(short, (value) => {
    const out = new TextBuffer(1);
    out.double(value);
    return Buffer.from(out.finish()).toString() === String(value);
  });
  fc.assert(property, { seed: 3, numRuns: 20_000 });
});

test("rows of points are read as Number reads their cells, and written as String writes them", async () => {
  const digits = fc.string({ unit: fc.constantFrom(..."0123456789"), minLength: 1, maxLength: 19, size: "max" });
  const decimal = (most) => fc.tuple(fc.integer({ min: -most, max: most }), digits).map((parts) => parts.join("."));
  const long = fc.tuple(fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }), fc.nat(18));
  const id = long.map(([value, cut]) => String(value / 10n ** BigInt(cut)));
  const word = fc.constantFrom("", "walk", "Zoë", "a b", '"a, b"', '"say ""hi"""', "x".repeat(90));
  const cells = fc.sample(fc.tuple(id, decimal(179), decimal(89), decimal(999_999), word), {
    seed: 4,
    numRuns: 20_000,
  });
  const text = `id,lon,lat,fare,kind\n${cells.map((row, i) => `${row}${i % 3 ? "\n" : "\r\n"}`).join("")}`;
  const { rows } = await readText("fixes.csv", text);
  const numbers = cells.map(([id, ...rest]) => [id, ...rest.slice(0, 3).map(Number)]);
  expect(rows.map(([id, ...rest]) => [String(id), ...rest.slice(0, 3)])).toEqual(numbers);

  const fields = ["int64", "double", "double", "double", "string", "geometry"].map((type, i) => ({
    name: `c${i}`,
    type,
  }));
  const written = writeText(
    "csv",
    fields,
    rows.map((row) => [...row.slice(0, 5), pointWkb(row[1], row[2])]),
  );
  const lines = numbers.map((row, i) => `${row},${cells[i][4]},${valueText(pointWkb(row[1], row[2]), "geometry")}`);
  expect(written.split("\n").slice(1, -1)).toEqual(lines);
});

test("merging types gives the same answer in any order", () => {
  const all = FIELD_TYPES.map((type) => [{ name: "a", type }]);
  for (const a of all)
    for (const b of all)
      for (const c of all) {
        expect(mergeFields(mergeFields(a, b), c)).toEqual(mergeFields(mergeFields(c, b), a));
      }
});

test.each([
  [-1, "date", "1969-12-31"],
  [11016, "date", "2000-02-29"],
  [100_000_000, "date", "+275760-09-13"],
  [-1, "timestamp", "1969-12-31T23:59:59.999999Z"],
  [1e15, "timestamp", "2001-09-09T01:46:40Z"],
  [1500_000, "timestamp", "1970-01-01T00:00:01.500Z"],
  [Math.fround(0.1), "float", "0.1"],
  [Uint8Array.of(0, 255), "bytes", "00ff"],
])("%s as a %s is %s", (value, type, text) => {
  expect(valueText(value, type)).toBe(text);
});
