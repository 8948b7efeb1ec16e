import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { hasPostgis, type Postgis, startPostgis } from "../harness/postgis.js";
import { citiesCsv, countiesGeoJson } from "../harness/real-data.js";
import { useCluster } from "../harness/suite.js";

const PLANS = [{ strategy: "broadcast" }, { strategy: "partitioned", partitions: 7 }];
const FUNCTIONS = {
  intersects: "ST_Intersects",
  contains: "ST_Contains",
  within: "ST_Within",
  covers: "ST_Covers",
  "covered-by": "ST_CoveredBy",
  touches: "ST_Touches",
  crosses: "ST_Crosses",
  overlaps: "ST_Overlaps",
  equals: "ST_Equals",
};

/** Each table's `id` ascends in the order of its file. `sample` has the remotest cities, and a few of the rest. */
const TABLES = {
  cities: "SELECT n AS id, ST_Point(lon, lat, 4326) AS geom FROM places",
  sample: "SELECT id, geom FROM cities WHERE id % 150 = 0 OR abs(ST_X(geom)) > 176 OR abs(ST_Y(geom)) > 70",
  counties: "SELECT id::int, geom FROM features WHERE ST_IsValid(geom) AND NOT ST_IsEmpty(geom)",
  // Counties alone never cross, and seldom overlap or hold each other.
  shapes: `SELECT id * 10 + kind AS id, shape AS geom FROM counties, LATERAL (VALUES
    (0, geom), (1, ST_Boundary(geom)), (2, ST_Envelope(geom)), (3, ST_PointN(ST_ExteriorRing(ST_GeometryN(geom, 1)), 1)),
    (4, ST_MakeLine(ST_Centroid(geom), ST_Translate(ST_Centroid(geom), 0.5, 0.3)))) AS made(kind, shape) WHERE id % 20 = 1`,
};

// Where CI is set, a missing PostGIS fails the suite.
describe.skipIf(!hasPostgis() && !process.env.CI)("whole results equal PostGIS's", () => {
  const suite = useCluster();
  const data = {};
  let postgis: Postgis;

  beforeAll(async () => {
    postgis = await startPostgis();
    await postgis.query(
      "CREATE TABLE places (n serial, id int, name text, country text, population bigint, lon float8, lat float8)",
    );
    await postgis.copyCsv("places (id, name, country, population, lon, lat)", citiesCsv());
    await postgis.loadGeoJson("features", countiesGeoJson());
    for (const [name, select] of Object.entries(TABLES)) {
      await postgis.query(`CREATE UNLOGGED TABLE ${name} AS SELECT *, geom::geography AS geog FROM (${select}) made;
        CREATE INDEX ON ${name} USING gist (geom); ANALYZE ${name}`);
      // With the limit on decimals out of the way, PostGIS prints the shortest digits that round-trip.
      const rows = await postgis.query(`SELECT id, ST_AsText(geom, 40) AS wkt FROM ${name} ORDER BY id`);
      const csv = `id,wkt\n${rows.map(({ id, wkt }) => `${id},"${wkt}"\n`).join("")}`;
      data[name] = suite.geo.read(suite.file(`${name}.csv`, csv), { crs: "EPSG:4326" });
    }
    await postgis.query("CREATE INDEX ON cities USING gist (geog)");
    await data.cities.save("cities");
    data.cities = suite.geo.dataset("cities");
  });
  afterAll(() => postgis?.close());

  /** `sql` gives the two ids, and the distance where there is a `tolerance` for it. */
  async function expectSame(left, right, options, sql, tolerance) {
    const key = (row) => `${row.id} ${row.id_right}`;
    const expected = new Map((await postgis.query(sql)).map((row) => [key(row), row.distance]));
    expect(expected.size).toBeGreaterThan(0);
    for (const plan of PLANS) {
      const columns = ["id", "id_right", ...(tolerance ? ["distance"] : [])];
      const rows = await data[left]
        .join(data[right], { ...options, ...plan })
        .select(columns)
        .collect();
      const found = new Set(rows.map(key));
      const isOff = (row) => tolerance && !(Math.abs(row.distance - expected.get(key(row))) <= tolerance);
      const faults = {
        missing: [...expected.keys()].filter((pair) => !found.has(pair)).slice(0, 5),
        wrong: rows
          .filter((row) => !expected.has(key(row)) || isOff(row))
          .slice(0, 5)
          .map((row) => ({ ...row, expected: expected.get(key(row)) })),
        rows: rows.length,
      };
      expect(faults, plan.strategy).toEqual({ missing: [], wrong: [], rows: expected.size });
    }
  }

  const pairs = (left, right, on, distance = "NULL") =>
    `SELECT a.id, b.id AS id_right, ${distance} AS distance FROM ${left} a JOIN ${right} b ON ${on}`;

  /** The index proposes more than enough candidates, and the exact distance and the input's order choose. */
  const nearest = (left, right, count, order, distance) =>
    `SELECT a.id, best.id AS id_right, best.distance FROM ${left} a, LATERAL (
       SELECT b.id, ${distance} AS distance FROM (SELECT * FROM ${right} b ORDER BY ${order} LIMIT ${count + 8}) b
       ORDER BY 2, 1 LIMIT ${count}) best`;

  const PLANAR = "ST_Distance(a.geom, b.geom)";
  const METRES = "ST_Distance(a.geog, b.geog, false)";

  test.each(Object.entries(FUNCTIONS))("for %s between counties and shapes of every dimension", (predicate, name) =>
    expectSame("counties", "shapes", { predicate }, pairs("counties", "shapes", `${name}(a.geom, b.geom)`)),
  );

  test("for the cities that counties contain", () =>
    expectSame(
      "counties",
      "cities",
      { predicate: "contains" },
      pairs("counties", "cities", "ST_Contains(a.geom, b.geom)"),
    ));

  test("for counties that touch", () =>
    expectSame(
      "counties",
      "counties",
      { predicate: "touches" },
      pairs("counties", "counties", "ST_Touches(a.geom, b.geom)"),
    ));

  test.each([
    ["cities", "counties"],
    ["shapes", "counties"],
  ])("for %s within a planar distance of %s", (left, right) =>
    expectSame(left, right, { distance: 0.1 }, pairs(left, right, "ST_DWithin(a.geom, b.geom, 0.1)", PLANAR), 1e-10),
  );

  test("for cities within 40 km of cities", () =>
    expectSame(
      "sample",
      "cities",
      { distance: "40km" },
      pairs("sample", "cities", "ST_DWithin(a.geog, b.geog, 40000, false)", METRES),
      1e-3,
    ));

  test("for cities within 3 miles of counties", () => {
    const sql = pairs("counties", "cities", "ST_DWithin(a.geog, b.geog, 4828.032, false)", METRES);
    return expectSame("counties", "cities", { distance: "3mi" }, sql, 1e-3);
  });

  test("for the 3 nearest cities on the sphere", () =>
    expectSame("sample", "cities", { nearest: 3 }, nearest("sample", "cities", 3, "a.geog <-> b.geog", METRES), 1e-3));

  test("for the 2 nearest counties on the plane", () =>
    expectSame(
      "sample",
      "counties",
      { nearest: 2, metric: "planar" },
      nearest("sample", "counties", 2, "a.geom <-> b.geom", PLANAR),
      1e-10,
    ));
});
