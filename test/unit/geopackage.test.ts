import { writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { parseCreateTable } from "../../services/core/formats/geopackage/create-table.js";
import { openDatabase, wholeTree } from "../../services/core/formats/geopackage/sqlite.js";
import { bufferSource } from "../../services/core/io/byte-source.js";
import {
  COLUMNS,
  DIMENSIONS,
  everyType,
  expectDamageNoticed,
  filesOf,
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
const NO_INDEX = ["-lco", "SPATIAL_INDEX=NO"];

/** A layer of one point, after GDAL has run some SQL on it. */
function altered(...statements) {
  const path = folder.write("a.gpkg", { n: "Integer" }, [{ n: 1, geometry: "POINT(1 2)" }], ...NO_INDEX);
  for (const sql of statements) ogrinfo("-q", path, "-sql", sql);
  return filesOf(path);
}

describe.skipIf(withoutGdal)("files from GDAL", () => {
  test("every geometry type, empties and nulls are read with their feature ids", async () => {
    const shapes = [
      ...DIMENSIONS.flatMap((dimensions) => everyType(dimensions)),
      null,
      ...["POINT EMPTY", "POLYGON Z EMPTY"].map(plainWkt),
    ];
    const path = folder.write(
      "a.gpkg",
      { n: "Integer" },
      shapes.map((geometry, n) => ({ n, geometry })),
    );
    expect(await readFiles(filesOf(path))).toMatchObject({
      rows: shapes.map((geometry, n) => ({ fid: n + 1, n, geometry })),
      crs: null,
    });
  });

  test("values and the coordinate system are exact", async () => {
    const path = folder.write("a.gpkg", COLUMNS, WRITTEN, "-a_srs", "EPSG:27700");
    const { rows, crs, types } = await readFiles(filesOf(path));
    expect(rows).toEqual(HELD.map((row) => ({ fid: row.n, ...row, geometry: null })));
    expect(crs.name).toBe("EPSG:27700");
    expect(types).toMatchObject({ flag: "boolean", day: "date", time: "timestamp" });
  });

  test("a column that is described as JSON is nested", async () => {
    const [source, path] = [folder.path("a.geojson"), folder.path("a.gpkg")];
    writeFileSync(source, '{"type":"Feature","geometry":null,"properties":{"nested":{"a":[1]}}}');
    ogr2ogr(path, source);
    const { rows, types } = await readFiles(filesOf(path));
    expect([types.nested, JSON.parse(rows[0].nested)]).toEqual(["json", { a: [1] }]);
  });

  test("a coordinate system with no code keeps its definition", async () => {
    const path = folder.write(
      "a.gpkg",
      { n: "Integer" },
      [{ n: 1 }],
      "-a_srs",
      "+proj=laea +lat_0=12.25 +lon_0=3 +datum=WGS84",
    );
    expect((await readFiles(filesOf(path))).crs.definition).toContain("12.25");
  });

  test("a value of another kind widens its column, and older rows get a new column's default", async () => {
    const files = altered(
      "ALTER TABLE things ADD COLUMN whole INTEGER DEFAULT -3",
      `ALTER TABLE things ADD COLUMN "a, ""b" DATE DEFAULT '2020-01-02'`,
      "ALTER TABLE things ADD COLUMN raw BLOB",
      "INSERT INTO things VALUES (-9223372036854775808, NULL, 2.5, 9007199254740993, 'soon', x'00ff'), (9, NULL, 3, 0.5, NULL, NULL)",
    );
    expect((await readFiles(files)).rows).toEqual([
      {
        fid: -(2n ** 63n),
        n: 2.5,
        whole: "9007199254740993",
        'a, "b': "soon",
        raw: Uint8Array.of(0, 255),
        geometry: null,
      },
      { fid: 1, n: 1, whole: "-3", 'a, "b': "2020-01-02", raw: null, geometry: "POINT(1 2)" },
      { fid: 9, n: 3, whole: "0.5", 'a, "b': null, raw: null, geometry: null },
    ]);
  });

  test("a deep table with rows larger than a page is split, and each row is read once", async () => {
    const files = altered(
      "ALTER TABLE things ADD COLUMN long TEXT",
      "INSERT INTO things (fid, n, long) WITH RECURSIVE r(i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM r WHERE i < 1500) SELECT i, i, printf('%.*c', i * 7, 'x') FROM r",
      "DELETE FROM things WHERE fid % 7 = 1",
    );
    const { rows, splits } = await readFiles(files, { splitBytes: 1 << 20 });
    expect(splits).toBeGreaterThan(4);
    const kept = Array.from({ length: 1500 }, (_, i) => i + 1).filter((i) => i % 7 !== 1);
    expect(rows).toEqual(kept.map((i) => ({ fid: i, n: i, long: "x".repeat(i * 7), geometry: null })));
  });

  test("several layers get a question that lists them", async () => {
    const path = folder.write("a.gpkg", { n: "Integer" }, [{ n: 1 }, { n: 2 }]);
    ogr2ogr("-update", path, folder.write("b.gpkg", { other: "Integer" }, [{ other: 7 }]), "-nln", "Main roads");
    await expect(readFiles(filesOf(path))).rejects.toThrow(/"things", "Main roads" with --layer/);
    await expect(readFiles(filesOf(path), { layer: "x" })).rejects.toThrow(/no layer "x"/);
    expect((await readFiles(filesOf(path), { layer: "main roads" })).rows).toEqual([
      { fid: 1, other: 7, geometry: null },
    ]);
  });

  test("a table of attributes has no geometry, and is chosen only by name or for want of features", async () => {
    const plain = folder.write("plain.gpkg", { n: "Integer" }, [{ n: 1 }]);
    const path = plain.replace("plain", "attributes");
    ogr2ogr(path, plain, "-nlt", "NONE", "-nln", "notes");
    expect((await readFiles(filesOf(path))).rows).toEqual([{ fid: 1, n: 1 }]);
    ogr2ogr("-update", path, plain);
    expect((await readFiles(filesOf(path))).rows).toEqual([{ fid: 1, n: 1, geometry: null }]);
    expect((await readFiles(filesOf(path), { layer: "notes" })).rows).toEqual([{ fid: 1, n: 1 }]);
  });

  test("under its own names, the geometry keeps its name and place", async () => {
    const path = folder.write("named.gpkg", { n: "Integer" }, [{ n: 1 }]).replace("named", "renamed");
    ogr2ogr(path, path.replace("renamed", "named"), "-lco", "GEOMETRY_NAME=outline");
    const { types } = await readFiles(filesOf(path), { ownNames: true });
    expect(Object.keys(types)).toEqual(["fid", "outline", "n"]);
    expect(types.outline).toBe("geometry");
  });

  test("a write-ahead log with changes is refused, and an empty one is not", async () => {
    const files = altered();
    await expect(readFiles({ ...files, "gpkg-wal": Buffer.alloc(4152) })).rejects.toThrow(/write-ahead log/);
    expect((await readFiles({ ...files, "gpkg-wal": Buffer.alloc(0) })).rows).toHaveLength(1);
  });

  test("pages past 4 GB are reached", async () => {
    const { gpkg } = altered();
    const small = bufferSource("in.gpkg", gpkg);
    const far = {
      ...small,
      size: 2 ** 32 + gpkg.length,
      read: async (start, end) =>
        start < 2 ** 32 ? gpkg.subarray(0, 100) : small.read(start - 2 ** 32, end - 2 ** 32),
    };
    const root = Number(
      /= (\d+)/.exec(
        ogrinfo(
          "-q",
          folder.write("a.gpkg", { n: "Integer" }, [{ n: 1 }], ...NO_INDEX),
          "-sql",
          "SELECT rootpage FROM sqlite_master WHERE name = 'things'",
        ),
      )[1],
    );
    const ids = [];
    for await (const rows of (await openDatabase(far)).rows(wholeTree(2 ** 32 / 4096 + root)))
      ids.push(...rows.map(({ id }) => id));
    expect(ids).toEqual([1]);
  });

  test("damage gives a clear error and never repeats a row", async () => {
    const written = Array.from({ length: 70 }, (_, i) => ({ ...WRITTEN[i % 3], geometry: everyType()[i % 7] }));
    await expectDamageNoticed(filesOf(folder.write("a.gpkg", COLUMNS, written, ...NO_INDEX)), "gpkg", (rows) => {
      const ids = rows.map((row) => Object.values(row)[0]).filter((id) => id !== null);
      expect(new Set(ids).size).toBe(ids.length);
    });
  });
});

test.each([
  [
    "CREATE TABLE t (a TEXT CHECK (a IN ('x,', ')')), [b c] integer /* , */ NOT NULL, PRIMARY KEY ([b c]))",
    ["a", "b c"],
    1,
  ],
  ["CREATE TABLE t (`id` INT PRIMARY KEY, 'x' DECIMAL(5, 2)) -- (", ["id", "x"], -1],
  ["create table t(a INTEGER, b INTEGER, CONSTRAINT k PRIMARY KEY (a, b))", ["a", "b"], -1],
])("the columns and the row id are found in %s", (sql, names, key) => {
  expect(parseCreateTable(sql)).toMatchObject({ columns: names.map((name) => ({ name })), key });
});
