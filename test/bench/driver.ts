/**
 * The driver's own cost: a real driver and real gRPC, with simulated executors that answer at once. They report the
 * sizes that real ones would, and read and write nothing.
 */
import { closeSync, openSync, readFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { dial } from "../../dist/core/rpc/contract.js";
import { callerOf } from "../../dist/core/rpc/tls.js";
import { VERSION } from "../../dist/core/version.js";
import { TestCluster } from "../harness/cluster.js";
import { seededRandom } from "../harness/random.js";
import { assertEqual, duration, report } from "./bench.js";
import { megabytes, peakMemory } from "./memory.js";

const [EXECUTORS, SLOTS, ROWS] = [500, 4, 1e10];
const LINE = "1234567890,-73.985700,40.748400\n";
/** Of a row in a shuffle, and in the store. */
const [SHUFFLED_BYTES, STORED_BYTES] = [32, 64];

/** From /proc, where it is in hundredths of a second. */
function cpuSeconds(pid: number) {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ").slice(11, 13);
  return (Number(user) + Number(system)) / 100;
}

/** A sparse file, with rows only where the driver looks. */
function hollowCsv(path: string): string {
  const file = openSync(path, "w");
  const rows = LINE.repeat(100_000);
  writeSync(file, `id,lon,lat\n${rows}`);
  writeSync(file, rows, ROWS * LINE.length - rows.length);
  closeSync(file);
  return path;
}

/** Gives each task's result, as if rows were spread evenly over places and buckets. */
function simulation() {
  const random = seededRandom(1);
  /** The rows of each task's output, and what it has in each bucket. */
  const outputs = new Map<string, number>();
  const place = () => [random() * 360 - 180, random() * 180 - 90];
  const sampleOf = ({ sampleLimit }, rows: number) => ({
    rate: sampleLimit / rows,
    draws: Array.from({ length: sampleLimit }, () => (random() * sampleLimit) / rows),
    places: Array.from({ length: sampleLimit }, () => [...place(), 0, 0, 0]).flat(),
    extent: [-180, -90, 180, 90],
  });
  const rowsOf = ({ scan, bucket, shuffled }): number => {
    if (scan) return Math.round(scan.end / LINE.length) - Math.round(scan.start / LINE.length);
    return (shuffled?.runs ?? [bucket]).reduce((sum, { taskId }) => sum + (outputs.get(taskId) ?? 0), 0);
  };
  return ({ id, pipeline: { storedFields, inputs }, sink: { keep, shuffle } }) => {
    const exact = inputs.reduce((sum, input) => sum + rowsOf(input), 0);
    const rows = Math.round(exact);
    if (keep) {
      const { start, end } = inputs[0].scan;
      const kept = keep.discard ? {} : { bucketBytes: [rows * SHUFFLED_BYTES], bucketRows: [rows], firstBucket: 1 };
      outputs.set(id, rows);
      return {
        rows,
        ...kept,
        sample: sampleOf(keep, rows),
        survey: { fields: storedFields, start, end, places: rows },
      };
    }
    if (!shuffle) {
      const boxes = Array.from({ length: 32 }, place).flatMap(([x, y]) => [x, y, x, y]);
      return { rows, boxes, points: true, sha256: "0".repeat(64), storedBytes: rows * STORED_BYTES };
    }
    const span = Math.ceil(Math.sqrt(shuffle.buckets));
    const firstBucket = shuffle.carried ? inputs[0].shuffled.first * span : 0;
    const count = shuffle.carried
      ? Math.min(span, shuffle.buckets - firstBucket)
      : Math.ceil(shuffle.buckets / (shuffle.span || 1));
    outputs.set(id, exact / count);
    const bucketBytes = Array(count).fill(Math.ceil((exact * SHUFFLED_BYTES) / count));
    return { rows, firstBucket, bucketBytes, spilledBytes: rows * SHUFFLED_BYTES };
  };
}

function simulate(driver: string, i: number, resultOf: (task) => object) {
  const client = dial("ClusterService", driver, callerOf({}, ""));
  const call = client.attach().on("error", () => {});
  call.write({ registration: { id: `simulated-${i}`, address: `simulated-${i}`, slots: SLOTS, version: VERSION } });
  // A stage whose tasks took no time would race every one that waits here as a straggler.
  call.on(
    "data",
    ({ run }) => run && call.write({ taskEnd: { taskId: run.id, result: { ...resultOf(run), milliseconds: 60_000 } } }),
  );
  return {
    welcomed: new Promise((resolve) => call.once("data", resolve)),
    close: () => [call.cancel(), client.close()],
  };
}

export async function run() {
  const cluster = await TestCluster.start({ executors: 0, driverFlags: ["--executor-timeout", "3600"] });
  const resultOf = simulation();
  const executors = Array.from({ length: EXECUTORS }, (_, i) => simulate(cluster.driver.address, i, resultOf));
  try {
    await Promise.all(executors.map(({ welcomed }) => welcomed));
    const points = cluster.geo.read(hollowCsv(join(cluster.folder, "points.csv")));
    const [start, cpu] = [performance.now(), cpuSeconds(cluster.driver.pid)];
    let tasks = 0;
    const rows = await points.save("points", {
      onStats: ({ stages }) => {
        tasks = stages.reduce((sum, stage) => sum + stage.tasks, 0);
      },
    });
    const [seconds, spent] = [(performance.now() - start) / 1000, cpuSeconds(cluster.driver.pid) - cpu];
    assertEqual("Billions of rows stored", (rows / 1e9).toFixed(2), (ROWS / 1e9).toFixed(2));
    report(
      "Simulation: the driver, loading 10 billion rows on 500 executors that do no work",
      `${duration(seconds)} for ${tasks.toLocaleString("en")} tasks; ${duration(spent)} of the driver's CPU, peak ${megabytes(peakMemory(cluster.driver.pid))}`,
    );
  } finally {
    for (const executor of executors) executor.close();
    await cluster.close();
  }
}
