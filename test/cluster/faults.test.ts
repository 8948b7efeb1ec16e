import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { soak } from "../chaos/soak.js";
import { TestCluster, until } from "../harness/cluster.js";
import { checkRows, FAULTS, FaultRound, makePoints, pick, pointLine, pointsFile, rowLine } from "../harness/faults.js";

let round: FaultRound;
beforeAll(async () => {
  round = await FaultRound.start(1);
});
afterAll(() => round?.close());

describe("a lost executor costs only time", () => {
  let turn = 0;
  const nextFault = () => FAULTS[turn++ % FAULTS.length];

  test.for(["load", "partitioned join", "nearest join"] as const)("in each stage of a %s", async (name) => {
    const stages = await round.stagesOf(name);
    expect(new Set(stages).size).toBe(stages.length);
    expect(stages.some((stage) => stage.startsWith("shuffle"))).toBe(true);
    for (const stage of stages) await round.inStage(name, stage, nextFault());
  });

  test("in the merge of a shuffle's runs, and after it", async () => {
    const stages = await round.stagesOf("merged shuffle");
    for (const start of ["merge the runs", "return"])
      await round.inStage(
        "merged shuffle",
        stages.find((stage) => stage.startsWith(start)),
        "kill",
      );
  });

  test.for(["hash join", "window", "sorted groups", "cache fill", "cached"] as const)(
    "in a stage of the job: %s",
    async (name) => {
      await round.inStage(name, pick(round.random, await round.stagesOf(name)), "kill");
    },
  );

  test.for(FAULTS)("while a large result streams to a slow reader: %s", (fault) => round.inStream(fault));
});

describe("a restarted driver", () => {
  test("has its datasets and its executors back, and a stream that had begun fails as unavailable", async () => {
    await round.replenish();
    const { cluster } = round;
    const { geo } = cluster;
    const points = makePoints(round.random, 1000, 100, 4000);
    await pointsFile(cluster, "kept", points).index({ partitions: 4 }).save("kept");
    const pids = async () => (await geo.status()).executors.map(({ pid }) => pid).sort();
    const [described, executors] = [await geo.describe("kept"), await pids()];
    const stream = geo.dataset("kept").join(geo.dataset("kept"), { nearest: 16 }).rows();
    await stream.next();
    await cluster.restartDriver();
    const rest = async () => {
      for await (const _ of stream);
    };
    await expect(rest()).rejects.toMatchObject({ code: "unavailable" });
    expect(await pids()).toEqual(executors);
    expect(await geo.describe("kept")).toEqual(described);
    const west = await geo.dataset("kept").range([0, 0, 3000, 10_000]).collect();
    checkRows(west.map(rowLine), points.filter(({ x }) => x <= 3000).map(pointLine));
  });

  test("answers a read that had delivered nothing, with no help from the caller", async () => {
    await round.replenish();
    const { cluster } = round;
    const points = makePoints(round.random, 1000, 100, 8);
    await pointsFile(cluster, "asked", points).save("asked");
    for (const executor of cluster.executors) executor.pause();
    const reading = cluster.geo.dataset("asked").collect();
    reading.catch(() => {});
    await until("the job runs", async () => (await cluster.geo.status()).runningJobs > 0);
    const killed = cluster.driver.kill();
    for (const executor of cluster.executors) executor.resume();
    await killed;
    await cluster.restartDriver();
    checkRows((await reading).map(rowLine), points.map(pointLine));
  });
});

test("32 clients get right answers to mixed queries, and leave nothing behind", async () => {
  const cluster = await TestCluster.start();
  onTestFinished(() => cluster.close());
  const { answered } = await soak(cluster, 1, 300, 100);
  expect(Object.keys(answered)).toHaveLength(7);
  expect(Object.values(answered).reduce((sum, count) => sum + count)).toBe(300);
});
