/** A table of every type goes through every output format. What comes back is equal, or a warning named what was lost. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { duck } from "../harness/columnar.js";
import { DIMENSIONS, everyType, gdalRows, ogrinfo, plainWkt, withoutGdal } from "../harness/gdal.js";
import { outcomeOf, useCluster } from "../harness/suite.js";

const suite = useCluster();

/** Each column's SQL, and its value as text. */
const COLUMNS = {
  id: ["7", "7"],
  flag: ["true", "true"],
  small: ["-2147483647", "-2147483647"],
  big: ["9007199254740993", "9007199254740993"],
  single: ["0.5::real", "0.5"],
  real: ["-1.2345678901234566e-7::float8", "-1.2345678901234566e-7"],
  nan: ["'NaN'::float8", "NaN"],
  name: [`'Zürich,\t"東京"'`, 'Zürich,\t"東京"'],
  long: ["repeat('é', 200)", "é".repeat(200)],
  a_long_title: ["1", "1"],
  day: ["date '1969-12-31'", "1969-12-31"],
  time: ["timestamp '2024-02-29 12:34:56.789'", "2024-02-29T12:34:56.789Z"],
  span: ["interval '2 days'", "2 days"],
  bytes: ["'\\xc0ff'::bytea", "c0ff"],
  list: ["array[1, 2]", "[1,2]"],
};
const SHAPE = "POLYGON((1000000 200000,1000000 200100,1000100 200000,1000000 200000))";
const TABLE = `select ${Object.entries(COLUMNS).map(([name, [sql]]) => `case when n = 1 then ${sql} end as "${name}"`)},
  case when n = 1 then 'SRID=2263;${SHAPE}'::geometry end as geometry from generate_series(1, 2) n order by n`;

/** By extension: the columns that a warning must name, and how GDAL opens it if it can. */
const FORMATS = {
  csv: { lost: [], gdal: "" },
  tsv: { lost: [], losesSystem: true },
  "csv.gz": { lost: [], losesSystem: true },
  geojson: { lost: ["nan"], gdal: "", isLonLat: true },
  "geojson.gz": { lost: ["nan"], gdal: "/vsigzip/", isLonLat: true },
  geojsonl: { lost: ["nan"], gdal: "", isLonLat: true },
  parquet: { lost: [] },
  arrow: { lost: [] },
  fgb: { lost: [], gdal: "" },
  gpkg: { lost: ["nan"], gdal: "" },
  "shp.zip": { lost: ["nan", "long", "a_long_title"], gdal: "" },
};

async function written(query, name) {
  const path = join(suite.folder(name, { ".keep": "" }), name);
  const warnings = [];
  await suite.geo.sql(query).write(path, { onWarning: (text) => warnings.push(text) });
  return { path, warnings: warnings.join("\n") };
}

/** One spelling for what formats and readers spell in several ways. */
function plain(name, value) {
  if (value === null || value === undefined || value === "") return null;
  if (value instanceof Uint8Array) return Buffer.from(value).toString("hex");
  const text = typeof value === "object" ? JSON.stringify(value) : String(value);
  if (name === "flag") return text === "?" ? null : String(["true", "1", "T"].includes(text));
  if (name === "day") return text.slice(0, 10).replaceAll("/", "-");
  if (name === "time") return new Date(text.replaceAll("/", "-").replace(/\+00$|Z?$/, "Z")).toISOString();
  if (name === "span") return value.days === 2 ? "2 days" : text;
  if (name === "list") return text.replace(/\s/g, "").replace(/^\(\d:(.*)\)$/, "[$1]");
  return name === "nan" ? text.replace("nan", "NaN") : name === "bytes" ? text.toLowerCase() : text;
}

function expectValues(rows, names) {
  const expected = names.map((name) => [name, COLUMNS[name][1], null]);
  expect(names.map((name) => [name, ...rows.map((row) => plain(name, row[name]))])).toEqual(expected);
}

describe.each(Object.entries(FORMATS))("%s", (extension, { lost, gdal, losesSystem, isLonLat }) => {
  const kept = Object.keys(COLUMNS).filter((name) => !lost.includes(name));

  test("is read back by geoshard", async () => {
    const { path, warnings } = await written(TABLE, `ours.${extension}`);
    for (const name of lost) expect(warnings).toContain(`"${name}"`);
    const { rows, crs } = await outcomeOf(suite.geo.read(path));
    expectValues(rows, kept);
    if (losesSystem) expect(warnings).toContain('{ crs: "EPSG:2263" }');
    else expect(crs).toBe(isLonLat ? "EPSG:4326" : "EPSG:2263");
    const back = suite.geo.read(path, losesSystem ? { crs: "EPSG:2263" } : {}).toCrs("EPSG:2263");
    const [{ gap }, none] = await back.select(`ST_HausdorffDistance(geometry, '${SHAPE}') as gap`).collect();
    expect([gap < 1e-4, none.gap]).toEqual([true, null]);
  });

  if (gdal === undefined) return;
  test.skipIf(withoutGdal)("is read by GDAL", async () => {
    const path = gdal + (await written(TABLE, `gdal.${extension}`)).path;
    const rows = gdalRows(path);
    // GDAL prints a double with 15 digits, and takes NaN in CSV for null.
    expectValues(
      rows,
      kept.filter((name) => name !== "real" && name !== "single" && !(name === "nan" && extension === "csv")),
    );
    expect([Number(rows[0].real), Number(rows[0].single)]).toEqual([expect.closeTo(-1.2345678901234566e-7, 14), 0.5]);
    expect(ogrinfo("-so", "-al", path)).toContain(isLonLat ? "WGS 84" : "New York Long Island");
    if (!isLonLat) expect(rows.map(({ geometry }) => geometry)).toEqual([SHAPE, null]);
  });
});

test.each([
  ["parquet", (path) => `'${path}'`],
  ["tsv", (path) => `read_csv('${path}', all_varchar = true)`],
  ["csv.gz", (path) => `read_csv('${path}', all_varchar = true)`],
])("%s is read by DuckDB", async (extension, from) => {
  const { path } = await written(TABLE, `duck.${extension}`);
  const bytes = extension === "parquet" ? "hex(bytes)" : "bytes";
  const rows = await duck(`SELECT * REPLACE (${bytes} AS bytes, geometry::VARCHAR AS geometry) FROM ${from(path)}`);
  expectValues(rows, Object.keys(COLUMNS));
  expect(plainWkt(rows[0].geometry)).toBe(SHAPE);
});

const shapesIn = (shapes) => `select wkt::geometry as geometry from unnest(array['${shapes.join("','")}']) wkt`;

describe.skipIf(withoutGdal).each(DIMENSIONS)("shapes in XY%s", (dimensions) => {
  const shapes = everyType(dimensions);

  test("are whole in a GeoPackage", async () => {
    const { path } = await written(shapesIn(shapes), `shapes${dimensions}.gpkg`);
    expect(gdalRows(path).map(({ geometry }) => geometry)).toEqual(shapes);
  });

  test("are whole in a shapefile, a kind at a time", async () => {
    for (const [i, some] of [[shapes[0]], [shapes[3]], [shapes[1], shapes[4]], [shapes[2], shapes[5]]].entries()) {
      const { path } = await written(shapesIn(some), `shapes${dimensions}${i}.shp.zip`);
      expect(gdalRows(path).map(({ geometry }) => geometry)).toEqual(some);
    }
  });
});

test("a shapefile's shells run clockwise, and GeoJSON's the other way", async () => {
  const [left, right] = [
    "POLYGON((0 0,9 0,9 9,0 0),(5 1,8 4,8 1,5 1))",
    "POLYGON((0 0,9 9,9 0,0 0),(5 1,8 1,8 4,5 1))",
  ];
  for (const [extension, expected] of [
    ["shp.zip", right],
    ["geojson", left],
  ]) {
    const { path } = await written(shapesIn([left, right]), `wound.${extension}`);
    expect((await outcomeOf(suite.geo.read(path))).rows.map(({ geometry }) => geometry)).toEqual([expected, expected]);
  }
});

test("M values make GeoParquet 2.0, and a warning where they are lost", async () => {
  const query = shapesIn(["SRID=4326;POINT M (1 2 3)"]);
  const { path, warnings } = await written(query, "m.parquet");
  expect([warnings, readFileSync(path, "latin1")]).toEqual([
    expect.stringContaining("no M"),
    expect.stringContaining('"version":"2.0.0"'),
  ]);
  expect(await duck(`SELECT geometry::VARCHAR AS wkt FROM '${path}'`)).toEqual([{ wkt: "POINT M (1 2 3)" }]);
  expect((await written(query, "m.geojson")).warnings).toContain("M values were left out");
});

test.each([
  ["mixed.shp.zip", "both a Point and a LineString"],
  ["x.shp", "x.shp.zip"],
  ["x.kml", "ogr2ogr result.kml result.gpkg"],
  ["x.parquet.gz", "Only text is gzipped"],
])("%s is refused with the way out, and leaves nothing", async (name, advice) => {
  await expect(written(shapesIn(everyType().slice(0, 2)), name)).rejects.toThrow(advice);
  expect(readdirSync(join(suite.cluster.folder, name))).toEqual([".keep"]);
});

test("COPY writes the same formats, and names stay text in a GeoPackage", async () => {
  const name = 'a"); drop table gpkg_contents; --';
  for (const extension of ["gpkg", "tsv.gz"]) {
    const path = join(suite.cluster.folder, `copy.${extension}`);
    await suite.geo.sql(`copy (select 1 as "${name.replace('"', '""')}", 2 as v) to '${path}'`).count();
    expect(await suite.geo.read(path).collect()).toMatchObject([{ [name]: 1, v: 2 }]);
  }
});
