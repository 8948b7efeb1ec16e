import { readdirSync } from "node:fs";
import { join } from "node:path";
import * as light from "@uwdata/flechette";
import * as arrow from "apache-arrow";
import fc from "fast-check";
import lz4 from "lz4js";
import { describe, expect, test } from "vitest";
import { LON_LAT } from "../../services/core/columns/schema.js";
import { crsOfName } from "../../services/core/crs/names.js";
import { arrowPieces, encodeArrowFile, encodeArrowStream } from "../../services/core/formats/arrow/writer.js";
import {
  blockOf,
  DATA,
  EVERY_TEXT,
  EVERY_TYPE,
  EVERY_VALUE,
  encoded,
  fieldsOf,
  readDamaged,
  readTable,
  statedShapes,
} from "../harness/columnar.js";

const SCHEMA = { fields: fieldsOf(EVERY_TYPE), crs: LON_LAT };
const ENCODERS = Object.entries({ file: encodeArrowFile, stream: encodeArrowStream });

describe.skipIf(!DATA)("published files", () => {
  const path = (name) => join(DATA, "geoarrow", name);
  const examples = DATA ? readdirSync(path("")).filter((name) => /^example_.*arrows$/.test(name)) : [];

  test.each(examples)("%s holds the stated shapes", async (name) => {
    const { rows } = await readTable(path(name));
    expect(rows.map((row) => row.geometry)).toEqual(statedShapes(path(name.replace("_wkb.arrows", ".tsv"))));
  });

  test.each(["cities", "countries"])("the %s are those of the Parquet file", async (name) => {
    const { rows, crs } = await readTable(path(`natural-earth_${name}_wkb.arrows`));
    expect(rows).toEqual((await readTable(path(`natural-earth_${name}_geo.parquet`))).rows);
    expect(crs.name).toBe("EPSG:4326");
  });
});

describe("reading", () => {
  test.each(["stream", "file"])("a %s of Apache Arrow's, with dictionaries and lon/lat", async (layout) => {
    const kind = new arrow.Dictionary(new arrow.Utf8(), new arrow.Int8());
    const kinds = Array.from({ length: 3000 }, (_, i) => (i % 7 ? `k${Math.floor(i / 500)}` : null));
    const builder = arrow.makeBuilder({ type: kind, nullValues: [null] });
    const batches = [0, 1000, 2000].map((first) => {
      for (const value of kinds.slice(first, first + 1000)) builder.append(value);
      const data = Float64Array.from({ length: 1000 }, (_, i) => (first + i) / 64);
      const degrees = () => arrow.makeData({ type: new arrow.Float64(), data: data.slice() });
      return new arrow.RecordBatch({ kind: builder.flush(), lon: degrees(), lat: degrees() });
    });
    const table = new arrow.Table(batches);
    const { rows, splits } = await readTable("a.arrow", arrow.tableToIPC(table, layout));
    expect(rows.map((row) => [row.kind, row.geometry])).toEqual(
      kinds.map((kind, i) => [kind, `POINT(${i / 64} ${i / 64})`]),
    );
    expect(splits.map(({ end }) => end)).toEqual([1000, 2000, 3000]);
  });

  const tableOf = (columns) =>
    light.tableFromColumns(
      Object.fromEntries(
        Object.entries(columns).map(([name, [values, type]]) => [name, light.columnFromArray(values, type)]),
      ),
    );

  test("values of every type are kept exactly", async () => {
    const cases = [
      [light.uint16(), 65535, "int32", "65535"],
      [light.uint64(), 2n ** 64n - 1n, "string", "18446744073709551615"],
      [light.int64(), -(2n ** 63n), "int64", "-9223372036854775808"],
      [light.float16(), 1.5, "float", "1.5"],
      [light.decimal128(30, 2), -12.5, "double", "-12.5"],
      [light.dateMillisecond(), new Date("1969-12-31"), "date", "1969-12-31"],
      [light.timestamp(0), new Date("2024-01-02T03:04:05Z"), "timestamp", "2024-01-02T03:04:05Z"],
      [light.timeSecond(), 3661, "string", "01:01:01"],
      [light.largeUtf8(), "é", "string", "é"],
      [light.runEndEncoded(light.int32(), light.utf8()), "run", "string", "run"],
      [light.fixedSizeBinary(2), Uint8Array.of(7, 8), "bytes", "0708"],
      [
        light.list(light.struct({ a: light.int64(), b: light.bool() })),
        [{ a: 2n ** 60n, b: true }],
        "json",
        '[{"a":1152921504606846976,"b":true}]',
      ],
      [light.map(light.utf8(), light.int32()), [["k", 1]], "json", '{"k":1}'],
    ];
    const columns = Object.fromEntries(cases.map(([type, value], i) => [`c${i}`, [[null, value], type]]));
    const table = tableOf({ ...columns, wkt: [[null, "POINT(1 2)"], light.utf8()] });
    const { rows, types } = await readTable("a.arrows", light.tableToIPC(table));
    expect(cases.map((_, i) => [types[`c${i}`], rows[0][`c${i}`], rows[1][`c${i}`]])).toEqual(
      cases.map(([, , type, text]) => [type, null, text]),
    );
    expect(rows.map((row) => row.geometry)).toEqual([null, "POINT(1 2)"]);
  });

  test("interleaved GeoArrow coordinates keep their M", async () => {
    const type = light.list(light.fixedSizeList(light.field("xym", light.float64()), 3));
    const table = tableOf({
      path: [
        [
          [
            [1, 2, 3],
            [4, 5, 6],
          ],
          [],
        ],
        type,
      ],
    });
    table.schema.fields[0].metadata = new Map([["ARROW:extension:name", "geoarrow.linestring"]]);
    const { rows, crs } = await readTable("a.arrows", light.tableToIPC(table));
    expect([rows, crs]).toEqual([
      [{ geometry: "LINESTRING M (1 2 3,4 5 6)" }, { geometry: "LINESTRING M EMPTY" }],
      null,
    ]);
  });

  /** A frame of RFC 8878 in which each run of one byte is a block. */
  function zstdRuns(bytes) {
    const frame = [0x28, 0xb5, 0x2f, 0xfd, 0, 0x58];
    for (let at = 0, end = 0; at < bytes.length; at = end) {
      while (end < bytes.length && bytes[end] === bytes[at]) end++;
      const header = ((end - at) << 3) | 2 | Number(end === bytes.length);
      frame.push(header & 255, (header >> 8) & 255, header >> 16, bytes[at]);
    }
    return Uint8Array.from(frame);
  }

  test.each([
    ["LZ4_FRAME", (bytes) => Uint8Array.from(lz4.compress(bytes))],
    ["ZSTD", zstdRuns],
  ])("%s buffers are unpacked", async (name, encode) => {
    const codec = light.CompressionType[name];
    light.setCompressionCodec(codec, { encode });
    const values = Array.from({ length: 5000 }, (_, i) => Math.floor(i / 100));
    const table = tableOf({ lon: [values, light.int8()], lat: [values, light.int8()] });
    const bytes = light.tableToIPC(table, { codec, format: "file" });
    expect(bytes.length).toBeLessThan(3000);
    expect((await readTable("a.arrow", bytes)).rows.map((row) => row.geometry)).toEqual(
      values.map((v) => `POINT(${v} ${v})`),
    );
  });
});

describe.each(ENCODERS)("writing a %s", (_, encode) => {
  test("Apache Arrow reads back every type, and so do we", async () => {
    const bytes = await encoded(encode, SCHEMA, EVERY_VALUE, [], EVERY_VALUE);
    const table = arrow.tableFromIPC(bytes);
    expect(table.numRows).toBe(6);
    const [none, flag, small, id, single, real, name, raw, day, at, tags, shape] = EVERY_VALUE[0];
    const plain = (value) => (value instanceof Uint8Array ? Uint8Array.from(value) : value);
    expect(table.get(3).toArray().map(plain)).toEqual([
      none,
      flag,
      small,
      id,
      single,
      real,
      name,
      raw,
      day * 86_400_000,
      expect.closeTo(at / 1000, 2),
      tags,
      shape,
    ]);
    expect(table.get(4).toArray()).toEqual(EVERY_VALUE[1]);
    expect(table.schema.fields.at(-1).metadata.get("ARROW:extension:name")).toBe("geoarrow.wkb");
    const ours = await readTable("a.arrow", bytes);
    expect([ours.types, ours.rows, ours.crs]).toEqual([EVERY_TYPE, [...EVERY_TEXT, ...EVERY_TEXT], LON_LAT]);
  });

  test.each([null, "EPSG:32618"])("with no rows, the coordinate system %s is kept", async (name) => {
    const bytes = await encoded(encode, { ...SCHEMA, crs: name && crsOfName(name) });
    expect(arrow.tableFromIPC(bytes).numCols).toBe(12);
    const { rows, crs } = await readTable("a.arrow", bytes);
    expect([rows, crs?.name ?? null]).toEqual([[], name]);
  });

  test("a cut is refused, or is reported where it falls between messages", async () => {
    const bytes = await encoded(encode, SCHEMA, EVERY_VALUE, EVERY_VALUE);
    for (let end = 0; end < bytes.length; end += 4) {
      const cut = bytes.subarray(0, end);
      if ((await readDamaged("a.arrow", cut)) === "refused") continue;
      expect((await readTable("a.arrow", cut)).warnings).toEqual([expect.stringContaining("cut short")]);
    }
  });

  test("changed bytes give rows or a clear error", async () => {
    const bytes = await encoded(encode, SCHEMA, EVERY_VALUE);
    const outcomes = new Set();
    for (const [at, run] of fc.sample(
      fc.tuple(fc.nat(bytes.length - 6), fc.uint8Array({ minLength: 1, maxLength: 5 })),
      { seed: 3, numRuns: 400 },
    )) {
      const changed = Buffer.from(bytes);
      changed.set(run, at);
      outcomes.add(await readDamaged("a.arrow", changed));
    }
    expect(outcomes).toContain("refused");
  });
});

test("pieces from separate encoders join into one stream", async () => {
  const [a, b, c] = await Promise.all([0, 1, 2].map(() => arrowPieces(SCHEMA)));
  const [first, rest] = [EVERY_VALUE.slice(0, 1), EVERY_VALUE.slice(1)].map((rows) => blockOf(SCHEMA.fields, rows));
  const table = arrow.tableFromIPC(Buffer.concat([a.header, b.encode(first), c.encode(rest), a.footer]));
  expect([...table.getChild("name")]).toEqual(["Zürich", null, ""]);
});
