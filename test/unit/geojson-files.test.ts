import fc from "fast-check";
import { expect, test } from "vitest";
import { parseWkt } from "../../services/core/geometry/wkt.js";
import { readText, writeText } from "./csv-geojson-files.js";

const POINT = '{"type":"Point","coordinates":[1,2]}';
const feature = (properties, rest = "") => `{"geometry":${POINT},${rest}"properties":${properties},"type":"Feature"}`;
const collection = (features, rest = "") =>
  `{"features":[\n${features.join(",\n")}\n],${rest}"type":"FeatureCollection"}`;
const read = (text, bytes = 1e9) => readText("t.json", text, {}, bytes);
const many = Array(30_000).fill(feature('{"a":1}'));

test.each([
  [POINT, 1],
  [`\ufeff${JSON.stringify(JSON.parse(feature("null")), null, 2)}`, 1],
  [`[${feature("{}")},${POINT}]`, 2],
  [`\x1e${POINT}\n\x1e${feature("{}")}\n`, 2],
  [collection([]), 0],
  [`${collection([POINT])}\n${collection([POINT], '"bbox":[1,2,1,2],')}`, 2],
])("document %# is recognised by its content", async (text, count) => {
  const { rows, crs } = await readText("data", text);
  expect([rows, crs.name]).toEqual([Array(count).fill(["POINT(1 2)"]), "EPSG:4326"]);
});

test("values keep their digits, nesting and names", async () => {
  const properties = String.raw`{"big":9007199254740993,"2":1.0,"n":{"k": [9007199254740993, "a b"]},"__proto__":"\u00e9\"","geometry":true}`;
  expect(
    await read(collection([feature(properties), '{"type":"Feature","geometry":null,"properties":{"n":"x"}}'])),
  ).toMatchObject({
    columns: "big:int64 2:double n:json __proto__:string geometry_property:boolean geometry:geometry",
    rows: [
      [9007199254740993n, 1, '{"k":[9007199254740993,"a b"]}', 'é"', true, "POINT(1 2)"],
      [null, null, '"x"', null, null, null],
    ],
  });
});

test("a property id gets its own column only when it differs from the feature's", async () => {
  const same = feature('{"id":1}', '"id":1,');
  expect((await read(collection([same, feature('{"id":2}')]))).rows.map((row) => row.slice(0, -1))).toEqual([[1], [2]]);
  const { columns, rows } = await read(collection([...Array(5000).fill(same), feature('{"id":7}', '"id":2,')]));
  expect(columns).toBe("id:int64 id_property:int64 geometry:geometry");
  expect([rows[0].slice(0, 2), rows[5000].slice(0, 2)]).toEqual([
    [1, 1],
    [2, 7],
  ]);
});

test("late properties widen, and a crs after the features counts", async () => {
  const member = '"crs":{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::3857"}},';
  const { columns, rows, crs } = await read(collection([...many, feature('{"a":0.5,"b":"x"}')], member));
  expect([columns, rows.length, crs.name]).toEqual(["a:double b:string geometry:geometry", 30_001, "EPSG:3857"]);
});

test("a feature larger than one read stays whole", async () => {
  const text = "]}é".repeat(1_500_000);
  const big = feature(JSON.stringify({ text }));
  for (const file of [big, collection([big]), `${POINT}\n${big}\n`]) {
    expect((await read(file, 2_000_000)).rows.at(-1)[0] === text).toBe(true);
  }
});

test("a document cut anywhere is an error", async () => {
  const text = collection([feature('{"a":"}]"}'), POINT]);
  for (let end = 1; end < text.length; end++)
    await expect(read(text.slice(0, end))).rejects.toThrow(/line \d+: .*cut short/);
});

test.each([
  [collection([...many, '{"type":"Point","coordinates":[1]}']), /line 30002: in feature 30001, expected a finite/],
  [collection([POINT, feature('{"a":tru}')]), /line 3: in feature 2, "tru" is not valid JSON/],
  [collection([POINT, ""]), /line 4: /],
  [collection([POINT + POINT]), /line 2: .*comma/],
  [`${collection([])} x`, /line 3: /],
  ['{"type":"Topology","objects":{}}', /no "objects"/],
  ['{"type":"FeatureCollection"}', /no "features"/],
  [collection([POINT, '{"type":"Point","coordinates":[1,2],"crs":"EPSG:3857"}']), /line 3: .*EPSG:3857/],
  [`${POINT}\r\n\r\n${POINT.slice(0, -1)}\r\n${POINT}`, /line 3: .*cut short/],
  [Buffer.from(collection([feature('{"a":"\xe9"}')]), "latin1"), /line 2: .*UTF-8/],
])("bad input %# is refused with its place", async (text, message) => {
  await expect(read(text, 7)).rejects.toThrow(message);
});

test("lines in splits of any size, and a collection in any layout, give the rows that were written", async () => {
  const values = fc.array(fc.tuple(fc.string({ unit: "grapheme" }), fc.string(), fc.integer()), { minLength: 1 });
  const layout = fc.tuple(fc.constantFrom("\n", "\r\n", "\n\n\x1e"), fc.integer({ min: 1, max: 200 }), fc.nat(2));
  const property = fc.asyncProperty(values, layout, async (rows, [end, bytes, indent]) => {
    const features = rows.map(([a, b, n]) => feature(JSON.stringify({ a, b, n })));
    const expected = rows.map((row) => [...row, "POINT(1 2)"]);
    expect((await readText("t.geojsonl", `\ufeff${features.join(end)}`, {}, bytes)).rows).toEqual(expected);
    expect((await read(JSON.stringify(JSON.parse(collection(features)), null, indent))).rows).toEqual(expected);
  });
  await fc.assert(property, { seed: 1 });
});

test.each(["geojson", "geojsonl"])("%s output is JSON with ids, nesting and exact integers", async (format) => {
  const types = { id: "int64", s: "string", d: "double", j: "json", other: "geometry", geometry: "geometry" };
  const fields = Object.entries(types).map(([name, type]) => ({ name, type }));
  const { wkb } = parseWkt("POINT(1 2)");
  const rows = [[7, 'a"\n', Number.NaN, '{"k":\n[1]}', wkb, wkb], [2n ** 63n - 1n], []];
  const text = writeText(format, fields, rows);
  const features =
    format === "geojson"
      ? JSON.parse(text).features
      : text
          .trim()
          .split("\n")
          .map((line) => JSON.parse(line));
  expect(features[0]).toEqual({
    type: "Feature",
    id: 7,
    properties: { id: 7, s: 'a"\n', d: null, j: { k: [1] }, other: "POINT(1 2)" },
    geometry: JSON.parse(POINT),
  });
  expect(features[2]).toEqual({
    type: "Feature",
    properties: { id: null, s: null, d: null, j: null, other: null },
    geometry: null,
  });
  expect(text).toContain('"id":9223372036854775807,');
  expect((await readText(`t.${format}`, writeText(format, fields, []))).rows).toEqual([]);
});

test("given types hold, also for a property that first appears late", async () => {
  const text = collection([...many, feature('{"a":"007","day":"2000-02-29"}')]);
  const { columns, rows } = await readText("t.geojson", text, { types: "a=double,day=date" });
  expect([columns, rows.at(-1)]).toEqual(["a:double day:date geometry:geometry", [7, 11016, "POINT(1 2)"]]);
  await expect(readText("t.geojson", text, { types: "b=text" })).rejects.toThrow('no column "b" for --types');
  await expect(readText("t.geojson", text, { types: "day=integer" })).rejects.toThrow("feature 30001");
});

test.each([
  ["feature", collection],
  ["line", (features) => features.join("\n")],
])("a skipped %s is reported and widens nothing", async (unit, join) => {
  const bad = '{"type":"Feature","properties":{"a":"x","b":1},"geometry":{"type":"Point","coordinates":[1]}}';
  const text = join(['{"type":"Thing"}', ...many, bad, feature('{"c":true}')]);
  const { columns, rows, rejects } = await readText("t.geojson", text, { skip: true }, 500_000);
  expect([columns, rows.length]).toEqual(["a:int64 c:boolean geometry:geometry", 30_001]);
  expect(rejects).toEqual([
    [`${unit} 1`, '{"type":"Thing"}'],
    [`${unit} 30002`, bad],
  ]);
});

test("nesting past the limit is refused", async () => {
  const deep = feature(`{"a":${"[".repeat(100_000)}${"]".repeat(100_000)}}`);
  await expect(read(collection([deep]))).rejects.toThrow("nested more than 256 deep");
});
