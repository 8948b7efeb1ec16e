/** Loads 20 and 200 million points and joins them to the countries, on 2 executors of 1 GB. */
import { join } from "node:path";
import { startLocal } from "geoshard";
import { benchPointsCsv } from "../harness/real-data.js";
import { countriesFile, duration, folder, report } from "./bench.js";
import { clusterPeaks, megabytes } from "./memory.js";

async function loadAndJoin(count: number, partitions?: number) {
  const [points, countries] = [await benchPointsCsv(count), await countriesFile()];
  const geo = await startLocal({ executors: 2, memory: "1GB", store: join(folder, "scale") });
  try {
    const start = performance.now();
    let shuffled = 0;
    const rows = await geo
      .read(points)
      .index({ partitions })
      .save("points", {
        onStats: ({ stages }) => {
          shuffled = stages.reduce((sum, stage) => sum + stage.shuffledBytes, 0);
        },
      });
    const loading = (performance.now() - start) / 1000;
    const inside = await geo.dataset("points").join(geo.read(countries)).count();
    const seconds = (performance.now() - start) / 1000;
    // The points are drawn alike, so about the same share of any number of them is on land.
    if (rows !== count || Math.abs(inside / count - 0.953) > 0.001)
      throw new Error(`${inside} of ${rows} points are in a country.`);
    await geo.drop("points");
    return { seconds, loading, shuffled, ...(await clusterPeaks(geo)) };
  } finally {
    await geo.close();
  }
}

async function medianRun(count: number, partitions?: number) {
  const runs = [];
  for (let i = 0; i < 3; i++) runs.push(await loadAndJoin(count, partitions));
  return runs.toSorted((a, b) => a.seconds - b.seconds)[1];
}

export async function run() {
  const [small, cut, large] = [await medianRun(2e7), await medianRun(2e7, 7630), await loadAndJoin(2e8)];
  const ratio = large.seconds / small.seconds;
  report(
    "200 million points loaded and joined",
    `${duration(large.seconds)}, ${ratio.toFixed(1)} times the ${duration(small.seconds)} of 20 million`,
    { text: "at most 12 times", met: ratio <= 12 },
  );
  const perRow = (seconds: number) => `${((seconds * 2) / 200).toFixed(2)} µs`;
  report(
    "A row of those, in one slot's time",
    `${perRow(large.loading)} to load, ${perRow(large.seconds - large.loading)} to join from disk; ${(large.shuffled / 2e8).toFixed(0)} bytes shuffled`,
  );
  report("Peak memory of an executor", megabytes(large.executor));
  report("Peak memory of the driver", `${megabytes(large.driver)}, and ${megabytes(small.driver)} at 20 million`, {
    text: "under 300 MB",
    met: large.driver < 3e8,
  });
  const slower = cut.loading / small.loading;
  report(
    "20 million points loaded into 7,630 partitions",
    `${duration(cut.loading)}, ${slower.toFixed(1)} times the ${duration(small.loading)} for the default number`,
    { text: "at most 2 times", met: slower <= 2 },
  );
}
