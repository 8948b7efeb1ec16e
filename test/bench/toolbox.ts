/** Clusters and a dissolve against PostGIS, and the simple measures of polygons against SedonaDB. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { firstDifference } from "../harness/answers.js";
import { CACHE, countiesGeoJson, smallShapesCsv } from "../harness/real-data.js";
import { assertEqual, cluster, counties, points, postgis, postgisPoints, reportRatio, timed } from "./bench.js";
import { createTable } from "./postgis-tables.js";
import { startGeoshard, startPeer } from "./race/engines.js";
import { measure, renamed } from "./race.js";

/** Of the numbering of clusters these do not depend, and of their members they do. */
const clustersIn = (source: string, geometry: string) => `
  SELECT count(*) AS clusters, sum(size) AS members, sum(ids % 1000 * size) AS checksum
  FROM (SELECT count(*) AS size, sum(id) AS ids
        FROM (SELECT id, ST_ClusterDBSCAN(${geometry}, 0.01, 5) OVER (ORDER BY id) AS cluster FROM ${source}) AS found
        WHERE cluster IS NOT NULL GROUP BY cluster) AS sizes`;

const statesIn = (source: string, geometry: string) => `
  SELECT count(*) AS states, sum(ST_Area(state)) AS area, sum(ST_Perimeter(state)) AS perimeter
  FROM (SELECT ST_Union(${geometry}) AS state FROM ${source} GROUP BY left(id, 2)) AS dissolved`;

async function againstPostgis(what: string, ourSql: string, peerSql: string, tables: object, wanted: number) {
  const [geo, server] = [await cluster(), await postgis()];
  const ours = await timed(() => geo.sql(ourSql, { tables }).collect());
  const peer = await timed(() => server.query(peerSql));
  for (const [name, value] of Object.entries(peer.value[0]))
    assertEqual(`${what}, ${name}`, Number(ours.value[0][name]), Number(value), 1e-9);
  reportRatio(what, ours.seconds, peer.seconds, wanted);
}

async function polygonsParquet(): Promise<string> {
  const path = join(CACHE, "polygons-1000000.parquet");
  if (!existsSync(path)) await (await cluster()).read(await smallShapesCsv("polygons", 1_000_000)).write(path);
  return path;
}

const MEASURES = {
  ST_Area: "sum(ST_Area(geometry))",
  ST_Length: "sum(ST_Length(geometry))",
  ST_Perimeter: "sum(ST_Perimeter(geometry))",
  ST_Centroid: "sum(ST_X(ST_Centroid(geometry)))",
  ST_Envelope: "sum(ST_Area(ST_Envelope(geometry)))",
};

export async function run() {
  const [geo, server] = [await cluster(), await postgis()];
  await postgisPoints();
  await againstPostgis(
    "DBSCAN of 2 million points, against PostGIS",
    clustersIn("points", "geometry"),
    clustersIn("points", "geom"),
    { points: await points() },
    5,
  );

  // PostGIS fails on the invalid counties, so both are given repaired ones.
  const repaired = (geometry: string) => `ST_MakeValid(${geometry}, 'method=structure')`;
  await server.loadGeoJson("raw_counties", countiesGeoJson());
  await createTable("valid_counties", `SELECT id, ${repaired("geom")} AS geom FROM raw_counties`);
  await geo
    .sql(`SELECT id, ${repaired("geometry")} AS geometry FROM given`, { tables: { given: await counties() } })
    .save("valid_counties");
  await againstPostgis(
    "3,231 counties dissolved by state, against PostGIS",
    statesIn("valid_counties", "geometry"),
    statesIn("valid_counties", "geom"),
    {},
    1,
  );

  const file = { polygons: await polygonsParquet() };
  for (const [name, total] of Object.entries(MEASURES)) {
    const sql = `SELECT ${total} AS total FROM polygons`;
    const tables = () => renamed(file, sql);
    const [ours, peer] = [
      await measure(await startGeoshard(sql), tables),
      await measure(startPeer("SedonaDB", sql), tables),
    ];
    const difference = firstDifference(ours.rows, peer.rows, { relative: 1e-9, absolute: 1e-9 });
    if (difference) throw new Error(`${name}: our answer is not SedonaDB's: ${difference}.`);
    reportRatio(`\`${name}\` of a million polygons in Parquet, against SedonaDB`, ours.seconds, peer.seconds, 1);
  }
}
