import { connect } from "geoshard";
import { expect, test } from "vitest";
import { outcomeOf, useCluster } from "../harness/suite.js";

const suite = useCluster({ allowCode: true });
const square = (x) => ({
  type: "Polygon",
  coordinates: [
    [
      [x, 0],
      [x + 1, 0],
      [x + 1, 1],
      [x, 1],
      [x, 0],
    ],
  ],
});
const features = [
  { type: "Feature", id: 7, properties: { name: "a", tags: ["x"] }, geometry: square(0) },
  { type: "Feature", properties: { name: "b" }, geometry: square(2) },
  { type: "Feature", properties: null, geometry: null },
];
const zones = { type: "FeatureCollection", features };
const stops = () => suite.geo.read(suite.file("s.csv", "stop,lon,lat\n1,0.5,0.5\n2,2.5,0.5\n3,9,9\n"));
const column = async (rows, name) => (await rows.collect()).map((row) => row[name]).sort();

test("a collection has a row for each feature, in lon/lat", async () => {
  expect(await outcomeOf(suite.geo.from(zones))).toMatchObject({
    crs: "EPSG:4326",
    types: { id: "double", name: "string", tags: "json", geometry: "geometry" },
    rows: [
      { id: 7, name: "a", tags: ["x"], geometry: "POLYGON((0 0,1 0,1 1,0 1,0 0))" },
      { id: null, name: "b" },
      { name: null, geometry: null },
    ],
  });
  for (const one of [features[0], square(0)])
    expect(await column(suite.geo.from(one).select("ST_Area(geometry) as a"), "a")).toEqual([1]);
  expect(await stops().join({ type: "FeatureCollection", features: [] }).count()).toBe(0);
});

test("the features or geometries of an array keep their members, and gain their columns", async () => {
  const rows = suite.geo.from(features.slice(0, 2));
  expect(
    await rows
      .filter("name = 'a'")
      .map((feature) => [feature.type, feature.properties])
      .collect(),
  ).toEqual([["Feature", features[0].properties]]);
  expect(await column(stops().join(suite.geo.from([square(2)])), "stop")).toEqual([2]);
});

test("GeoJSON is a table, a side of a join, a parameter and the target of a query", async () => {
  const { geo } = suite;
  const tables = { stops: stops(), zones };
  expect(
    await column(
      geo.sql("select name from stops s join zones z on ST_Within(s.geometry, z.geometry)", { tables }),
      "name",
    ),
  ).toEqual(["a", "b"]);
  expect(await column(stops().join(zones), "name")).toEqual(["a", "b"]);
  expect(
    await column(
      geo.sql("select stop from stops where ST_Within(geometry, $1)", { tables, params: [features[1]] }),
      "stop",
    ),
  ).toEqual([2]);
  expect(await column(stops().query({ geometry: features[0] }), "stop")).toEqual([1]);
  expect(await column(stops().query({ geometry: zones, predicate: "within" }), "stop")).toEqual([1, 2]);
  expect(await column(stops().queryMany({ geometry: zones }), "query")).toEqual([0, 1]);
});

test("JSON.stringify of a row gives its geometry as GeoJSON", async () => {
  const rows = await suite.geo
    .sql("select $1::geometry as a, 'POINT Z(1 2 3)'::geometry as b, 'POINT EMPTY'::geometry as c", {
      params: [square(0)],
    })
    .collect();
  expect(JSON.parse(JSON.stringify(rows))).toEqual([
    { a: square(0), b: { type: "Point", coordinates: [1, 2, 3] }, c: { type: "Point", coordinates: [] } },
  ]);
});

test("await using closes a client", async () => {
  const client = await connect(suite.cluster.driver.address);
  {
    await using geo = client;
    expect(await geo.sql("select 1").count()).toBe(1);
  }
  await expect(client.sql("select 1").count()).rejects.toThrow("has been closed");
});

test("the same fault is explained in flags by the command, and in options by the SDK", async () => {
  const file = suite.file("plane.csv", "wkt\nPOINT(600000 200000)\n");
  expect((await suite.command("query", file, "--to-crs", "EPSG:4326")).stderr).toContain("Declare it with --crs.");
  await expect(suite.geo.read(file).toCrs("EPSG:4326").count()).rejects.toThrow("Declare it with { crs }.");
});

test("SQL that names a file itself is advised of read(), since the command's flags do not reach that file", async () => {
  const file = suite.file("swapped.csv", "lon,lat\n2,48\n40,140\n");
  const advice = async (from, ...flags) => (await suite.command("sql", `select * from ${from}`, ...flags)).stderr;
  expect(await advice(`'${file}'`)).toContain("read(…, x => …)");
  expect(await advice("t", "--table", `t=${file}`)).toContain("--x");
});

test("every form of GeoJSON's old crs member gives the system", async () => {
  for (const properties of [{ name: "urn:ogc:def:crs:EPSG::2263" }, { code: 2263 }])
    expect((await outcomeOf(suite.geo.from({ ...zones, crs: { properties } }))).crs).toBe("EPSG:2263");
});
