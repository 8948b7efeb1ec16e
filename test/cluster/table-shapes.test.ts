/** Tables with no geometry, with several, and with intervals: stored, written and read back. */
import { randomUUID } from "node:crypto";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { tableFromIPC } from "apache-arrow";
import type { Schema } from "geoshard";
import { describe, expect, test } from "vitest";
import { duck } from "../harness/columnar.js";
import { gdalRows, ogrinfo, withoutGdal } from "../harness/gdal.js";
import { call } from "../harness/raw-client.js";
import { useCluster } from "../harness/suite.js";

const FIXTURE = fileURLToPath(new URL("../fixtures/store-v2", import.meta.url));
const t = useCluster();

const PLAIN = "select * from (values (1, 'a'), (2, null), (null, null), (4, '')) t(id, name)";
const PLAIN_ROWS = [
  { id: 1, name: "a" },
  { id: 2, name: null },
  { id: null, name: null },
  { id: 4, name: "" },
];
const RIDES = `select id, ST_SetSRID(a::geometry, 4326) as pickup, ST_SetSRID(b::geometry, 3857) as dropoff,
    b::geometry as sketch, span::interval as span
  from (values (1, 'POINT(1 2)', 'LINESTRING(0 0,500 600)', '1 year -2 days 03:00:00.000001'),
    (2, 'POINT(30 40)', null, '-00:00:01'), (3, null, 'POINT(7 8)', null)) t(id, a, b, span)`;
const RIDE_ROWS = [
  [
    1,
    "POINT(1 2)",
    "LINESTRING(0 0,500 600)",
    "LINESTRING(0 0,500 600)",
    { months: 12, days: -2, seconds: 10800.000001 },
  ],
  [2, "POINT(30 40)", null, null, { months: 0, days: 0, seconds: -1 }],
  [3, null, "POINT(7 8)", "POINT(7 8)", null],
];
const SPAN_TEXTS = ["1 year -2 days +03:00:00.000001", "-00:00:01", null];

async function written(query, name) {
  const path = join(t.cluster.folder, name);
  await t.geo.sql(query).write(path);
  return path;
}

/** `table` is as SQL names it. */
async function expectRides(table) {
  const rides = t.geo.sql(`select id, pickup, dropoff, sketch, span::interval as span from ${table} order by id`);
  let schema: Schema;
  const rows = await rides.collect({ onSchema: (seen) => (schema = seen) });
  expect(rows.map((row) => Object.values(row).map((value) => value?.toWkt?.() ?? value))).toEqual(RIDE_ROWS);
  const systems = schema.fields.slice(1, 4).map(({ crs = schema.crs }) => crs?.name ?? null);
  expect(systems).toEqual(["EPSG:4326", "EPSG:3857", null]);
}

describe("the store", () => {
  const formatOf = async (name) => (await t.geo.describe(name)).details["format version"];

  test("uses format 2 only for a dataset that needs it", async () => {
    const point = "ST_Point(1, 2)";
    for (const [columns, format] of [
      [`${point} as geometry, ${point} as other`, "1"],
      ["1 as n", "2"],
      [`${point} as place`, "2"],
      [`${point} as geometry, ST_SetSRID(${point}, 3857) as other`, "2"],
      [`${point} as geometry, interval '1 day' as span`, "2"],
      [`${point} as geometry, array[interval '1 day'] as spans`, "2"],
    ]) {
      await t.geo.execute(`create or replace table shape as select ${columns}`);
      expect([columns, await formatOf("shape")]).toEqual([columns, format]);
    }
  });

  test("keeps each geometry's name and system, and indexes the first", async () => {
    await t.geo.execute(`create table new_rides as ${RIDES}`);
    await expectRides("new_rides");
    expect((await t.geo.describe("new_rides")).extent).toEqual([1, 2, 30, 40]);
    expect((await t.command("describe", "new_rides")).stdout).toMatch(/dropoff +geometry \(EPSG:3857\)/);
  });

  test("the datasets stored in format version 2 read whole", async () => {
    cpSync(FIXTURE, t.cluster.store, { recursive: true });
    await expectRides("rides");
    expect(await t.geo.dataset("rides").range([0, 0, 10, 10]).select("id").collect()).toEqual([{ id: 1 }]);
    expect(await t.geo.dataset("plain").collect()).toEqual([...PLAIN_ROWS, { id: 5, name: "appended" }]);
    expect([await formatOf("rides"), await formatOf("plain")]).toEqual(["2", "2"]);
  });
});

describe("files", () => {
  test.each(["csv", "geojson", "geojsonl", "parquet", "fgb", "arrow", "arrows"])(
    "a table with no geometry reads back from .%s",
    async (extension) => {
      const path = await written(PLAIN, `plain.${extension}`);
      expect(await t.geo.read(path).select("id, name").collect()).toEqual(PLAIN_ROWS);
    },
  );

  test.each(["rides.parquet", "rides.arrow", "rides.arrows", "rides/"])(
    "%s keeps every geometry and system",
    async (name) => {
      await expectRides(`'${await written(RIDES, name)}'`);
    },
  );

  test("DuckDB reads both shapes from Parquet", async () => {
    expect(await duck(`from '${await written(PLAIN, "duck-plain.parquet")}'`)).toEqual(PLAIN_ROWS);
    const path = await written(RIDES, "duck-rides.parquet");
    const rows = await duck(
      `select id, ST_AsText(pickup) as a, ST_AsText(dropoff) as b, span, bbox.xmin from '${path}'`,
    );
    expect(rows.map(Object.values)).toEqual([
      [1, "POINT (1 2)", "LINESTRING (0 0, 500 600)", SPAN_TEXTS[0], 1],
      [2, "POINT (30 40)", null, SPAN_TEXTS[1], 30],
      [3, null, "POINT (7 8)", null, null],
    ]);
    const [{ geo }] = await duck(`select decode(value) as geo from parquet_kv_metadata('${path}')`);
    const { primary_column, columns } = JSON.parse(geo);
    expect([primary_column, columns.pickup.crs, columns.dropoff.crs.id.code, columns.sketch.crs]).toEqual([
      "pickup",
      undefined,
      3857,
      null,
    ]);
  });

  test("Apache Arrow reads intervals as its own type", async () => {
    const spans = tableFromIPC(readFileSync(await written(RIDES, "spans.arrow"))).getChild("span");
    const [first] = spans.toArray();
    const nanos = new BigInt64Array(Int32Array.from(first).buffer)[1];
    expect([String(spans.type), first[0], first[1], nanos, spans.get(2)]).toEqual([
      "Interval<MONTH_DAY_NANO>",
      12,
      -2,
      10_800_000_001_000n,
      null,
    ]);
  });

  test.skipIf(withoutGdal).each(["geojson", "fgb"])(
    "GDAL finds the main geometry and the intervals in .%s",
    async (extension) => {
      const rows = gdalRows(await written(RIDES, `gdal.${extension}`));
      expect(rows.map(({ geometry, span }) => [geometry, span || null])).toEqual(
        RIDE_ROWS.map(([, pickup], i) => [pickup, SPAN_TEXTS[i]]),
      );
    },
  );

  test.skipIf(withoutGdal)("FlatGeobuf has the main geometry's system", async () => {
    const path = await written(`select dropoff, pickup from (${RIDES}) r`, "system.fgb");
    expect(ogrinfo("-so", "-al", path)).toContain('ID["EPSG",3857]');
  });

  test("a map draws a geometry of any name in lon/lat, and refuses a table with none", async () => {
    const query = "select ST_Transform(ST_SetSRID(ST_Point(10, 50), 4326), 3857) as place, 7 as n";
    const page = readFileSync(await written(query, "map.html"), "utf8");
    const { names, features } = JSON.parse(/type="application\/json">(.*)<\/script>/.exec(page)[1]);
    expect([names, features[0].geometry.coordinates]).toEqual([["n"], [expect.closeTo(10), expect.closeTo(50)]]);
    await expect(written(PLAIN, "none.html")).rejects.toThrow("geometry");
  });
});

test("another language sends and gets intervals as text, and a system for each geometry", async () => {
  const driver = (method, request) => call(t.cluster.driver.address, "geoshard.v1.DriverService", method, request);
  const id = randomUUID();
  const fields = [
    { name: "a", type: "FIELD_TYPE_GEOMETRY" },
    { name: "b", type: "FIELD_TYPE_GEOMETRY", crs: { name: "EPSG:3857" } },
    { name: "span", type: "FIELD_TYPE_INTERVAL" },
  ];
  const values = [{ text: "POINT(0 0)" }, { text: "SRID=3857;POINT(0 0)" }, { text: "90 minutes" }];
  await driver("Upload", [{ id, schema: { fields, crs: { name: "EPSG:4326" } }, rows: [{ values }] }]);
  const text = "select ST_SRID(a) || ' ' || ST_SRID(b), span * 2 from sent";
  const plan = { sql: { text, tables: { sent: { read: { files: [{ upload: id }] } } } } };
  const { responses } = await driver("Execute", { plan, fetch: {} });
  expect(responses.flatMap(({ rows }) => rows ?? [])).toEqual([
    { values: [{ text: "4326 3857" }, { text: "03:00:00" }] },
  ]);
});
