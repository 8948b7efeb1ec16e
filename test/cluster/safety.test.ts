import { spawnSync } from "node:child_process";
import { chmodSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { status } from "@grpc/grpc-js";
import { describe, expect, test } from "vitest";
import { until } from "../harness/cluster.js";
import { HEAVY_PLANS, HEAVY_SQL } from "../harness/heavy-requests.js";
import { seededRandom } from "../harness/random.js";
import { call } from "../harness/raw-client.js";
import { geoshard, startCommand, useCluster, withStats } from "../harness/suite.js";

const POINTS = "id,lon,lat\n1,1,1\n2,bad,2\n3,3,3\n";
const ENDLESS = "select a, b from generate_series(1, 1000000) a, generate_series(1, 1000000) b";

describe("a user's files", () => {
  const t = useCluster({ executors: 1 });

  test("--rejects replaces neither an input, by any of its names, nor the output", async () => {
    const folder = t.folder("rejects", { "in.csv": POINTS });
    symlinkSync("in.csv", join(folder, "link.txt"));
    const [input, link, out] = ["in.csv", "link.txt", "out.tsv"].map((name) => join(folder, name));
    for (const flags of [
      [input, "--rejects", input],
      [join(folder, "*.csv"), "--rejects", link],
      [input, "--rejects", out, "-o", out],
    ])
      expect(await t.command("query", ...flags)).toMatchObject({
        status: 2,
        stderr: expect.stringContaining("--rejects"),
      });
    expect([readFileSync(input, "utf8"), readdirSync(folder)]).toEqual([POINTS, ["in.csv", "link.txt"]]);
  });

  test("an output keeps the old file's permissions, through a folder that is a link", async () => {
    const folder = t.folder("real", { "out.tsv": "old" });
    chmodSync(join(folder, "out.tsv"), 0o664);
    symlinkSync(folder, `${folder}-link`);
    await t.geo.sql("select 1 as a").write(`${folder}-link/out.tsv`);
    expect([readFileSync(join(folder, "out.tsv"), "utf8"), statSync(join(folder, "out.tsv")).mode & 0o777]).toEqual([
      "a\n1\n",
      0o664,
    ]);
  });

  test("an output that cannot be written is refused before the job", async () => {
    const { stderr } = await t.command(
      "sql",
      "select * from 'no-such.csv'",
      "-o",
      join(t.cluster.folder, "no/out.csv"),
    );
    expect(stderr).toContain("its folder does not exist");
  });

  test.runIf(process.platform === "linux").each([[["--help"]], [["sql", "select 1"]]])(
    "a full standard output fails %j",
    (args) => {
      const command = [
        '"$@" > /dev/full',
        "sh",
        process.execPath,
        "dist/cli/main.js",
        ...args,
        "--driver",
        t.cluster.driver.address,
      ];
      expect(spawnSync("sh", ["-c", ...command]).status).toBe(1);
    },
  );

  test("an input that changes under a job fails it", async () => {
    const path = t.file("moving.csv", "id,lon,lat\n1,1,1\n");
    const [executor] = t.cluster.executors;
    executor.pause();
    const counting = t.geo.read(path).count().catch(String);
    await until("its task waits", async () => (await t.geo.status()).executors[0].runningTasks > 0);
    writeFileSync(path, "id,lon,lat\n2,2,2\n");
    executor.resume();
    expect(await counting).toContain("changed while it was being read");
  });

  test.each(["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGKILL"])(
    "no draft outlasts %s and the next command",
    async (signal) => {
      const folder = join(t.cluster.folder, signal);
      mkdirSync(folder);
      const flags = ["-o", join(folder, "out.tsv"), "--driver", t.cluster.driver.address];
      const { child, finished } = startCommand(["sql", ENDLESS, ...flags]);
      await until("there is a draft", async () => readdirSync(folder).length > 0);
      child.kill(signal);
      await finished;
      expect(readdirSync(folder)).toHaveLength(signal === "SIGKILL" ? 1 : 0);
      if (signal !== "SIGKILL") return;
      await geoshard(["sql", "select 1", ...flags]);
      expect(readdirSync(folder)).toEqual(["out.tsv"]);
    },
  );

  test("names from data reach a terminal escaped", async () => {
    const hostile = "\x1b[31m\x9b\u202e";
    const path = t.file(`${hostile}.csv`, `a${hostile},lon,lat\nv${hostile},1,1\n`);
    for (const args of [
      ["describe", path],
      ["describe", path, "--json"],
      ["join", path, path, "--explain"],
      ["query", path, "--select", "x"],
      ["query", path, "--count", "--stats"],
    ]) {
      const { stdout, stderr } = await t.command(...args);
      expect(stdout + stderr).toContain("\\u001b[31m\\u009b\\u202e");
      expect([...hostile].filter((one) => !/[ -~]/.test(one) && (stdout + stderr).includes(one))).toEqual([]);
    }
  });
});

describe("under a small memory", () => {
  const t = useCluster({ executors: 2, executorFlags: ["--memory", "128MB"], driverFlags: ["--upload-quota", "1MB"] });
  const one = async (text, options = {}) => (await t.geo.sql(text, options).collect())[0];
  const pids = async () => (await t.geo.status()).executors.map(({ pid }) => pid).sort();

  test("GEOS runs out of it without blaming the data, and works again", async () => {
    const before = await pids();
    const comb = "ST_Collect(ST_MakeLine(ST_Point(i, 0), ST_Point(i + 0.5, 1500)) order by i)";
    const crossing = `select ST_NumGeometries(ST_Union(g, ST_FlipCoordinates(g))) from (select ${comb} g from generate_series(1, 1400) i) c`;
    await expect(one(crossing)).rejects.toMatchObject({
      code: "exhausted",
      message: expect.stringContaining("GEOS ran out of memory"),
    });
    expect(await one("select ST_Area(ST_Buffer(ST_Point(0, 0), 1, 1)) a")).toEqual({ a: expect.closeTo(2) });
    expect(await pids()).toEqual(before);
  });

  test("a semi or anti join of rows that all touch stops at a match", async () => {
    const side = "(select i, ST_MakeEnvelope(0, 0, 1 + i, 1) g from generate_series(1, 150000) i)";
    const count = (not) =>
      one(`select count(*) n from ${side} a where ${not} exists (select from ${side} b where ST_Intersects(a.g, b.g))`);
    // Every pair would be 22 billion tests.
    expect([await count(""), await count("not")]).toEqual([{ n: 150_000 }, { n: 0 }]);
  });

  test("runs that are too many for their buckets are merged, and no row is lost", async () => {
    const rows = t.geo
      .sql("select i, ST_Point(i % 70, i / 70) geometry from generate_series(1, 5000) i")
      .index({ partitions: 32 });
    const joined = rows
      .join(rows, { on: "i", strategy: "partitioned", partitions: 300 })
      .aggregate("count(*) n, sum(i) s");
    const { value, stats } = await withStats((run) => joined.collect(run));
    expect(value).toEqual([{ n: 5000, s: (5000 * 5001) / 2 }]);
    expect(stats.stages.filter(({ name }) => name.startsWith("merge the runs"))).not.toEqual([]);
  });

  test("uploads are held to their quota, which a release gives back", async () => {
    const driver = (method, request) => call(t.cluster.driver.address, "geoshard.v1.DriverService", method, request);
    const upload = async (id) => (await driver("Upload", [{ id: id.repeat(16), data: Buffer.alloc(600_000) }])).code;
    expect([await upload("a"), await upload("b")]).toEqual([status.OK, status.RESOURCE_EXHAUSTED]);
    await driver("Release", { ids: ["a".repeat(16)] });
    expect(await upload("b")).toBe(status.OK);
  });
});

describe("requests at the stated limits", () => {
  const t = useCluster({ executors: 1, executorFlags: ["--memory", "1GB"] });
  const seed = Number(process.env.GEOSHARD_TEST_SEED ?? 1);
  const random = seededRandom(seed);
  const all = [
    ...Object.entries(HEAVY_SQL).map(([name, text]) => [name, (scale) => ({ sql: { text: text(scale) } })]),
    ...Object.entries(HEAVY_PLANS),
  ];
  // All of them take several minutes.
  const count = Number(process.env.GEOSHARD_TEST_REQUESTS ?? 4);
  const chosen = all
    .map((one) => [random(), ...one])
    .sort(([a], [b]) => a - b)
    .slice(0, count)
    .map(([, ...one]) => one);

  test.each(chosen)(`leave every process alive and answering (seed ${seed}): %s`, async (_, plan) => {
    const driver = (method, request) =>
      call(t.cluster.driver.address, "geoshard.v1.DriverService", method, request, { deadline: 60_000 });
    const processes = async () => {
      const [{ pid, executors }] = (await driver("Status", {})).responses;
      return [pid, ...executors.map((executor) => executor.id)];
    };
    const before = await processes();
    let ending: { code: number; details: string } | undefined;
    void driver("Execute", { plan: plan(0.8 + 0.2 * random()), fetch: { format: "RESULT_FORMAT_CSV" } }).then(
      (one) => (ending = one),
    );
    do {
      await sleep(50);
      expect(await processes()).toEqual(before);
    } while (!ending);
    const { OK, INVALID_ARGUMENT, FAILED_PRECONDITION, RESOURCE_EXHAUSTED, DEADLINE_EXCEEDED } = status;
    expect(
      [OK, INVALID_ARGUMENT, FAILED_PRECONDITION, RESOURCE_EXHAUSTED, DEADLINE_EXCEEDED],
      ending.details,
    ).toContain(ending.code);
  });
});
