import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { hasPostgis, type Postgis, startPostgis } from "../harness/postgis.js";
import { airportsCsv, countiesGeoJson, validCountriesGeoJson } from "../harness/real-data.js";
import { useCluster } from "../harness/suite.js";

const AWKWARD = [
  "POLYGON((175 -20,-175 -20,-175 -10,175 -10,175 -20))",
  "POLYGON((0 80,120 80,-120 80,0 80),(0 87,-120 87,120 87,0 87))",
  "POLYGON((10 -70,100 -75,190 -70,280 -65,10 -70))",
  "POLYGON((350 50,10 50,10 60,350 60,350 50))",
  "POLYGON((-109 37,-102 37,-102 41,-109 41,-109 37))",
  "LINESTRING(170 50,-150 60,-100 45)",
  "MULTIPOINT(179 -15,-105.5 41.01,0 89,60 84,359 55,200 -85)",
  ...["179 -15", "15 -15", "-105.5 41.01", "-105.5 37.01", "0 90", "60 84", "359 55", "200 -85"].map(
    (xy) => `POINT(${xy})`,
  ),
];

describe.skipIf(!hasPostgis() && !process.env.CI)("geography gives PostGIS's answers", () => {
  const suite = useCluster();
  const tables = {};
  let postgis: Postgis;

  beforeAll(async () => {
    postgis = await startPostgis();
    await postgis.loadGeoJson("all_counties", countiesGeoJson());
    await postgis.loadGeoJson("all_countries", await validCountriesGeoJson(postgis));
    await postgis.query(
      "CREATE TABLE fields (n serial, iata text, name text, city text, state text, country text, y float8, x float8)",
    );
    await postgis.copyCsv("fields (iata, name, city, state, country, y, x)", airportsCsv());
    const selects = {
      airports: "SELECT n AS id, ST_Point(x, y, 4326) AS geometry FROM fields",
      counties: "SELECT id::int, geom AS geometry FROM all_counties WHERE ST_IsValid(geom) AND NOT ST_IsEmpty(geom)",
      countries:
        "SELECT (properties->>'country')::int AS id, geom AS geometry FROM all_countries WHERE NOT ST_IsEmpty(geom)",
      awkward: `SELECT n::int AS id, ST_GeomFromText(wkt, 4326) AS geometry
        FROM unnest(ARRAY['${AWKWARD.join("','")}']) WITH ORDINALITY AS t(wkt, n)`,
    };
    for (const [name, select] of Object.entries(selects)) {
      await postgis.query(`CREATE UNLOGGED TABLE ${name} AS SELECT *, geometry::geography AS g FROM (${select}) made;
        CREATE INDEX ON ${name} USING gist (g); ANALYZE ${name}`);
      const rows = await postgis.query(`SELECT id, ST_AsText(geometry, 40) AS wkt FROM ${name} ORDER BY id`);
      const path = suite.file(`${name}.csv`, `id,wkt\n${rows.map(({ id, wkt }) => `${id},"${wkt}"\n`).join("")}`);
      const source = suite.geo.read(path, { crs: "EPSG:4326" });
      await suite.geo.sql("select id, geometry::geography as g from t", { tables: { t: source } }).save(name);
      tables[name] = suite.geo.dataset(name);
    }
  }, 240_000);
  afterAll(() => postgis?.close());

  /** The query's columns are ids, and then numbers that must agree to one part in a million. */
  async function expectSame(sql: string, options = {}, theirs = sql) {
    const ordered = (rows) => rows.map((row) => Object.values(row)).sort((a, b) => a[0] - b[0] || a[1] - b[1]);
    const expected = ordered(await postgis.query(theirs));
    const found = ordered(await suite.geo.sql(sql, { tables, ...options }).collect());
    expect(expected.length).toBeGreaterThan(0);
    const isOff = (value, wanted) => value !== wanted && !(Math.abs(value - wanted) <= 1e-6 * Math.abs(wanted) + 1e-8);
    const wrong = expected.flatMap((row, i) =>
      row.some((value, j) => isOff(found[i]?.[j], value)) ? [[row, found[i]]] : [],
    );
    expect({ wrong: wrong.slice(0, 3), rows: found.length }).toEqual({ wrong: [], rows: expected.length });
  }

  test.each(["countries", "counties", "awkward"])("for the measures of %s", (table) =>
    expectSame(`select id, ST_Area(g) as a, ST_Perimeter(g) as p, ST_Perimeter(g, false) as s, ST_Length(g) as l,
      ST_Length(g, false) as m from ${table}`),
  );

  // PostGIS's formula for the sphere loses digits on thin triangles, so the areas get a tenth of the weight.
  test("for areas on the sphere", () => expectSame("select id, ST_Area(g, false) + 9 * ST_Area(g) as a from counties"));

  test("for distances, bearings and projected points between airports", () =>
    expectSame(`select a.id, ST_Distance(a.g, b.g) as d, ST_Distance(a.g, b.g, false) as s, a.g <-> b.g as k,
        ST_Azimuth(a.g, b.g) as z, ST_X(ST_Project(a.g, 1000 * b.id, a.id)::geometry) as x,
        ST_Y(ST_Project(a.g, 1000 * b.id, a.id)::geometry) as y
      from airports a join airports b on b.id = 3377 - a.id`));

  test("for the distances between shapes", async () => {
    await expectSame(
      "select a.id, ST_Distance(a.g, b.g) as d from airports a join countries b on b.id = a.id % 250 where a.id < 500",
    );
    await expectSame("select a.id, ST_Distance(a.g, b.g) as d from counties a join counties b on b.id = a.id + 2");
  });

  test("across the antimeridian, round the poles and with longitudes to 360", async () => {
    await expectSame(`select a.id, b.id as other, ST_Distance(a.g, b.g) as d, ST_Distance(a.g, b.g, false) as s,
      ST_Intersects(a.g, b.g) as meets from awkward a, awkward b`);
    await expectSame(
      "select a.id, b.id as other from awkward a join awkward b on ST_Covers(a.g, b.g) where a.id <= 5 and b.id > 7",
    );
  });

  test("for buffers", () =>
    expectSame(`select id, ST_Area(ST_Buffer(g, 10000)) as a, ST_Perimeter(ST_Buffer(g, 50000, 'quad_segs=3')) as p
      from (select id, g from airports union all select id + 10000, g from counties where id % 50 = 1) t`));

  test("for segmentized lines and the centroids of lines and convex shapes", () =>
    expectSame(`select id, ST_NPoints(s::geometry) as n, ST_Length(s) as l, ST_X(ST_Centroid(s)::geometry) as x,
        ST_Y(ST_Centroid(hull)::geometry) as y, ST_X(ST_Centroid(hull, false)::geometry) as z
      from (select c.id, ST_Segmentize(ST_MakeLine(a.g::geometry, ST_Centroid(c.g::geometry))::geography, 1e5) as s,
          ST_Envelope(c.g::geometry)::geography as hull
        from counties c join airports a on a.id = c.id % 3000 where c.id <> 2016) t`));

  describe.each(["broadcast", "partitioned"])("in a %s join", (strategy) => {
    test.each([
      ["airports", "ST_DWithin(a.g, b.g, 40000)"],
      ["airports", "ST_DWithin(a.g, b.g, 40000, false)"],
      ["airports", "ST_DWithin(a.g, b.g, 20 * a.id) and a.id % 5 = 0"],
      ["counties", "ST_DWithin(a.g, b.g, 5000)"],
      ["counties", "ST_Intersects(a.g, b.g)"],
      ["counties", "ST_CoveredBy(a.g, b.g)"],
      ["awkward", "ST_DWithin(a.g, b.g, 300000)"],
    ])("for airports and %s on %s", async (table, on) => {
      const sql = `select a.id, b.id as other, ST_Distance(a.g, b.g) as d from airports a join ${table} b on ${on}`;
      expect(await suite.geo.sql(sql, { tables, strategy }).explain()).toContain("spatial join");
      await expectSame(sql, { strategy });
    });

    test.each(["airports", "counties"])("for the nearest %s", async (table) => {
      const lateral = (order: string, from = table) =>
        `select a.id, b.id as other, ST_Distance(a.g, b.g) as d from airports a,
          lateral (select * from ${from} b order by ${order}, b.id limit 3) b where a.id % 4 = 0`;
      const candidates = `(select * from ${table} b order by a.g <-> b.g limit 12)`;
      const exact = lateral("ST_Distance(a.g, b.g)", candidates);
      await expectSame(lateral("a.g <-> b.g"), { strategy }, lateral("ST_Distance(a.g, b.g, false)", candidates));
      await expectSame(lateral("ST_Distance(a.g, b.g)"), { strategy }, exact);
      const knn = `select a.id, b.id as other, ST_Distance(a.g, b.g) as d from airports a join ${table} b on ST_KNN(a.g, b.g, 3)`;
      await expectSame(`${knn} where a.id % 4 = 0`, { strategy }, exact);
    });
  });
});

describe("geography", () => {
  const suite = useCluster();
  const value = async (sql: string) => Object.values((await suite.geo.sql(`select ${sql}`).collect())[0])[0];
  const L = "'POLYGON((0 0,10 0,10 1,1 1,1 10,0 10,0 0))'::geography";
  const RING = "'POLYGON((170 0,-170 0,-170 20,170 20,170 0),(175 5,-175 5,-175 15,175 15,175 5))'::geography";

  test.each([
    [L, L, true],
    [L, "'LINESTRING(0 2,0 8,0.5 0.5,9 0.5)'", true],
    [L, "'LINESTRING(0.5 9,9 0.5)'", false],
    [RING, "'POLYGON((175 5,-175 5,-175 15,175 15,175 5))'", false],
    [RING, "'POLYGON((172 2,-172 2,-172 18,172 18,172 2))'", false],
    [RING, "'POLYGON((170 0,-170 0,-172 3,172 3,170 0))'", true],
    ["'LINESTRING(170 0,180 0,-170 0)'::geography", "'LINESTRING(175 0,-175 0)'", true],
    ["'MULTILINESTRING((170 0,176 0),(178 0,-170 0))'::geography", "'LINESTRING(175 0,-175 0)'", false],
    ["ST_MakeEnvelope(-180, -90, 180, 90)::geography", "'POINT(12 34)'", true],
  ])("%s covers %s: %s", async (a, b, covers) => expect(await value(`ST_Covers(${a}, ${b})`)).toBe(covers));

  test("the centroid of a concave shape does not depend on its first vertex", async () => {
    const turned = "'POLYGON((0.01 0,0.01 0.001,0.001 0.001,0.001 0.01,0 0.01,0 0,0.01 0))'";
    expect(await value(`ST_X(ST_Centroid(${turned}::geography))`)).toBeCloseTo(0.0545 / 19, 8);
  });

  test("a wide buffer is as wide on every side", async () => {
    const ring = "ST_Buffer('POINT(10 60)'::geography, 3e6, 64)";
    const radius = 6383e3;
    expect((await value(`ST_Perimeter(${ring})`)) / (2 * Math.PI * radius * Math.sin(3e6 / radius))).toBeCloseTo(1, 3);
  });

  test("projected data is converted", async () => {
    const [a, b] = ["ST_Point(990000, 200000, 2263)", "ST_Point(990300, 200000, 2263)"];
    expect(await value(`ST_Distance(${a}::geography, ${b})`)).toBeCloseTo(91.44, 2);
    expect(await value(`ST_DistanceSphere(${a}, ST_Point(990300, 200000))`)).toBeCloseTo(91.2, 1);
  });

  test("the type lasts through CASE, a union, a cache and a stored table", async () => {
    const sql = `select case when n = 1 then g else ST_Point(0, 0) end as g from (select 1 as n, ${L} as g) t
      union all select ST_Point(1, 1)`;
    await suite.geo.sql(sql).save("kept");
    for (const t of [suite.geo.sql(sql).cache(), suite.geo.dataset("kept")]) {
      const [{ area }] = await suite.geo.sql("select sum(ST_Area(g)) as area from t", { tables: { t } }).collect();
      expect(area / 1e9).toBeCloseTo(233.492, 3);
    }
    expect(await suite.geo.sql("describe kept").collect()).toEqual([
      { column: "g", type: "geography", crs: "EPSG:4326" },
    ]);
  });

  test.each([
    [`ST_Contains(${L}, ${L})`, /not \(geography, geography\).*::geometry/],
    [`ST_Union(${L})`, /geography/],
    ["ST_Area(ST_Buffer(ST_Point(5e5, 4e6), 10)::geography)", /not longitude and latitude/],
    ["ST_DistanceSphere(ST_Point(5e5, 4e6), ST_Point(0, 0))", /not longitude and latitude/],
    ["ST_Segmentize('LINESTRING(0 0,90 0)'::geography, 0.001)", /greater length/],
    ["ST_Point(1, 2, 3857)::geography(Point, 4326)", /not in SRID 4326/],
  ])("%s is refused", (sql, message) => expect(value(sql)).rejects.toThrow(message));
});
