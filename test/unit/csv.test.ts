import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { LON_LAT } from "../../services/core/columns/schema.js";
import { openReader } from "../../services/core/formats/registry.js";
import { parseWkt } from "../../services/core/geometry/wkt.js";
import { bufferSource } from "../../services/core/io/byte-source.js";
import { NO_OPTIONS, readText, writeText } from "./csv-geojson-files.js";

const read = (text, options = {}, bytes = 1e9) => readText("t.csv", text, options, bytes);
const column = (...values) => `v,x,y\n${values.map((value) => `${value},,\n`).join("")}`;
const awkwardText = fc.string({ unit: fc.constantFrom("a", "é", "北", ",", '"', "\n", "\r", " ", "1,2\n", ";") });

describe("cells", () => {
  test.each([
    [["1", "-2", '"3"', " 4 ", '""'], "int64", [1, -2, 3, 4, null]],
    [["1", "2.50", "1e3", ".5"], "double", [1, 2.5, 1000, 0.5]],
    [["9223372036854775807", "-9223372036854775808"], "int64", [2n ** 63n - 1n, -(2n ** 63n)]],
    [["9223372036854775809"], "string", ["9223372036854775809"]],
    [["9007199254740993", "0.50"], "string", ["9007199254740993", "0.50"]],
    [["06037", "17031"], "string", ["06037", "17031"]],
    [["+1", "1.0", '""', '"a""b"', '5" pipe'], "string", ["+1", "1.0", "", 'a"b', '5" pipe']],
    [["1e999"], "string", ["1e999"]],
    [["true", "FALSE"], "boolean", [true, false]],
    [["true", "1"], "string", ["true", "1"]],
  ])("%j are read as %s", async (values, type, expected) => {
    const { columns, rows } = await read(column(...values));
    expect(columns).toContain(`v:${type} `);
    expect(rows.map((row) => row[0])).toEqual(expected);
  });

  test.each([
    ["1", "1.5", "double"],
    ["1.50", "many", "string"],
    ["9007199254740993", "0.5", "string"],
    ["0.5", "9007199254740993", "string"],
  ])("a long column of %s that ends in %s becomes %s", async (first, last, type) => {
    const { columns, rows } = await read(column(...Array(50_000).fill(first), last), {}, 100_000);
    expect(columns).toContain(`v:${type} `);
    expect([rows[0][0], rows[50_000][0]].map(String)).toEqual([first, last]);
  });
});

describe("dialects", () => {
  test.each([",", ";", "\t", "|"].flatMap((d) => ["\n", "\r\n", "\r"].map((end) => [d, end])))(
    "%j between cells and %j between lines are detected, past a BOM and empty rows",
    async (d, end) => {
      const text = ["\ufeff", ` Name ${d}LON${d} Lat`, "", `"a,b;c"${d}1.5${d}2`, d + d, `z${d}${d}3`].join(end);
      expect(await read(text)).toMatchObject({
        columns: "Name:string LON:double Lat:int64 geometry:geometry",
        rows: [
          ["a,b;c", 1.5, 2, "POINT(1.5 2)"],
          ["z", null, 3, null],
        ],
        crs: LON_LAT,
      });
    },
  );

  test("a header alone has no rows, and its repeated or empty names are made unique", async () => {
    const { columns, rows } = await read("a,a,a_2,,x,y");
    expect(columns.replaceAll(":null", "")).toBe("a a_3 a_2 column_4 x y geometry:geometry");
    expect(rows).toEqual([]);
  });
});

describe("geometry", () => {
  test.each([
    ["pickup_longitude,pickup_latitude\n1,2", "EPSG:4326"],
    ["decimalLatitude,decimalLongitude\n2,1", "EPSG:4326"],
    ["经度,纬度\n+1,002", "EPSG:4326"],
    ["X,Y,max,may\n1,2,3,4", undefined],
    ["place,n\npoint (1 2),1", undefined],
    ["geom\nSRID=3857;POINT(1 2)", "EPSG:3857"],
    ["g\n0101000020E6100000000000000000F03F0000000000000040", "EPSG:4326"],
    ['g\n"{""type"":""Point"",""coordinates"":[1,2]}"', "EPSG:4326"],
    ["lon,lat,geometry\n5,6,POINT(1 2)", "EPSG:4326"],
    ["geometry,lon,lat\nround,1,2", "EPSG:4326"],
  ])("is found in %j", async (text, name) => {
    const { rows, crs } = await read(text);
    expect([rows[0].at(-1), crs?.name]).toEqual(["POINT(1 2)", name]);
  });

  test("--x and --y choose between pairs", async () => {
    const { rows } = await read("a_lon,a_lat,b_lon,b_lat\n1,2,359,4", { x: "B_LON", y: "b_lat" });
    expect(rows[0].at(-1)).toBe("POINT(359 4)");
  });
});

test.each([
  ["", /t.csv is empty/],
  ["a,b\n1,2", /"a", "b".*--x and --y.*--geometry-column/],
  ["a_lon,a_lat,b_lon,b_lat\n", /"a_lon"\/"a_lat" or "b_lon"\/"b_lat"\?.*--x and --y/],
  ["lon,lat\n1,2\n35,140.2", 'line 3: latitude 140.2 is out of range. Are "lat" and "lon" swapped? Name them with --x'],
  ["lon,lat\n361,2", /line 2: longitude 361/],
  ["lon,lat\n0x10,2", /line 2: "0x10" in "lon" is not a number/],
  ['n,x,y\r\n"a\r\nb",1,2\r\n\r\n1,2\r\n', /line 5: the row has 2 cells but the header has 3/],
  ['n,x,y\na,1,2\n"b,1,2\n', /line 3: a quote is never closed/],
  ['n,x,y\n"a"b,1,2\n', /line 2: there is text after a closing quote/],
  [Buffer.from("n,x,y\na,1,2\n\xe9,1,2\n", "latin1"), /line 3: .*UTF-8/],
  [Buffer.from("\ufeffx,y\n", "utf16le"), /UTF-16/],
  ["wkt\nPOINT(1 2)\nPOINT(1 x)", /line 3: /],
  ["wkt\nSRID=4326;POINT(1 2)\nSRID=3857;POINT(1 2)", /line 3: SRID 3857/],
])("bad input %# is refused with its cause, however it is split", async (text, message) => {
  for (const bytes of [1e9, 3]) await expect(read(text, {}, bytes)).rejects.toThrow(message);
});

describe("splits", () => {
  const fileOf = (texts, end) => ["n,x,y", ...texts.map((t, i) => `"t${t.replaceAll('"', '""')}",${i},0`)].join(end);

  test("any split size gives the rows that were written", async () => {
    const ends = fc.constantFrom("\n", "\r\n", "\r", "\n\n");
    const property = fc.asyncProperty(
      fc.array(awkwardText),
      ends,
      fc.integer({ min: 1, max: 40 }),
      async (t, end, n) => {
        const expected = t.map((text, i) => [`t${text}`, i, 0, `POINT(${i} 0)`]);
        expect((await read(fileOf(t, end), {}, n)).rows).toEqual(expected);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 200 });
  });

  test("line breaks in ordinary quoted text do not mislead the guess", async () => {
    const { rows, wrongGuesses } = await read(fileOf(Array(300).fill("1 Main St,\nFlat 2\nLeeds, UK"), "\n"), {}, 97);
    expect([rows.length, wrongGuesses]).toEqual([300, 0]);
  });

  test("a cell larger than one read stays whole, and text that looks like rows stays text", async () => {
    const texts = ["a", "é,1,2\n".repeat(800_000), "b"];
    const { rows } = await read(fileOf(texts, "\n"), {}, 2_000_000);
    expect(rows.map((row, i) => row[0] === `t${texts[i]}`)).toEqual([true, true, true]);
  });
});

describe("output", () => {
  const fields = [
    { name: "a,b", type: "string" },
    { name: "n", type: "double" },
    { name: "geometry", type: "geometry" },
  ];

  test("a null is empty and the empty string is quoted", () => {
    const rows = [
      ["", null, parseWkt("LINESTRING(0 0,1 1)").wkb],
      [null, -0.25, parseWkt("POINT(-1.5 0)").wkb],
    ];
    expect(writeText("csv", fields, rows)).toBe('"a,b",n,geometry\n"",,"LINESTRING(0 0,1 1)"\n,-0.25,POINT(-1.5 0)\n');
  });

  test("reads back as it was", async () => {
    const number = fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0);
    const wkt = fc.constantFrom("POINT(1 2)", "POINT EMPTY", "POINT Z (1 2 3)", "LINESTRING(0 0,1 1)");
    const property = fc.asyncProperty(
      fc.array(fc.tuple(fc.option(awkwardText), fc.option(number), fc.option(wkt))),
      async (more) => {
        const rows = [["text", 0.5, null], [null, null, null], ...more];
        const text = writeText(
          "csv",
          fields,
          rows.map(([a, n, g]) => [a, n, g && parseWkt(g).wkb]),
          true,
        );
        expect((await read(text)).rows).toEqual(rows);
      },
    );
    await fc.assert(property, { seed: 2 });
  });
});

test.each(["null", "boolean", "int64", "double", "string"])(
  "a cell in a %s column is read or refused alike with and without quotes",
  async (type) => {
    const fields = [
      { name: "v", type },
      { name: "geometry", type: "geometry" },
    ];
    async function outcome(line) {
      const reader = await openReader(bufferSource("t.csv", Buffer.from(`v,x,y\n${line}\r\n`)), NO_OPTIONS);
      try {
        for await (const block of reader.read({
          split: reader.splits(1e9)[0],
          fields,
          firstOrdinal: 0,
          progress: {},
        })) {
          return [block.getValue(0, 0), block.getValue(0, 1)];
        }
      } catch (error) {
        return error.message;
      }
    }
    const cells =
      "0|-0|-7|12.5|-0.000001|999999999|4294967296|1.2345678901234567|5.|.5|007|-|.|1e3|1.2.3| 1|+1|1-|true|é";
    for (const cell of [...cells.split("|"), "9007199254740993"]) {
      expect(await outcome(`${cell},1,2`)).toEqual(await outcome(`"${cell}",1,2`));
      expect(await outcome(`,1,${cell}`)).toEqual(await outcome(`,1,"${cell}"`));
    }
  },
);

test("a file with no geometry is a table, in which an empty row is a row of nulls", async () => {
  const rowsOf = async (text) => (await readText("t.csv", text, { anyShape: true })).rows;
  expect(await rowsOf("a;b\n1;x\n;\n\n2;y\n")).toEqual([
    [1, "x"],
    [null, null],
    [2, "y"],
  ]);
  expect(await rowsOf("word\nword\n\nlast\n")).toEqual([["word"], [null], ["last"]]);
});
