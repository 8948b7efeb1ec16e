import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import {
  COLUMNS,
  everyType,
  gdalRows,
  ogrinfo,
  plainWkt,
  useGdalFolder,
  WRITTEN,
  withoutGdal,
} from "../harness/gdal.js";
import { useCluster } from "../harness/suite.js";

const { time, flag, day, ...PLAIN } = COLUMNS;
/** Clockwise shells, as in a shapefile. */
const AREAS = [everyType()[2], everyType()[5], null];
const LON_LAT = ["-a_srs", "EPSG:4326"];

const rowsOf = (shapes) => shapes.map((geometry, n) => ({ ...WRITTEN[n % 3], n, geometry }));
const plainOf = ({ n, small, big, real, name, geometry }) => ({
  values: [n, small, big, real, name].map((value) => String(value ?? "")),
  geometry,
});

describe.skipIf(withoutGdal)("GDAL and a cluster", () => {
  const suite = useCluster();
  const folder = useGdalFolder();

  test.each([
    ["a.shp", AREAS, ["-lco", "ENCODING=UTF-8"]],
    ["a.shp.zip", AREAS, ["-lco", "ENCODING=UTF-8"]],
    ["a.gpkg", [...everyType(), ...everyType("ZM"), null, "POINT EMPTY"], []],
    ["a.fgb", everyType("ZM"), ["-nlt", "GEOMETRYZM"]],
    ["a.csv", [...everyType(), ...everyType("ZM"), null], ["-lco", "GEOMETRY=AS_WKT"]],
    ["a.geojson", [...everyType(), ...everyType("Z"), null], []],
    // This driver winds shells anticlockwise.
    [
      "a.geojsons",
      [...everyType("Z").filter((wkt) => !wkt.includes("POLYGON")), "POLYGON((0 0,1 0,1 1,0 0))", null],
      [],
    ],
  ])("we read the rows that GDAL wrote to %s", async (name, shapes, flags) => {
    const rows = rowsOf(shapes);
    const path = folder.write(name, PLAIN, rows, ...LON_LAT, ...flags);
    const read = await suite.geo
      .read(path)
      .select("n", "small", "big", "real", "name", "ST_AsText(geometry) AS wkt")
      .orderBy("n")
      .collect();
    expect(read.map((row) => plainOf({ ...row, geometry: plainWkt(row.wkt) }))).toEqual(rows.map(plainOf));
  });

  test.each([
    [
      "csv",
      [...everyType(), ...everyType("ZM"), null],
      ["-oo", "GEOM_POSSIBLE_NAMES=geometry", "-oo", "KEEP_GEOM_COLUMNS=NO"],
    ],
    ["geojson", [...everyType(), ...everyType("Z"), null], []],
    ["geojsonl", [...everyType(), ...everyType("Z"), null], []],
    ["fgb", [null, ...everyType("ZM")], []],
  ])("GDAL reads the rows that we wrote as %s", async (extension, shapes, flags) => {
    const rows = rowsOf(shapes);
    const path = folder.path(`ours.${extension}`);
    await suite.geo
      .read(folder.write("a.gpkg", COLUMNS, rows, ...LON_LAT))
      .orderBy("n")
      .write(path);
    const read = gdalRows(path, ...flags);
    // The shells of these shapes run clockwise, which GeoJSON's may not.
    const turned = (wkt) =>
      wkt?.replace(/(?<=\()[^()]+(?=\))/g, (ring) =>
        /^([^,]+),.*,\1$/.test(ring) ? ring.split(",").reverse() : ring,
      ) ?? null;
    const expected = extension.startsWith("geojson")
      ? rows.map((row) => ({ ...row, geometry: turned(row.geometry) }))
      : rows;
    expect(read.map(plainOf)).toEqual(expected.map(plainOf));
    expect(read[0].time).toMatch(/^2024.02.29.12:34:56.789/);
  });

  test("a .prj reaches the FlatGeobuf that we write", async () => {
    const path = folder.path("ours.fgb");
    await suite.geo
      .read(folder.write("a.shp", PLAIN, rowsOf(AREAS), "-lco", "ENCODING=UTF-8", "-a_srs", "EPSG:32618"))
      .write(path);
    expect(ogrinfo("-so", "-al", path)).toContain('ID["EPSG",32618]]');
  });

  test.each(["shp", "fgb", "gpkg"])(
    "a large .%s is shared among tasks, and each row is read once",
    async (extension) => {
      const count = 12_000;
      const rows = Array.from({ length: count }, (_, n) => ({
        n,
        name: "x".repeat(200),
        geometry: `POINT(${n % 97} ${n % 89})`,
      }));
      const path = folder.write(`a.${extension}`, { n: "Integer", name: "String" }, rows);
      const [totals] = await suite.geo
        .read(path)
        .aggregate({ rows: "count(*)", total: "sum(n * ST_X(geometry))" })
        .collect();
      expect(totals).toEqual({ rows: count, total: rows.reduce((sum, { n }) => sum + n * (n % 97), 0) });

      const cut = suite.file(`cut.${extension}`, readFileSync(path).subarray(0, -9));
      await expect(suite.geo.read(cut).count()).rejects.toThrow(/cut\.\w+ is cut short or damaged/);
    },
  );
});
