import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { promisify } from "node:util";
import { beforeAll, describe, expect, test } from "vitest";
import { until } from "../harness/cluster.js";
import { withoutGdal } from "../harness/gdal.js";
import { pgClient, pgPortOf } from "../harness/pg-port.js";
import { clientEnvironment } from "../harness/python.js";
import { citiesCsv } from "../harness/real-data.js";
import { NO_POSTGIS, useCluster, usePostgis } from "../harness/suite.js";

const PLACES = `select id::int, name, score::float8, big::bigint, ok, day::date, at::timestamptz, raw::bytea,
  ST_SetSRID(ST_GeomFromText(wkt), 2263)::geometry(Polygon, 2263) as geom from (values
  (1, E'tab\\t"quote", \\\\ and\\nline', '0.1', '9223372036854775807', true, '1969-07-20', '2024-01-02 03:04:05.000006Z', '\\x00ff', 'POLYGON((0 0,4 0,4 4,0 0))'),
  (2, '', '1e-7', '-1', false, '2024-02-29', '2021-06-01 00:00:00Z', '\\x', 'POLYGON((10 10,14 10,14 14,10 10))'),
  (3, null, null, null, null, null, null, null, null),
  (4, '列 NULL', '1e22', '0', false, '0044-03-15', '1900-01-01 00:00:00.5Z', '\\x41', 'POLYGON EMPTY')
  ) v(id, name, score, big, ok, day, at, raw, wkt)`;
const CITIES =
  "select id::bigint, name, population::bigint, ST_Point(lon, lat, 4326)::geometry(Point, 4326) as geom from";
const run = promisify(execFile);

describe.skipIf(NO_POSTGIS)("PostgreSQL's clients get from geoshard what they get from PostGIS", () => {
  const t = useCluster({
    connect: { token: "secret" },
    driverFlags: ["--pg-port", "0", "--token", "secret", "--executor-token", "worker"],
    executorFlags: ["--executor-token", "worker"],
  });
  const postgis = usePostgis(
    "alter database postgres set timezone = 'UTC'; create table source (id text, name text, country text, population text, lon float8, lat float8)",
  );
  let servers: { host: string; port: number }[];
  beforeAll(async () => {
    servers = [
      { host: "127.0.0.1", port: pgPortOf(t.cluster) },
      { host: postgis.server.host, port: 5432 },
    ];
    await t.geo.execute(`create table places as ${PLACES}; create table cities as ${CITIES} '${citiesCsv()}'`);
    await postgis.server.copyCsv("source", citiesCsv());
    for (const [name, query] of [
      ["places", PLACES],
      ["cities", `${CITIES} source`],
    ])
      await postgis.server.query(
        `create table ${name} as select row_number() over () as fid, * from (${query}) q; alter table ${name} add constraint "${name}$pkey" primary key (fid)`,
      );
    await postgis.server.query("drop table source");
  });
  const envOf = ({ host, port }) => ({
    PATH: process.env.PATH,
    PGHOST: host,
    PGPORT: String(port),
    PGUSER: "postgres",
    PGDATABASE: "postgres",
    PGPASSWORD: "secret",
    PGCLIENTENCODING: "UTF8",
  });
  /** Gives our answer, which is PostGIS's. */
  async function same(ask) {
    const [ours, theirs] = await Promise.all(servers.map(ask));
    expect(ours).toEqual(theirs);
    return ours;
  }
  const command = (program, args, tidy = (text) => text) =>
    same(async (server) => {
      const { stdout, stderr } = await run(program, args, { env: envOf(server), maxBuffer: 1 << 26 });
      return tidy(stdout) + stderr;
    });

  test.each([
    ["\\dt", "cities"],
    ["\\d places", "geometry(Polygon,2263)"],
    ["select id, name, score, big, ok, day, at, raw, geom from places order by id", "0103000020D7080000"],
    ["select f_table_name, f_geometry_column, coord_dimension, srid, type from geometry_columns order by 1", "POINT"],
    [
      "select column_name, data_type, udt_name from information_schema.columns where table_name = 'places' order by ordinal_position",
      "timestamptz",
    ],
    ["select srid, auth_name, auth_srid from spatial_ref_sys where srid = 2263", "EPSG"],
    ["select ST_Extent(geom) from places", "BOX(0 0,14 14)"],
    [
      "begin; set local application_name = 'x'; show application_name; commit; show application_name; select 1; ;",
      "psql",
    ],
    ["\\copy (select id, name from places order by id) to stdout csv header", "quote"],
  ])("psql: %s", async (text, part) => {
    expect(await command("psql", ["-X", "-c", text])).toContain(part);
  });

  test("psql: Ctrl-C cancels the job", async () => {
    const text = "select count(*) from cities a, cities b, cities c where a.id + b.id < c.id";
    const psql = spawn("psql", ["-X", "-v", "VERBOSITY=sqlstate", "-c", text], { env: envOf(servers[0]) });
    const errors = psql.stderr.toArray();
    await until("the job runs", async () =>
      (await t.geo.status()).executors.some(({ runningTasks }) => runningTasks > 0),
    );
    psql.kill("SIGINT");
    await once(psql, "close");
    expect((await errors).join("")).toContain("57014");
    await until("the job is gone", async () => (await t.geo.status()).runningJobs === 0);
  });

  test("pg: rows, parameters, and a portal that is read a few rows at a time", async () => {
    const answers = await same(async (server) => {
      const db = await pgClient({ ...server, password: "secret" });
      const queries = [
        { text: "select id, name, score, big, ok, at, raw, geom from places order by id" },
        {
          text: "select id from cities where name = any($1) and population > $2 order by id",
          values: [["Paris", "Köln"], 20_000],
          rows: 1,
        },
        {
          text: "select count(*) from cities where ST_DWithin(geom::geography, $1::geometry::geography, $2)",
          values: ["SRID=4326;POINT(2.35 48.85)", 9000],
          name: "near",
        },
      ];
      const results = [];
      for (const query of queries) {
        const { rows, fields, command } = await db.query(query);
        results.push({
          rows,
          command,
          types: fields.map(({ dataTypeID: type }) => (type < 10_000 ? type : "geometry")),
        });
      }
      return results;
    });
    expect(answers.map(({ rows }) => rows.length)).toEqual([4, 3, 1]);
  });

  test.skipIf(!process.env.CI)("psycopg, asyncpg, and GeoPandas through SQLAlchemy", { timeout: 400_000 }, async () => {
    const env = clientEnvironment();
    const answers = await same(async ({ host, port }) =>
      JSON.parse((await run("python3", ["test/postgres/clients.py", host, String(port), "secret"], { env })).stdout),
    );
    expect(answers.read_postgis[1].name).toContain("Paris");
  });

  test.skipIf(withoutGdal).each([[[]], [["-so", "cities"]], [["-so", "-spat", "2", "48", "3", "49", "cities"]]])(
    "ogrinfo %j",
    async (args) => {
      const sorted = (text) =>
        text
          .replace(/^\d+: /gm, "")
          .split("\n")
          .sort()
          .join("\n");
      expect(await command("ogrinfo", ["-ro", "PG:", ...args], sorted)).toContain("cities");
    },
  );

  test.skipIf(withoutGdal).each([
    [["cities", "-spat", "2", "48", "3", "49", "-where", "population > 50000"], "Paris"],
    [["places"], "POLYGON ((10 10"],
    [["-sql", "select name, ST_Centroid(geom) as centre from places where id < 3"], "POINT"],
  ])("ogr2ogr %j", async (args, part) => {
    const sorted = (text) => text.split("\n").sort().join("\n");
    expect(
      await command("ogr2ogr", ["-f", "CSV", "-lco", "GEOMETRY=AS_WKT", "/vsistdout/", "PG:", ...args], sorted),
    ).toContain(part);
  });
});
