/** Joins on stored datasets that end in a count, beside PostGIS. */
import { seededRandom } from "../harness/random.js";
import { citiesCsv, countiesGeoJson, smallShapesCsv } from "../harness/real-data.js";
import {
  assertEqual,
  cities,
  cluster,
  counties,
  points,
  postgis,
  postgisPoints,
  report,
  reportRatio,
  stored,
  timed,
} from "./bench.js";
import { clusterPeaks, megabytes } from "./memory.js";
import { createFromCsv, createTable, timedSql } from "./postgis-tables.js";

async function race(what: string, rows, sql: string, wanted: number) {
  const ours = await timed(() => rows.count());
  const peer = await timedSql(sql);
  assertEqual(what, ours.value, Number(peer.value.count));
  // Every nearest join has the same count, so there the distances are compared too.
  if (peer.value.total)
    assertEqual(what, (await rows.aggregate("sum(distance)").collect())[0].sum, Number(peer.value.total), 1e-9);
  reportRatio(what, ours.seconds, peer.seconds, wanted);
}

const pairs = (outer: string, inner: string, condition: string) =>
  `SELECT count(*) FROM ${outer} a JOIN ${inner} b ON ${condition}`;

/** A lateral subquery with a limit is never run in parallel, but the same search in a parallel-safe function is. */
async function nearestSql(type: string, outer: string, inner: string) {
  await (await postgis()).query(`
    CREATE FUNCTION nearest_${type}(place ${type}, OUT hits bigint, OUT total float8) LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$ BEGIN
      SELECT count(*), sum(d) INTO hits, total FROM (SELECT geom <-> place AS d FROM ${inner} ORDER BY 1 LIMIT 5) best;
    END $$`);
  return `SELECT sum(n.hits) AS count, sum(n.total) AS total FROM ${outer} a, nearest_${type}(a.geom) n`;
}

export async function run() {
  const [server, fixes, places] = [await postgis(), await points(), await cities()];
  await postgisPoints();
  await createFromCsv(
    "cities",
    "id int, name text, country text, population int, lon float8, lat float8",
    citiesCsv(),
    "ST_Point(lon, lat, 4326)",
  );
  await server.loadGeoJson("county_features", countiesGeoJson());
  await createTable("counties", "SELECT id, geom FROM county_features");
  await race(
    "Points in 3,231 counties",
    fixes.join(await counties()),
    pairs("counties", "points", "ST_Intersects(a.geom, b.geom)"),
    3,
  );
  await race(
    "Cities to points within 0.02 degrees",
    places.join(fixes, { distance: 0.02 }),
    pairs("cities", "points", "ST_DWithin(a.geom, b.geom, 0.02)"),
    8,
  );
  await race(
    "The 5 nearest points to each city, planar",
    places.join(fixes, { nearest: 5, metric: "planar" }),
    await nearestSql("geometry", "cities", "points"),
    12,
  );

  for (const table of ["cities", "points"])
    await createTable(`round_${table}`, `SELECT id, geom::geography AS geom FROM ${table}`);
  await race(
    "Cities to points within 2 km",
    places.join(fixes, { distance: "2km" }),
    pairs("round_cities", "round_points", "ST_DWithin(a.geom, b.geom, 2000, false)"),
    15,
  );
  await race(
    "The same on the ellipsoid",
    (await cluster()).sql("select 1 from a join b on ST_DWithin(a.geometry::geography, b.geometry::geography, 2000)", {
      tables: { a: places, b: fixes },
    }),
    pairs("round_cities", "round_points", "ST_DWithin(a.geom, b.geom, 2000)"),
    15,
  );
  await race(
    "The 5 nearest points to each city, on the sphere",
    places.join(fixes, { nearest: 5 }),
    await nearestSql("geography", "round_cities", "round_points"),
    15,
  );

  const shapes = [];
  for (const kind of ["polygons", "lines"] as const) {
    shapes.push(await stored(kind, await smallShapesCsv(kind)));
    await createFromCsv(kind, "id int, wkt text", await smallShapesCsv(kind), "ST_GeomFromText(wkt)");
  }
  await race(
    "200,000 polygons against 200,000 lines",
    shapes[0].join(shapes[1]),
    pairs("polygons", "lines", "ST_Intersects(a.geom, b.geom)"),
    4,
  );

  const random = seededRandom(9);
  const all = await places.select("lon, lat").orderBy("id").collect();
  const boxes = Array.from({ length: 10_000 }, () => all[Math.floor(random() * all.length)]).map(({ lon, lat }) => [
    lon - 0.05,
    lat - 0.05,
    lon + 0.05,
    lat + 0.05,
  ]);
  // PostGIS has the boxes in a table beforehand, since it cannot scan an array in parallel. We send ours with the call.
  await createTable(
    "boxes",
    `SELECT ST_MakeEnvelope(a, b, c, d, 4326) AS geom FROM (VALUES ${boxes.map((box) => `(${box.map((side) => `${side}::float8`)})`)}) v(a, b, c, d)`,
  );
  await race(
    "10,000 small boxes in one call",
    { count: () => fixes.queryMany({ bbox: boxes }).count() },
    pairs("boxes", "points", "ST_Intersects(a.geom, b.geom)"),
    3,
  );

  const { driver, executor } = await clusterPeaks(await cluster());
  report(
    "Peak memory so far, with every dataset cached",
    `executor ${megabytes(executor)}, driver ${megabytes(driver)}`,
  );
}
