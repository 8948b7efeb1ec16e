import { describe, expect, test, vi } from "vitest";
import { MAX_CELL_BYTES } from "../../services/core/formats/contract/limits.js";
import { csvWriter } from "../../services/core/formats/csv/writer.js";
import { BlockBuilder } from "../../services/core/rows/builder.js";
import { readText } from "./csv-geojson-files.js";

vi.mock("../../services/core/formats/contract/limits.js", async (original) => ({
  ...(await original()),
  MAX_CELL_BYTES: 3 << 20,
}));

const read = (text, options = {}, bytes = 1e9) => readText("t.csv", text, options, bytes);
const first = ({ rows }) => rows.map((row) => row[0]);

test.each([
  ["a title", "Stations\n\nn,lon,lat\na,1.5,2\nb,3,4", 1],
  ["a padded title", "Stations;;\nAs of 2024;;\n;;\nn;lon;lat\na;1.5;2\nb;3;4", 1],
  ["a title with commas and quotes", '"Big" stations, by lon, lat, 2024\nn\tlon\tlat\na\t1.5\t2\nb\t3\t4', 1],
  ["comments", "# one, two, three\n# four\nn,lon,lat\na,1.5,2\nb,3,4", 1],
  ["sep=", "\ufeffsep=:\r\nn:lon:lat\r\na:1.5:2\r\nb:3:4", 0],
  ["decimal commas", "n;lon;lat\na;1,5;2\nb;3;4\n", 0],
  ["quoted decimal commas", 'n,lon,lat\na,"1,500",2\nb,3,4\n', 0],
  ["spaces after commas", 'n, "lon", lat\na, "1.5", 2\n "b", 3, 4', 0],
  ["trailing delimiters", "n,lon,lat,,\na,1.5,2,,\nb,3,4,,\n", 0],
  ["its header repeated", 'n,lon,lat\na,1.5,2\n\ufeff"n","lon","lat"\nn,lon,lat\nb,3,4\n', 0],
])("a file with %s reads as a clean one", async (_, text, warnings) => {
  for (const bytes of [1e9, 5]) {
    const result = await read(text, {}, bytes);
    expect(result.columns).toBe("n:string lon:double lat:int64 geometry:geometry");
    expect(result.rows).toEqual([
      ["a", 1.5, 2, "POINT(1.5 2)"],
      ["b", 3, 4, "POINT(3 4)"],
    ]);
    expect(result.warnings).toHaveLength(warnings);
  }
});

test("a title is found above a geometry column of any name, and counts in line numbers", async () => {
  expect(first(await read("Parks,\nn,outline\na,POINT(1 2)"))).toEqual(["a"]);
  await expect(read("Parks\n\nn,outline\na,POINT(1 2)\nb,POINT(1)")).rejects.toThrow("line 5: ");
});

test("a value that turns up after a trailing delimiter is kept", async () => {
  const { columns, rows } = await read(`x,y,\n${"1,2,\n".repeat(60_000)}1,2,late\n`);
  expect([columns, rows.at(-1)[2]]).toEqual(["x:int64 y:int64 column_3:string geometry:geometry", "late"]);
});

test("a row is never taken for the header", async () => {
  expect((await read("a,POINT(1 2)\nb,POINT(3 4)")).rows).toHaveLength(2);
  await expect(read("n,lon,lat\na,b,1,2\nc,d,3,4")).rejects.toThrow("line 2: the row has 4 cells");
  expect(first(await read("outline,\n,a\nPOINT(1 2),b"))).toEqual(["a", "b"]);
});

test.each([
  [";", "1,5", ["1,234", "2"], "", [1.234, 2], 0],
  [";", "1,5", ["1.234,5", "1.234"], "", [1234.5, 1234], 0],
  [";", "1,5", ["1.234", "2"], "", ["1.234", "2"], 1],
  [";", "1,5", ["1.234", "2"], "v=double", [1234, 2], 0],
  [";", "1,5", ["1.234", "2.5"], "", [1.234, 2.5], 0],
  [";", "1,5", ["-73,98765432101"], "", [-73.98765432101], 0],
  [";", "1,5", ["192.168.100.200", "01.02.2024"], "", ["192.168.100.200", "01.02.2024"], 0],
  [";", "\u22121,5", ["\u22122,5"], "", [-2.5], 0],
  [",", "1", ["\u22122", "3"], "", [-2, 3], 0],
  [";", "1.5", ["2,5"], "", [2.5], 0],
  [";", "1", ["1,234"], "", ["1,234"], 1],
  [";", "1", ["1,234"], "v=double", [1.234], 0],
  [";", "1", ["1,234"], "v=integer", [1234], 0],
  [";", "1", ["1.234"], "", [1.234], 1],
  [";", "1", ["1.234"], "v=integer", [1234], 0],
  ["\t", "1.5", ["1,2"], "", ["1,2"], 0],
  [",", "1.5", ['"1,234"'], "", ["1,234"], 1],
  [",", "1.5", ['"1,234"'], "v=double", [1234], 0],
  [",", "1.5", ['"1,234.5"', '"1,234"'], "", [1234.5, 1234], 0],
])(
  "with %j between cells and a longitude of %s, %j and the types %j give %j",
  async (d, lon, values, types, expected, warnings) => {
    const result = await read(
      [["v", "lon", "lat"], ...values.map((v) => [v, lon, 2])].map((row) => `${row.join(d)}\n`).join(""),
      { types },
    );
    expect([first(result), result.warnings.length]).toEqual([expected, warnings]);
  },
);

describe("given types", () => {
  test.each([
    ["text", "1.50", "string", "1.50"],
    ["BIGINT", "+007", "int64", 7],
    ["integer", "9223372036854775807", "int64", 2n ** 63n - 1n],
    ["double precision", "3", "double", 3],
    ["boolean", "Yes", "boolean", true],
    ["date", "2000-02-29", "date", 11016],
    ["timestamp", "2001-09-09 03:46:40+02", "timestamp", 1e15],
  ])("%s reads %s", async (name, text, type, value) => {
    const result = await read(`V,x,y\n${text},1,2\n,1,2\n`, { types: `v=${name}, x=double` });
    expect(result.columns).toContain(`V:${type} x:double`);
    expect(first(result)).toEqual([value, null]);
  });

  test.each([
    ["v=integer", "1.5", 'line 2: "1.5" in "v" is not an integer'],
    ["v=integer", "9223372036854775808", "is not an integer"],
    ["v=date", "01/02/2024", "Give --date-order"],
    ["v=date", "2023-02-29", "is not a date"],
    ["w=text", "1", 'no column "w" for --types'],
    ["v=money", "1", "Write NAME=TYPE"],
  ])("%s refuses %s", async (types, text, message) => {
    await expect(read(`v,x,y\n${text},1,2\n`, { types })).rejects.toThrow(message);
  });
});

describe("skipping bad rows", () => {
  test.each([0, 40_000])("after %i good ones reports each, and widens nothing for them", async (count) => {
    const bad = ["text,1,99", "1,2", '"open,1,2', "0.5,east,2"];
    const text = `v,lon,lat\n${"1,1,2\n".repeat(count)}${bad.join("\n2,1,2\n")}\n3,1.5,2\n`;
    const { columns, rows, rejects } = await read(text, { skip: true }, 100_000);
    expect(columns).toBe("v:int64 lon:double lat:int64 geometry:geometry");
    expect(rows).toHaveLength(count + 4);
    expect(rejects).toEqual(bad.map((line, i) => [`line ${count + 2 + 2 * i}`, line]));
  });

  test("does not cover text in another encoding", async () => {
    const text = Buffer.from(`v,x,y\n${"a,1,2\n".repeat(60_000)}"\xe9"x,1\n`, "latin1");
    await expect(read(text, { skip: true })).rejects.toThrow("line 60002: the text is not valid UTF-8");
  });
});

test("a cell over the limit is refused", async () => {
  const text = Buffer.concat([Buffer.from("v,x,y\n"), Buffer.alloc(MAX_CELL_BYTES + 1, "a"), Buffer.from(",1,2\n")]);
  await expect(read(text)).rejects.toThrow("line 2: a value is over 3 MiB");
});

test("formulas are guarded and counted, and numbers are not", () => {
  const fields = [{ name: "=h", type: "string" }];
  const builder = new BlockBuilder(fields);
  for (const text of ["=1+1", "@a", "-1+2", " +A1", "\tx", "-5", "+1.5e3", "-", "a=b"]) {
    builder.beginRow();
    builder.setString(0, text);
    builder.endRow(0);
  }
  const block = builder.finish();
  const [safe, raw] = [false, true].map((isRaw) => {
    const writer = csvWriter({ fields, crs: null }, { raw: isRaw });
    return [writer.header + Buffer.from(writer.encode(block)), writer.guarded];
  });
  expect(safe).toEqual([`'=h\n"'=1+1"\n"'@a"\n"'-1+2"\n"' +A1"\n"'\tx"\n-5\n+1.5e3\n-\na=b\n`, 6]);
  expect(raw).toEqual(['=h\n=1+1\n@a\n-1+2\n" +A1"\n"\tx"\n-5\n+1.5e3\n-\na=b\n', 0]);
});
