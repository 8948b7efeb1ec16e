import { execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { useCluster } from "../harness/suite.js";

const suite = useCluster();
const data = process.env.GEOSHARD_TEST_DATA;
const noGdal = spawnSync("gdaltransform", ["--version"]).status !== 0 && !process.env.CI;
const quiet = { onWarning: () => {} };
const csv = (points) => suite.file("points.csv", `id,x,y\n${points.map((point, id) => `${id},${point}\n`).join("")}`);
const read = (points, crs) => suite.geo.read(csv(points), { crs });
const numbers = (rows) => rows.flatMap(({ geometry }) => geometry.toGeoJSON().coordinates.flat(3));

function expectNear(actual, expected, tolerance) {
  expect(actual).toHaveLength(expected.length);
  expect(Math.max(...actual.map((value, i) => Math.abs(value - expected[i])))).toBeLessThan(tolerance);
}

function gdal(crs, points) {
  const input = points.map((point) => `${point.join(" ")}\n`).join("");
  const lines = execFileSync("gdaltransform", ["-s_srs", "EPSG:4326", "-t_srs", crs, "-output_xy"], {
    input,
    encoding: "utf8",
  });
  return lines
    .trim()
    .split("\n")
    .map((line) => line.split(" ").map(Number));
}

const NEW_YORK = [
  [-73.9857, 40.7484],
  [-73.7781, 40.6413],
];
const LONDON = [
  [-0.1276, 51.5072],
  [-0.4543, 51.47],
];

describe.skipIf(!data)("Vermont", () => {
  const vermont = (name) => suite.geo.read(join(data, "geoarrow", `example-crs_vermont-${name}`));
  test.each(["4326.fgb", "4326_geo.parquet", "crs84_geo.parquet", "utm.fgb", "utm_geo.parquet"])(
    "is the same shape in %s",
    async (name) => {
      const expected = numbers(await vermont("crs84.fgb").collect());
      const moved = vermont(name).select("ST_Transform(geometry, 4326) as geometry");
      expectNear(numbers(await moved.collect()), expected, 1e-7);
    },
  );
});

describe.skipIf(noGdal)("against GDAL", () => {
  test.each([
    ["EPSG:32618", NEW_YORK, 0.001],
    ["EPSG:3857", NEW_YORK, 0.001],
    ["EPSG:2263", NEW_YORK, 0.01],
    ["EPSG:27700", LONDON, 3],
  ])("points agree in %s", async (crs, points, tolerance) => {
    const rows = await read(points, "EPSG:4326").toCrs(crs).orderBy("id").collect(quiet);
    expectNear(numbers(rows), gdal(crs, points).flat(), tolerance);
  });

  test("the right side of a join is reprojected, with a warning", async () => {
    const warnings = [];
    const pairs = read(gdal("EPSG:2263", NEW_YORK), "2263").join(read(NEW_YORK, "4326"), { distance: "1m" });
    expect(await pairs.count({ onWarning: (warning) => warnings.push(warning) })).toBe(2);
    expect(warnings.join()).toMatch(/EPSG:4326.*EPSG:2263|EPSG:2263.*EPSG:4326/);
  });

  test("GeoJSON output is longitude and latitude", async () => {
    const chunks = [];
    const points = read(gdal("EPSG:32618", NEW_YORK), "32618").orderBy("id");
    for await (const chunk of points.bytes({ format: "geojson", ...quiet })) chunks.push(chunk);
    const { features } = JSON.parse(Buffer.concat(chunks).toString());
    expectNear(
      features.flatMap(({ geometry }) => geometry.coordinates),
      NEW_YORK.flat(),
      1e-7,
    );
  });
});

test("500 m on data in US feet reaches 1,640 feet and not 1,641", async () => {
  const path = csv([400, 1640, 1641].map((feet) => [1_000_000 + feet, 200_000]));
  const flags = ["--crs", "epsg:2263", "--near", "1000000,200000", "--distance", "500m", "--count"];
  expect(await suite.command("query", path, ...flags)).toMatchObject({ status: 0, stdout: "2\n" });
});

describe.each([
  ["feet", "EPSG:2263"],
  ["custom", "+proj=laea +lat_0=41 +lon_0=-74 +datum=WGS84 +units=km"],
])("a system (%s) survives", (name, crs) => {
  const projected = () => read(NEW_YORK, "4326").toCrs(crs);
  const expectNewYork = async (dataset) => {
    expect((await suite.geo.describe(dataset)).crs.name).toBe(crs);
    expectNear(numbers(await dataset.toCrs("4326").orderBy("id").collect()), NEW_YORK.flat(), 1e-7);
  };

  test("save", async () => {
    await projected().save(name);
    await expectNewYork(suite.geo.dataset(name));
  });

  test.each(["parquet", "fgb", "arrow", "arrows"])("a .%s file", async (extension) => {
    const path = join(suite.cluster.folder, `${name}.${extension}`);
    await projected().write(path);
    await expectNewYork(suite.geo.read(path));
  });
});

test("a system that cannot be transformed is refused with both names", async () => {
  await expect(
    read([[60, 60]], "ESRI:104905")
      .toCrs("EPSG:3857")
      .collect(),
  ).rejects.toThrow(/ESRI:104905.*EPSG:3857/);
});
