/** The Python client against GeoPandas, on frames that are already in memory. */
import { execFileSync } from "node:child_process";
import { COMMAND } from "../harness/cluster.js";
import { clientEnvironment } from "../harness/python.js";
import { benchPointsCsv, countiesGeoJson } from "../harness/real-data.js";
import { reportRatio, store } from "./bench.js";

export async function run() {
  const args = [
    "test/bench/against_geopandas.py",
    await benchPointsCsv(),
    countiesGeoJson(),
    store,
    process.execPath,
    COMMAND,
  ];
  const { ours, within, contains } = JSON.parse(
    execFileSync("python3", args, { env: clientEnvironment(), encoding: "utf8" }),
  );
  const what = "2 million points counted in 3,231 counties, upload included, against";
  reportRatio(`${what} \`points.sjoin(counties)\``, ours, within, 2);
  reportRatio(`${what} \`counties.sjoin(points)\``, ours, contains, 2);
}
