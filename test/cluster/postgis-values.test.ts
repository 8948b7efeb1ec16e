import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { hasPostgis, type Postgis, startPostgis } from "../harness/postgis.js";
import { useCluster } from "../harness/suite.js";

const lines = (text) => text.trim().split(/\s*;\s+/);

const orNull = (text) =>
  fc.option(
    text.map((each) => `'${each}'`),
    { nil: "null", freq: 12 },
  );
const small = (most) => fc.oneof(fc.constant(0), fc.integer({ min: -most, max: most }));
const span = fc.tuple(small(40), small(70), small(400_000_000)).map(([m, d, ms]) => `${m} mons ${d} days ${ms} ms`);
const time = fc.integer({ min: -1e12, max: 3e12 }).map((ms) => new Date(ms).toISOString().slice(0, -1));
const list = fc.array(fc.constantFrom(1, 2, 3, "null"), { maxLength: 4 }).map((values) => `{${values}}`);
const words = fc.string({ unit: fc.constantFrom(...'ab ,{"\\é'), maxLength: 6 });
const ROWS = fc
  .sample(fc.tuple(...[span, span, time, time, list, list, words].map(orNull), fc.integer({ min: -2, max: 4 })), {
    seed: 1,
    numRuns: 300,
  })
  .map((row, id) => `(${id}, ${row.join(", ")})`);
const TABLE = `(select id, i::interval as i, j::interval as j, s::timestamp as s, t::timestamp as t, a::int[] as a, b::int[] as b, w, n
  from (values ${ROWS.join(", ")}) as written (id, i, j, s, t, a, b, w, n)) as samples`;

const INTERVAL_PARTS = "century decade year month day hour minute second milliseconds microseconds epoch".split(" ");
const INTERVALS = [
  ...lines(`
    i; -i; i + j; i - j; i * n; 0.37::float8 * i; i / 7; i / -2.5::float8; i < j; i = j; i >= '1 day'; greatest(i, j); nullif(i, j);
    i in ('0', j); s - t; s::date - t; s + i; i + s; s - i; s::date + i; s + '36 hours'; s + (t - s) = t; age(s, t);
    justify_hours(i); justify_days(i); justify_interval(i); make_interval(n, 2, n, -1, n, 61, 1.25); make_interval();
    i::text::interval; case when n > 0 then i else j end; extract(epoch from s - t)::float8`),
  ...INTERVAL_PARTS.map((unit) => `date_part('${unit}', i)::numeric(30, 3)::float8`),
  ...INTERVAL_PARTS.slice(0, -1).map((unit) => `date_trunc('${unit}', i)`),
];

const SPELLINGS = [
  ...lines(`
    1 year 2 mons 3 days 04:05:06.5; 1.5 years; 1.7 months; -1.5 weeks; 1.25 days; 90; 1.5; 1-2; -1-2 +3 -4:05:06; 3 4:05; 100:30; 1:02.5;
    @ 1 day 2 hours ago; 1d2h3m4s; 2 decades; 1 century 1 millennium; P1Y2M3DT4H5M6.5S; P1.5W; PT-36H; - 1 day; 1 DAY, 2 Hours; 0.0000005 s`).map(
    (text) => `interval '${text}'`,
  ),
  ...lines("interval '3' month; interval '90' day; interval '2' year"),
];

const LISTS = lines(`
  a; a[n]; a[n:3]; a || b; a || n; n || a; a || '{7}'; a || null; array[n, null, id]; array[n, 1.5]; array[w, 'x']; array[s, t]; array[i];
  array[n > 0]; cardinality(a); array_length(a, 1); array_length(a, n); n = any(a); a[1] = any(b); n <> all(a); n = any('{1,2}'); n = any(array[1, null]);
  n = any('{}'); 2.0 = any(a); w = any(array['a', '']); array_to_string(a, '-'); array_to_string(a, w, '?'); string_to_array(w, ',');
  string_to_array(w, null); string_to_array(w, ''); string_to_array(w, ' ', 'a'); string_to_array(w, ',')::text::text[]; a::text[]; a::bigint[];
  coalesce(a, b); case when n > 0 then a end; (string_to_array(w, 'a'))[2]`);

const JSONS = lines(`
  '{"a": {"b": [1, "x\\n", null]}}'::json -> 'a' -> 'b' -> n; '[1, "x\\u00e9", null, {"a": [ ]}]'::json ->> n; '{"a": 1, "a": 2, "": 3}'::json ->> w;
  '7'::json -> n; ('{"a": 9007199254740993}'::json ->> 'a')::bigint`);

const GEOMETRIES = lines(`
  st_astext(st_expand(st_point(n, id), 1.5)); st_astext(st_expand('LINESTRING(0 0, 1 2)'::geometry, n + 2, 1)); st_point(n, 1) && st_makeenvelope(0, 0, 2, 2);
  st_point(n, 0) <-> st_point(0, 3); st_asbinary(st_point(n, id)); st_astext(st_geomfromwkb(st_asbinary(st_point(n, id))));
  st_astext(st_collect(st_point(n, 0), st_point(a[1], 1))); st_srid(st_makeenvelope(0, 0, 1, n, 3857)); st_srid('SRID=2263;POINT(1 2)'::geometry);
  st_astext(st_transform(st_setsrid(st_point(n, 50), 4326), 3857), 3); st_astext(st_point(n, 1)::bytea::geometry)`);

const SERIES = lines(`
  1, 5; 5, 1; 5, -5, -3; 1, null; 9007199254740990, 9007199254740995, 2; 0, 1, 0.25; 0.1, 0.7, 0.2;
  timestamp '2024-01-31', timestamp '2024-06-01', interval '1 month'; timestamp '2024-01-02', timestamp '2024-01-01', interval '-7 hours'`);

const FAILURES = lines(`
  interval 'soon'; interval '1 fortnight'; interval '1:61'; interval '3000000000 days'; i / 0; i * 1e30; i + 1; s + t; date_part('dow', i);
  '{1,'::int[]; '{a}'::int[]; array[1, 'a']; n[1]; '{'::json; st_geomfromwkb('\\x0102'); st_transform(st_point(n, 1), 3857)`);

// Where CI is set, a missing PostGIS fails the suite.
describe.skipIf(!hasPostgis() && !process.env.CI)("intervals, lists and JSON mean what they do in PostgreSQL", () => {
  const suite = useCluster();
  let postgis: Postgis;

  beforeAll(async () => {
    postgis = await startPostgis();
    await postgis.query("SET timezone = 'UTC'");
  }, 60_000);
  afterAll(() => postgis?.close());

  test.each(Object.entries({ INTERVALS, SPELLINGS, LISTS, JSONS, GEOMETRIES }))("%s", async (_, expressions) => {
    const sql = `select ${expressions.map((each, i) => `(${each})::text as c${i}`).join(", ")} from ${TABLE} order by id`;
    const [found, wanted] = [await suite.geo.sql(sql).collect(), await postgis.query(sql)];
    expect(found.length).toBe(ROWS.length);
    for (const [i, expression] of expressions.entries()) {
      const row = found.findIndex((each, r) => each[`c${i}`] !== wanted[r][`c${i}`]);
      expect.soft(found[row]?.[`c${i}`], `${expression} of ${ROWS[row]}`).toBe(wanted[row]?.[`c${i}`]);
    }
  });

  test("series and unnested lists have the same rows", async () => {
    const queries = [
      ...SERIES.map(
        (args) => `select v::${args.includes("0.") ? "float8" : "text"} as v from generate_series(${args}) as t (v)`,
      ),
      `select id, x, y, k::int from ${TABLE}, unnest(a, b) with ordinality as u (x, y, k) order by id, k`,
      `select count(*)::int as n, max(v) as most from ${TABLE}, generate_series(n, id * n) as g (v)`,
    ];
    for (const sql of queries)
      expect.soft(await suite.geo.sql(sql).collect(), sql.slice(0, 120)).toEqual(await postgis.query(sql));
  });

  test("what fails there fails here", async () => {
    for (const expression of [...FAILURES, "generate_series(1, 2, 0)"]) {
      const sql = `select ${expression} from ${TABLE}`;
      await expect.soft(postgis.query(sql), expression).rejects.toThrow();
      await expect
        .soft(suite.geo.sql(sql).collect(), expression)
        .rejects.toMatchObject({ code: expect.stringMatching(/usage|bad-input/) });
    }
  });
});
