import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { until } from "../harness/cluster.js";
import { clientEnvironment } from "../harness/python.js";
import { citiesCsv, countiesGeoJson } from "../harness/real-data.js";
import { useCluster } from "../harness/suite.js";
import { featuresIn, openArchive, rowsIn, tilePlace } from "../harness/tiles.js";

const SITE = "https://maps.example.org";
const suite = useCluster({ driverFlags: ["--http-origins", SITE] });
const get = (path, init = {}) => fetch(`${suite.cluster.driver.httpUrl}tiles/datasets/${path}`, init);
const tile = async (name, z, x, y, query = "") =>
  featuresIn(await (await get(`${name}/${z}/${x}/${y}.mvt${query}`)).arrayBuffer(), z, x, y);
const store = (name, sql) => suite.geo.execute(`create or replace table ${name} as ${sql}`);
const written = async (name, rows, options = {}) => {
  const path = join(suite.cluster.folder, `${name}.pmtiles`);
  await rows.write(path, options);
  return { path, ...openArchive(path) };
};

let cities: { id: number; lon: number; lat: number }[];
beforeAll(async () => {
  await suite.geo.read(citiesCsv()).index({ partitions: 6 }).save("cities");
  cities = await suite.geo.dataset("cities").select("id, lon, lat").collect();
});

/** Each square of a coarse grid has about the rows that are in it. A row may be counted one cell from its place. */
function expectFairPicture(features, rows, z) {
  expect(rowsIn(features) / rows.length).toBeCloseTo(1, 2);
  const [least, most, drawn] = [new Map(), new Map(), new Map()];
  const add = (counts, square, count) => counts.set(square, (counts.get(square) ?? 0) + count);
  const squareAt = (x, y) => Math.floor(x * 16) * 1e6 + Math.floor(y * 16);
  for (const { geometry, properties } of features)
    add(drawn, squareAt(...tilePlace(...geometry.coordinates, z)), properties.row_count ?? 1);
  for (const { lon, lat } of rows) {
    const [x, y] = tilePlace(lon, lat, z);
    const reached = new Set([-1, 1].flatMap((dx) => [-1, 1].map((dy) => squareAt(x + dx / 128, y + dy / 128))));
    for (const square of reached) add(most, square, 1);
    if (reached.size === 1) add(least, squareAt(x, y), 1);
  }
  expect([...least].filter(([square, count]) => !(drawn.get(square) >= count))).toEqual([]);
  expect([...drawn].filter(([square, count]) => !(most.get(square) >= count))).toEqual([]);
}

describe("served tiles", () => {
  test("TileJSON gives the extent, the columns and an address that works", async () => {
    const described = await (await get("cities.json?columns=name,population")).json();
    const { extent } = await suite.geo.describe("cities");
    for (const [i, edge] of extent.entries()) expect(described.bounds[i]).toBeCloseTo(edge, 6);
    expect(described.vector_layers).toMatchObject([
      { id: "cities", fields: { name: "String", population: "Number", row_count: "Number" } },
    ]);
    const paris = await fetch(described.tiles[0].replace("{z}/{x}/{y}", "12/2074/1409"));
    expect(
      featuresIn(await paris.arrayBuffer(), 12, 2074, 1409).map(({ properties }) => ({ ...properties })),
    ).toContainEqual({
      name: "Paris",
      population: 2138551,
    });
  });

  test("the world's tile counts every row, where it is, with the help of overviews", async () => {
    expect(readdirSync(join(suite.cluster.store, "cities/parts")).some((file) => file.endsWith(".gso"))).toBe(true);
    const features = await tile("cities", 0, 0, 0);
    expect([rowsIn(features), features.length < 10_000]).toEqual([cities.length, true]);
    expectFairPicture(features, cities, 0);
  });

  test.each([
    [2, 2, 1, true],
    [5, 16, 11, false],
    [9, 259, 176, false],
  ])("tile %i/%i/%i has its own rows", async (z, x, y, isMerged) => {
    const inside = cities.filter(({ lon, lat }) => tilePlace(lon, lat, z).map(Math.floor).join() === `${x},${y}`);
    const features = await tile("cities", z, x, y);
    expectFairPicture(features, inside, z);
    const ids = (rows) => rows.map(({ id }) => id).sort();
    if (isMerged) expect(features.length).toBeLessThan(inside.length / 2);
    else expect(ids(features.map(({ properties }) => properties))).toEqual(ids(inside));
  });

  test("overviews go with their partitions, and a replaced dataset has new tiles", async () => {
    const parts = () => readdirSync(join(suite.cluster.store, "copy/parts"));
    await store("copy", "select * from cities where country = 'US' or lon > 0");
    expect(parts().filter((file) => file.endsWith(".gso")).length).toBeGreaterThan(0);
    await tile("copy", 0, 0, 0);
    await store("copy", "select * from cities limit 3");
    expect(rowsIn(await tile("copy", 0, 0, 0))).toBe(3);
    await until("the old files are collected", () => parts().length === 1);
  });

  test("values keep their types, and a null is left out", async () => {
    await store(
      "typed",
      `select ST_Point(1, 2, 4326) as place, 'é<b>' as t, -7 as i, 5000000000 as big, 0.25 as d, 1.5::real as f, true as b,
         date '2024-02-29' as day, array[1, 2] as list, null::text as missing, 9 as row_count`,
    );
    expect({ ...(await tile("typed", 0, 0, 0))[0].properties }).toEqual({
      ...{ t: "é<b>", i: -7, big: 5e9, d: 0.25, f: 1.5, b: true, day: "2024-02-29", list: "[1,2]", row_count: 9 },
    });
  });

  test("another system is converted, and a plane is drawn as Web Mercator's metres", async () => {
    await store("lambert", "select ST_Transform(ST_Point(2.35, 48.86, 4326), 2154) as geometry");
    await store("plane", "select ST_Point(1113194.908, 0) as geometry");
    const [[lambert], [plane]] = [await tile("lambert", 12, 2074, 1409), await tile("plane", 12, 2161, 2048)];
    expect([...lambert.geometry.coordinates, plane.geometry.coordinates[0]]).toEqual(
      [2.35, 48.86, 10].map((degrees) => expect.closeTo(degrees, 4)),
    );
  });

  test("a polygon is cut to the tile and keeps its hole, and a tile inside the hole is empty", async () => {
    const ring = (a, b) => `(${a} ${a},${a} ${b},${b} ${b},${b} ${a},${a} ${a})`;
    await store("frame", `select ST_GeomFromText('POLYGON(${ring(-40, 40)},${ring(5, 30)})', 4326) as geometry`);
    const [{ geometry }] = await tile("frame", 1, 1, 0);
    const span = (own) => [Math.min, Math.max].map((end) => Math.round(end(...own.map(([lon]) => lon))));
    expect([geometry.type, ...geometry.coordinates.map(span)]).toEqual(["Polygon", [-3, 40], [5, 30]]);
    expect((await get("frame/6/35/28.mvt")).status).toBe(204);
  });

  test("only the sites that are named may read them, and those may do nothing else", async () => {
    const from = (origin) => ({ headers: { origin } });
    expect((await get("cities.json", from(SITE))).headers.get("access-control-allow-origin")).toBe(SITE);
    expect((await get("cities.json", { ...from(SITE), method: "OPTIONS" })).status).toBe(204);
    expect((await get("cities.json", from("https://other.example"))).status).toBe(403);
    expect((await get("../../api/datasets", from(SITE))).status).toBe(403);
  });

  test.each([
    ["cities/3/8/0.mvt", 400, "no tile 3/8/0"],
    ["cities/23/0/0.mvt", 400, "no tile"],
    ["cities/0/0/0.mvt?columns=nmae", 400, 'no column "nmae"'],
    ["nothing/0/0/0.mvt", 404, "nothing"],
  ])("%s is refused", async (path, status, words) => {
    const response = await get(path);
    expect([response.status, await response.text()]).toEqual([status, expect.stringContaining(words)]);
  });
});

describe("a PMTiles archive", () => {
  const AWKWARD = [
    "POINT(180 0)",
    "POINT(-180 -90)",
    "POINT(0 89)",
    "POINT(200 10)",
    "POINT(0 0)",
    "POINT(0 0)",
    "LINESTRING(170 5,190 6)",
    "LINESTRING(1 1,1.0000001 1)",
    "LINESTRING(3 3,3 3)",
    "POLYGON((20 20,20.000001 20,20 20.000001,20 20))",
    "POLYGON((0 0,30 0.000001,30 0,0 0))",
    "POLYGON((0 0,9 9,9 0,0 9,0 0))",
    "POLYGON((-180 -90,180 -90,180 -80,-180 -80,-180 -90))",
    "POLYGON((0 87,1 87,1 88,0 87))",
    "MULTIPOINT(-100 40,100 -40)",
    "GEOMETRYCOLLECTION(POINT(5 5),LINESTRING(6 6,7 7),POLYGON((8 8,9 8,9 9,8 8)))",
  ];
  const awkward = () =>
    suite.geo.from(
      AWKWARD.map((geometry, id) => ({ id, geometry })),
      { crs: "EPSG:4326" },
    );
  const distinct = (features) => new Set(features.map(({ properties }) => properties.id)).size;
  const archives = [];

  test("of points has each exactly once and in its place at the deepest zoom, and counts them all above it", async () => {
    const { path, archive, atZoom } = await written("cities", suite.geo.dataset("cities").select("id, geometry"), {
      maxZoom: 3,
    });
    archives.push([path, cities.length]);
    expect(await archive.getHeader()).toMatchObject({
      specVersion: 3,
      tileType: 1,
      minZoom: 0,
      maxZoom: 3,
      clustered: true,
    });
    expect((await archive.getMetadata()).vector_layers).toMatchObject([{ id: "cities", fields: { id: "Number" } }]);
    const drawn = new Map((await atZoom(3)).map(({ properties, geometry }) => [properties.id, geometry.coordinates]));
    expect(drawn.size).toBe(cities.length);
    const unit = 360 / 8 / 4096;
    expect(
      cities.filter(({ id, lon, lat }) => Math.hypot(drawn.get(id)[0] - lon, drawn.get(id)[1] - lat) > unit * 1.5),
    ).toEqual([]);
    expectFairPicture(await atZoom(0), cities, 0);
    expect(rowsIn(await atZoom(1))).toBe(cities.length);
  });

  test("of polygons loses none, and keeps their area", async () => {
    const counties = suite.geo.read(countiesGeoJson());
    const { path, atZoom } = await written("counties", counties, { maxZoom: 5 });

    const [{ placed, area }] = await counties
      .filter("not ST_IsEmpty(geometry)")
      .aggregate("count(*) as placed, sum(ST_Area(geometry)) as area")
      .collect();
    archives.push([path, placed]);
    expect(distinct(await atZoom(5))).toBe(placed);
    const world = await atZoom(0);
    expect(distinct(world)).toBe(placed);
    const [drawn] = await suite.geo
      .from({ type: "FeatureCollection", features: await atZoom(1) })
      .aggregate("sum(ST_Area(geometry)) as area")
      .collect();
    expect(drawn.area / area).toBeCloseTo(1, 1);
  });

  test("of shapes that collapse, wrap or lie past the poles loses none, and has leaf directories when it is large", async () => {
    const { path, archive, atZoom } = await written("awkward", awkward(), { maxZoom: 5 });
    archives.push([path, AWKWARD.length]);
    for (const z of [0, 5]) expect(distinct(await atZoom(z))).toBe(AWKWARD.length);
    const { numTileContents, numAddressedTiles } = await archive.getHeader();
    expect(numTileContents).toBeLessThan(numAddressedTiles);
    const some = cities.filter((_, i) => i % 150 === 0);
    const deep = await written(
      "deep",
      suite.geo.from(
        some.map(({ id, lon, lat }) => ({ id, geometry: `POINT(${lon} ${lat})` })),
        { crs: "EPSG:4326" },
      ),
    );
    expect(await deep.archive.getHeader()).toMatchObject({
      maxZoom: 14,
      leafDirectoryLength: expect.toSatisfy((bytes) => bytes > 0),
    });
    expect(distinct(await deep.atZoom(14))).toBe(some.length);
  });

  test.runIf(process.env.CI)("is read whole by GDAL", () => {
    const script = "import sys, pyogrio\nfor path in sys.argv[1:]: print(pyogrio.read_dataframe(path)['id'].nunique())";
    const counts = execFileSync("python3", ["-W", "ignore", "-c", script, ...archives.map(([path]) => path)], {
      env: clientEnvironment(),
    });
    expect(String(counts).trim().split("\n").map(Number)).toEqual(archives.map(([, rows]) => rows));
    expect(archives).toHaveLength(3);
  });

  test("is the same from the command and from COPY, however the rows are partitioned", async () => {
    const [own, copied] = ["a", "b"].map((name) => join(suite.folder(name, { keep: "" }), "big.pmtiles"));
    const query = (from) => `select id, geometry from ${from} where population > 5000000`;
    await suite.command("sql", query(`'${citiesCsv()}'`), "-o", own);
    await suite.geo.execute(`copy (${query("cities")}) to '${copied}'`);
    expect(readFileSync(own).equals(readFileSync(copied))).toBe(true);
  });

  test.each([
    ["select 1 as n", "Tiles need a geometry"],
    ["select ST_Point(1, 2) as geometry where false", "of 0 rows, none has a place"],
    ["select ST_Point(600000, 200000) as geometry", "Declare their system with { crs }"],
  ])("is not written of %s", async (sql, words) => {
    const path = join(suite.cluster.folder, "refused.pmtiles");
    await expect(suite.geo.sql(sql).write(path, { onWarning() {} })).rejects.toThrow(words);
    expect(existsSync(path)).toBe(false);
  });
});
