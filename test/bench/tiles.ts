/** Map tiles of 20 million stored points from a cluster that has just started, and a whole archive of tiles. */
import { statSync } from "node:fs";
import { join } from "node:path";
import { until } from "../harness/cluster.js";
import { startCommand } from "../harness/command.js";
import { benchPointsCsv } from "../harness/real-data.js";
import { featuresIn, openArchive, rowsIn } from "../harness/tiles.js";
import { assertEqual, cities, cluster, duration, folder, report, store, stored, timed } from "./bench.js";
import { megabytes } from "./memory.js";

const ROWS = 20_000_000;

export async function run() {
  await stored("many", await benchPointsCsv(ROWS));
  const standing = startCommand([
    "cluster",
    "--store",
    store,
    "--port",
    "0",
    "--memory",
    "4GB",
    "--log-level",
    "error",
  ]);
  try {
    await until("the cluster serves", () => standing.seen.stdout.includes("console on"));
    const base = `${/http\S+/.exec(standing.seen.stdout)[0]}tiles/datasets/many`;
    await fetch(`${base}.json`);
    let asked = 0;
    // The driver keeps a tile by its address, so another query string has it made anew.
    const tile = async (address: string, query = ++asked) =>
      (await fetch(`${base}/${address}.mvt?${query}`)).arrayBuffer();
    const world = await timed(() => tile("0/0/0"));
    assertEqual("Rows in the world's tile", rowsIn(featuresIn(world.value, 0, 0, 0)), ROWS);
    const under = (seconds: number, most: number) => ({ text: `under ${duration(most)}`, met: seconds < most });
    report("The world's tile of 20 million points, first after a start", duration(world.first), under(world.first, 1));
    const warm = await timed(() => tile("0/0/0"));
    report("The same made again", duration(warm.seconds), under(warm.seconds, 0.1));
    report("The same from the driver's memory", duration((await timed(() => tile("0/0/0", 0))).seconds));
    for (const [what, address] of [
      ["Central Europe's tile, at zoom 4", "4/8/5"],
      ["A tile of Paris, at zoom 12", "12/2074/1409"],
    ]) {
      const { first, seconds } = await timed(() => tile(address));
      report(what, `${duration(seconds)}, and ${duration(first)} at first`);
    }
  } finally {
    standing.child.kill();
    await standing.finished;
    await (await cluster()).drop("many");
  }
  const [rows, path] = [await cities(), join(folder, "cities.pmtiles")];
  const { seconds } = await timed(() => rows.write(path));
  const { archive, atZoom } = openArchive(path);
  const { maxZoom, numAddressedTiles } = await archive.getHeader();
  assertEqual("Cities at the deepest zoom", (await atZoom(maxZoom)).length, await rows.count());
  report(
    "135,233 cities as PMTiles",
    `${duration(seconds)} for ${numAddressedTiles.toLocaleString("en")} tiles to zoom ${maxZoom}, ${megabytes(statSync(path).size)}`,
  );
}
