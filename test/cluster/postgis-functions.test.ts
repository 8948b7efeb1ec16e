import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { FAMILIES, namesOf } from "../../services/core/functions/catalog/families.js";
import { CALLS, QUERIES } from "../functions/calls.js";
import { differencesOf, SETUP } from "../functions/compare.js";
import { REASONS, reasonFor } from "../functions/differences.js";
import { NO_POSTGIS, useCluster, usePostgis } from "../harness/suite.js";

/** What PostGIS will not read, or crashes on. */
const MALFORMED = [
  "POLYGON((0 0, 4 0, 4 4))",
  "POLYGON((0 0, 1 1))",
  "LINESTRING(1 1)",
  "MULTIPOINT(EMPTY, (1 1))",
  "MULTIPOLYGON(EMPTY, ((0 0, 1 0, 0 1, 0 0)))",
  "GEOMETRYCOLLECTION(POINT EMPTY, LINESTRING(0 1, 4 2), GEOMETRYCOLLECTION EMPTY)",
  "LINESTRING(0 0, 1e-300 1e-300)",
];

describe.skipIf(NO_POSTGIS)("spatial functions beside PostGIS's", () => {
  const suite = useCluster({ executors: 1 });
  const postgis = usePostgis(SETUP);
  const used = new Set();

  test.each([...CALLS, ...QUERIES])("%s", async (call) => {
    const { differences, answered } = await differencesOf(call, suite.geo, postgis.server);
    for (const difference of differences) used.add(reasonFor(call, difference));
    expect(differences.filter((one) => !reasonFor(call, one)).map(({ text }) => text)).toEqual([]);
    expect(answered).toBeGreaterThan(0);
  });

  test("each difference that is excused occurs, and has its reason in the docs", () => {
    const page = readFileSync("docs/postgis.md", "utf8");
    expect(REASONS.filter((reason) => !used.has(reason) || !page.includes(`| ${reason.says}`))).toEqual([]);
  });

  test("every function that PostGIS has too is called", async () => {
    const rows = await postgis.server.query("select distinct proname as name from pg_proc where proname like 'st\\_%'");
    const theirs = new Set(rows.map(({ name }) => name));
    const text = [...CALLS, ...QUERIES, readFileSync("test/cluster/clusters.test.ts", "utf8")].join().toLowerCase();
    const missing = Object.values(FAMILIES)
      .flat()
      .filter((entry) => {
        const names = namesOf(entry).map((name) => name.toLowerCase());
        return theirs.has(names[0]) && !names.some((name) => text.includes(`${name}(`));
      });
    expect(missing.map(({ name }) => name)).toEqual([]);
  });

  test("a malformed geometry gets a result or a plain refusal", async () => {
    const failures = [];
    for (const call of [...CALLS, ...QUERIES]) {
      for (let rest = MALFORMED; rest.length > 0; ) {
        // A refusal stops at the first row that it meets, so those after the first are tried again.
        const rows = rest.map((wkt, i) => `('${wkt}'::geometry, '${MALFORMED.at(-i)}'::geometry)`);
        const sql = `select (${call}) is null from (select g, g as a, b from (values ${rows}) as given (g, b)) as shapes`;
        const error = await suite.geo
          .sql(sql)
          .collect({ onWarning() {} })
          .then(
            () => null,
            (thrown) => thrown,
          );
        if (error && error.code !== "bad-input") failures.push(`${call}: ${error.message}`);
        rest = error ? rest.slice(1) : [];
      }
    }
    expect([...new Set(failures)]).toEqual([]);
  }, 120_000);
});

describe("the spatial functions", () => {
  const suite = useCluster({ executors: 1 });
  const one = async (sql) => Object.values((await suite.geo.sql(sql).collect({ onWarning() {} }))[0]);

  test.each([
    ["ST_HexagonGrid(1e-6, ST_MakeEnvelope(0, 0, 1, 1))", /would give 384,9[\d,]+ cells, and the limit is 2,000,000/],
    ["ST_SquareGrid(1e-6, ST_MakeEnvelope(0, 0, 1, 1))", /would give 1,000,002,000,001 cells/],
    ["ST_SquareGrid(0, ST_MakeEnvelope(0, 0, 1, 1))", /needs a size above 0/],
    ["ST_SquareGrid(1e-300, ST_Point(1, 1))", /so far from the origin/],
    ["ST_Segmentize('LINESTRING(0 0, 1 1)'::geometry, 0)", /needs a length above 0/],
    ["ST_Segmentize('LINESTRING(0 0, 1 1)'::geometry, 1e-12)", /over 4 million vertices/],
    ["ST_Segmentize('LINESTRING(0 0, 1 1)'::geography, 1e-3)", /over 4 million vertices/],
    ["ST_LineInterpolatePoints('LINESTRING(0 0, 1 1)', 1e-12)", /over 4 million vertices/],
    ["ST_MinimumBoundingCircle('LINESTRING(0 0, 1 1)', 2000000000)", /over 4 million vertices/],
    ["ST_Buffer(ST_Buffer(ST_Point(0, 0), 1, 100), 1, 100000)", /over 4 million vertices/],
    ["ST_HausdorffDistance('LINESTRING(0 0, 1 1)', 'LINESTRING(0 1, 1 2)', 1e-12)", /over 4 million vertices/],
    ["ST_FrechetDistance('LINESTRING(0 0, 1 1)', 'LINESTRING(0 1, 1 2)', 1e-6)", /over 10 billion pairs/],
    ["ST_Subdivide(ST_Buffer(ST_Point(0, 0), 1), 2)", /5 vertices or more/],
    ["ST_Scale(ST_Point(1e300, 1), 1e300, 1)", /would not be finite/],
    ["ST_GeoHash(ST_Point(1, 1), 2000000000)", /at most 1024 letters/],
    ["h3_grid_disk('851fb467fffffff', 1000000)", /the limit is 2,000,000/],
    ["h3_cell_to_children('801ffffffffffff', 15)", /the limit is 2,000,000/],
    ["h3_polygon_to_cells(ST_MakeEnvelope(0, 0, 50, 50), 15)", /the limit is 2,000,000/],
    ["h3_cell_area('not a cell')", /is not an H3 cell/],
    ["ST_ClusterDBSCAN(ST_Point(0, 0), -1, 5) over ()", /a distance and a count of 0 or more/],
  ])("refuses %s, and keeps its executor", async (call, message) => {
    const pids = async () => (await suite.geo.status()).executors.map(({ pid }) => pid);
    const before = await pids();
    await expect(one(`select ${call}`)).rejects.toMatchObject({
      code: "bad-input",
      message: expect.stringMatching(message),
    });
    expect(await pids()).toEqual(before);
  });

  test.each([
    ["ST_Buffer(ST_Point(0, 0), raduis => 1)", 'st_buffer has no argument "raduis". Did you mean radius?'],
    ["ST_Buffer(radius => 1)", "st_buffer lacks an argument"],
    ["ST_Buffer(radius => 1, ST_Point(0, 0))", "An argument with no name cannot follow one with a name."],
    ["ST_Subdivid(ST_Point(0, 0))", "Did you mean ST_Subdivide?"],
    ["centroid(ST_Point(0, 0))", "Did you mean st_centroid?"],
    ["ST_Collect(array[1])", "A list of geometries is needed, not of integer."],
    ["1 where ST_IsEmpty((ST_Dump(ST_Point(0, 0))).geom)", "st_dump gives rows, so it cannot be in WHERE"],
  ])("explains the mistake in %s", async (call, message) => {
    await expect(one(`select ${call}`)).rejects.toThrow(message);
  });

  test("gives rows in the select list and in FROM, which keep their system", async () => {
    const shapes = "(values (1, 'MULTIPOINT(1 2, 3 4)'::geometry), (2, null), (3, 'POINT(5 6)')) as t (id, g)";
    const from = `from (select id, ST_SetSRID(g, 3857) as g from ${shapes}) t`;
    const summary = (rows) =>
      one(`select string_agg(concat(id, path, ST_AsEWKT(geom)), ' ' order by id, path) from (${rows}) r`);
    const dumped = "1{1}SRID=3857;POINT(1 2) 1{2}SRID=3857;POINT(3 4)";
    const last = "3{}SRID=3857;POINT(5 6)";
    expect(await summary(`select id, (ST_Dump(g)).* ${from}`)).toEqual([`${dumped} ${last}`]);
    expect(await summary(`select id, d.* ${from}, ST_Dump(g) d`)).toEqual([`${dumped} ${last}`]);
    expect(await summary(`select id, d.* ${from} left join lateral ST_Dump(g) d on true`)).toEqual([
      `${dumped} 2 ${last}`,
    ]);
  });

  test("an overlay warns once of invalid polygons, and uses their repair", async () => {
    const warnings = [];
    const bowties =
      "(select ST_Translate('POLYGON((0 0, 2 2, 2 0, 0 2, 0 0))', n * 3, 0) as g from generate_series(1, 50) n) t";
    const sql = `select ST_Area(ST_Union(g)) as whole, sum(ST_Area(ST_Intersection(g, ST_Envelope(g)))) as parts from ${bowties}`;
    expect(await suite.geo.sql(sql).collect({ onWarning: (text) => warnings.push(text) })).toEqual([
      { whole: 100, parts: 100 },
    ]);
    expect(warnings).toEqual([expect.stringContaining("an overlay used repaired copies")]);
  });

  test.each([
    ["lie side by side", "ST_MakeEnvelope(n, 0, n + 1, 1)", 20],
    ["have one twice", "ST_MakeEnvelope(least(n, 19), 0, least(n, 19) + 1, 1)", 19],
    [
      "have a speck inside another",
      "case when n = 20 then ST_MakeEnvelope(1.5, 0.5, 1.500001, 0.500001) else ST_MakeEnvelope(n, 0, n + 1, 1) end",
      19,
    ],
    ["overlap", "ST_MakeEnvelope(n, 0, n + 2, 1)", 21],
    ["meet at a corner that only one has", "ST_MakeEnvelope(n, 0, n + 1, 1 + n % 2)", 30],
  ])("the union of polygons that share vertices and %s is one polygon", async (_, shape, area) => {
    const union = `(select ST_Union(${shape}) as u from generate_series(1, 20) n) t`;
    expect(await one(`select ST_Area(u), ST_NRings(u), ST_IsValid(u) from ${union}`)).toEqual([area, 1, true]);
  });

  test("the aggregates that PostGIS lacks equal what it would be asked instead", async () => {
    const shapes =
      "(select n % 3 as k, n, ST_Buffer(ST_Point(n % 7, n % 5), 6 + n % 2) as g from generate_series(1, 90) n) t";
    const checks = `ST_Equals(ST_ConvexHull_Agg(g), ST_ConvexHull(ST_Collect(g))) as hull,
      abs(ST_Area(ST_Intersection_Agg(g)) - ST_Area(ST_Difference(ST_Union(g), ST_Union(ST_Difference(ST_MakeEnvelope(-20, -20, 20, 20), g))))) < 1e-9 as common,
      arg_max(n, n % 10) = (array_agg(n order by n % 10 desc, n))[1] as most, ST_OrderingEquals(arg_min(g, -n), (array_agg(g order by n desc))[1]) as least`;
    expect(await suite.geo.sql(`select ${checks} from ${shapes} group by k`).collect()).toEqual(
      new Array(3).fill({ hull: true, common: true, most: true, least: true }),
    );
  });

  test("the command lists and finds functions", async () => {
    const run = (...args) => suite.command("functions", ...args);
    expect((await run()).stdout).toMatch(/^Along a line\n {2}ST_LineInterpolatePoint, /m);
    expect((await run("st_subdivide")).stdout).toMatch(
      /^ST_Subdivide\(geom geometry, maxvertices bigint = 256, gridsize double = -1\) → rows\n.*\n.*\n {2}Example: .*\n$/,
    );
    expect(JSON.parse((await run("hexagon", "--json")).stdout).map(({ name }) => name)).toEqual(["ST_HexagonGrid"]);
    expect(await run("ST_Bufer")).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("Did you mean ST_Buffer?"),
    });
  });
});
