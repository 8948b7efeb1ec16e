/** The driver's cost for each task: a real driver and real gRPC, with 100 executors that answer at once and do nothing. */
import { readFileSync } from "node:fs";
import { dial } from "../../dist/core/rpc/contract.js";
import { VERSION } from "../../dist/core/version.js";
import { callerOf } from "../../services/core/rpc/tls.js";
import { TestCluster } from "../harness/cluster.js";
import { assertEqual, duration, report } from "./bench.js";
import { megabytes, peakMemory } from "./memory.js";

const [EXECUTORS, TASKS] = [100, 100_000];

/** From /proc, where it is in hundredths of a second. */
function cpuSeconds(pid: number) {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ").slice(11, 13);
  return (Number(user) + Number(system)) / 100;
}

function simulate(driver: string, i: number, resultOf: (task) => object) {
  const client = dial("ClusterService", driver, callerOf({}, ""));
  const call = client.attach().on("error", () => {});
  call.write({ registration: { id: `simulated-${i}`, address: `simulated-${i}`, slots: 4, version: VERSION } });
  call.on("data", ({ run }) => run && call.write({ taskEnd: { taskId: run.id, result: resultOf(run) } }));
  return {
    welcomed: new Promise((resolve) => call.once("data", resolve)),
    close: () => [call.cancel(), client.close()],
  };
}

export async function run() {
  const cluster = await TestCluster.start({ executors: 0, driverFlags: ["--executor-timeout", "3600"] });
  // The input is reported empty, so the last stage is 100,000 tasks that each claim one row.
  const resultOf = ({ pipeline: { storedFields, inputs } }) =>
    inputs[0]?.scan ? { survey: { fields: storedFields }, sample: { rate: 1 } } : { rows: 1 };
  const executors = Array.from({ length: EXECUTORS }, (_, i) => simulate(cluster.driver.address, i, resultOf));
  try {
    await Promise.all(executors.map(({ welcomed }) => welcomed));
    const [start, cpu] = [performance.now(), cpuSeconds(cluster.driver.pid)];
    const rows = await cluster.geo
      .from([{ geometry: "POINT(0 0)" }])
      .index({ partitions: TASKS })
      .count();
    const [seconds, spent] = [(performance.now() - start) / 1000, cpuSeconds(cluster.driver.pid) - cpu];
    assertEqual("Tasks run", rows, TASKS);
    const cost = `${((spent / TASKS) * 1e6).toFixed(0)} µs of the driver's CPU a task, peak ${megabytes(peakMemory(cluster.driver.pid))}`;
    report("100,000 tasks on 100 simulated executors", `${duration(seconds)}; ${cost}`);
  } finally {
    for (const executor of executors) executor.close();
    await cluster.close();
  }
}
