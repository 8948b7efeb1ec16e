import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { parquetMetadata } from "hyparquet";
import { parquetWriteBuffer } from "hyparquet-writer";
import { afterAll, describe, expect, test } from "vitest";
import { LON_LAT } from "../../services/core/columns/schema.js";
import { crsOfName } from "../../services/core/crs/names.js";
import { encodeParquet } from "../../services/core/formats/parquet/writer.js";
import { pointWkb } from "../../services/core/geometry/wkb-writer.js";
import {
  DATA,
  duck,
  EVERY_TEXT,
  EVERY_TYPE,
  EVERY_VALUE,
  encoded,
  fieldsOf,
  normalWkt,
  readDamaged,
  readTable,
  statedShapes,
  wkb,
} from "../harness/columnar.js";

const folder = mkdtempSync(join(tmpdir(), "geoshard-parquet-"));
afterAll(() => rmSync(folder, { recursive: true }));
let files = 0;
const newPath = () => join(folder, `${++files}.parquet`);

async function fromDuck(select, options = "") {
  const path = newPath();
  await duck(`COPY (${select}) TO '${path}' (FORMAT parquet ${options})`);
  return path;
}

async function written(types, crs, ...blocks) {
  const path = newPath();
  writeFileSync(path, await encoded(encodeParquet, { fields: fieldsOf(types), crs }, ...blocks));
  return path;
}

const geoOf = (path) => JSON.parse(parquetMetadata(readFileSync(path)).key_value_metadata[0].value);
const shapesOf = ({ rows }) => rows.map((row) => row.geometry);
const readWith = (path, options) => readTable(path, undefined, options);
const geoKey = (column) =>
  `, KV_METADATA {geo: '${JSON.stringify({ version: "1.1.0", primary_column: "g", columns: { g: { encoding: "WKB", ...column } } })}'}`;
const blob = (text) => `unhex('${Buffer.from(wkb(text)).toString("hex")}')`;

describe.skipIf(!DATA)("published files", () => {
  const named = (set, pattern) => (DATA ? readdirSync(join(DATA, set)).filter((name) => pattern.test(name)) : []);
  const read = (set, name) => readTable(join(DATA, set, name));

  test.each(named("geoparquet", /^data-.*parquet$/))("%s holds the stated shapes", async (name) => {
    const answer = join(DATA, "geoparquet", name.replace("encoding_wkb.parquet", "wkt.csv"));
    const expected = await duck(`SELECT * FROM read_csv('${answer}', all_varchar = true, header = true)`);
    const { rows } = await read("geoparquet", name);
    expect(rows).toEqual(expected.map((row) => ({ ...row, geometry: normalWkt(row.geometry) })));
  });

  test.each(named("geoarrow", /^example_.*parquet$/))("%s holds the stated shapes", async (name) => {
    const answer = join(DATA, "geoarrow", name.replace(/(_geo|_native)?\.parquet/, ".tsv"));
    expect(shapesOf(await read("geoarrow", name))).toEqual(statedShapes(answer));
  });

  test.each([
    "geoparquet/example",
    ...named("geoarrow", /^natural.*parquet$/).map((name) => `geoarrow/${name.slice(0, -8)}`),
  ])("%s has the rows that DuckDB sees", async (name) => {
    const path = join(DATA, `${name}.parquet`);
    const expected = await duck(`SELECT name, ST_AsText(geometry) AS shape FROM '${path}'`);
    const { rows, crs } = await readTable(path);
    expect(rows.map((row) => [row.name, row.geometry])).toEqual(
      expected.map((row) => [row.name, normalWkt(row.shape)]),
    );
    expect(crs.name).toBe("EPSG:4326");
  });

  test("Vermont has its three coordinate systems", async () => {
    const [a, b, utm] = await Promise.all(
      ["4326", "crs84", "utm"].map((crs) => read("geoarrow", `example-crs_vermont-${crs}_geo.parquet`)),
    );
    expect([a, b, utm].map(({ crs }) => crs.name)).toEqual(["EPSG:4326", "EPSG:4326", "EPSG:32618"]);
    expect(shapesOf(a)).toEqual(shapesOf(b));
    expect(utm.rows[0].geometry.split(",")).toHaveLength(a.rows[0].geometry.split(",").length);
  });
});

describe("reading what DuckDB writes", () => {
  const MANY = `SELECT i AS id, (i * 7919 % 1000)::INT AS n, CASE WHEN i % 5 > 0 THEN 'name ' || i END AS name, 'k' || i % 3 AS kind,
    (i / 64 - 40.5)::DOUBLE AS lon, (i % 80 + 0.5)::DOUBLE AS lat, i % 3 = 0 AS flag FROM range(2300) t(i)`;

  test.each(["uncompressed", "snappy", "gzip", "zstd", "brotli", "lz4_raw"])(
    "%s pages of both versions",
    async (codec) => {
      const expected = await duck(
        `SELECT COLUMNS(*)::TEXT, 'POINT (' || lon || ' ' || lat || ')' AS geometry FROM (${MANY})`,
      );
      for (const version of ["V1", "V2"]) {
        const path = await fromDuck(MANY, `, COMPRESSION ${codec}, PARQUET_VERSION ${version}, ROW_GROUP_SIZE 2048`);
        const numbers = (row) => JSON.stringify({ ...row, lon: Number(row.lon), geometry: normalWkt(row.geometry) });
        expect((await readTable(path)).rows.map(numbers)).toEqual(expected.map(numbers));
      }
    },
  );

  test("values of every type are kept exactly", async () => {
    const cases = [
      ["255::UTINYINT", "int32", "255"],
      ["4294967295::UINTEGER", "int64", "4294967295"],
      ["9007199254740993::UBIGINT", "int64", "9007199254740993"],
      ["18446744073709551615::UBIGINT", "string", "18446744073709551615"],
      ["-9223372036854775807", "int64", "-9223372036854775807"],
      ["-0.3::DECIMAL(9,2)", "double", "-0.3"],
      ["'-0.123456789012345678901'::DECIMAL(38,21)", "double", "-0.12345678901234568"],
      ["123456789012345678::DECIMAL(18,0)", "int64", "123456789012345678"],
      ["DATE '1969-12-31'", "date", "1969-12-31"],
      ["TIMESTAMP_MS '1969-12-31 23:59:59.5'", "timestamp", "1969-12-31T23:59:59.500Z"],
      ["TIMESTAMP '2024-01-02 03:04:05.678901'", "timestamp", "2024-01-02T03:04:05.678901Z"],
      ["TIMESTAMP_NS '2024-01-02 03:04:05.678901'", "timestamp", "2024-01-02T03:04:05.678901Z"],
      ["TIMESTAMP_NS '2024-01-02 03:04:05.678901234'", "string", "2024-01-02T03:04:05.678901234Z"],
      ["TIME '03:04:10'", "string", "03:04:10"],
      ["INTERVAL '14 months 3 days 1.5 seconds'", "string", "P14M3DT1.5S"],
      ["UUID '12345678-9abc-def0-1234-56789abcdef0'", "string", "12345678-9abc-def0-1234-56789abcdef0"],
      ["'\\xFF\\x00'::BLOB", "bytes", "ff00"],
      ["[[1, NULL], [], NULL, [9007199254740993]]", "json", "[[1,null],[],null,[9007199254740993]]"],
      ["[{'__proto__': DATE '2020-01-01', b: ['x']}, NULL]", "json", '[{"__proto__":"2020-01-01","b":["x"]},null]'],
      ["MAP {1: 'a', 2: NULL}", "json", '{"1":"a","2":null}'],
    ];
    const columns = cases.map(([sql], i) => `CASE WHEN i = 1 THEN ${sql} END AS c${i}`);
    const { rows, types } = await readTable(await fromDuck(`SELECT ${columns}, 1 AS lon, 2 AS lat FROM range(3) t(i)`));
    expect(cases.map(([sql], i) => [sql, types[`c${i}`], rows[1][`c${i}`]])).toEqual(cases);
    expect(cases.flatMap((_, i) => [rows[0][`c${i}`], rows[2][`c${i}`]]).filter((value) => value !== null)).toEqual([]);
  });

  test("nanoseconds that the statistics hide are refused until the column is asked for as text", async () => {
    const path = await fromDuck("SELECT make_timestamp_ns(unnest([0, 1, 1000])) AS t, 1 AS lon, 2 AS lat");
    await expect(readTable(path)).rejects.toMatchObject({
      place: 2,
      message: expect.stringContaining('--types "t=text"'),
    });
    expect((await readWith(path, { types: "t=text" })).rows[1].t).toBe("1970-01-01T00:00:00.000000001Z");
  });

  test.each([
    ["WKB", `${blob("POINT(1 2)")} AS shape`, {}, "POINT(1 2)"],
    ["WKT", "'point(1 2)' AS place", {}, "POINT(1 2)"],
    ["GEOMETRY", "'POINT (1 2)'::GEOMETRY AS g, 5 AS lon, 6 AS lat", {}, "POINT(1 2)"],
    [
      "named coordinates",
      "'POINT (5 6)'::GEOMETRY AS geometry, '1' AS a, 2.0::DECIMAL(30,5) AS b, 3 AS c",
      { x: "a", y: "b", z: "c" },
      "POINT Z (1 2 3)",
    ],
    ["a named column", "'POINT (5 6)' AS a, 'POINT (1 2)' AS b", { geometryColumn: "b" }, "POINT(1 2)"],
    ["a missing coordinate", "'NaN'::DOUBLE AS lon, 1 AS lat", {}, null],
  ])("the geometry comes from %s", async (_, select, options, shape) => {
    expect(shapesOf(await readWith(await fromDuck(`SELECT ${select}`), options))).toEqual([shape]);
  });

  test("two pairs of coordinates get a question", async () => {
    await expect(readTable(await fromDuck("SELECT 1 a_lon, 1 a_lat, 1 b_lon, 1 b_lat"))).rejects.toThrow(
      /is the geometry in/,
    );
  });

  test("a bad row is numbered, or is passed over when that is asked for", async () => {
    const path = await fromDuck("SELECT 1 AS lon, unnest([1, 140, 3]) AS lat");
    await expect(readTable(path)).rejects.toMatchObject({ place: 2, message: expect.stringContaining("swapped") });
    const places = [];
    expect(shapesOf(await readWith(path, { reject: ({ place }) => places.push(place) }))).toEqual([
      "POINT(1 1)",
      "POINT(1 3)",
    ]);
    expect(places).toEqual([2]);
  });

  test("a missing crs is lon/lat, a null one is none, and spherical edges get a warning", async () => {
    const read = async (column) => readTable(await fromDuck(`SELECT ${blob("POINT(1 2)")} AS g`, geoKey(column)));
    expect(await read({})).toMatchObject({ crs: LON_LAT, warnings: [] });
    expect((await read({ crs: null })).crs).toBeNull();
    expect((await read({ edges: "spherical" })).warnings).toEqual([expect.stringContaining("spherical edges")]);
  });

  test("extents come from lon/lat statistics and from geospatial ones", async () => {
    const pairs = await readTable(await fromDuck("SELECT unnest([1.5, 3])::DOUBLE AS lon, unnest([-2, 4]) AS lat"));
    const shapes = await readTable(
      await fromDuck("SELECT 'LINESTRING (1.5 -2, 3 4)'::GEOMETRY AS g", ", GEOPARQUET_VERSION 'NONE'"),
    );
    for (const { splits } of [pairs, shapes]) expect(splits[0].extent).toEqual([1.5, -2, 3, 4]);
  });

  test("an extent holds boxes that were rounded inwards, and ones that wrap", async () => {
    const covering = {
      bbox: Object.fromEntries(["xmin", "ymin", "xmax", "ymax"].map((edge) => [edge, ["box", edge]])),
    };
    const read = async (...boxes) => {
      const rows = boxes.map(
        ([a, b]) =>
          `SELECT ${blob("POINT(0 0)")} AS g, {xmin: ${a}::FLOAT, ymin: 0::FLOAT, xmax: ${b}::FLOAT, ymax: 1::FLOAT} AS box`,
      );
      return readTable(await fromDuck(rows.join(" UNION ALL "), geoKey({ covering })));
    };
    const rounded = await read([0.1, 0.7]);
    expect(rounded.types).toEqual({ geometry: "geometry" });
    expect(rounded.splits[0].extent[0]).toBeLessThanOrEqual(0.1);
    expect(rounded.splits[0].extent[2]).toBeGreaterThanOrEqual(0.7);
    const [{ extent }] = (await read([170, -170], [-175, -174], [175, 176])).splits;
    expect([extent[0], extent[2]]).toEqual([-180, 180]);
  });
});

test("version 2 pages and shared prefixes are read", async () => {
  const names = ["apple", "applied", null, "", "banana"];
  const columnData = [
    { name: "name", data: names, type: "STRING", encoding: "DELTA_BYTE_ARRAY" },
    { name: "lon", data: [1, 2, 3, 4, 5], type: "DOUBLE" },
    { name: "lat", data: [1, 2, 3, 4, 5], type: "INT32", encoding: "DELTA_BINARY_PACKED" },
  ];
  const { rows } = await readTable("a.parquet", parquetWriteBuffer({ columnData, pageSize: 16 }));
  expect(rows.map((row) => [row.name, row.geometry])).toEqual(
    names.map((name, i) => [name, `POINT(${i + 1} ${i + 1})`]),
  );
});

describe("writing", () => {
  test("DuckDB reads back every type, and so do we", async () => {
    const path = await written(EVERY_TYPE, LON_LAT, EVERY_VALUE);
    const rows = await duck(
      `SELECT * EXCLUDE (bbox) REPLACE (hex(raw) AS raw, epoch_us("at") AS "at", ST_AsText(geometry) AS geometry) FROM '${path}'`,
    );
    expect(rows.map(Object.values)).toEqual([
      [
        null,
        true,
        -7,
        "9223372036854775807",
        0.5,
        0.1,
        "Zürich",
        "09FF",
        "2022-01-08",
        "1700000000123456",
        '{"a":[1]}',
        "POINT Z (1 2 3)",
      ],
      Array(12).fill(null),
      [null, false, 0, "-5", -1.5, -1e300, "", "", "1969-12-31", "-1", "[]", "LINESTRING (0.1 0.1, 4 5)"],
    ]);
    expect(await duck(`SELECT small FROM '${path}' WHERE id > 0 AND day > DATE '2000-01-01' AND "real" > 0`)).toEqual([
      { small: -7 },
    ]);
    const ours = await readTable(path);
    expect([ours.types, ours.rows]).toEqual([EVERY_TYPE, EVERY_TEXT]);
    expect(geoOf(path).columns.geometry).toMatchObject({
      geometry_types: ["LineString", "Point Z"],
      bbox: [0.1, 0.1, 4, 5],
    });
  });

  test("each row's box holds its geometry", async () => {
    const xs = fc.sample(fc.double({ noNaN: true, noDefaultInfinity: true }), { seed: 1, numRuns: 2000 });
    const rows = [...xs, ...xs.map((_, i) => i / 7 - 100)].map((x) => [x, pointWkb(x, -x)]);
    const path = await written({ x: "double", geometry: "geometry" }, null, rows);
    const holding = "bbox.xmin <= x AND x <= bbox.xmax AND bbox.ymin <= -x AND -x <= bbox.ymax";
    expect(await duck(`SELECT count(*)::INT AS n FROM '${path}' WHERE ${holding}`)).toEqual([{ n: 4000 }]);
  });

  test.each([null, "EPSG:32618", "a site grid"])("the coordinate system %s is kept", async (name) => {
    const path = await written({ geometry: "geometry" }, name && crsOfName(name), [[wkb("POINT EMPTY")]]);
    expect((await readTable(path)).crs?.name ?? null).toBe(name);
    expect(geoOf(path).columns.geometry.crs?.id.code).toBe(name === "EPSG:32618" ? 32618 : undefined);
    expect(await duck(`SELECT ST_AsText(geometry) AS g FROM '${path}'`)).toEqual([{ g: "POINT EMPTY" }]);
  });

  test("further geometry columns stay geometry, and a column called bbox stays data", async () => {
    const types = { BBox: "string", centre: "geometry", geometry: "geometry" };
    const path = await written(types, LON_LAT, [["mine", wkb("POINT M (1 2 3)"), wkb("POINT(3 4)")]]);
    expect((await readTable(path)).rows).toEqual([{ BBox: "mine", centre: "POINT M (1 2 3)", geometry: "POINT(3 4)" }]);
    expect(await duck(`SELECT bbox_2.xmin AS x FROM '${path}'`)).toEqual([{ x: 3 }]);
    expect(geoOf(path)).toMatchObject({
      primary_column: "geometry",
      columns: { centre: { geometry_types: ["Point M"] } },
    });
  });

  test("there may be no geometry, or no rows", async () => {
    expect(await duck(`FROM '${await written({ n: "int32" }, null, [[1]])}'`)).toEqual([{ n: 1 }]);
    const empty = await written(EVERY_TYPE, LON_LAT);
    expect(await duck(`FROM '${empty}'`)).toEqual([]);
    expect(await readTable(empty)).toMatchObject({ rows: [], types: EVERY_TYPE, splits: [{ start: 0, end: 0 }] });
  });

  test("a box query on a sorted file fetches only its row groups and columns", async () => {
    const rows = Array.from({ length: 140_000 }, (_, i) => [i, pointWkb(i / 1000, Math.sin(i))]);
    const path = await written({ id: "int32", geometry: "geometry" }, LON_LAT, rows);
    const keep = ({ extent }) => extent[0] <= 139.5 && extent[2] >= 139;
    const both = await readWith(path, { keep });
    const ids = await readWith(path, { keep, only: ["id"] });
    expect(ids.rows.map(({ id }) => Number(id))).toEqual(rows.slice(131_072).map(([id]) => id));
    expect(both.fetched).toBeLessThan(readFileSync(path).length / 15);
    expect(ids.fetched).toBeLessThan(both.fetched / 3);
  });
});

describe("damaged files", () => {
  test("a file that is cut anywhere is refused", async () => {
    const bytes = readFileSync(await written(EVERY_TYPE, LON_LAT, EVERY_VALUE));
    for (let end = 0; end < bytes.length; end += 7)
      expect(await readDamaged("a.parquet", bytes.subarray(0, end))).toBe("refused");
  });

  test.each(["uncompressed", "snappy", "zstd, PARQUET_VERSION V2"])(
    "changed bytes give rows or a clear error (%s)",
    async (codec) => {
      const select =
        "SELECT i, 'k' || i % 2 AS k, [{a: i}] AS l, ('POINT (1 ' || i || ')')::GEOMETRY AS g FROM range(40) t(i)";
      const bytes = readFileSync(await fromDuck(select, `, COMPRESSION ${codec}`));
      const outcomes = new Set();
      for (const [at, run] of fc.sample(
        fc.tuple(fc.nat(bytes.length - 6), fc.uint8Array({ minLength: 1, maxLength: 5 })),
        { seed: 2, numRuns: 300 },
      )) {
        const changed = Buffer.from(bytes);
        changed.set(run, at);
        outcomes.add(await readDamaged("a.parquet", changed));
      }
      expect(outcomes).toContain("refused");
    },
  );
});
