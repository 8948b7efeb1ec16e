import { posix, win32 } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { coordinateOf, pairOf } from "../../services/core/formats/geometry-columns/coordinates.js";
import { splitGlob } from "../../services/core/paths/glob.js";
import { parseTime } from "../../services/core/written/times.js";

function iso(text, order?) {
  const time = parseTime(text, order);
  return typeof time === "object" ? new Date(time.days * 86_400_000 + time.micros / 1000).toISOString() : time;
}

test.each([
  ["2015-01-15", "2015-01-15T00:00:00"],
  ["2015/1/5 7:05", "2015-01-05T07:05:00"],
  ["2015-01-15T19:05:39.25+05:30", "2015-01-15T13:35:39.250"],
  ["01/15/2015 07:05:39 PM", "2015-01-15T19:05:39"],
  ["1/15/15 12:00 am", "2015-01-15T00:00:00"],
  ["1/15/70 12:30 p.m.", "1970-01-15T12:30:00"],
  ["15.01.2015 19:05", "2015-01-15T19:05:00"],
  ["15-Jan-15", "2015-01-15T00:00:00"],
  ["15JAN2015", "2015-01-15T00:00:00"],
  ["Thu, 15 Jan 2015 19:05:39 GMT", "2015-01-15T19:05:39"],
  ["Thursday, January 15th, 2015, 7 PM", "2015-01-15T19:00:00"],
  ["Sept. 3 2001", "2001-09-03T00:00:00"],
  ["05/05/2015", "2015-05-05T00:00:00"],
])("%s is %s", (text, expected) => {
  expect(iso(text)).toBe(new Date(`${expected}Z`).toISOString());
});

test.each([
  "13/13/2015",
  "02/30/2015",
  "1.2.10",
  "192.168.1.1",
  "2015-01",
  "20150115",
  "1/15/2015 13:00 PM",
  "1/15/2015 7",
  "1/15/2015 7:05 EST",
  "1/15/2015 7:05 P",
  "1/15-2015",
  "Marble 3, 2015",
  "12 Main 2015",
  "",
])("%j is no date", (text) => {
  expect(parseTime(text)).toBeUndefined();
});

test("three bare numbers need an order, unless only one fits", () => {
  expect([undefined, "mdy", "dmy", "ymd"].map((order) => iso("01/02/03", order)?.slice(0, 10))).toEqual([
    "ambiguous",
    "2003-01-02",
    "2003-02-01",
    "2001-02-03",
  ]);
  expect([iso("15-01-31"), iso("13/01/2015", "mdy")]).toEqual(["ambiguous", undefined]);
});

test("what Intl writes in American, British and German style is read back", () => {
  const styles = [
    ["en-US", "short", "mdy"],
    ["en-US", "medium"],
    ["en-GB", "short", "dmy"],
    ["en-GB", "medium"],
    ["de-DE", "medium", "dmy"],
  ];
  const property = fc.property(fc.nat(2 ** 31), fc.constantFrom(...styles), (seconds, [locale, dateStyle, order]) => {
    const date = new Date(seconds * 1000);
    const text = date.toLocaleString(locale, { dateStyle, timeStyle: "medium", timeZone: "UTC" });
    expect(iso(text, order), text).toBe(date.toISOString());
  });
  fc.assert(property, { seed: 3, numRuns: 500 });
});

test.each([
  [`40°42'46"N`, "y", 40 + 42 / 60 + 46 / 3600],
  ["74° 00′ 22.5″ W", "x", -(74 + 22.5 / 3600)],
  ["S 33 51.5", "y", -(33 + 51.5 / 60)],
  ["-0°30'", "x", -0.5],
  ["40:42:46N", "y", 40 + 42 / 60 + 46 / 3600],
  ["40-42-46S", "y", -(40 + 42 / 60 + 46 / 3600)],
  ["40d42m46s", "y", 40 + 42 / 60 + 46 / 3600],
  ["40d42m46sS", "y", -(40 + 42 / 60 + 46 / 3600)],
  ["0740022W", "x", -(74 + 22 / 3600)],
  ["73,9 west", "x", -73.9],
  ["-73.9W", "x", -73.9],
  ["12.5°", "x", 12.5],
])("the coordinate %s is read", (text, axis, degrees) => {
  expect(coordinateOf(text, "c", axis)).toBeCloseTo(degrees, 12);
});

test("what is no coordinate, or is the other one, is refused", () => {
  for (const text of ["40°61'", "40.5°30'", "N 40 S", "1 234", "4500000 N x", "east"]) {
    expect(coordinateOf(text, "c", "y"), text).toBeUndefined();
  }
  expect(() => coordinateOf("40.7 N", "lon", "x")).toThrow('"40.7 N" in "lon" is not a longitude');
  expect(() => coordinateOf("-40.7 N", "lat", "y")).toThrow("both negative and N");
});

test.each([
  ["(40.7, -73.9)", ["40.7", "-73.9"]],
  ["40.7,-73.9", ["40.7", "-73.9"]],
  ["40,7; -73,9", null],
  ["1 Main St (rear)\nNew York\n(40.7, -73.9)", ["40.7", "-73.9"]],
  [`40°42'46"N 74°00'22"W`, [`40°42'46"N`, `74°00'22"W`]],
  ["1, 2, 3", null],
])("%j holds the pair %j", (text, texts) => {
  expect(pairOf(text)?.texts ?? null).toEqual(texts);
});

test.each([
  [posix, "/home/a [b]/data (1)/*.csv", "/home/a [b]/data (1)", "*.csv"],
  [posix, "/home/copy (*)/x.csv", "/home", "copy (*)/x.csv"],
  [posix, "/home/@(a|b).csv", "/home", "@(a|b).csv"],
  [win32, "C:\\Program Files (x86)\\20*\\*.csv", "C:\\Program Files (x86)", "20*/*.csv"],
  [win32, "\\\\server\\share\\**/*.csv", "\\\\server\\share\\", "**/*.csv"],
])("glob %# starts below the folders that exist", (paths, glob, folder, pattern) => {
  expect(splitGlob(glob, paths, (path) => !path.includes("*"))).toEqual({ folder, pattern });
});
