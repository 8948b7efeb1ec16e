import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { adviceFor } from "../../services/core/advice.js";
import { suggestionsAt } from "../../services/core/completion.js";
import { flagOf, SETTINGS } from "../../services/core/settings.js";

test.each([
  [
    "If it is lon/lat, add --crs EPSG:4326.",
    'If it is lon/lat, add { crs: "EPSG:4326" }.',
    "If it is lon/lat, add read(…, crs => 'EPSG:4326').",
  ],
  ['Give --types "it\'s=text".', 'Give { types: "it\'s=text" }.', "Give read(…, types => 'it''s=text')."],
  [
    "Give --header 2, or --date-order.",
    "Give { header: 2 }, or { dateOrder }.",
    "Give read(…, header => '2'), or read(…, date_order => …).",
  ],
  [
    "Add --replace or --append.",
    'Add { mode: "replace" } or { mode: "append" }.',
    "Add CREATE OR REPLACE TABLE or INSERT INTO.",
  ],
])("%s is reworded for a program and for SQL", (message, program, sql) => {
  expect(["command", "program", "sql"].map((reader) => adviceFor(reader, message))).toEqual([message, program, sql]);
});

test("a user's own text is left as it is, and so are the flags of a cluster that someone else runs", () => {
  const message = 'The cell "a --crs b" of --x.csv is too large, so raise --memory.\nLine 1: select 1 --crs\n ^';
  expect(adviceFor("program", message)).toBe(message);
  expect(adviceFor("local", message)).toContain("raise startLocal({ memory }).");
});

test("every flag that a message names has words for a program, or belongs to a service", () => {
  const files = readdirSync("services", { recursive: true }).filter((file) =>
    /^(core|driver|executor)\/.*\.ts$/.test(file),
  );
  const ofServices = Object.keys(SETTINGS).map(flagOf);
  const advising = files
    .filter((file) => !/generated|core\/(advice|settings)\.ts/.test(file))
    .flatMap(
      (file) => readFileSync(`services/${file}`, "utf8").match(/^(?!\s*(\/?\*|\/\/)).*[a-z,:] --[a-z].*/gm) ?? [],
    );
  expect(advising.length).toBeGreaterThan(80);
  const left = advising.flatMap(
    (line) =>
      adviceFor("program", line.replace(/(^|[(:=?] ?| {2})"|"(?=[,;)]|$)/g, "$1 ")).match(
        /(?<=[a-z,:] )--[a-z][a-z-]+/g,
      ) ?? [],
  );
  expect([...new Set(left)].filter((flag) => !ofServices.includes(flag))).toEqual([]);
});

test.each([
  ["select * from |", ["trips", '"Zones"']],
  ['select z.| from trips t join "Zones" as z on true', ['"order"', '"Zone Name"']],
  ["select | from trips", ["fare", "trips", '"Zones"', "abs"]],
])("%s completes to what fits there", (text, expected) => {
  const table = (name, ...columns) => ({ name, columns: columns.map((own) => ({ name: own, type: "text" })) });
  const names = {
    tables: [table("trips", "fare"), table("Zones", "order", "Zone Name")],
    functions: [{ name: "abs" }],
  };
  expect(suggestionsAt(text.replace("|", ""), text.indexOf("|"), names).suggestions.map((one) => one.text)).toEqual(
    expected,
  );
});
