import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import * as arrow from "apache-arrow";
import fc from "fast-check";
import { parquetWriteBuffer } from "hyparquet-writer";
import { afterAll, describe, expect, test } from "vitest";
import { valueText } from "../../services/core/columns/text.js";
import { openReader } from "../../services/core/formats/registry.js";
import { bufferSource, openFile } from "../../services/core/io/byte-source.js";
import { NO_OPTIONS } from "../../services/core/rpc/wire.js";
import { duck, normalWkt, wkb } from "../harness/columnar.js";

const folder = mkdtempSync(join(tmpdir(), "geoshard-batches-"));
const sources = [];
afterAll(async () => {
  for (const source of sources) await source.close();
  rmSync(folder, { recursive: true });
});
let files = 0;

function saved(bytes, extension = "parquet") {
  const path = join(folder, `${++files}.${extension}`);
  writeFileSync(path, new Uint8Array(bytes));
  return path;
}

async function fromDuck(select, options = "") {
  const path = saved([]);
  await duck(`COPY (${select}) TO '${path}' (FORMAT parquet ${options})`);
  return path;
}

/** A source that is not `near` has to be fetched from, as S3 does. `cost.bytes` counts what is read after opening. */
async function open(path, { near = true, ...options } = {}) {
  const source = near ? await openFile(path) : bufferSource(path, readFileSync(path));
  sources.push(source);
  const cost = { bytes: 0 };
  const read = (start, end) => {
    cost.bytes += end - start;
    return source.read(start, end);
  };
  const readInto = (target, start) => {
    cost.bytes += target.length;
    source.readInto(target, start);
  };
  const counted = { ...source, read, ...(near && { readInto }) };
  const reader = await openReader(counted, { ...NO_OPTIONS, ownNames: true, ...options });
  const { fields, crs } = await reader.guessSchema();
  const splits = reader.knownSplits(1 << 20);
  cost.bytes = 0;
  /** A column is `name`, `name.field`, or either with `:type`. */
  const batches = async (names, split = { start: 0, end: splits.at(-1).end }) => {
    const columns = names.map((text) => {
      const [[name, ...path], [type]] = [...text.split(":"), ""].map((part) => part.split("."));
      return { name, path, type: type || fields.find((field) => field.name === name).type };
    });
    const all = [];
    for await (const batch of reader.readBatches({ split, columns })) all.push(batch);
    return all;
  };
  const values = async (name, split) => (await batches([name], split)).flatMap((batch) => valuesOf(batch.vector(0)));
  return { reader, fields, crs, splits, cost, batches, values };
}

const valuesOf = (vector) => Array.from({ length: vector.length }, (_, row) => vector.get(row));
const texts = (values, type) => values.map((value) => (value === null ? null : valueText(value, type)));
const hex = (bytes) => `unhex('${Buffer.from(bytes).toString("hex")}')`;
const range = (length, value) => Array.from({ length }, (_, i) => value(i));

describe("columns of many small pages", () => {
  const ROWS = 40_000;
  const DATA = {
    id: range(ROWS, (i) => (i % 11 ? (i * 7919) % 100_003 : null)),
    name: range(ROWS, (i) => (i % 7 ? `né${"x".repeat(i % 1000 ? i % 5 : 130)}${i}` : null)),
    kind: range(ROWS, (i) => (i % 13 ? `k${i % 6}` : null)),
    flag: range(ROWS, (i) => (i % 17 ? i % 3 === 0 : null)),
  };
  const LISTS = range(ROWS, (i) => (i % 9 ? range(i % 4, (k) => i + k) : null));
  const EXPECTED = { ...DATA, list: LISTS.map((list) => list && JSON.stringify(list)) };
  const leaf = (name, type, converted_type) => ({ name, type, converted_type, repetition_type: "OPTIONAL" });
  const parquet = (offsetIndex) =>
    saved(
      parquetWriteBuffer({
        columnData: Object.entries({ ...DATA, list: LISTS }).map(([name, data]) => ({
          name,
          data,
          offsetIndex,
          ...((name === "id" || name === "name") && { encoding: "PLAIN" }),
        })),
        schema: [
          { name: "root", num_children: 5 },
          leaf("id", "INT32"),
          leaf("name", "BYTE_ARRAY", "UTF8"),
          leaf("kind", "BYTE_ARRAY", "UTF8"),
          leaf("flag", "BOOLEAN"),
          { ...leaf("list", undefined, "LIST"), num_children: 1 },
          { name: "list", repetition_type: "REPEATED", num_children: 1 },
          leaf("element", "INT32"),
        ],
        pageSize: 6000,
        rowGroupSize: 30_000,
      }),
    );
  const table = new arrow.Table({
    id: arrow.vectorFromArray(DATA.id, new arrow.Int32()),
    name: arrow.vectorFromArray(DATA.name, new arrow.Utf8()),
    kind: arrow.vectorFromArray(DATA.kind, new arrow.Dictionary(new arrow.Utf8(), new arrow.Int8())),
    flag: arrow.vectorFromArray(DATA.flag, new arrow.Bool()),
    list: arrow.vectorFromArray(LISTS, new arrow.List(new arrow.Field("item", new arrow.Int32(), true))),
  });
  const PATHS = {
    "Parquet with an offset index": parquet(true),
    "Parquet without one": parquet(false),
    Arrow: saved(arrow.tableToIPC(table, "file"), "arrow"),
  };
  const KINDS = Object.keys(PATHS).flatMap((kind) => [true, false].map((near) => [kind, near]));

  test.each(KINDS)("any rows of any split are given, late and in any order: %s, near %s", async (kind, near) => {
    const names = Object.keys(EXPECTED);
    const picks = fc.array(fc.integer({ min: -200, max: 4000 }), { maxLength: 12 });
    const cases = fc.sample(fc.tuple(fc.nat(ROWS - 1), fc.nat(12_000), picks), { seed: 3, numRuns: 6 });
    const { batches } = await open(PATHS[kind], { near });
    for (const [start, length, picked] of [...cases, [29_990, 20, [19, 0, -1, 0]]]) {
      const end = Math.min(ROWS, start + length + 1);
      let first = end;
      for (const { count, columns } of (await batches(names, { start, end })).toReversed()) {
        first -= count;
        const rows = Int32Array.from(picked, (pick) => (pick < 0 ? -1 : pick % count));
        for (const [i, { source }] of columns.entries()) {
          const all = EXPECTED[names[i]].slice(first, first + count);
          expect(valuesOf(source.take(rows))).toEqual(Array.from(rows, (row) => all[row] ?? null));
          expect(valuesOf(source.take(null)).join()).toBe(all.join());
        }
      }
      expect(first).toBe(start);
    }
  });

  test.each(Object.keys(PATHS))("only the page of a wanted row is read: %s", async (kind) => {
    const { batches, cost } = await open(PATHS[kind]);
    const [batch] = await batches(["name", "id"], { start: 20_000, end: 30_000 });
    cost.bytes = 0;
    expect(batch.columns[1].source.take(new Int32Array(0)).length).toBe(0);
    expect(cost.bytes).toBe(0);
    expect(batch.columns[1].source.take(Int32Array.of(5)).get(0)).toBe(DATA.id[20_005]);
    expect(cost.bytes).toBeGreaterThan(0);
    expect(cost.bytes).toBeLessThan(kind === "Arrow" ? 70_000 : 7000);
  });

  test("an offset index spares a far source the pages before and after the split", async () => {
    const { values, cost } = await open(PATHS["Parquet with an offset index"], { near: false });
    expect(await values("id", { start: 20_000, end: 20_010 })).toEqual(DATA.id.slice(20_000, 20_010));
    expect(cost.bytes).toBeLessThan(14_000);
  });

  test.each(Object.keys(PATHS))("the batches of a chunk share one dictionary: %s", async (kind) => {
    const all = await (await open(PATHS[kind])).batches(["kind", "name"], { start: 0, end: 30_000 });
    const encoded = all.map(({ columns }) => columns[0].encoded());
    expect(all.length).toBeGreaterThan(1);
    expect(new Set(encoded.map(({ dictionary }) => dictionary)).size).toBe(1);
    const decoded = encoded.flatMap(({ dictionary, codes }) => valuesOf(dictionary.take(codes)));
    expect(decoded.join()).toBe(DATA.kind.slice(0, 30_000).join());
    expect(all[0].columns[1].encoded()).toBeNull();
  });

  test("a column is widened to the wanted type, and is null where the file lacks it", async () => {
    const { values } = await open(PATHS.Arrow);
    const head = { start: 0, end: 2 };
    expect(await values("id:double", head)).toEqual([null, 7919]);
    expect(await values("id:string", head)).toEqual([null, "7919"]);
    expect(await values("name:json", head)).toEqual([null, '"néx1"']);
    expect(await values("other:string", head)).toEqual([null, null]);
  });
});

test("a large row group is cut into even splits, which give each row once", async () => {
  const select = "SELECT i, {a: i % 5} AS s FROM range(300000) t(i)";
  const { splits, values } = await open(await fromDuck(select, ", ROW_GROUP_SIZE 1000000"));
  expect(splits.map(({ start, end }) => Math.round((end - start) / 5000))).toEqual([20, 20, 20]);
  let next = 0;
  for (const split of splits) {
    expect((await values("i", split)).every((value) => value === next++)).toBe(true);
    expect(split.statistics.get("i")).toMatchObject({ min: 0, max: 299_999, nulls: 0 });
  }
  expect(next).toBe(300_000);
});

describe("numbers", () => {
  const MIXED = "(hash(i) >> (1 + i % 63))::BIGINT * (1 - i % 2 * 2)";

  test.each(["V1", "V2"])("are those that DuckDB wrote, in %s pages", async (version) => {
    const cases = {
      long: [MIXED, "?::TEXT"],
      small: [`(${MIXED} % 2147483647)::INT`, "?::TEXT"],
      unsigned: ["(hash(i) % 4294967296)::UINTEGER", "?::TEXT"],
      unsignedLong: [`abs(${MIXED})::UBIGINT`, "?::TEXT"],
      cents: [`(${MIXED} % 1000000000)::DECIMAL(9,0) * 0.01`, "?::TEXT"],
      wide: [`${MIXED}::DECIMAL(30,0) * 0.00001`, "?::TEXT"],
      whole: [`${MIXED}::DECIMAL(38,0)`, "?::TEXT"],
      millis: [`epoch_ms(${MIXED} % 100000000000000)::TIMESTAMP_MS`, "epoch_us(?)::TEXT"],
      nanos: [`make_timestamp_ns(${MIXED} // 1000 * 1000)`, "(epoch_ns(?) // 1000)::TEXT"],
    };
    const entries = Object.entries(cases);
    const columns = entries.map(([name, [sql]]) => `CASE WHEN i % 10 > 0 THEN ${sql} END AS "${name}"`);
    const path = await fromDuck(`SELECT ${columns} FROM range(3000) t(i)`, `, PARQUET_VERSION ${version}`);
    const shown = entries.map(([name, [, sql]]) => `${sql.replace("?", `"${name}"`)} AS "${name}"`);
    const expected = await duck(`SELECT ${shown} FROM '${path}'`);
    const { fields, values } = await open(path);
    expect(fields.filter(({ decimal }) => decimal).map(({ name }) => name)).toEqual(["cents", "wide"]);
    for (const { name, decimal } of fields) {
      const wanted = expected.map((row) => row[name] && String(decimal ? Number(row[name]) : row[name]));
      expect((await values(name)).map((value) => (value === null ? null : String(value)))).toEqual(wanted);
    }
  });

  test("an interval is text, except under a file's own names", async () => {
    const path = await fromDuck("SELECT INTERVAL '14 months 3 days 1.5 seconds' AS took");
    expect(texts(await (await open(path)).values("took"), "interval")).toEqual(["1 year 2 mons 3 days 00:00:01.5"]);
    expect(await (await open(path, { ownNames: false })).values("took")).toEqual(["P14M3DT1.5S"]);
  });
});

describe("bytes read as geometry", () => {
  const ofBlobs = async (blobs) => {
    const rows = blobs.map((blob) => `(${blob ? hex(blob) : "NULL"})`);
    const [batch] = await (await open(await fromDuck(`FROM (VALUES ${rows}) t(g)`))).batches(["g:geometry"]);
    return batch.columns[0].source;
  };

  test("points become x and y", async () => {
    const { xy, nulls } = (await ofBlobs([wkb("POINT(1 2)"), null, wkb("POINT(3 4)")])).take(null);
    expect([[...xy], [...nulls]]).toEqual([
      [1, 2, Number.NaN, Number.NaN, 3, 4],
      [0, 1, 0],
    ]);
  });

  test("other shapes come with their boxes", async () => {
    const shapes = {
      "POLYGON((0 0,4 0,4 3,0 0),(9 9,9 8,8 8,9 9))": [0, 0, 9, 9],
      "MULTILINESTRING Z ((1 2 50,-3 4 60))": [-3, 2, 1, 4],
      "GEOMETRYCOLLECTION(POINT(5 6),MULTIPOINT((7 -8)))": [5, -8, 7, 6],
      "POINT EMPTY": Array(4).fill(Number.NaN),
      "POLYGON EMPTY": Array(4).fill(Number.NaN),
    };
    const vector = (await ofBlobs(Object.keys(shapes).map(wkb))).take(null);
    expect(vector.hasBoxes).toBe(true);
    expect([...vector.boxes().values]).toEqual(Object.values(shapes).flat());
    expect(texts(valuesOf(vector), "geometry")).toEqual(Object.keys(shapes).map(normalWkt));
  });

  test("big-endian WKB is converted", async () => {
    const big = Buffer.from("00000000013ff00000000000004000000000000000", "hex");
    expect(texts(valuesOf((await ofBlobs([big])).take(null)), "geometry")).toEqual(["POINT(1 2)"]);
  });

  test("a bad value fails with its row, and only if that row is asked for", async () => {
    const line = wkb("LINESTRING(1 2,3 4)");
    const notFinite = Buffer.from(line);
    notFinite.writeDoubleLE(Number.NaN, 17);
    for (const bad of [line.subarray(0, 30), Buffer.concat([line, Buffer.of(0)]), notFinite]) {
      const source = await ofBlobs([line, bad, line]);
      expect(source.take(Int32Array.of(0, 2, 2, 0)).length).toBe(4);
      expect(() => source.take(Int32Array.of(2, 1))).toThrow(/\.parquet row 2: bad geometry in "g"/);
    }
  });
});

test("text that is not UTF-8 is refused, even where the next value would complete it", async () => {
  const data = [Uint8Array.of(0xc3), new Uint8Array(0xa9).fill(65)];
  const columnData = [{ name: "t", data, type: "STRING", encoding: "PLAIN" }];
  const { values } = await open(saved(parquetWriteBuffer({ columnData, statistics: false })));
  await expect(values("t")).rejects.toThrow(/row 1: the value in "t" is not UTF-8/);
});

describe("structs", () => {
  const SELECT = `SELECT CASE WHEN i <> 1 THEN {box: {x: i * 1.5::DOUBLE}, tags: ['t' || i], fee: 1.25::DECIMAL(20,2),
    names: MAP {'en': DATE '2020-01-01' + i::INT}} END AS s FROM range(3) t(i)`;

  test("a path reads one field in its own type, and the shape says what the JSON holds", async () => {
    const { values, fields, splits } = await open(await fromDuck(SELECT));
    expect(await values("s.box.x:double")).toEqual([0, null, 3]);
    expect(await values("s.fee:double")).toEqual([1.25, null, 1.25]);
    expect(await values("s.tags:json")).toEqual(['["t0"]', null, '["t2"]']);
    expect(await values("s.box:json")).toEqual(['{"x":0}', null, '{"x":3}']);
    const outline = ({ type, children }) => (children ? `${type}(${children.map(outline)})` : type);
    expect(outline(fields[0].shape)).toBe("struct(struct(double),list(string),double,map(string,date))");
    expect(splits[0].statistics.get("s\0box\0x")).toMatchObject({ max: 3, nulls: 1 });
  });

  test("a field of an Arrow struct is null where the struct is", async () => {
    const child = arrow.makeData({ type: new arrow.Int32(), data: Int32Array.of(1, 2, 3) });
    const type = new arrow.Struct([new arrow.Field("a", new arrow.Int32(), true)]);
    const struct = arrow.makeData({ type, length: 3, nullCount: 1, nullBitmap: Uint8Array.of(5), children: [child] });
    const { values } = await open(saved(arrow.tableToIPC(new arrow.Table({ s: arrow.makeVector(struct) })), "arrows"));
    expect(await values("s.a:int32")).toEqual([1, null, 3]);
  });
});

test("statistics hold bounds only where the engine orders values as the file does", async () => {
  const path = await fromDuck(`SELECT i - 1 AS n, (i * 3000000000 % 4294967296)::UINTEGER AS u, i * -0.25 AS fee,
    DATE '1970-01-02' + i::INT AS day, epoch_ms(i * 2)::TIMESTAMP_MS AS stamp, ['z', 'é', NULL][i + 1] AS name,
    i = 1 AS flag, uuid() AS id, (i + 8)::DECIMAL(38,0) AS wide FROM range(3) t(i)`);
  const boundsOf = async (options) => {
    const [{ statistics }] = (await open(path, options)).splits;
    return Object.fromEntries(Array.from(statistics, ([name, { min, max, nulls }]) => [name, [min, max, nulls]]));
  };
  expect(await boundsOf({})).toEqual({
    n: [-1, 1, 0],
    u: [0, 3e9, 0],
    fee: [-0.5, 0, 0],
    day: [1, 3, 0],
    stamp: [0, 4000, 0],
    name: ["z", "é", 1],
    flag: [false, true, 0],
    id: [undefined, undefined, 0],
    wide: [8, 10, 0],
  });
  expect((await boundsOf({ ownNames: false })).wide).toEqual([8, 10, 0]);
});

describe("tables of any shape", () => {
  const outline = ({ fields }) => fields.map(({ name, type, crs }) => [name, type, crs?.name].join(" ").trim());
  const POINT = hex(wkb("POINT(1 2)"));

  test("plain binary stays bytes under its own name, and is otherwise the geometry", async () => {
    const path = await fromDuck(`SELECT ${POINT} AS outline, 1 AS n`);
    expect(outline(await open(path))).toEqual(["outline bytes", "n int32"]);
    expect(outline(await open(path, { ownNames: false }))).toEqual(["n int32", "geometry geometry"]);
  });

  test("a file with no geometry, or two that could be meant, opens and keeps the advice", async () => {
    const none = await open(await fromDuck("SELECT 1 AS n"), { ownNames: false });
    const two = await open(await fromDuck(`SELECT ${POINT} AS a, ${POINT} AS b`), { ownNames: false });
    expect([none, two].map(outline)).toEqual([["n int32"], ["a bytes", "b bytes"]]);
    expect(none.reader.noGeometry).toMatch(/no geometry in the columns "n"/);
    expect(two.reader.noGeometry).toMatch(/is the geometry in "a" or "b"/);
    await expect(open(await fromDuck("SELECT 1 AS n"), { geometryColumn: "g" })).rejects.toThrow(/no column "g"/);
  });

  test("each declared geometry keeps its name and its system", async () => {
    const columns = { home: { encoding: "WKB" }, work: { encoding: "WKB", crs: "EPSG:2263" } };
    const geo = JSON.stringify({ version: "1.1.0", primary_column: "work", columns });
    const path = await fromDuck(`SELECT ${POINT} AS home, 1 AS n, ${POINT} AS work`, `, KV_METADATA {geo: '${geo}'}`);
    const own = await open(path);
    expect([outline(own), own.crs.name]).toEqual([
      ["home geometry", "n int32", "work geometry EPSG:2263"],
      "EPSG:4326",
    ]);
    const found = await open(path, { ownNames: false });
    expect(outline(found)).toEqual(["home geometry EPSG:4326", "n int32", "geometry geometry"]);
    expect(found.crs.name).toBe("EPSG:2263");
  });
});

test("a file that is written again is not read by its old footer", async () => {
  const path = await fromDuck("SELECT 1 AS n");
  expect(await (await open(path)).values("n")).toEqual([1]);
  writeFileSync(path, readFileSync(await fromDuck("SELECT 2 AS m")));
  expect(await (await open(path)).values("m")).toEqual([2]);
});

test.each(["SNAPPY", "GZIP"])("distinct values are guessed from a dictionary packed with %s", async (codec) => {
  const data = fc.sample(fc.noBias(fc.bigInt(0n, 19_999n)), { seed: 6, numRuns: 100_000 });
  const columnData = [{ name: "key", type: "INT64", encoding: "RLE_DICTIONARY", data }];
  const file = parquetWriteBuffer({ columnData, codec, compressors: { GZIP: gzipSync }, rowGroupSize: data.length });
  const { distinct } = (await open(saved(file))).reader.knownSplits(1 << 30)[0].statistics.get("key");
  expect(Math.abs(distinct / new Set(data).size - 1)).toBeLessThan(0.25);
});
