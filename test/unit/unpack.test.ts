import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { unpack } from "../../services/core/formats/unpack/unpack.js";
import { bufferSource } from "../../services/core/io/byte-source.js";
import { zipOf } from "../harness/zip.js";
import { NO_OPTIONS } from "./csv-geojson-files.js";

const CSV = "name,x,y\nZürich 北京 😀,1,2\n";
const bytesOf = (text) => Buffer.from(text, "latin1");

async function textOf(chunks) {
  const all = [];
  for await (const chunk of chunks) all.push(chunk);
  return Buffer.concat(all).toString();
}

async function run(name, bytes, options = {}, notUtf8 = false) {
  const result = await unpack(bufferSource(name, Buffer.from(bytes)), { ...NO_OPTIONS, ...options }, notUtf8);
  return result && { ...result, text: await textOf(result.main) };
}

test("UTF-8 and binary formats are left as they are", async () => {
  expect(await run("t.csv", CSV)).toBeNull();
  expect(await run("t.csv", `\ufeff${CSV}`, { encoding: "gbk" })).toBeNull();
  expect(await run("t.shp", bytesOf("\0\0\x27\x0a\0\0"), { encoding: "gbk" })).toBeNull();
  expect(await run("stdin", "PAR1a\0b\0", { encoding: "gbk" })).toBeNull();
});

describe("gzip", () => {
  test("is unpacked, every member of it", async () => {
    const result = await run("t.csv.GZ", Buffer.concat([gzipSync(CSV), gzipSync("b,3,4\n")]));
    expect(result).toMatchObject({ name: "t.csv", text: `${CSV}b,3,4\n` });
  });

  test("cut anywhere is refused", async () => {
    const whole = gzipSync(CSV);
    for (let end = 2; end < whole.length; end++)
      await expect(run("t.gz", whole.subarray(0, end))).rejects.toThrow("t.gz is cut short");
  });

  test("that expands too far is refused", async () => {
    await expect(run("t.gz", gzipSync(Buffer.alloc(70 << 20)))).rejects.toThrow("more than 1000 times");
  }, 30_000);
});

describe("zip", () => {
  test("gives its one data file, past clutter", async () => {
    const zip = zipOf({ "__MACOSX/._é.csv": "x", "README.csv": "x", "meta.json": "{}", "d/": "", "d/é.csv": CSV });
    expect(await run("a.zip", zip)).toMatchObject({ name: "a.zip/d/é.csv", text: CSV });
  });

  test("gives a shapefile with its own companions, and asks which of several", async () => {
    const zip = zipOf({ "a.shp": "a", "a.prj": "p", "d/B.SHP": "b", "d/b.DBF": "table" });
    await expect(run("a.zip", zip)).rejects.toThrow('"a.shp", "d/B.SHP". Choose one with --layer');
    await expect(run("a.zip", zip, { layer: "c" })).rejects.toThrow('no file "c"');
    const { text, companions } = await run("a.zip", zip, { layer: "b" });
    expect([text, Object.keys(companions), await textOf(companions.dbf)]).toEqual(["b", ["dbf"], "table"]);
  });

  test("that is damaged in any byte is refused or gives the same text", async () => {
    const whole = zipOf({ "t.csv": CSV });
    for (let at = 4; at < whole.length; at++) {
      await expect(run("a.zip", whole.subarray(0, at))).rejects.toThrow("a.zip is cut short");
      const outcome = await run("a.zip", whole.with(at, whole[at] ^ 0x11)).then(
        ({ text }) => text,
        (error) => error.code,
      );
      expect([CSV, "bad-input"]).toContain(outcome);
    }
  });

  test("is held to the limit and to the size that it declares", async () => {
    await expect(run("a.zip", zipOf({ "t.csv": CSV }, 4e9))).rejects.toThrow("more than 1000 times");
    await expect(run("a.zip", zipOf({ "t.csv": CSV }, 5))).rejects.toThrow("damaged");
  });

  test("that is another Office document says so", async () => {
    await expect(run("a.xlsx", zipOf({ "[Content_Types].xml": "" }))).rejects.toThrow("an Office document");
  });
});

describe("encodings", () => {
  test.each(["", "\ufeff"])("UTF-16 of either order is read after %j", async (mark) => {
    const text = CSV.repeat(20_000);
    const little = Buffer.from(mark + text, "utf16le");
    for (const bytes of [little, Buffer.from(little).swap16()])
      expect((await run("stdin", bytes)).text === text).toBe(true);
  });

  test.each([
    ["gbk", "\xb1\xb1\xbe\xa9", "北京"],
    ["Shift-JIS", "\x93\x8c\x8b\x9e", "東京"],
    ["cp932", "\x83\x5c", "ソ"],
    ["latin1", "\x80 \x93\xe9\x94", "€ “é”"],
  ])("%s is decoded", async (encoding, bytes, text) => {
    expect((await run("t.csv", bytesOf(bytes), { encoding })).text).toBe(text);
  });

  test("invalid bytes are refused with their line", async () => {
    const bytes = bytesOf(`${"ab\r\n".repeat(100_000)}\x81 \n`);
    await expect(run("t.csv", bytes, { encoding: "gbk" })).rejects.toThrow("t.csv line 100001: the bytes are not GBK");
    await expect(run("t.csv", bytes, { encoding: "utf-8" }, true)).rejects.toThrow(
      "line 100001: the bytes are not UTF-8",
    );
    await expect(run("t.csv", bytes, { encoding: "klingon" })).rejects.toThrow("not a known encoding");
  });

  test("Western text is taken for Windows-1252, with a warning", async () => {
    const { text, warnings } = await run(
      "t.csv",
      bytesOf("Concei\xe7\xe3o,l\x92\xcele \xe0 5\x80,20\xb0C,m\xb2"),
      {},
      true,
    );
    expect([text, warnings.length]).toEqual(["Conceição,l’Île à 5€,20°C,m²", 1]);
  });

  test.each([
    ["GBK", "\xb1\xb1\xbe\xa9"],
    ["Shift-JIS", "\x83\x65\x83\x58\x83\x67"],
    ["Windows-1251", "\xcc\xee\xf1\xea\xe2\xe0"],
    ["Windows-1250", "Wroc\xb3aw"],
    ["code page 850", "Orl\x82ans"],
    ["damaged UTF-8", "Z\xfcrich\nZ\xc3\xbcrich"],
  ])("%s is not", async (_, bytes) => {
    await expect(run("t.csv", bytesOf(`name\n${bytes}\n`), {}, true)).rejects.toThrow(/t.csv line 2: .*--encoding/);
  });
});
