import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { until } from "../harness/cluster.js";
import { geoshard, startCommand, useCluster } from "../harness/suite.js";

const STOPS = "id,name,lon,lat\n1,North,0.5,1.5\n2,South,0.5,0.5\n3,Edge,1,0.5\n4,Far,9,9\n5,Nowhere,,\n";
const square = (y) => ({
  type: "Polygon",
  coordinates: [
    [
      [0, y],
      [1, y],
      [1, y + 1],
      [0, y + 1],
      [0, y],
    ],
  ],
});
const ZONES = JSON.stringify({
  type: "FeatureCollection",
  features: ["007", "008"].map((id, y) => ({
    type: "Feature",
    id,
    properties: { zone: `z${y}` },
    geometry: square(y),
  })),
});

describe("against a running cluster", () => {
  const suite = useCluster();

  test("a join prints CSV with the left columns, then the right ones", async () => {
    const { stdout, status } = await suite.command(
      "join",
      suite.file("s.csv", STOPS),
      suite.file("z.geojson", ZONES),
      "--order-by",
      "id",
    );
    expect([status, ...stdout.trimEnd().split("\n")]).toEqual([
      0,
      "id,name,lon,lat,geometry,id_right,zone",
      "1,North,0.5,1.5,POINT(0.5 1.5),008,z1",
      "2,South,0.5,0.5,POINT(0.5 0.5),007,z0",
      "3,Edge,1,0.5,POINT(1 0.5),007,z0",
    ]);
  });

  test("groups print as a table, and statistics go to standard error", async () => {
    const flags = ["--group-by", "zone", "--order-by", "count desc", "--format", "table", "--stats"];
    const { stdout, stderr } = await suite.command(
      "join",
      suite.file("s.csv", STOPS),
      suite.file("z.geojson", ZONES),
      ...flags,
    );
    expect(stdout).toBe("zone  count\n────  ─────\nz0        2\nz1        1\n");
    expect(stderr).toContain("2 rows in");
  });

  test("-o writes GeoJSON that holds what was read", async () => {
    const output = join(suite.cluster.folder, "out.geojson");
    await suite.command("query", suite.file("z.geojson", ZONES), "-o", output);
    const features = JSON.parse(ZONES).features.map((one) => ({
      ...one,
      properties: { id: one.id, ...one.properties },
    }));
    expect(JSON.parse(readFileSync(output, "utf8"))).toEqual({ type: "FeatureCollection", features });
  });

  test("--explain names the strategy and its reason", async () => {
    const { stdout } = await suite.command(
      "join",
      suite.file("s.csv", STOPS),
      suite.file("z.geojson", ZONES),
      "--explain",
    );
    expect(stdout).toMatch(/broadcast join, because .* is within the broadcast limit/);
  });

  test("bad input is one line with its file and line, and leaves no dataset or output", async () => {
    const bad = suite.file("bad.csv", `${STOPS}6,Odd,1,abc\n`);
    const { status, stderr } = await suite.command("load", "broken", bad);
    expect(status).toBe(1);
    expect(stderr).toMatch(/^geoshard: \S*bad\.csv line 7: .*abc.*\n$/);
    expect(await suite.geo.list()).toEqual([]);
    const output = join(suite.cluster.folder, "never.csv");
    await suite.command("query", bad, "-o", output);
    expect(readdirSync(suite.cluster.folder).filter((name) => name.includes("never"))).toEqual([]);
  });

  test.each([
    [["--select", "nmae"], 'Did you mean "name"?'],
    [["--bbox", "1,2,3"], "minX,minY,maxX,maxY"],
    [["--limit", "-1"], "whole number"],
    [["--colour"], "unknown option"],
  ])("wrong usage %j exits with 2", async (flags, advice) => {
    const { status, stderr, stdout } = await suite.command("query", suite.file("s.csv", STOPS), ...flags);
    expect([status, stdout]).toEqual([2, ""]);
    expect(stderr).toContain(advice);
  });
});

describe("with no driver given", () => {
  const cwd = mkdtempSync(join(tmpdir(), "geoshard-test-"));
  const env = { TMPDIR: join(cwd, "tmp"), GEOSHARD_STORE: "" };
  const run = (...args) => geoshard(args, { cwd, env });
  mkdirSync(env.TMPDIR);
  writeFileSync(join(cwd, "stops.csv"), STOPS);
  afterAll(() => rmSync(cwd, { recursive: true }));
  const alive = (pid) => {
    try {
      return process.kill(pid, 0) && !(existsSync("/proc") && /\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8")));
    } catch {
      return false;
    }
  };

  test("a dataset outlives the cluster that loaded it, until it is dropped", async () => {
    expect((await run("load", "stops", "stops.csv")).stdout).toBe("Loaded 5 rows into stops.\n");
    expect((await run("load", "stops", "stops.csv")).stderr).toContain("--replace");
    expect(JSON.parse((await run("describe", "stops", "--json")).stdout)).toMatchObject({
      rows: 5,
      extent: [0.5, 0.5, 9, 9],
    });
    expect((await run("query", "stops", "--bbox", "0,0,1,1", "--count")).stdout).toBe("2\n");
    expect((await run("drop", "stops")).status).toBe(0);
    expect(JSON.parse((await run("list", "--json")).stdout)).toEqual([]);
    expect(readdirSync(join(cwd, ".geoshard"), { recursive: true }).filter((name) => name.endsWith(".gsp"))).toEqual(
      [],
    );
    expect(readdirSync(env.TMPDIR)).toEqual([]);
  });

  test.each(["SIGTERM", "SIGKILL"])("a standing cluster leaves nothing behind after %s", async (signal) => {
    const { child, seen, finished } = startCommand(["cluster", "--executors", "2", "--port", "0"], { cwd, env });
    try {
      await until("it listens", () => seen.stdout.includes("\n"));
      const [, address] = /^listening on (127\.0\.0\.1:\d+)\nconsole on http:\S+\n$/.exec(seen.stdout);
      const status = JSON.parse((await run("status", "--json", "--driver", address)).stdout);
      const pids = [status.pid, ...status.executors.map(({ pid }) => pid)];
      expect(pids.filter(alive)).toHaveLength(3);
      child.kill(signal);
      await finished;
      await until("its processes end", () => !pids.some(alive));
      expect(readdirSync(env.TMPDIR)).toEqual([]);
    } finally {
      child.kill();
    }
  });
});
