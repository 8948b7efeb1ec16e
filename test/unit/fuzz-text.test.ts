import { expect, test } from "vitest";
import wkx from "wkx";
import { valueText } from "../../services/core/columns/text.js";
import { GeoshardError } from "../../services/core/errors.js";
import { geoJsonToWkb } from "../../services/core/geometry/geojson.js";
import { canonicalWkb, GeometryError, MAX_VERTICES } from "../../services/core/geometry/wkb.js";
import { parseWkt } from "../../services/core/geometry/wkt.js";
import { fuzz, mutated } from "../harness/mutations.js";
import { readText } from "./csv-geojson-files.js";

const SHAPES = [
  "POINT(1.5 -2)",
  "LINESTRING(0 0,10 1.25)",
  "POLYGON((0 0,4 0,4 4,0 0),(1 1,2 1,2 2,1 1))",
  "MULTIPOLYGON(((0 0,4 0,4 4,0 0)))",
  "MULTILINESTRING Z ((0 0 1,1 1 2))",
  "GEOMETRYCOLLECTION(POINT(1 2),LINESTRING(0 0,1 1))",
];
const wktOf = (wkb) => valueText(wkb, "geometry");
const numbersOf = (text) => (text.match(/-?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?/gi) ?? []).map(Number);

function geometryOrNull(parse) {
  try {
    return parse().wkb;
  } catch (error) {
    expect(error).toBeInstanceOf(GeometryError);
    return null;
  }
}

async function fileOrNull(name, bytes, options = {}, splitBytes = 1e9) {
  try {
    return await readText(name, bytes, options, splitBytes);
  } catch (error) {
    expect(error.message).toMatch(error instanceof GeoshardError ? /^t\.\w+[ :].*$/ : /^t\.\w+ line \d+: .*$/);
    return null;
  }
}

test("mutated WKB is refused, or has the coordinates that wkx finds", async () => {
  const originals = SHAPES.map((text) => wkx.Geometry.parse(text).toWkb());
  await fuzz(mutated(originals, ["\0", "\x01", "\x07", "\x7f", "\xff\xff\xff\xff", "\xe9\x03\0\0"]), 4000, (bytes) => {
    const wkb = geometryOrNull(() => canonicalWkb(bytes));
    if (wkb === null) return false;
    expect(wktOf(parseWkt(wktOf(wkb)).wkb)).toBe(wktOf(wkb));
    if (wkb === bytes)
      expect(numbersOf(wktOf(wkb)).map(Math.abs)).toEqual(numbersOf(wkx.Geometry.parse(bytes).toWkt()).map(Math.abs));
    return true;
  });
});

test("mutated WKT is refused, or keeps every number", async () => {
  await fuzz(mutated(SHAPES, [..."(),. -e7x", " EMPTY", "1e999", "((((("]), 4000, (bytes) => {
    const wkb = geometryOrNull(() => parseWkt(bytes.toString()));
    if (wkb)
      expect(numbersOf(wktOf(canonicalWkb(wkb).wkb))).toEqual(numbersOf(bytes.toString()).filter(Number.isFinite));
    return wkb !== null;
  });
});

test("mutated CSV is refused or read alike in any splits, and its untouched rows survive", async () => {
  const bodies = [
    ["n,lon,lat", 'a,1.5,2\n"b,""c""\nd",-3,4\r\ne,,\n', "POINT(7 8)", "keep,7,8"],
    ["n;lon;lat", "a;1,5;2\nb;-3;4,25\n", "POINT(7 8)", "keep;7;8"],
    ["n,wkt", SHAPES.map((text) => `a,"${text}"\n`).join(""), "POINT(7 8)", "keep,POINT(7 8)"],
  ];
  for (const [header, body, point, row] of bodies) {
    await fuzz(mutated([body], [...'",;\n\r .-9e\0\xff']), 150, async (bytes) => {
      const text = Buffer.concat([Buffer.from(`${header}\n${row}\n`), bytes, Buffer.from(`\n${row}\n`)]);
      const whole = await fileOrNull("t.csv", text);
      const skipping = await fileOrNull("t.csv", text, { skip: true });
      expect((await fileOrNull("t.csv", text, {}, 7))?.rows).toEqual(whole?.rows);
      const split = await fileOrNull("t.csv", text, { skip: true }, 7);
      expect([split?.rows, split?.rejects]).toEqual([skipping?.rows, skipping?.rejects]);
      if (whole) expect([skipping.rows, skipping.rejects]).toEqual([whole.rows, []]);
      if (!bytes.includes(0xff)) {
        expect([skipping.rows[0], skipping.rows.at(-1)].map((kept) => [kept[0], kept.at(-1)])).toEqual(
          Array(2).fill(["keep", point]),
        );
        expect(skipping.rejects.length > 0).toBe(whole === null);
      }
      return whole !== null;
    });
  }
}, 30_000);

test("a mutated CSV header is read or refused clearly", async () => {
  const files = ["Title\nn,lon,lat\na,1,2\n", "sep=;\nn;wkt\na;POINT(1 2)\n"];
  await fuzz(mutated(files, [...'",;\n\r \t\0\xff']), 600, (bytes) => fileOrNull("t.csv", bytes));
});

test.each(["geojson", "geojsonl"])(
  "mutated %s is refused, or gives what JSON.parse does",
  async (format) => {
    const features = SHAPES.map((text, i) =>
      JSON.stringify({
        type: "Feature",
        properties: { s: `é"${i}`, n: { k: [i + 0.5] } },
        geometry: wkx.Geometry.parse(text).toGeoJSON(),
      }),
    );
    const isLines = format === "geojsonl";
    const original = isLines ? features.join("\n") : `{"type":"FeatureCollection","features":[${features}]}`;
    await fuzz(mutated([original], [...'{}[]",:\\ .-07e\xff', "null"]), 1500, async (bytes) => {
      const skipping = await fileOrNull(`t.${format}`, bytes, { skip: true });
      const result = await fileOrNull(`t.${format}`, bytes, {}, 100);
      if (result === null) return false;
      expect(skipping.rows).toEqual(result.rows);
      const text = bytes.toString();
      const parsed = isLines ? JSON.parse(`[${text.trim().replace(/\}\s*\{/g, "},{")}]`) : JSON.parse(text).features;
      expect(result.rows.map((row) => row.at(-1))).toEqual(
        parsed.map(({ geometry }) => (geometry ? wktOf(geoJsonToWkb(geometry)) : null)),
      );
      if (result.columns.startsWith("s:string "))
        expect(result.rows.map((row) => row[0])).toEqual(
          parsed.map(({ properties }) => properties?.s?.toString() ?? null),
        );
      return true;
    });
  },
  30_000,
);

test("a geometry with too many vertices is refused before they are read", () => {
  const wkb = Buffer.alloc(9 + (MAX_VERTICES + 1) * 16);
  wkb.set([1, 2]);
  wkb.writeUInt32LE(MAX_VERTICES + 1, 5);
  expect(() => canonicalWkb(wkb)).toThrow("more than 16000000 vertices");
});
