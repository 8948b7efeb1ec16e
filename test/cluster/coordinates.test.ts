import { describe, expect, test } from "vitest";
import { useCluster } from "../harness/suite.js";

const suite = useCluster();
const shapes = (crs: string | undefined, ...wkts: string[]) =>
  suite.geo.read(suite.file("shapes.csv", `id,wkt\n${wkts.map((wkt, id) => `${id},"${wkt}"\n`).join("")}`), { crs });

async function warningsOf(action) {
  const warnings = [];
  await action({ onWarning: (warning) => warnings.push(warning) });
  return warnings;
}
const counting = (rows) => warningsOf((options) => rows.count(options));
const once = (pattern: RegExp) => [expect.stringMatching(pattern)];

describe("coordinates that cannot be longitude and latitude", () => {
  const METRES = "POLYGON((1600000 -1800000,1700000 -1800000,1700000 -1600000,1600000 -1800000))";

  test.each(["geojson", "parquet", "arrow", "fgb", "csv"])(
    "are told of when written to and joined from .%s",
    async (type) => {
      const path = suite.file(`metres.${type}`, "");
      const mislabelled = suite.geo.sql(`select 1 as id, ST_GeomFromText('${METRES}', 4326) as geometry`);
      expect(await warningsOf((options) => mislabelled.write(path, options))).toEqual(once(/1600000.*{ crs }/));
      expect(await counting(shapes("4326", "POINT(15 -15)").join(suite.geo.read(path)))).toEqual(
        once(/1600000.*{ crs }/),
      );
    },
  );

  test("name their file, even where no row is given", async () => {
    expect(await counting(shapes("4326", METRES).range([0, 0, 1, 1]))).toEqual(once(/shapes\.csv.*{ crs }/));
  });

  test("are told of after a buffer in degrees", async () => {
    const buffered = shapes("4326", "POINT(2 48)").select("ST_Buffer(geometry, 10000) as geometry");
    expect(await warningsOf((options) => buffered.collect(options))).toEqual(once(/10048.*geography/));
  });
});

test.each([
  ["4326", "POINT(15 -15)", "POINT(1650000 -1700000)"],
  ["2263", "POINT(990000 200000)", "POINT(-73.98 40.72)"],
  ["32618", "POINT(585000 4510000)", "POINT(990000 200000)"],
])("beside EPSG:%s, a side with no system that cannot be in it is told of", async (crs, own, other) => {
  const [a, b] = [shapes(crs, own), shapes(undefined, other)];
  const sql = suite.geo.sql("select 1 from a, b where ST_Intersects(a.geometry, b.geometry)", { tables: { a, b } });
  for (const rows of [a.join(b), b.join(a), sql])
    expect(await counting(rows)).toEqual(once(/no coordinate system.*{ crs }/));
  expect(await counting(a.join(shapes(undefined, own)))).toEqual([]);
});

describe("a planar test on longitude and latitude", () => {
  const across = "POLYGON((175 -20,-175 -20,-175 -10,175 -10,175 -20))";
  test.each([
    [across, /over 180 degrees/],
    ["POINT(200 10)", /past 180/],
  ])("warns once of %s", async (wkt, pattern) => {
    const [odd, plain] = [shapes("4326", wkt, wkt), shapes("4326", "POINT(178 -17)", "POINT(0 0)")];
    const partitioned = { strategy: "partitioned", partitions: 3 };
    const filtered = odd.filter("ST_Intersects(geometry, ST_Point(178, -17))");
    for (const rows of [odd.join(plain), plain.join(odd), plain.join(odd, partitioned)])
      expect(await counting(rows)).toEqual(once(pattern));
    if (wkt !== across) expect(await counting(filtered)).toEqual(once(pattern));
    expect(await counting(odd.join(plain, { distance: "0m" }))).toEqual([]);
  });

  test("says nothing of a band round the world, or of a wide box that is asked for", async () => {
    const band = shapes("4326", "POLYGON((-180 -90,180 -90,180 -60,-180 -60,-180 -90))");
    expect(await counting(shapes("4326", "POINT(0 -70)").join(band))).toEqual([]);
    expect(await counting(band.range([-170, -80, 170, 80]))).toEqual([]);
  });

  test("warns that a large bare distance is in degrees", async () => {
    const places = shapes("4326", "POINT(0 0)");
    expect(await counting(places.join(places, { distance: 5000 }))).toEqual(once(/5000.*degrees/));
    expect(await counting(places.join(places, { distance: 5000, metric: "planar" }))).toEqual([]);
  });
});

describe("a distance with a unit", () => {
  const distances = async (rows) =>
    (await rows.select("distance").collect({ onWarning() {} })).map((row) => row.distance);
  // Along the meridian from 60 to 60.01 degrees north, which is 1,111.95 m on the sphere.
  const inSystem = (crs: string) => ["POINT(10 60)", "POINT(10 60.01)"].map((wkt) => shapes("4326", wkt).toCrs(crs));
  const written = async (rows) => {
    const path = suite.file("moved.parquet", "");
    await rows.write(path);
    return suite.geo.read(path);
  };

  test.each(["3857", "3395", "6933", "3413"])("is measured on the ground in EPSG:%s", async (crs) => {
    const [a, b] = await Promise.all(inSystem(crs).map(written));
    expect(await distances(a.join(b, { distance: "1112m" }))).toEqual([expect.closeTo(1111.95, 2)]);
    expect(await distances(a.join(b, { distance: "1111m" }))).toEqual([]);
  });

  test("is measured on the map where its scale is true", async () => {
    const [a, b] = await Promise.all(inSystem("32632").map(written));
    expect(await distances(a.join(b, { distance: "2km" }))).toEqual([expect.closeTo(1113.7, 1)]);
  });

  test("is given in the left side's unit", async () => {
    const [a, b] = [
      shapes("4326", "POINT(-74 40.7)").toCrs("2263"),
      shapes("4326", "POINT(-74 40.71)", "POINT(106 -40)"),
    ];
    for (const condition of [{ distance: "2km" }, { nearest: 1 }])
      expect(await distances(a.join(b, condition))).toEqual([expect.closeTo(1111.95 / 0.3048006, 1)]);
  });
});

describe("a system", () => {
  const value = async (sql: string) =>
    Object.values((await suite.geo.sql(`select ${sql}`).collect({ onWarning() {} }))[0])[0];

  test.each([
    ["ST_SRID(ST_GeomFromText('SRID=3857;POINT(1 2)'))", 3857],
    ["ST_SRID(ST_Buffer(ST_Centroid('SRID=2263;POINT(1 2)'), 1))", 2263],
    ["ST_SRID('POINT(1 2)'::geometry(Point, 27700))", 27700],
    [
      "ST_Intersects('SRID=3857;POLYGON((11e5 64e5,12e5 64e5,12e5 65e5,11e5 65e5,11e5 64e5))', ST_Point(10, 50, 4326))",
      true,
    ],
    ["ST_Contains(ST_Buffer(ST_Point(0, 0, 3413), 1e6), ST_Point(180, 85, 4326))", true],
    ["ST_NPoints(ST_Transform('SRID=3413;LINESTRING(1e6 0,0 1e6)'::geometry, 4326))", 2],
  ])("%s is %s", async (sql, expected) => expect(await value(sql)).toBe(expected));

  test("that a select takes from its input is converted from", async () => {
    const made = shapes("3857", "POINT(0 0)").select("ST_Point(111319.49079327357, id) as geometry").toCrs("4326");
    expect((await made.collect())[0].geometry.x).toBeCloseTo(1, 12);
  });

  test("that is set in SQL has its unit", async () => {
    const at = (x: number) => suite.geo.sql(`select ST_Point(${x}, 200000, 2263) as geometry`);
    expect(
      await at(1e6)
        .join(at(1e6 + 1640), { distance: "500m" })
        .count(),
    ).toBe(1);
  });

  test("inside a column's values is not dropped in silence", async () => {
    const texts = "from (values ('SRID=3857;POINT(1 2)'), ('POINT(3 4)')) t(wkt)";
    const collecting = (sql: string) =>
      warningsOf((options) => suite.geo.sql(`select ${sql} ${texts}`).collect(options));
    expect(await collecting("wkt::geometry")).toEqual(once(/SRID 3857/));
    expect(await collecting("ST_GeomFromText(wkt, 3857)")).toEqual([]);
    await expect(collecting("wkt::geography")).rejects.toThrow(/SRID 3857/);
  });
});
