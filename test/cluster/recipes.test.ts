import { execFile } from "node:child_process";
import { copyFileSync, existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { latLngToCell } from "h3-js";
import { beforeAll, describe, expect, test } from "vitest";
import { firstDifference, rowsOf } from "../harness/answers.js";
import { COMMAND } from "../harness/cluster.js";
import { gaussian, seededRandom } from "../harness/random.js";
import { citiesCsv, countiesGeoJson, vegaFile } from "../harness/real-data.js";
import { NO_POSTGIS, useCluster, usePostgis } from "../harness/suite.js";

const RECIPES = readFileSync("docs/recipes.md", "utf8")
  .split(/^## /m)
  .flatMap((section) =>
    Array.from(section.matchAll(/```sh\n(.*?)```/gs), ([, command]) => [section.split("\n")[0], command]),
  );

const COLUMNS = {
  "airports.csv": "iata text, name text, city text, state text, country text, latitude float8, longitude float8",
  "cities.csv": "id int, name text, country text, population int, lon float8, lat float8",
  "fixes.csv": "vehicle text, time text, lon float8, lat float8",
  "flights-airport.csv": "origin text, destination text, count int",
};

/** Twelve vehicles near Kansas City, each with a fix a minute and a few long stops, in no order. */
function fixesCsv() {
  const random = seededRandom(5);
  const lines = Array.from({ length: 12 }, (_, vehicle) => {
    let [x, y, heading, minute] = [-94.6, 39.1, random() * 7, 0];
    return Array.from({ length: 300 }, () => {
      heading += gaussian(random) * 0.1;
      [x, y, minute] = [
        x + Math.cos(heading) * 0.01,
        y + Math.sin(heading) * 0.01,
        minute + (random() < 0.02 ? 45 : 1),
      ];
      return {
        line: `v${vehicle},${new Date(Date.UTC(2024, 4, 1, 0, minute)).toISOString().slice(0, 19)},${x},${y}\n`,
        place: random(),
      };
    });
  });
  return `vehicle,time,lon,lat\n${lines
    .flat()
    .sort((a, b) => a.place - b.place)
    .map(({ line }) => line)
    .join("")}`;
}

describe.skipIf(NO_POSTGIS)("the recipes", () => {
  const suite = useCluster();
  const postgis = usePostgis("set client_min_messages = error");
  const here = (name) => join(suite.cluster.folder, name);

  beforeAll(async () => {
    const { server } = postgis;
    for (const name of ["airports.csv", "flights-airport.csv", "earthquakes.json", "unemployment.tsv"])
      copyFileSync(vegaFile(name), here(name));
    copyFileSync(citiesCsv(), here("cities.csv"));
    copyFileSync(countiesGeoJson(), here("counties.geojson"));
    writeFileSync(here("fixes.csv"), fixesCsv());
    for (const [name, columns] of Object.entries(COLUMNS)) {
      await server.query(`create table "${name}" (${columns})`);
      await server.copyCsv(`"${name}"`, here(name));
      const place = columns.includes("longitude") ? "longitude, latitude" : columns.includes("lon ") && "lon, lat";
      if (place)
        await server.query(
          `alter table "${name}" add geometry geometry generated always as (ST_Point(${place}, 4326)) stored`,
        );
    }
    await server.query(`create table "unemployment.tsv" (id int, rate float8)`);
    await server.copyCsv(
      `"unemployment.tsv"`,
      suite.file("rates.csv", readFileSync(here("unemployment.tsv"), "utf8").replaceAll("\t", ",")),
    );
    await server.loadGeoJson("counties", here("counties.geojson"));
    await server.loadGeoJson("quakes", here("earthquakes.json"));
    const places = await server.query("select ST_X(geom) as x, ST_Y(geom) as y from quakes");
    await server.query(`
      create table "counties.geojson" as select id, properties ->> 'name' as name, geom as geometry from counties;
      create table repaired as select id, name, ST_MakeValid(geometry, 'method=structure') as geometry from "counties.geojson";
      create index on "counties.geojson" using gist (geometry); create index on repaired using gist (geometry);
      create table "earthquakes.json" as select (properties ->> 'mag')::float8 as mag, geom as geometry from quakes;
      create table cells as select * from (values ${places.map(({ x, y }) => `('${latLngToCell(y, x, 2)}')`)}) as given (cell);
      analyze`);
  }, 120_000);

  test("there are eleven", () => expect(RECIPES).toHaveLength(11));

  test.each(RECIPES)("%s", async (_, command) => {
    const script = `geoshard() { "$NODE" "$COMMAND" "$@" --driver "$DRIVER"; }; ${command}`;
    const env = { ...process.env, NODE: process.execPath, COMMAND, DRIVER: suite.cluster.driver.address };
    const { stdout } = await promisify(execFile)("sh", ["-c", script], { cwd: suite.cluster.folder, env });
    const output = /-o (\S+)/.exec(command)?.[1];
    expect(output && existsSync(here(output)) ? statSync(here(output)).size : stdout.length).toBeGreaterThan(1000);

    const sql = /"(.*)"/s.exec(command)[1];
    const withTables = (quote) => sql.replace(/'([\w-]+\.(?:csv|tsv|json|geojson))'/g, (_, name) => quote(name));
    const ours = withTables((name) => `'${here(name)}'`);
    // PostGIS has no H3, and would fail on the invalid counties.
    const isH3 = sql.includes("h3_");
    const theirs = isH3
      ? "select cell, count(*) as quakes from cells group by 1"
      : withTables((name) =>
          name === "counties.geojson" && sql.includes("ST_Intersection") ? "repaired" : `"${name}"`,
        );
    const { fields } = await postgis.server.table(
      `select * from (${theirs}) as recipe limit 0`,
      undefined,
      () => String,
    );
    const columns = fields.flatMap(({ name }) =>
      name === "geometry" ? ["ST_Area", "ST_Length"].map((size) => `${size}(geometry::geometry)`) : name,
    );
    const sorted = (query) => `select ${columns} from (${query}) as recipe order by ${columns.map((_, i) => i + 1)}`;
    const isText = (type) => type === 25;
    const { rows } = await postgis.server.table(sorted(theirs), undefined, (type) => (isText(type) ? String : Number));
    expect(rows.length).toBeGreaterThan(5);
    expect(
      firstDifference(await rowsOf(suite.geo.sql(sorted(ours))), rows, { relative: 1e-5, absolute: 1e-9 }),
    ).toBeNull();
  });
});
