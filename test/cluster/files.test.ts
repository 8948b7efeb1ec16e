import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { citiesCsv } from "../harness/real-data.js";
import { geoshard, useCluster } from "../harness/suite.js";

const suite = useCluster();

const columns = async (dataset) =>
  (await dataset.collect()).map(({ geometry: _, lon: _lon, lat: _lat, ...rest }) => rest);

test("a folder or a glob of mixed files is one dataset, with its types widened", async () => {
  const feature = { type: "Feature", properties: { n: 2.5, late: true }, geometry: null };
  const folder = suite.folder("mixed", {
    "a.csv": "n,lon,lat\n1,0,0\n",
    "deeper/b.geojsonl.gz": gzipSync(JSON.stringify(feature)),
    _SUCCESS: "",
    "README.md": "Not data.",
  });
  expect(await columns(suite.geo.read(folder))).toEqual([
    { n: 1, late: null },
    { n: 2.5, late: true },
  ]);
  expect(await columns(suite.geo.read(`${folder}/**/*.gz`))).toEqual([{ n: 2.5, late: true }]);
  await expect(suite.geo.read(`${folder}/*.shp`).count()).rejects.toThrow("no file matches");
});

test("standard input is read whatever its format, gzipped too", async () => {
  const args = ["query", "-", "--bbox", "-10,35,30,60", "--count", "--driver", suite.cluster.driver.address];
  expect((await geoshard(args, { input: gzipSync(readFileSync(citiesCsv()), { level: 1 }) })).stdout).toBe("60984\n");
  expect((await geoshard(args, { input: '{"type":"Point","coordinates":[0,40]}' })).stdout).toBe("1\n");
});

test("Windows-1252 that first shows far into a file is decoded, with a warning", async () => {
  const text = `name,lon,lat\n${"plain,1,2\n".repeat(300_000)}Zürich,8,47\n`;
  const warnings = [];
  const rows = await suite.geo
    .read(suite.file("late.csv", Buffer.from(text, "latin1")))
    .filter("lon = 8")
    .collect({ onWarning: (one) => warnings.push(one) });
  expect(rows.map(({ name }) => name)).toEqual(["Zürich"]);
  expect(warnings.join()).toMatch(/1252/);
});

test("skipped rows are counted, and written out with their lines, across splits", async () => {
  const good = "1,2\n".repeat(400_000);
  const path = suite.file("rough.csv", `lon,lat\n1,abc\n${good}1,140\n${good}`);
  const rejects = join(suite.cluster.folder, "rejects.csv");
  const { stdout, stderr } = await suite.command(
    "query",
    path,
    "--on-error",
    "skip",
    "--rejects",
    rejects,
    "--agg",
    "count(*), sum(lat)",
  );
  expect(stdout).toBe("count,sum\n800000,1600000\n");
  expect(stderr).toMatch(/Skipped 2 bad rows\. The first is \S+rough\.csv line 2: /);
  expect(readFileSync(rejects, "utf8")).toMatch(
    /^file,place,cause,text\n.*,line 2,.*"1,abc"\n.*,line 400003,.*"1,140"\n$/,
  );
});

test("each side of a join has its own reading flags", async () => {
  const [left, right] = [suite.file("l.csv", "a|b\n1|2\n"), suite.file("r.csv", "zip,c,d\n501,2,1\n")];
  const flags = ["--left-x", "a", "--left-y", "b", "--right-x", "d", "--right-y", "c", "--right-types", "zip=text"];
  expect((await suite.command("join", left, right, ...flags, "--select", "zip || '!' as zip")).stdout).toBe(
    "zip\n501!\n",
  );
});

test("a formula is guarded in CSV unless --csv-raw is given, and a table prints no control character", async () => {
  const path = suite.file("risky.csv", "note,lon,lat\n=1+1,-1,2\n\u001b[2J,3,4\n");
  const run = (...flags) => suite.command("query", path, "--select", "note, lon", ...flags);
  const [guarded, raw, table] = await Promise.all([
    run("--limit", "1"),
    run("--limit", "1", "--csv-raw"),
    run("--format", "table"),
  ]);
  expect(guarded.stdout.replaceAll('"', "")).toBe("note,lon\n'=1+1,-1\n");
  expect(guarded.stderr).toContain("1 cell ");
  expect([raw.stdout, raw.stderr]).toEqual(["note,lon\n=1+1,-1\n", ""]);
  expect(table.stdout).toContain("\\u001b[2J");
});

test("a folder of parts appears whole, reads back, and is skipped through by a box", async () => {
  const { geo } = suite;
  const parent = suite.folder("parts", { keep: "" });
  const folder = join(parent, "cities/");
  await expect(geo.read(citiesCsv()).select("1 / (population - 27949) as n, geometry").write(folder)).rejects.toThrow(
    "Division by zero",
  );
  expect(readdirSync(parent)).toEqual(["keep"]);
  await geo.read(citiesCsv()).index({ partitions: 8 }).write(folder);
  expect(readdirSync(folder)).toHaveLength(8);
  expect(await geo.read(folder).range([-10, 35, 30, 60]).count()).toBe(60_984);
  expect(await geo.read(folder).range([2, 48, 3, 49]).select("name").explain()).toMatch(
    /of which [12] of \d+ splits and 2 of 7 columns/,
  );
  await expect(geo.read(citiesCsv()).write(folder)).rejects.toThrow("is not empty");
}, 60_000);

test("describe shows what was detected", async () => {
  const path = suite.file("odd.csv.gz", gzipSync(Buffer.from("\ufeffzip;Lng;Lat\n00501;1,5;2,5\n", "utf16le")));
  const { stdout } = await suite.command("describe", path);
  for (const fact of [
    /format +csv/,
    /encoding +UTF-16/i,
    /geometry +Lng, Lat/,
    /system +EPSG:4326/,
    /extent +1.5,2.5,1.5,2.5/,
    /zip +string/,
  ]) {
    expect(stdout).toMatch(fact);
  }
});
