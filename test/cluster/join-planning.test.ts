import { expect, test } from "vitest";
import { citiesCsv, countiesGeoJson } from "../harness/real-data.js";
import { useCluster, withStats } from "../harness/suite.js";

const suite = useCluster();

test("a hot partition is shared among several tasks, with the same answer", async () => {
  const { geo } = suite;
  await geo.read(countiesGeoJson()).index({ partitions: 1 }).save("counties");
  await geo.read(citiesCsv()).index({ partitions: 4 }).save("cities");
  const matched = geo.dataset("counties").join(geo.dataset("cities"), { how: "semi" });
  const { value, stats } = await withStats((run) => matched.count(run));
  expect(value).toBe(3215);
  expect(stats.stages).toHaveLength(1);
  expect(stats.stages[0].tasks).toBeGreaterThan(1);
  expect(await matched.explain()).toContain("the stored index of cities is reused");
});

test("a few continent-sized shapes do not make a small box read every partition", async () => {
  const square = (x, y, size) =>
    `"POLYGON((${x} ${y},${x + size} ${y},${x + size} ${y + size},${x} ${y + size},${x} ${y}))"`;
  const small = Array.from({ length: 10_000 }, (_, i) => square(i % 100, Math.floor(i / 100), 0.5));
  const huge = Array.from({ length: 16 }, (_, i) => square((i % 4) * 25 - 490, Math.floor(i / 4) * 25 - 490, 1000));
  await suite.geo
    .read(suite.file("mixed.csv", ["wkt", ...small, ...huge].join("\n")))
    .index({ partitions: 17 })
    .save("mixed");
  const { value, stats } = await withStats((run) =>
    suite.geo.dataset("mixed").range([10.1, 10.1, 10.2, 10.2]).count(run),
  );
  expect([value, stats.partitionsRead]).toEqual([17, 2]);
});

test("a unit is converted on projected data, and the limit is inclusive", async () => {
  const posts = suite.geo.read(suite.file("posts.csv", "x,y\n1100,0\n1100.001,0\n0,1609.344\n"), { crs: "EPSG:32631" });
  const within = async (distance) =>
    (await posts.query({ near: [0, 0], distance }).collect()).map((row) => row.distance).sort();
  expect(await within("1.1km")).toEqual([1100]);
  expect(await within("1mi")).toEqual([1100, 1100.001, 1609.344]);
});
