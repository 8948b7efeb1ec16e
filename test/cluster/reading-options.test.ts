/** Every reading option on every format: it has its effect, or is refused by its flag. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { geoshard, outcomeOf, useCluster } from "../harness/suite.js";
import { sheetOf, workbookOf } from "../harness/workbook.js";

const suite = useCluster();

/** The second row cannot be read with `n` as an integer. */
const ROWS = [
  { name: "cafÃ©", a: 3, b: 4, h: 5, shape: "LINESTRING(0 0,1 1)", n: "7", day: "01/02/2024" },
  { name: "gone", a: 3, b: 4, h: 5, shape: "LINESTRING(0 0,1 1)", n: "x", day: "01/02/2024" },
];
const TABLE = [[...Object.keys(ROWS[0]), "geometry"], ...ROWS.map((row) => [...Object.values(row), "POINT(1 2)"])];
const POINT = { type: "Point", coordinates: [1, 2] };
const each = (write) => ROWS.map(write).join("");
const tags = (row, write) => Object.entries(row).map(write).join("");

const TEXTS = {
  json: JSON.stringify(ROWS.map((row) => ({ ...row, geometry: POINT }))),
  topojson: JSON.stringify({
    type: "Topology",
    objects: { t: { type: "GeometryCollection", geometries: ROWS.map((properties) => ({ ...POINT, properties })) } },
  }),
  esrijson: JSON.stringify({ features: ROWS.map((attributes) => ({ attributes, geometry: { x: 1, y: 2 } })) }),
  kml: `<kml>${each((row) => `<Placemark><ExtendedData>${tags(row, ([k, v]) => `<Data name="${k}"><value>${v}</value></Data>`)}</ExtendedData><Point><coordinates>1,2</coordinates></Point></Placemark>`)}</kml>`,
  gpx: `<gpx>${each((row) => `<wpt lon="1" lat="2">${tags(row, ([k, v]) => `<${k}>${v}</${k}>`)}</wpt>`)}</gpx>`,
  xlsx: workbookOf({ t: sheetOf(TABLE) }),
};
const WRITTEN = ["csv", "geojson", "geojsonl", "parquet", "arrow", "fgb", "gpkg", "zip"];
const FORMATS = [...WRITTEN, ...Object.keys(TEXTS)];
const TEXT = ["csv", "geojson", "geojsonl", "json", "topojson", "esrijson", "kml", "gpx"];

const first =
  (expected) =>
  ({ rows }) =>
    expect(rows[0]).toMatchObject(expected);

/** The flag, the options, what they must do, and the formats that they are for. */
const OPTIONS = [
  ["--x", { x: "a", y: "b" }, first({ geometry: "POINT(3 4)" })],
  ["--z", { x: "a", y: "b", z: "h" }, first({ geometry: "POINT Z (3 4 5)" })],
  ["--z", { z: "h" }, null, []],
  ["--geometry-column", { geometryColumn: "shape" }, first({ geometry: "LINESTRING(0 0,1 1)" })],
  ["--crs", { crs: "EPSG:3857" }, ({ crs }) => expect(crs).toBe("EPSG:3857")],
  ["--types", { types: "a=text,h=double" }, ({ types }) => expect(types).toMatchObject({ a: "string", h: "double" })],
  ["--types", { types: "nothing=text" }, null, []],
  ["--null", { nulls: "5,7" }, first({ a: 3, h: null, n: null })],
  ["--date-order", { types: "day=date", dateOrder: "dmy" }, first({ day: "2024-02-01T00:00:00.000Z" })],
  ["--on-error", { types: "n=integer", onError: "skip" }, ({ rows }) => expect(rows.map(({ n }) => n)).toEqual([7])],
  ["--encoding", { encoding: "windows-1252" }, first({ name: "cafÃƒÂ©" }), [...TEXT, "zip"]],
  ["--delimiter", { delimiter: "|" }, ({ types }) => expect(Object.keys(types)).toHaveLength(1), ["csv"]],
  ["--header", { header: "none" }, first({ column_1: "name" }), ["csv", "xlsx"]],
  ["--footer", { footer: 1 }, ({ rows }) => expect(rows).toHaveLength(1), ["csv", "xlsx"]],
  ["--layer", { layer: "t" }, first({ a: 3 }), ["gpkg", "zip", "topojson", "xlsx"]],
];

const pathOf = (format) => join(suite.cluster.folder, "formats", `t.${format}`);

beforeAll(async () => {
  suite.folder("formats", Object.fromEntries(Object.entries(TEXTS).map(([format, text]) => [`t.${format}`, text])));
  for (const format of WRITTEN) await suite.geo.read(pathOf("json")).write(pathOf(format));
});

describe.each(FORMATS)("%s", (format) => {
  test.each(OPTIONS)("%s %j", async (_, options, check, formats = FORMATS) => {
    const outcome = outcomeOf(suite.geo.read(pathOf(format), options));
    if (formats.includes(format)) check(await outcome);
    else await expect(outcome).rejects.toThrow(new RegExp(`{ (${Object.keys(options).join("|")}) }`));
  });

  test("--input-format reads it under another name", async () => {
    const copy = suite.file("t.dat", readFileSync(pathOf(format)));
    expect(await suite.geo.read(copy, { format: format === "zip" ? "shapefile" : format }).count()).toBe(2);
  });
});

test("every reading flag of the command is in the table", async () => {
  const { stdout } = await geoshard(["describe", "--help"]);
  const flags = stdout
    .slice(stdout.indexOf("--input-format"), stdout.indexOf("--on-error"))
    .match(/(?<=^ {2})--[\w-]+/gm);
  expect(flags.filter((flag) => !OPTIONS.some(([own]) => own === flag))).toEqual(["--y"]);
});

test("a flag for both sides of a join is passed over with a word where it does not fit, and one for a side is not", async () => {
  const points = suite.file("p.csv", "a;b\n1;2\n");
  const join = (...flags) => suite.command("join", points, pathOf("geojson"), "--count", ...flags);
  const both = await join("--x", "a", "--y", "b", "--delimiter", ";");
  expect([both.stdout, both.stderr]).toEqual([
    "2\n",
    expect.stringContaining("--delimiter and --x and --y are not for it"),
  ]);
  expect(await join("--left-x", "a", "--left-y", "b", "--right-delimiter", ";")).toMatchObject({ status: 2 });
});

test("flags are refused where there is no file to read", async () => {
  await suite.geo.read(pathOf("csv")).save("kept");
  expect((await suite.command("query", "kept", "--x", "a")).stderr).toContain("--x is not for it");
  expect((await suite.command("sql", "select 1", "--null", "NA")).stderr).toContain(
    "--null is for the files of --table",
  );
});
