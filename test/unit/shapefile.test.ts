import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  COLUMNS,
  DIMENSIONS,
  everyType,
  expectDamageNoticed,
  filesOf,
  HELD,
  plainWkt,
  readFiles,
  useGdalFolder,
  WRITTEN,
  withoutGdal,
} from "../harness/gdal.js";

const folder = useGdalFolder();
const ints = (...values) => Buffer.from(Int32Array.from(values).buffer);
const doubles = (...values) => Buffer.from(Float64Array.from(values).buffer);
const latin1 = (text) => Buffer.from(text, "latin1");
const point = (x) => Buffer.concat([ints(1), doubles(x, 0)]);

function shp(shapes) {
  const records = shapes.flatMap((shape, i) => [ints(i + 1, shape.length / 2).swap32(), shape]);
  const bytes = Buffer.concat([Buffer.alloc(100), ...records]);
  bytes.writeInt32BE(9994);
  bytes.writeInt32BE(bytes.length / 2, 24);
  return bytes;
}

function parted(type, parts, kinds = [], extras = []) {
  const starts = parts.map((_, i) => parts.slice(0, i).flat().length);
  const counts = ints(parts.length, parts.flat().length, ...starts, ...kinds);
  return Buffer.concat([ints(type), doubles(0, 0, 0, 0), counts, doubles(...parts.flat(2), ...extras)]);
}

/** A column is its name, letter, width, decimals and flags. A record is Latin-1 text, with its mark of deletion. */
function table(columns, records, { version = 3, language = 0 } = {}) {
  const [first, step, letterAt, widthAt] = version === 4 ? [68, 48, 32, 33] : [32, 32, 11, 16];
  const head = Buffer.alloc(first + columns.length * step + 1);
  head[0] = version;
  head.writeUInt32LE(records.length, 4);
  head.writeUInt16LE(head.length, 8);
  head.writeUInt16LE(records[0].length, 10);
  head[29] = language;
  for (const [i, [name, letter, ...sizes]] of columns.entries()) {
    head.write(name, first + i * step);
    head.write(letter, first + i * step + letterAt);
    head.set(sizes, first + i * step + widthAt);
  }
  head[head.length - 1] = 0x0d;
  return { shp: shp(records.map((_, i) => point(i))), dbf: Buffer.concat([head, latin1(records.join(""))]) };
}

const shapeOf = async (shape) => (await readFiles({ shp: shp([shape]) })).rows[0].geometry;
const valuesOf = async (files, options) =>
  (await readFiles(files, options)).rows.map(({ geometry, ...values }) => Object.values(values));
const square = (low, high) => [
  [low, low],
  [low, high],
  [high, high],
  [high, low],
  [low, low],
];

describe.skipIf(withoutGdal)("files from GDAL", () => {
  test.each(DIMENSIONS)("every shape type and null shapes are read in XY%s", async (dimensions) => {
    const [dot, line, area, dots, lines, areas] = everyType(dimensions);
    for (const shapes of [[dot, null], [line, null, lines], [area, areas], [dots]]) {
      const rows = shapes.map((geometry, n) => ({ n, geometry }));
      const path = folder.write("a.shp", { n: "Integer" }, rows);
      // GDAL 3.6 winds a hole with Z as if it were a shell, so the direction of rings is not compared.
      const undirected = (ring) => [ring, ring.split(",").reverse().join()].sort()[0];
      const plain = (row) =>
        shapes[0] === area ? { ...row, geometry: row.geometry.replace(/\d[^()]*/g, undirected) } : row;
      expect((await readFiles(filesOf(path))).rows.map(plain)).toEqual(rows.map(plain));
    }
  });

  const { time, flag, ...columns } = COLUMNS;
  const geometry = everyType()[5];
  let written = "";
  const sample = () => {
    written ||= folder.write(
      "a.shp",
      columns,
      WRITTEN.map((row) => ({ ...row, geometry })),
      "-lco",
      "ENCODING=UTF-8",
      "-a_srs",
      "EPSG:4326",
    );
    return filesOf(written);
  };
  const expected = HELD.map(({ time, flag, ...row }) => ({ ...row, geometry }));

  test("values are exact, whether split by the .shx or read without it", async () => {
    expect(await readFiles(sample(), { splitBytes: 1 })).toMatchObject({
      rows: expected,
      splits: 3,
      crs: { name: "EPSG:4326" },
      warnings: [],
    });
    expect(await readFiles({ ...sample(), shx: undefined }, { splitBytes: 1 })).toMatchObject({
      rows: expected,
      splits: 1,
    });
  });

  test("the .shx gives the order of shapes that an editor has moved", async () => {
    const files = filesOf(
      folder.write(
        "a.shp",
        { n: "Integer" },
        [0, 1].map((n) => ({ n, geometry: `POINT(${n} 0)` })),
      ),
    );
    const swapped = (bytes, size) =>
      Buffer.concat([bytes.subarray(0, 100), bytes.subarray(100 + size), bytes.subarray(100, 100 + size)]);
    const moved = { ...files, shp: swapped(files.shp, 28), shx: swapped(files.shx, 8) };
    expect((await readFiles(moved)).rows).toEqual((await readFiles(files)).rows);
    await expect(readFiles({ ...moved, shx: undefined })).rejects.toThrow(/no .shx to give the order/);
  });

  test("a table of another length is refused, and a missing one or a bad .prj is a warning", async () => {
    for (const records of [2, 4]) {
      const { dbf } = table([["a", "C", 1]], Array(records).fill(" x"));
      await expect(readFiles({ ...sample(), dbf })).rejects.toThrow(/cannot be paired/);
      await expect(readFiles({ ...sample(), dbf, shx: undefined })).rejects.toThrow(/cannot be paired/);
    }
    expect((await readFiles({ ...sample(), dbf: undefined })).warnings).toEqual([expect.stringMatching(/no .dbf/)]);
    expect((await readFiles({ ...sample(), prj: latin1("?") })).warnings).toEqual([expect.stringMatching(/--crs/)]);
  });

  const changed = (bytes, change) => {
    const copy = Buffer.from(bytes);
    change(copy);
    return copy;
  };
  const padded = (dbf) => {
    const [start, length] = [dbf.readUInt16LE(8), dbf.readUInt16LE(10)];
    const records = [0, 1, 2].map((i) =>
      Buffer.concat([dbf.subarray(start + i * length, start + (i + 1) * length), latin1("  ")]),
    );
    return changed(Buffer.concat([dbf.subarray(0, start), ...records]), (all) => all.writeUInt16LE(length + 2, 10));
  };

  test.each([
    ["a record's length is too short", "shp", (shp) => changed(shp, (all) => all.writeUInt32BE(4, 104))],
    ["the .shp's length is too long", "shp", (shp) => changed(shp, (all) => all.writeUInt32BE(shp.length, 24))],
    ["the .shp's length is 0", "shp", (shp) => changed(shp, (all) => all.writeUInt32BE(0, 24))],
    ["the .shp ends in padding", "shp", (shp) => Buffer.concat([shp, Buffer.alloc(13)])],
    ["the .shx ends in padding", "shx", (shx) => Buffer.concat([shx, Buffer.alloc(16)])],
    ["the table's records end in padding", "dbf", padded],
    ["the table has no mark at its end", "dbf", (dbf) => dbf.subarray(0, -1)],
    ["the table's header has none", "dbf", (dbf) => changed(dbf, (all) => all.writeUInt8(0, all.readUInt16LE(8) - 1))],
  ])("the rows are the same where %s", async (_, extension, change) => {
    const files = sample();
    const { rows } = await readFiles({ ...files, [extension]: change(files[extension]) });
    expect(rows).toEqual((await readFiles(files)).rows);
  });

  test.each(["shp", "shx", "dbf"])("damage to the .%s gives a clear error and never shifts rows", async (extension) => {
    await expectDamageNoticed(sample(), extension, (rows, right) => {
      if (extension === "dbf") expect(rows.length).toBeGreaterThanOrEqual(right.length - 1);
      else expect(rows.map((row) => row.n)).toEqual([1, 2, 3]);
    });
  });
});

describe("shapes", () => {
  test("holes find their shells in any order and winding", async () => {
    const touching = [
      [20, 20],
      [22, 21],
      [21, 22],
      [20, 20],
    ];
    const polygons = [
      [square(0, 10), square(1, 9)],
      [square(2, 8), square(3, 4), square(5, 6)],
      [square(20, 30), touching],
    ];
    const rings = polygons.flat();
    const flips = fc.array(fc.boolean(), { minLength: 7, maxLength: 7 });
    const property = fc.asyncProperty(fc.shuffledSubarray(rings, { minLength: 7 }), flips, async (order, flip) => {
      const wound = (ring) => (flip[rings.indexOf(ring)] ? ring.toReversed() : ring);
      const byOrder = (a, b) => order.indexOf(a) - order.indexOf(b);
      const text = (ring) => `(${wound(ring).map((xy) => xy.join(" "))})`;
      const members = polygons
        .toSorted(([a], [b]) => byOrder(a, b))
        .map(([shell, ...holes]) => `(${[shell, ...holes.sort(byOrder)].map(text)})`);
      expect(await shapeOf(parted(5, order.map(wound)))).toBe(plainWkt(`MULTIPOLYGON(${members})`));
    });
    await fc.assert(property, { seed: 1 });
  });

  test("a ring in the bay of another is no hole", async () => {
    const bay = [
      [0, 0],
      [0, 9],
      [1, 9],
      [1, 1],
      [9, 1],
      [9, 0],
      [0, 0],
    ];
    expect(await shapeOf(parted(5, [bay, square(3, 4).toReversed()]))).toMatch(/^MULTIPOLYGON/);
  });

  test("measures that mean no data are dropped", async () => {
    const line = (...m) =>
      parted(
        13,
        [
          [
            [0, 0],
            [1, 1],
          ],
        ],
        [],
        [5, 6, 5, 6, 0, 0, ...m],
      );
    expect(await shapeOf(line(-1e39, -1e39))).toBe(plainWkt("LINESTRING Z(0 0 5,1 1 6)"));
    expect(await shapeOf(line(7, -1e39))).toMatch(/ZM \(0 0 5 7,1 1 6 NaN\)/);
  });

  test("a multipatch is the multipolygon of its faces", async () => {
    const four = [
      [0, 0],
      [0, 1],
      [1, 0],
      [1, 1],
    ];
    const faces = [
      "(0 0,0 1,1 0,0 0)",
      "(0 1,1 0,1 1,0 1)",
      "(0 0,0 1,1 0,0 0)",
      "(0 0,1 0,1 1,0 0)",
      "(0 0,0 9,9 9,9 0,0 0),(1 1,1 2,2 2,2 1,1 1)",
    ];
    const wkt = `MULTIPOLYGON Z(${faces.map((face) => `(${face.replace(/\d \d/g, "$& 3")})`)})`;
    expect(await shapeOf(parted(31, [four, four, square(0, 9), square(1, 2)], [0, 1, 2, 3], Array(20).fill(3)))).toBe(
      plainWkt(wkt),
    );
  });

  test("a bad shape is reported by its number, or skipped", async () => {
    const files = { shp: shp([point(0), Buffer.concat([ints(8), doubles(0, 0, 0, 0), ints(2e9)]), point(2)]) };
    await expect(readFiles(files)).rejects.toMatchObject({ unit: "feature", place: 2 });
    const places = [];
    expect((await readFiles(files, { reject: ({ place }) => places.push(place) })).rows).toHaveLength(2);
    expect(places).toEqual([2]);
  });
});

describe("tables", () => {
  test("a deleted record takes its shape with it, and names are made unique", async () => {
    const { rows } = await readFiles(
      table(
        [
          ["a", "C", 1],
          ["a", "C", 1],
          ["geometry", "C", 1],
        ],
        ["*abc", " def"],
      ),
    );
    expect(rows).toEqual([{ a: "d", a_2: "e", geometry_2: "f", geometry: "POINT(1 0)" }]);
  });

  test("blanks and stars are null, and a value that breaks its type widens the column", async () => {
    const columns = [
      ["l", "L", 1],
      ["n", "N", 3],
      ["f", "F", 4, 1],
      ["d", "D", 8],
      ["e", "D", 8],
    ];
    expect(
      await valuesOf(
        table(columns, [" T  1 1,51970010220230230", " ?***    0000000020230228", " n2.51e+3                "]),
      ),
    ).toEqual([
      [true, 1, 1.5, 1, "20230230"],
      [null, null, null, null, "2023-02-28"],
      [false, 2.5, 1000, null, null],
    ]);
  });

  test("FoxPro's binary values, nulls and memos are read", async () => {
    const columns = [
      ["i", "I", 4, 0, 2],
      ["b", "B", 8],
      ["y", "Y", 8],
      ["t", "T", 8],
      ["m", "M", 4],
      ["v", "V", 3],
      ["_NullFlags", "0", 1],
    ];
    const record = (flags) =>
      ` ${Buffer.concat([ints(-5), doubles(0.25), ints(12345, 0, 2440589, 1500, 1), latin1(`ab\x02${flags}`)]).toString("latin1")}`;
    const files = table(columns, [record("\x02"), record("\x03")], { version: 0x30 });
    const fpt = Buffer.concat([ints(2, 32, 0, 0, 0, 0, 0, 0, 1, 4).swap32(), latin1("note")]);
    const rest = [0.25, 1.2345, 86_401_500_000, "note", "ab"];
    expect(await valuesOf({ ...files, fpt })).toEqual([
      [-5, ...rest],
      [null, ...rest],
    ]);
    expect((await readFiles(files)).warnings[0]).toMatch(/"m" is left out/);
  });

  test("dBASE 3 memos and dBASE 7 numbers are read", async () => {
    const dbt = Buffer.concat([Buffer.alloc(512), latin1(`${"x".repeat(600)}\x1a\x1a`)]);
    expect(
      await valuesOf({ ...table([["m", "M", 10]], ["1".padStart(11), " ".repeat(11)], { version: 0x83 }), dbt }),
    ).toEqual([["x".repeat(600)], [null]]);
    const records = [" \x80\0\0\x07\xbf\xf8\0\0\0\0\0\0", " \x7f\xff\xff\xff\x40\x07\xff\xff\xff\xff\xff\xff"];
    expect(
      await valuesOf(
        table(
          [
            ["i", "+", 4],
            ["o", "O", 8],
          ],
          records,
          { version: 4 },
        ),
      ),
    ).toEqual([
      [7, 1.5],
      [-1, -1.5],
    ]);
  });

  test.each([
    ["the option first", "\x93\x8c\x8b\x9e", { encoding: "shift_jis", cpg: "UTF-8" }, "東京"],
    ["the .cpg next", "\xcc\xe8\xf0 ", { cpg: "ANSI 1251\r\n", language: 0x57 }, "Мир"],
    ["the language byte", "caf\x82", { language: 0x02 }, "café"],
    ["Windows-1252, which is not Latin-1", "\x80\x93a\x94", { cpg: "1252" }, "€“a”"],
    ["UTF-8 where it is valid", "\xc3\xa9t ", {}, "ét"],
    ["UTF-8 that was cut inside a character", "\xc3\xa9\xe6\x9d", { cpg: "65001" }, "é"],
  ])("text is decoded by %s", async (_, bytes, { encoding = "", cpg, language }, text) => {
    const files = { ...table([["a", "C", 4]], [` ${bytes}`], { language }), cpg: cpg && latin1(cpg) };
    expect(await readFiles(files, { encoding })).toMatchObject({ rows: [{ a: text }], warnings: [] });
  });

  test("undeclared text that is not UTF-8 is Windows-1252 with a warning, and wrongly declared text is an error", async () => {
    const files = table([["a", "C", 4]], [" abcd", " \x80af\xe9"]);
    expect(await readFiles(files)).toMatchObject({
      rows: [{ a: "abcd" }, { a: "€afé" }],
      warnings: [expect.stringMatching(/Windows-1252/)],
    });
    await expect(readFiles({ ...files, cpg: latin1("UTF-8") })).rejects.toThrow(/--encoding/);
    await expect(readFiles({ ...files, cpg: latin1("martian") })).rejects.toThrow(/unknown encoding "martian"/);
  });
});
