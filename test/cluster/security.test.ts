import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { status } from "@grpc/grpc-js";
import fc from "fast-check";
import { connect, startLocal } from "geoshard";
import { afterAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { makeCertificates, tlsFlags } from "../harness/certificates.js";
import { call, services } from "../harness/raw-client.js";
import { geoshard, useCluster } from "../harness/suite.js";

const DRIVER = "geoshard.v1.DriverService";
const POINTS = "id,lon,lat\n1,1,2\n2,3,4\n";
const folder = mkdtempSync(join(tmpdir(), "geoshard-test-"));
const [root, outside] = ["root", "root-not"].map((name) => join(folder, name));
for (const one of [root, outside]) {
  mkdirSync(one);
  writeFileSync(join(one, "points.csv"), POINTS);
}
afterAll(() => rmSync(folder, { recursive: true }));

describe("with tokens and a file root", () => {
  const [token, reader, worker] = ["writer-secret", "reader-secret", "executor-secret"];
  const suite = useCluster({
    fileRoot: root,
    connect: { token },
    driverFlags: [
      "--token",
      token,
      "--read-token",
      reader,
      "--executor-token",
      worker,
      "--allow-code",
      "--log-level",
      "debug",
    ],
    executorFlags: ["--executor-token", worker, "--log-level", "debug"],
  });
  const execute = (request, as = token) =>
    call(suite.cluster.driver.address, DRIVER, "Execute", request, { token: as });
  const reading = (path) => ({ read: { files: [{ path }] } });

  test("every RPC but health refuses a missing token, a wrong one, and the other kind's", async () => {
    const [driver, executor] = [suite.cluster.driver.address, suite.cluster.executors[0].address];
    for (const [address, service, other] of [
      [driver, DRIVER, worker],
      [driver, "geoshard.v1.ClusterService", token],
      [executor, "geoshard.v1.ExecutorService", token],
    ]) {
      for (const name of Object.keys(services[service])) {
        for (const tried of ["", "wrong", other]) {
          expect([name, (await call(address, service, name, {}, { token: tried })).code]).toEqual([
            name,
            status.UNAUTHENTICATED,
          ]);
        }
      }
    }
    for (const address of [driver, executor]) {
      expect((await call(address, "grpc.health.v1.Health", "Check")).responses).toEqual([{ status: "SERVING" }]);
    }
    expect(suite.cluster.logs()).not.toContain("secret");
  });

  test("the command says which token it lacks", async () => {
    const refused = await suite.command("list");
    expect([refused.status, refused.stderr]).toEqual([
      1,
      "geoshard: The token is missing. Set --token or GEOSHARD_TOKEN.\n",
    ]);
  });

  test("a read-only token queries, but cannot store, drop, write or run code", async () => {
    await suite.geo.read(join(root, "points.csv")).save("points");
    const geo = await connect(suite.cluster.driver.address, { token: reader });
    const points = geo.dataset("points");
    expect(await points.count()).toBe(2);
    for (const act of [
      () => points.save("copy"),
      () => geo.drop("points"),
      () => points.write(join(root, "parts/")),
      () => points.join(points.filter(() => true).cache()).count(),
    ]) {
      await expect(act()).rejects.toMatchObject({ code: "forbidden", message: expect.stringContaining("read-only") });
    }
    await geo.close();
    expect((await suite.geo.list()).map(({ name }) => name)).toEqual(["points"]);
  });

  test("paths outside the root are refused however they are reached, and whether or not they exist", async () => {
    mkdirSync(join(root, "links"));
    symlinkSync(join(outside, "points.csv"), join(root, "links/file.csv"));
    symlinkSync(outside, join(root, "door"));
    writeFileSync(join(root, "shape.shp"), "");
    symlinkSync(join(outside, "points.csv"), join(root, "shape.dbf"));
    const paths = [
      "../root-not/points.csv",
      "../root-not/none.csv",
      "links/file.csv",
      "links",
      "door/points.csv",
      "door/none.csv",
      "door/*.csv",
      "links/*.csv",
      "shape.shp",
    ];
    for (const path of paths) {
      expect([path, (await execute({ plan: reading(`${root}/${path}`), count: {} })).code]).toEqual([
        path,
        status.PERMISSION_DENIED,
      ]);
    }
    expect((await execute({ plan: reading(`${root}/{.,..}/root-not/*.csv`), count: {} })).code).toBe(
      status.INVALID_ARGUMENT,
    );
    const plan = reading(join(root, "points.csv"));
    expect((await execute({ plan, writeParts: { folder: join(root, "door") } })).code).toBe(status.PERMISSION_DENIED);
    expect((await execute({ plan, count: {} })).responses.at(-1).summary.rows).toBe("2");
  });

  test("a client uploads its own file from outside the root, again only once it has changed", async () => {
    const path = join(outside, "mine.csv");
    writeFileSync(path, POINTS);
    const mine = suite.geo.read(path);
    expect([await mine.count(), await mine.count()]).toEqual([2, 2]);
    writeFileSync(path, `${POINTS}3,5,6\n`);
    expect(await mine.count()).toBe(3);
  });

  test.each(["../escape", "a/b", "..", "", "a\0b", "/tmp/x"])(
    "the dataset name %j cannot leave the store",
    async (name) => {
      const answers = await Promise.all([
        execute({ plan: reading(join(root, "points.csv")), save: { name } }),
        execute({ plan: { dataset: name }, count: {} }),
        call(suite.cluster.driver.address, DRIVER, "DropDataset", { name }, { token }),
      ]);
      expect(answers.map(({ code }) => code)).toEqual(Array(3).fill(status.INVALID_ARGUMENT));
      expect(existsSync(join(suite.cluster.folder, "escape"))).toBe(false);
    },
  );

  test("errors have the right status", async () => {
    writeFileSync(join(root, "bad.csv"), `${POINTS}3,x,y\n`);
    const good = reading(join(root, "points.csv"));
    await execute({ plan: good, save: { name: "taken" } });
    const cases = [
      [{ plan: { dataset: "absent" }, count: {} }, status.NOT_FOUND],
      [{ plan: good, save: { name: "taken" } }, status.ALREADY_EXISTS],
      [{ plan: reading(join(root, "bad.csv")), count: {} }, status.FAILED_PRECONDITION],
      [{ plan: good }, status.INVALID_ARGUMENT],
      [{ plan: { read: { files: [{ upload: "x".repeat(20) }] } }, count: {} }, status.NOT_FOUND],
    ];
    for (const [request, code] of cases) expect((await execute(request)).code).toBe(code);
  });

  test("any values in a plan's fields give a result or a refusal, never an internal error", async () => {
    await suite.geo.read(join(root, "points.csv")).save("few");
    const number = fc.constantFrom(0, 1, -1, 0.5, 90, 1e300, Number.NaN, Infinity, -Infinity);
    const count = fc.constantFrom(0, 1, 2, 3, 2 ** 32 - 1);
    const word = fc.integer({ min: 0, max: 11 });
    const numbers = fc.array(number, { maxLength: 7 });
    const sql = fc.constantFrom(
      "",
      "id",
      "*",
      "geometry",
      "count(*)",
      "id > 1",
      "id; drop",
      "\0",
      "(",
      "1/0",
      "id desc",
      "id, id",
    );
    const sqls = fc.array(sql, { maxLength: 2 });
    const some = (fields) => fc.record(fields, { requiredKeys: "input" in fields ? ["input"] : [] });
    const condition = some({
      predicate: word,
      nearest: count,
      metric: word,
      distance: some({ amount: number, unit: fc.constantFrom("", "km", "x") }),
    });
    const target = some({
      box: numbers,
      point: numbers,
      wkb: fc.uint8Array(),
      wkt: fc.constantFrom("POINT(1 2)", "POINT", "POINT EMPTY"),
    });
    const { plan } = fc.letrec((tie) => {
      const input = tie("plan");
      const nodes = {
        range: some({ input, box: numbers }),
        index: some({
          input,
          options: some({ partitions: count, nodeSize: count, dimensions: count, sampleRate: number }),
        }),
        query: some({ input, condition, targets: fc.array(target, { maxLength: 2 }), numbered: fc.boolean() }),
        join: some({
          left: input,
          right: fc.constant({ dataset: "few" }),
          condition,
          how: word,
          strategy: word,
          partitions: count,
        }),
        project: some({ input, columns: sqls }),
        filter: some({ input, condition: sql }),
        aggregate: some({ input, groupBy: sqls, aggregates: sqls }),
        sort: some({ input, keys: sqls }),
        limit: some({ input, count }),
        sample: some({ input, fraction: number }),
        transform: some({ input, crs: sql }),
        cache: some({ input, id: sql }),
        apply: some({ input, kind: word, function: some({ source: sql }), inputBare: fc.boolean() }),
      };
      const steps = Object.entries(nodes).map(([name, node]) => fc.record({ [name]: node }));
      return { plan: fc.oneof({ maxDepth: 2 }, fc.constant({ dataset: "few" }), ...steps) };
    });
    const codes = new Set();
    const property = fc.asyncProperty(plan, fc.nat(5), async (one, format) => {
      const { code, details } = await execute({ plan: one, fetch: { format } });
      codes.add(code);
      expect([status.OK, status.INVALID_ARGUMENT, status.FAILED_PRECONDITION], details).toContain(code);
    });
    await fc.assert(property, { seed: 6, numRuns: 400 });
    expect(codes).toContain(status.OK);
  });
});

describe.each([
  ["IP:127.0.0.1", true],
  ["IP:127.0.0.9,DNS:address.invalid", false],
])("a local cluster whose certificate is for %s", (subject, isTrusted) => {
  test(isTrusted ? "is reached by its address" : "never gets ready, and still ends on SIGTERM", async () => {
    const { tlsCa, tlsCert, tlsKey } = makeCertificates(folder, `address-${isTrusted}`, subject);
    const tls = ["--tls-ca", tlsCa, "--tls-cert", tlsCert, "--tls-key", tlsKey];
    const flags = [
      "--executors",
      "1",
      "--port",
      "0",
      "--http-port",
      "0",
      "--store",
      join(folder, "by-address"),
      ...tls,
    ];
    const child = spawn(process.execPath, ["dist/cli/main.js", "cluster", ...flags]);
    onTestFinished(() => void child.kill("SIGKILL"));
    let output = "";
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
    await vi.waitFor(() => expect(output).toMatch(isTrusted ? /^listening on/m : /does not match/), 60_000);
    if (isTrusted) {
      const geo = await connect(/^listening on (.*)/m.exec(output)[1], { tlsCa });
      expect(
        await geo
          .sql("select 1 as one")
          .collect()
          .finally(() => geo.close()),
      ).toEqual([{ one: 1 }]);
    }
    child.kill();
    expect(await once(child, "close")).toEqual([0, null]);
  });
});

describe("with mutual TLS", () => {
  const tls = makeCertificates(folder);
  const flags = [...tlsFlags(tls), "--tls-mutual"];
  const suite = useCluster({ fileRoot: "", connect: tls, driverFlags: flags, executorFlags: flags });

  test("an upload and a shuffle work, and with no file root no path of the cluster's can be named", async () => {
    expect(await suite.geo.read(join(root, "points.csv")).index({ partitions: 4 }).count()).toBe(2);
    await expect(suite.geo.read("/no/such.csv").count()).rejects.toThrow("started with no --file-root");
  });

  test("plain text, no certificate, a stranger's certificate and an untrusted server are all refused", async () => {
    const { tlsCa, ...stranger } = makeCertificates(folder, "other");
    for (const options of [
      {},
      { tlsCa: tls.tlsCa, tlsServerName: "geoshard" },
      { ...tls, ...stranger },
      { ...tls, tlsCa },
      { ...tls, tlsServerName: "other" },
    ]) {
      await expect(connect(suite.cluster.driver.address, options)).rejects.toMatchObject({ code: "unavailable" });
    }
  });
});

test.each([
  [["driver", "--host", "0.0.0.0"], "--insecure"],
  [["executor", "--host", "0.0.0.0"], "--executor-token"],
  [["cluster", "--host", "0.0.0.0", "--executors", "1"], "--insecure"],
  [["driver", "--token", "a"], "needs --executor-token"],
  [["driver", "--token", "a", "--executor-token", "a"], "must all differ"],
  [["driver", "--tls"], "--tls-cert"],
])("%j refuses to start", async (args, advice) => {
  const { status: exit, stderr, stdout } = await geoshard([...args, "--port", "0"]);
  expect([exit, stdout]).toEqual([2, ""]);
  expect(stderr).toContain(advice);
});

test.runIf(existsSync("/proc"))(
  "a private cluster has a token that is on no command line and in no environment",
  async () => {
    const geo = await startLocal({ executors: 1, store: join(folder, "store") });
    try {
      await expect(connect(geo.address)).rejects.toMatchObject({ code: "unauthenticated" });
      const { pid, executors } = await geo.status();
      expect((await call(executors[0].address, "geoshard.v1.ExecutorService", "FetchBuckets")).code).toBe(
        status.UNAUTHENTICATED,
      );
      for (const one of [pid, executors[0].pid]) {
        expect(readFileSync(`/proc/${one}/cmdline`, "utf8")).toMatch(/child\.js\0(driver|executor)\0$/);
        expect(readFileSync(`/proc/${one}/environ`, "utf8")).not.toMatch(/GEOSHARD_\w*TOKEN/);
      }
    } finally {
      await geo.close();
    }
  },
);
