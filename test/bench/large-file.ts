/** Reads one FeatureCollection of 1 GB, twice V8's longest string, and writes it back. */
import { createHash } from "node:crypto";
import { createReadStream, rmSync, statSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { TestCluster } from "../harness/cluster.js";
import { startCommand } from "../harness/command.js";
import { seededRandom } from "../harness/random.js";
import { duration, folder, report } from "./bench.js";
import { clusterPeaks, megabytes, peakMemory } from "./memory.js";

/** Spelled as our writer spells it, so that the copy can be compared byte for byte. */
function* collection(bytes: number) {
  const random = seededRandom(5);
  yield '{"type":"FeatureCollection","features":[\n';
  for (let id = 0, written = 0; written < bytes; ) {
    const features = Array.from({ length: 1000 }, () => {
      const [x, y] = [random() * 300 - 150, random() * 120 - 60];
      const coordinates = Array.from({ length: 20 }, () =>
        [x, y].map((value) => Number((value + random()).toFixed(6))),
      );
      const feature = {
        type: "Feature",
        id,
        properties: { id, name: `road ${id}`, lanes: id % 4 },
        geometry: { type: "LineString", coordinates },
      };
      return `${id++ > 0 ? ",\n" : ""}${JSON.stringify(feature)}`;
    }).join("");
    written += features.length;
    yield features;
  }
  yield "\n]}\n";
}

async function digest(path: string) {
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return hash.digest("hex");
}

export async function run() {
  const [input, output] = [join(folder, "large.geojson"), join(folder, "copy.geojson")];
  await writeFile(input, collection(1e9));
  const cluster = await TestCluster.start({ executors: 2 });
  try {
    const start = performance.now();
    const { child, finished } = startCommand(["query", input, "-o", output, "--driver", cluster.driver.address]);
    let client = 0;
    const watch = setInterval(() => {
      try {
        client = peakMemory(child.pid);
      } catch {
        // It has just ended.
      }
    }, 100);
    const { status, stderr } = await finished.finally(() => clearInterval(watch));
    const seconds = (performance.now() - start) / 1000;
    if (status !== 0 || (await digest(input)) !== (await digest(output)))
      throw new Error(`The copy differs. ${stderr}`);
    const { driver, executor } = await clusterPeaks(cluster.geo);
    const peaks = `executor ${megabytes(executor)}, driver ${megabytes(driver)}, command ${megabytes(client)}`;
    report(`${megabytes(statSync(input).size)} read and written back`, `${duration(seconds)}; peak memory: ${peaks}`, {
      text: "under 1 GB each",
      met: Math.max(executor, driver, client) < 1e9,
    });
  } finally {
    await cluster.close();
    for (const path of [input, output]) rmSync(path, { force: true });
  }
}
