import { describe, expect, test } from "vitest";
import { citiesCsv, countiesGeoJson } from "../harness/real-data.js";
import { useCluster } from "../harness/suite.js";

const suite = useCluster();
const PLANS = [{ strategy: "broadcast" }, { strategy: "partitioned", partitions: 9 }];

describe("PostGIS's answers on the sphere", () => {
  test("the command counts 635 cities within 50 km of Paris", async () => {
    const flags = ["--near", "2.3522,48.8566", "--distance", "50km", "--count"];
    expect(await suite.command("query", citiesCsv(), ...flags)).toMatchObject({ status: 0, stdout: "635\n" });
  });

  test("11 cities lie within 600 km of a place in Fiji, 4 of them across the antimeridian", async () => {
    const cities = suite.geo.read(citiesCsv());
    await cities.index({ partitions: 16 }).save("cities");
    for (const dataset of [cities, suite.geo.dataset("cities")]) {
      const rows = await dataset.query({ near: [179.9, -17], distance: "600km" }).collect();
      expect([rows.length, rows.filter(({ lon }) => lon < 0).length]).toEqual([11, 4]);
    }
  });

  test.each(PLANS)("a $strategy join finds 423,803 pairs of cities within 5 km", async (plan) => {
    const cities = suite.geo.read(citiesCsv());
    expect(await cities.join(cities, { distance: "5km", ...plan }).count()).toBe(423_803);
  });
});

describe.each(PLANS)("GEOS's answers for all counties, invalid ones included, in a $strategy join", (plan) => {
  test.each([
    ["intersects", 21_915],
    ["touches", 18_622],
  ])("%s gives %i pairs", async (predicate, pairs) => {
    const counties = suite.geo.read(countiesGeoJson());
    expect(await counties.join(counties, { predicate, ...plan }).count()).toBe(pairs);
  });
});

describe("a usage error says what to type instead", () => {
  const near = ["--near", "1,2"];
  test.each([
    ["a negative distance in a query", "query", [...near, "--distance", "-5"], /distance.*(such as|0 or more)/i],
    [
      "a negative distance in a join",
      "join",
      ["--distance=-5km", "--crs", "EPSG:4326"],
      /distance.*(such as|0 or more)/i,
    ],
    ["K of 0 in a query", "query", [...near, "--nearest", "0"], /nearest.*\b[1-9]/i],
    ["K of 0 in a join", "join", ["--nearest", "0"], /nearest.*\b[1-9]/i],
    [
      "a reversed box on projected data",
      "query",
      ["--crs", "EPSG:3857", "--bbox", "9,0,1,5"],
      /1, ?0, ?9, ?5|minX, ?minY/,
    ],
    ["metres with no coordinate system in a query", "query", [...near, "--distance", "500m"], /--crs/],
    ["metres with no coordinate system in a join", "join", ["--distance", "500m"], /--crs/],
  ])("for %s", async (_, verb, flags, advice) => {
    const path = suite.file("places.csv", "id,x,y\n1,1,2\n2,3,4\n");
    const { status, stdout, stderr } = await suite.command(
      verb,
      ...(verb === "join" ? [path, path] : [path]),
      ...flags,
    );
    expect({ status, stdout }, stderr).toEqual({ status: 2, stdout: "" });
    expect(stderr).toMatch(advice);
    expect(stderr.trim()).not.toContain("\n");
  });
});
