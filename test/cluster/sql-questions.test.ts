import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { hasPostgis, type Postgis, startPostgis } from "../harness/postgis.js";
import { airportsCsv, citiesCsv, countiesGeoJson, flightsCsv } from "../harness/real-data.js";
import { useCluster } from "../harness/suite.js";
import { difference, ourResult, postgisResult } from "../sql/results.js";

const nearest = (condition: string) => `
  select a.iata, b.iata as nearest, ST_Distance(a.geometry, b.geometry) as away from airports a
  cross join lateral (select * from airports b where ${condition} order by a.geometry <-> b.geometry limit 1) b`;

/** PostGIS uses its index only with one sort key, so ties are settled among a few. The file is in the order of `iata`. */
const withTies = (condition: string) => `
  select a.iata, b.iata as nearest, away from airports a cross join lateral (
    select * from (select iata, a.geometry <-> b.geometry as away from airports b where ${condition} order by 2 limit 5) few
    order by away, iata limit 1) b`;

const knn = (condition: string) => `
  select a.iata, b.iata as nearest, ST_Distance(a.geometry, b.geometry) as away
  from airports a join airports b on ST_KNN(a.geometry, b.geometry, 1, false) and ${condition}`;

const [OTHER, ELSEWHERE] = ["b.iata <> a.iata", "b.state <> a.state"];

const QUESTIONS = [
  { name: "each airport's nearest other airport", sql: nearest(OTHER), theirs: withTies(OTHER) },
  { name: "each airport's nearest other airport, by ST_KNN", sql: knn(OTHER), theirs: withTies(OTHER) },
  { name: "each airport's nearest in another state", sql: nearest(ELSEWHERE), theirs: withTies(ELSEWHERE) },
  { name: "each airport's nearest in another state, by ST_KNN", sql: knn(ELSEWHERE), theirs: withTies(ELSEWHERE) },
  {
    name: "the three busiest counties of each month",
    sql: `select * from (
            select date_trunc('month', departed::timestamp) as period, c.id, c.name, count(*) as flights,
                   rank() over (partition by date_trunc('month', departed::timestamp) order by count(*) desc) as place
            from flights f join airports a on a.iata = f.origin join counties c on ST_Within(a.geometry, c.geometry)
            group by 1, 2, 3) ranked
          where place <= 3`,
  },
  {
    name: "counties with no airport in them",
    sql: "select id, name from counties c where not exists (select from airports a where ST_Contains(c.geometry, a.geometry))",
  },
  {
    name: "counties with no airport in them, by a left join",
    sql: "select c.id from counties c left join airports a on ST_Within(a.geometry, c.geometry) where a.iata is null",
  },
];

// Where CI is set, a missing PostGIS fails the suite.
describe.skipIf(!hasPostgis() && !process.env.CI)("questions about real data are one statement each", () => {
  const suite = useCluster();
  let postgis: Postgis;
  let tables: Record<string, string>;

  beforeAll(async () => {
    tables = { airports: airportsCsv(), flights: await flightsCsv(), counties: countiesGeoJson(), cities: citiesCsv() };
    postgis = await startPostgis();
    await postgis.query(`CREATE TABLE flights (departed text, origin text);
      CREATE TABLE fields (iata text, name text, city text, state text, country text, lat float8, lon float8)`);
    await postgis.copyCsv("flights", tables.flights);
    await postgis.copyCsv("fields", tables.airports);
    await postgis.loadGeoJson("features", tables.counties);
    await postgis.query(`CREATE TABLE airports AS SELECT *, ST_Point(lon, lat, 4326) AS geometry FROM fields;
      CREATE TABLE counties AS SELECT id, properties->>'name' AS name, geom AS geometry FROM features;
      CREATE INDEX ON airports USING gist (geometry); CREATE INDEX ON counties USING gist (geometry); ANALYZE`);
  });
  afterAll(() => postgis?.close());

  test.each(QUESTIONS)("$name has an indexed plan and PostGIS's answer", async ({ sql, theirs = sql }) => {
    const plan = await suite.geo.sql(sql, { tables }).explain();
    expect(plan).toMatch(/spatial join|nearest join/i);
    expect(plan).not.toMatch(/nested-loop/);

    const expected = await postgisResult(postgis, theirs);
    expect(expected.rows.length).toBeGreaterThan(8);
    for (const strategy of [undefined, "partitioned"]) {
      const { rows, warnings } = await ourResult(suite.geo.sql(sql, { tables, strategy }));
      expect(difference(rows, expected.rows, false), strategy).toBeNull();
      expect(warnings).toEqual([]);
    }
  });

  // Pairing the rows of the hot key would make 15 billion pairs.
  test("one hot key does not multiply the work of EXISTS, NOT EXISTS or IN", async () => {
    const sql = `with t as (select case when id % 20 = 0 then id else 0 end as k from cities)
      select (select count(*) from t a where exists (select from t b where b.k = a.k)) as found,
             (select count(*) from t a where not exists (select from t b where b.k = a.k)) as missing,
             (select count(*) filter (where k in (select k from t)) from t) as marked`;
    const count = await suite.geo.read(tables.cities).count();
    for (const strategy of ["broadcast", "partitioned"]) {
      const rows = await suite.geo.sql(sql, { tables, strategy }).collect({ signal: AbortSignal.timeout(30_000) });
      expect(rows, strategy).toEqual([{ found: count, missing: 0, marked: count }]);
    }
  });

  test("a large join that must try every pair warns before it starts, and says why", async () => {
    const sql = "select count(*) from cities a join cities b on ST_Disjoint(a.geometry, b.geometry)";
    const stop = new AbortController();
    const warnings: string[] = [];
    const onWarning = (warning: string) => {
      warnings.push(warning);
      stop.abort();
    };
    const signal = AbortSignal.any([stop.signal, AbortSignal.timeout(30_000)]);
    await expect(suite.geo.sql(sql, { tables }).collect({ signal, onWarning })).rejects.toThrow();
    expect(warnings).toEqual([expect.stringMatching(/every pair.*ST_Disjoint/is)]);
    expect(await suite.geo.sql(sql, { tables }).explain({ onWarning() {} })).toMatch(/nested-loop/);
  });
});
