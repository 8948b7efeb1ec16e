/** GDAL as the independent writer and reader of files, and ways to read them without a cluster. */

import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, expect } from "vitest";
import { GeoshardError } from "../../services/core/errors.js";
import { FieldsTooNarrow, RecordError } from "../../services/core/formats/contract/format.js";
import { openReader } from "../../services/core/formats/registry.js";
import { formatWkt, parseWkt } from "../../services/core/geometry/wkt.js";
import { bufferSource } from "../../services/core/io/byte-source.js";
import { NO_OPTIONS } from "../../services/core/rpc/wire.js";

/** In CI a missing GDAL fails the tests instead of skipping them. */
export const withoutGdal = !process.env.CI && spawnSync("ogr2ogr", ["--version"]).status !== 0;

/** Throws if GDAL reports an error, which it may do and still succeed. */
export function ogr2ogr(...args: string[]): string {
  const { status, stdout, stderr, error } = spawnSync("ogr2ogr", args, { encoding: "utf8", maxBuffer: 1 << 28 });
  if (status !== 0 || /^ERROR/m.test(stderr)) throw error ?? new Error(stderr);
  return stdout;
}

export function ogrinfo(...args: string[]): string {
  return execFileSync("ogrinfo", args, { encoding: "utf8" });
}

/** The same spelling for the same geometry. */
export function plainWkt(text: string | null): string | null {
  return text ? wktOf(parseWkt(text).wkb) : null;
}

export function wktOf(wkb: Uint8Array): string {
  return formatWkt(new DataView(wkb.buffer, wkb.byteOffset, wkb.length), 0);
}

/** Each feature as GDAL sees it: every value as text, an empty one for null, and the geometry as WKT. */
export function gdalRows(path: string, ...flags: string[]) {
  const options = [
    "-lco",
    "GEOMETRY=AS_WKT",
    "-lco",
    "STRING_QUOTING=IF_NEEDED",
    "--config",
    "OGR_WKT_PRECISION",
    "17",
  ];
  const lines = [[]];
  const csv = ogr2ogr("-f", "CSV", "/vsistdout/", path, ...options, ...flags);
  for (const [, quoted, bare, end] of csv.matchAll(/(?:"((?:[^"]|"")*)"|([^,\n]*))([,\n])/g)) {
    lines.at(-1).push(quoted?.replaceAll('""', '"') ?? bare);
    if (end === "\n") lines.push([]);
  }
  const [names, ...rows] = lines.slice(0, -1);
  return rows.map(([wkt, ...cells]) => ({
    ...Object.fromEntries(names.slice(1).flatMap((name, i) => (name ? [[name, cells[i] ?? ""]] : []))),
    geometry: plainWkt(wkt),
  }));
}

/** A folder for the enclosing suite. */
export function useGdalFolder() {
  const folder = mkdtempSync(join(tmpdir(), "geoshard-gdal-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  let files = 0;
  const path = (name: string) => join(folder, `${++files}-${name}`);
  return {
    path,
    /** Has GDAL write rows whose `geometry` is WKT. `types` maps the other columns to GDAL's names for their types. */
    write(name: string, types: Record<string, string>, rows: object[], ...flags: string[]) {
      const source = path("source.csv");
      const names = [...Object.keys(types), "geometry"];
      const cell = (value) => (value === null || value === undefined ? "" : `"${String(value).replaceAll('"', '""')}"`);
      const lines = [[...Object.keys(types), "WKT"], ...rows.map((row) => names.map((column) => cell(row[column])))];
      writeFileSync(source, `${lines.join("\n")}\n`);
      writeFileSync(`${source}t`, [...Object.values(types), "String"].map(cell).join());
      const target = path(name);
      const open = ["-oo", "KEEP_GEOM_COLUMNS=NO", "-oo", "EMPTY_STRING_AS_NULL=YES"];
      ogr2ogr(target, source, ...open, "-nln", "things", ...flags);
      return target;
    },
  };
}

export const COLUMNS = {
  n: "Integer",
  small: "Integer(Int16)",
  big: "Integer64",
  real: "Real",
  flag: "Integer(Boolean)",
  name: "String",
  day: "Date",
  time: "DateTime",
};

/** Values for `COLUMNS` as they are written, and as the engine holds them. */
export const WRITTEN = [
  {
    n: 1,
    small: -32768,
    big: 9007199254740993n,
    real: -0.125,
    flag: 1,
    name: 'Zürich, "東京"',
    day: "1969-12-31",
    time: "2024-02-29T12:34:56.789Z",
  },
  {
    n: 2,
    small: 7,
    big: -900719925474099301n,
    real: 1234.5,
    flag: 0,
    name: "007",
    day: "2024-02-29",
    time: "2000-01-01T02:00:00+02:00",
  },
  { n: 3, small: null, big: null, real: null, flag: null, name: null, day: null, time: null },
];
export const HELD = WRITTEN.map((row) => ({
  ...row,
  flag: row.flag === null ? null : row.flag === 1,
  day: row.day && Date.parse(row.day) / 86_400_000,
  time: row.time && Date.parse(row.time) * 1000,
}));

const FLAT = [
  "POINT(1.5 -2)",
  "LINESTRING(0 0,1 1,2 0.25)",
  "POLYGON((0 0,0 9,9 9,9 0,0 0),(1 1,2 1,2 2,1 1))",
  "MULTIPOINT((1 2),(3 4))",
  "MULTILINESTRING((0 0,1 1),(2 2,3 3,4 5))",
  "MULTIPOLYGON(((0 0,0 9,9 9,9 0,0 0),(1 1,2 1,2 2,1 1)),((20 20,20 21,21 21,20 20)))",
  "GEOMETRYCOLLECTION(POINT(1 2),GEOMETRYCOLLECTION(LINESTRING(0 0,1 1),MULTIPOLYGON(((0 0,0 1,1 1,0 0)))))",
];

export const DIMENSIONS = ["", "Z", "M", "ZM"];

/** One geometry of each type, in the order of their WKB codes. */
export function everyType(dimensions = ""): string[] {
  const extras = (x, y) => [...dimensions].map((letter) => ` ${letter === "Z" ? +x + 100 : +y + 200}`).join("");
  return FLAT.map((wkt) =>
    plainWkt(
      wkt.replace(/[A-Z]+/g, `$& ${dimensions}`).replace(/([\d.-]+) ([\d.-]+)/g, (xy, x, y) => xy + extras(x, y)),
    ),
  );
}

export type Files = Record<string, Buffer>;

/** A file and its companions by extension, with itself first. */
export function filesOf(path: string): Files {
  const [, stem, own] = /^(.*)\.(\w+)$/.exec(path);
  const extensions = [own, ...(own === "shp" ? ["shx", "dbf", "prj", "cpg"] : [])];
  return Object.fromEntries(
    extensions.filter((e) => existsSync(`${stem}.${e}`)).map((e) => [e, readFileSync(`${stem}.${e}`)]),
  );
}

/** Reads every split as the engine would, and checks that each begins where the one before it ended. */
export async function readFiles(files: Files, { splitBytes = 1 << 30, reject = undefined, ...options } = {}) {
  const sourceOf = (extension) => (files[extension] ? bufferSource(`in.${extension}`, files[extension]) : null);
  const source = { ...sourceOf(Object.keys(files)[0]), companion: async (extension) => sourceOf(extension) };
  const reader = await openReader(source, { ...NO_OPTIONS, ...options });
  let { fields, crs } = await reader.guessSchema();
  const splits = reader.splits(splitBytes);
  const rows = [];
  for (let i = 0, end = 0; i < splits.length; i++) {
    const scan = { split: splits[i], fields, firstOrdinal: 0, progress: { start: 0, end: 0, places: 0 }, reject };
    try {
      for await (const block of reader.read(scan)) {
        for (let row = 0; row < block.count; row++) {
          const value = (f) =>
            fields[f].type === "geometry" && !block.isNull(row, f)
              ? wktOf(block.getBytes(row, f))
              : block.getValue(row, f);
          rows.push(Object.fromEntries(fields.map(({ name }, f) => [name, value(f)])));
        }
      }
      if (i > 0) expect(scan.progress.start).toBe(end);
      end = scan.progress.end;
    } catch (error) {
      if (!(error instanceof FieldsTooNarrow)) throw error;
      const wider = await reader.widen(scan);
      expect(wider).not.toEqual(fields);
      [fields, rows.length, i] = [wider, 0, -1];
    }
  }
  const types = Object.fromEntries(fields.map(({ name, type }) => [name, type]));
  return { rows, types, crs, splits: splits.length, warnings: reader.warnings ?? [], details: reader.details };
}

async function rowsOrClearError(files: Files) {
  try {
    return (await readFiles(files)).rows;
  } catch (error) {
    if (error instanceof RecordError) return null;
    if (!(error instanceof GeoshardError)) throw error;
    expect(error.message).toMatch(/^[^\n]*\bin\.\w+[^\n]*$/);
    return null;
  }
}

/**
 * A cut file gives all its rows or an error. These formats have no checksums, so a changed byte may change a value, but
 * it must not crash the reader, and `check` says what else must hold of the rows.
 */
export async function expectDamageNoticed(files: Files, extension: string, check: (rows, right) => void) {
  const { rows: right } = await readFiles(files);
  const bytes = files[extension];
  for (let length = 0; length < bytes.length; length += Math.ceil(bytes.length / 60)) {
    expect((await rowsOrClearError({ ...files, [extension]: bytes.subarray(0, length) })) ?? right).toEqual(right);
  }
  const used = [...bytes.keys()].filter((at) => bytes[at] || bytes[at - 1] || bytes[at + 1]);
  const change = fc.tuple(
    fc.noBias(fc.nat(used.length - 1)),
    fc.oneof(fc.nat(255), fc.constantFrom(0, 0x7f, 0x80, 0xff)),
  );
  const property = fc.asyncProperty(change, async ([place, byte]) => {
    const changed = Buffer.from(bytes);
    changed[used[place]] = byte;
    const rows = await rowsOrClearError({ ...files, [extension]: changed });
    if (rows) check(rows, right);
  });
  await fc.assert(property, { seed: 5, numRuns: 200 });
}
