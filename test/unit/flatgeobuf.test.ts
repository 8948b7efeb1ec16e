import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Builder } from "flatbuffers";
import { describe, expect, test } from "vitest";
import { crsOfName } from "../../services/core/crs/names.js";
import { withProj } from "../../services/core/crs/proj.js";
import { resolveCrs } from "../../services/core/crs/resolve.js";
import { encodeFlatGeobuf } from "../../services/core/formats/flatgeobuf/writer.js";
import { parseWkt } from "../../services/core/geometry/wkt.js";
import { BlockBuilder } from "../../services/core/rows/builder.js";
import {
  COLUMNS,
  DIMENSIONS,
  everyType,
  expectDamageNoticed,
  filesOf,
  gdalRows,
  HELD,
  ogr2ogr,
  ogrinfo,
  plainWkt,
  readFiles,
  useGdalFolder,
  WRITTEN,
  withoutGdal,
} from "../harness/gdal.js";

const folder = useGdalFolder();
const numbered = (shapes) => shapes.map((geometry, n) => ({ n, geometry }));
const NO_INDEX = ["-lco", "SPATIAL_INDEX=NO"];
const EMPTIES = [
  ...["POINT", "LINESTRING", "POLYGON", "MULTIPOINT", "MULTILINESTRING", "MULTIPOLYGON", "GEOMETRYCOLLECTION"].map(
    (type) => `${type} EMPTY`,
  ),
  "MULTIPOINT(EMPTY,(1 2))",
  "MULTILINESTRING(EMPTY,(1 2,3 4))",
  "MULTIPOLYGON(EMPTY,((0 0,0 1,1 1,0 0)))",
  "GEOMETRYCOLLECTION(POINT EMPTY,POLYGON EMPTY,POINT(1 2))",
].map(plainWkt);

/** Each row is a block of its own. */
async function encode(types, rows, crs = null) {
  const fields = Object.entries({ ...types, geometry: "geometry" }).map(([name, type]) => ({ name, type }));
  async function* blocks() {
    const builder = new BlockBuilder(fields);
    for (const row of rows) {
      builder.beginRow();
      for (const [i, { name }] of fields.entries())
        builder.setValue(i, name === "geometry" && row[name] ? parseWkt(row[name]).wkb : row[name]);
      builder.endRow(0);
      yield builder.finish();
    }
  }
  const chunks = [];
  for await (const chunk of encodeFlatGeobuf({ fields, crs }, blocks())) chunks.push(chunk);
  return Buffer.concat(chunks);
}

function saved(bytes) {
  const path = folder.path("ours.fgb");
  writeFileSync(path, bytes);
  return path;
}

const TYPES = {
  n: "int32",
  small: "int32",
  big: "int64",
  real: "double",
  flag: "boolean",
  name: "string",
  day: "date",
  time: "timestamp",
};

describe.skipIf(withoutGdal)("files from GDAL", () => {
  test.each(DIMENSIONS)("every geometry type is read in XY%s", async (dimensions) => {
    const rows = numbered(everyType(dimensions));
    const path = folder.write("a.fgb", { n: "Integer" }, rows, ...NO_INDEX, "-nlt", `GEOMETRY${dimensions}`);
    expect((await readFiles(filesOf(path))).rows).toEqual(rows);
    const typed = folder.write("a.fgb", { n: "Integer" }, [rows[5]], "-nlt", `MULTIPOLYGON${dimensions}`);
    expect((await readFiles(filesOf(typed))).rows).toEqual([rows[5]]);
  });

  test("values and the coordinate system are exact", async () => {
    const geometry = "POINT(1 2)";
    const path = folder.write(
      "a.fgb",
      COLUMNS,
      WRITTEN.map((row) => ({ ...row, geometry })),
      ...NO_INDEX,
      "-a_srs",
      "EPSG:32618",
    );
    const { rows, crs } = await readFiles(filesOf(path));
    expect(rows).toEqual(HELD.map((row) => ({ ...row, day: row.day && row.day * 86_400e6, geometry })));
    expect(crs.name).toBe("EPSG:32618");
  });

  test("an index lets a file be split, and each row is read once", async () => {
    const written = numbered(Array.from({ length: 300 }, (_, i) => `POINT(${i % 17} ${i})`));
    const { rows, splits } = await readFiles(filesOf(folder.write("a.fgb", { n: "Integer" }, written)), {
      splitBytes: 1000,
    });
    expect(splits).toBeGreaterThan(10);
    expect(rows.sort((a, b) => a.n - b.n)).toEqual(written);
  });

  test.each([[[]], [NO_INDEX]])("damage gives a clear error or the same number of rows %j", async (flags) => {
    const path = folder.write(
      "a.fgb",
      COLUMNS,
      everyType().map((geometry, i) => ({ ...WRITTEN[i % 3], geometry })),
      ...flags,
    );
    await expectDamageNoticed(filesOf(path), "fgb", (rows, right) => expect(rows).toHaveLength(right.length));
  });
});

describe.skipIf(withoutGdal)("GDAL reads back", () => {
  test.each(DIMENSIONS)("every geometry type, and nulls before them, in XY%s", async (dimensions) => {
    const shapes = [null, ...everyType(dimensions), null];
    const path = saved(await encode({ n: "int32" }, numbered(shapes)));
    expect(gdalRows(path).map((row) => row.geometry)).toEqual(shapes);
  });

  test("empty geometries", async () => {
    const path = saved(await encode({ n: "int32" }, numbered(EMPTIES)));
    // GDAL leaves empty members out of its WKT, but not out of its WKB. It gives an empty polygon one empty ring.
    const copy = folder.path("copy.gpkg");
    ogr2ogr(copy, path);
    expect(
      (await readFiles(filesOf(copy))).rows.map((row) => plainWkt(row.geometry.replace("(EMPTY)", " EMPTY"))),
    ).toEqual(EMPTIES);
  });

  test("values and the coordinate system", async () => {
    const path = saved(
      await encode(
        TYPES,
        HELD.map((row) => ({ ...row, geometry: "POINT(1 2)" })),
        crsOfName("EPSG:32618"),
      ),
    );
    const [first, , last] = gdalRows(path);
    expect(first).toMatchObject({
      small: "-32768",
      big: "9007199254740993",
      real: "-0.125",
      flag: "1",
      name: WRITTEN[0].name,
      day: "1969/12/31 00:00:00",
      time: "2024/02/29 12:34:56.789+00",
    });
    expect(Object.values(last).join("")).toBe("3POINT(1 2)");
    expect(ogrinfo("-so", "-al", path)).toContain('ID["EPSG",32618]]');
  });
});

test("what we write is read back exactly, with no count in the header", async () => {
  const types = { ...TYPES, single: "float", blob: "bytes", nested: "json" };
  const rows = [null, ...everyType(), ...EMPTIES].map((geometry, i) => ({
    ...HELD[i % 3],
    time: 7 - 1_000_001 * i,
    single: 0.5,
    blob: Uint8Array.from({ length: i }, () => 255),
    nested: '{"a":[9007199254740993]}',
    geometry,
  }));
  expect(await readFiles({ fgb: await encode(types, rows) })).toMatchObject({ rows, types, crs: null });
  expect((await readFiles({ fgb: await encode(types, []) })).rows).toEqual([]);
});

test("rows with and without Z are refused", async () => {
  await expect(encode({ n: "int32" }, numbered(["POINT(1 2)", "POINT Z(1 2 3)"]))).rejects.toThrow(/both XY and XYZ/);
});

test("narrow and unsigned integers keep their values, and one past 2^63 keeps its digits", async () => {
  const header = new Builder();
  const columns = [0, 1, 3, 4, 6, 8].map((type) => {
    const name = header.createString(`t${type}`);
    header.startObject(2);
    header.addFieldOffset(0, name, 0);
    header.addFieldInt8(1, type, 0);
    return header.endObject();
  });
  header.startVector(4, columns.length, 4);
  for (const column of columns.toReversed()) header.addOffset(column);
  const vector = header.endVector();
  header.startObject(8);
  header.addFieldOffset(7, vector, 0);
  header.finishSizePrefixed(header.endObject());
  const feature = new Builder();
  const values = feature.createByteVector(
    Uint8Array.from([1, 1, 2, 2, 4, 8].flatMap((size, i) => [i, 0, ...Array(size).fill(255)])),
  );
  feature.startObject(2);
  feature.addFieldOffset(1, values, 0);
  feature.finishSizePrefixed(feature.endObject());
  const fgb = Buffer.concat([Buffer.from("fgb\x03fgb\0"), header.asUint8Array(), feature.asUint8Array()]);
  expect((await readFiles({ fgb })).rows).toEqual([
    { t0: -1, t1: 255, t3: -1, t4: 65535, t6: 4294967295, t8: "18446744073709551615", geometry: null },
  ]);
});

describe.skipIf(!process.env.GEOSHARD_TEST_DATA || withoutGdal)("the GeoArrow project's files", () => {
  const path = (name) => join(process.env.GEOSHARD_TEST_DATA, "geoarrow", `${name}.fgb`);

  test.each([
    ["natural-earth_cities", "EPSG:4326"],
    ["natural-earth_countries", "EPSG:4326"],
    ["example-crs_vermont-4326", "EPSG:4326"],
    ["example-crs_vermont-crs84", "EPSG:4326"],
    ["example-crs_vermont-utm", "EPSG:32618"],
  ])("%s has the rows that GDAL finds, in %s", async (name, system) => {
    const { rows, crs } = await readFiles(filesOf(path(name)));
    expect((await withProj(() => resolveCrs(crs))).name).toBe(system);
    const copy = folder.path("copy.gpkg");
    ogr2ogr(copy, path(name));
    expect(rows).toEqual((await readFiles(filesOf(copy))).rows.map(({ fid, ...row }) => row));
    expect(rows.map(({ geometry, ...values }) => values)).toEqual(
      gdalRows(path(name)).map(({ geometry, ...values }) => values),
    );
  });
});
