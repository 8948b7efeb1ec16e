import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, suite, test, vi } from "vitest";
import { placeOf } from "../../services/core/io/s3/url.js";
import { writeObject } from "../../services/core/io/s3/write.js";
import { openStore } from "../../services/core/store/store.js";
import { Catalog } from "../../services/driver/catalog/catalog.js";
import { ogr2ogr, withoutGdal } from "../harness/gdal.js";
import { citiesCsv, countiesGeoJson } from "../harness/real-data.js";
import { DIRECTORY_BUCKET, startS3 } from "../harness/s3.js";
import { geoshard, useCluster } from "../harness/suite.js";

// moto comes from PyPI, and the README's test command needs only Node.
const describe = suite.skipIf(!process.env.CI);

let s3: Awaited<ReturnType<typeof startS3>>;
beforeAll(async () => {
  s3 = await startS3();
  for (const [name, value] of Object.entries(s3.env())) vi.stubEnv(name, value);
}, 180_000);
beforeEach(() => s3.reset());
afterAll(() => s3.close());

const points = (...ids) => `id,lon,lat\n${ids.map((id) => `${id},${id % 180},${id % 90}\n`).join("")}`;
const isCommit = ({ method, key }) => method === "PUT" && key.endsWith(".geoshard.json");
/** The requests that match get the faults in turn. Returns those that are left. */
function inject(matches, ...faults) {
  s3.relay.fault = (seen) => (matches(seen) ? faults.shift() : undefined);
  return faults;
}

test.skipIf(!process.env.CI)("the command loads, and a later one joins", async () => {
  const run = (...args) => geoshard([...args, "--store", "s3://lake/plain"], { env: s3.env("direct") });
  await s3.put("few.csv", points(1, 2, 3));
  await s3.put("some.csv", points(2, 3, 4));
  const loaded = await run("load", "few", "s3://lake/few.csv", "--executors", "1");
  expect(loaded).toMatchObject({ status: 0, stderr: expect.not.stringContaining("If-None-Match") });
  expect(await run("join", "few", "s3://lake/some.csv", "--count", "--executors", "1")).toMatchObject({
    status: 0,
    stdout: "2\n",
  });
});

describe("a bucket", () => {
  const count = (url, env = {}, ...flags) =>
    geoshard(["query", url, "--executors", "1", ...(flags.length > 0 ? flags : ["--count"])], {
      env: { ...s3.env(), ...env },
    });
  const THREE = { status: 0, stdout: "3\n" };
  const NOBODY = { AWS_ACCESS_KEY_ID: "", AWS_SECRET_ACCESS_KEY: "" };
  beforeAll(async () => {
    for (const bucket of ["far", DIRECTORY_BUCKET])
      for (const key of ["d/p1.csv", "d/q1.csv"]) await s3.put(key, points(1, 2, 3), { bucket });
    await s3.put("open.csv", points(1, 2, 3), { acl: "public-read" });
  });

  test("is followed to its region, with none set", async () => {
    const isFar = ({ headers }) => headers.authorization.includes("/us-west-2/");
    s3.relay.fault = (seen) =>
      isFar(seen) ? undefined : [301, "PermanentRedirect", { "x-amz-bucket-region": "us-west-2" }];
    expect(await count("s3://far/d/p*.csv", { AWS_REGION: "", AWS_DEFAULT_REGION: "" })).toMatchObject(THREE);
    // The driver and the executor's thread each ask once.
    expect(s3.relay.seen.filter((seen) => !isFar(seen)).length).toBeLessThanOrEqual(3);
  });

  test("is read with no credentials where it is public", async () => {
    const env = { ...NOBODY, AWS_NO_SIGN_REQUEST: "YES" };
    expect(await count("s3://lake/open.csv", env)).toMatchObject(THREE);
    expect(s3.relay.seen.filter(({ headers }) => headers.authorization)).toEqual([]);
    expect((await count("s3://far/d/p1.csv", env)).stderr).toContain("only what is public");
    expect((await count("s3://lake/open.csv", NOBODY)).stderr).toContain("AWS_NO_SIGN_REQUEST=YES");
  });

  test("is read where the requester pays", async () => {
    s3.relay.fault = ({ headers }) =>
      headers["x-amz-request-payer"] === "requester" ? undefined : [403, "AccessDenied"];
    expect((await count("s3://far/d/p*.csv")).stderr).toContain("AWS_REQUEST_PAYER=requester");
    expect(await count("s3://far/d/p*.csv", { AWS_REQUEST_PAYER: "requester" })).toMatchObject(THREE);
  });

  test("is addressed by host name on request", async () => {
    const lookup = `import dns from "node:dns"; const { lookup } = dns; dns.lookup = (_, ...rest) => lookup("127.0.0.1", ...rest);`;
    const endpoint = s3.env().AWS_ENDPOINT_URL.replace("127.0.0.1", "localhost");
    s3.relay.fault = () => [403, "AccessDenied"];
    await count("s3://far/d/p1.csv", {
      AWS_VIRTUAL_HOSTING: "TRUE",
      AWS_ENDPOINT_URL_S3: endpoint,
      NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(lookup)}`,
    });
    expect(s3.relay.seen[0].headers.host).toMatch(/^far\.localhost:/);
  });

  test("of the directory kind is listed by whole folders", async () => {
    const env = { AWS_S3_DISABLE_EXPRESS_SESSION_AUTH: "true" };
    expect(await count(`s3://${DIRECTORY_BUCKET}/d/p*.csv`, env)).toMatchObject(THREE);
    const prefixes = s3.relay.seen.flatMap(({ query }) => query.get("prefix") ?? []);
    expect(prefixes).toContain("d/");
    expect(prefixes.filter((prefix) => !prefix.endsWith("/"))).toEqual([]);
  });

  test("that refuses the output does so before the input is read", async () => {
    s3.relay.fault = ({ key }) => (key === "out.csv" ? [403, "AccessDenied"] : undefined);
    expect((await count("s3://far/d/p1.csv", {}, "-o", "s3://lake/out.csv")).stderr).toContain("Cannot write");
    expect(s3.relay.seen.map(({ key }) => key)).toEqual(["out.csv"]);
  });

  test("is reached after its source of credentials fails for a while, and a lasting failure is named", async () => {
    let failures = 5;
    const keys = { AccessKeyId: "A", SecretAccessKey: "B", Token: "C", Expiration: "2100-01-01T00:00:00Z" };
    const source = createServer((_, answer) => answer.writeHead(failures-- > 0 ? 503 : 200).end(JSON.stringify(keys)));
    await once(source.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void source.close());
    const env = { ...NOBODY, AWS_CONTAINER_CREDENTIALS_FULL_URI: `http://127.0.0.1:${source.address().port}/` };
    expect(await count("s3://far/d/p1.csv", env)).toMatchObject(THREE);
    const config = join(mkdtempSync(join(tmpdir(), "geoshard-aws-")), "config");
    onTestFinished(() => rmSync(dirname(config), { recursive: true }));
    writeFileSync(config, "[default]\nsso_start_url=http://127.0.0.1:1\n");
    const { stderr } = await count("s3://far/d/p1.csv", { ...NOBODY, AWS_CONFIG_FILE: config });
    expect(stderr).toContain("invalid SSO credentials");
  });
});

describe("a cluster", () => {
  const t = useCluster({ fileRoot: "s3://lake/data,s3://absent", driverFlags: ["--store", "s3://lake/store/"] });
  const read = (key) => t.geo.read(`s3://lake/data/${key}`);
  const ids = async (key) => (await read(key).collect()).map(({ id }) => id);
  beforeAll(() => s3.put("data/three.csv", points(1, 2, 3)));

  test("loads, joins, restarts and queries with PostGIS's answers", async () => {
    await s3.put("data/cities.csv", readFileSync(citiesCsv()));
    await s3.put("data/counties.geojson", readFileSync(countiesGeoJson()));
    await read("cities.csv").index({ partitions: 4 }).save("cities");
    expect(await read("counties.geojson").join(t.geo.dataset("cities")).count()).toBe(16_881);
    await Promise.all(t.cluster.executors.map((executor) => executor.kill()));
    await t.cluster.restartDriver();
    await Promise.all([t.cluster.addExecutor(), t.cluster.addExecutor()]);
    expect(await t.geo.dataset("cities").range([-10, 35, 30, 60]).count()).toBe(60_984);
    expect((await s3.keys("store/cities/parts/")).filter((key) => key.endsWith(".gsp"))).toHaveLength(4);
  });

  test("writes one object with COPY, but only below its --file-root", async () => {
    const copy = (url) => t.geo.execute(`copy (select * from 's3://lake/data/three.csv') to '${url}'`);
    expect(await copy("s3://lake/data/copied.parquet")).toBe(3);
    expect(await ids("copied.parquet")).toEqual([1, 2, 3]);
    await expect(copy("s3://lake/data-2/copied.parquet")).rejects.toMatchObject({ code: "forbidden" });
  });

  test("reads a prefix and globs through a listing of several pages", async () => {
    for (let i = 0; i < 7; i++) await s3.put(`data/many/p${i} é+%20.csv`, points(i));
    await s3.put("data/many/sub/q.csv", points(7));
    for (const key of ["many/_hidden.csv", "many/notes.md", "many-more/r.csv"]) await s3.put(`data/${key}`, points(99));
    s3.relay.pageSize = 3;
    expect(await ids("many")).toEqual([0, 1, 2, 3, 4, 5, 6, 7]);
    expect(s3.relay.seen.filter(({ query }) => query.has("continuation-token"))).toHaveLength(3);
    expect(await ids("many/p[15]*.csv")).toEqual([1, 5]);
    expect(await ids("many/**/q.csv")).toEqual([7]);
    await expect(ids("many/z*")).rejects.toThrow("no object matches");
    await expect(ids("nothing.csv")).rejects.toThrow("no such object");
  });

  test.skipIf(withoutGdal)("finds a shapefile's companions", async () => {
    const folder = join(t.cluster.folder, "shapes");
    const flags = ["X_POSSIBLE_NAMES=lon", "Y_POSSIBLE_NAMES=lat", "AUTODETECT_TYPE=YES"].flatMap((one) => [
      "-oo",
      one,
    ]);
    ogr2ogr("-f", "ESRI Shapefile", folder, t.file("p.csv", points(4, 5)), "-nln", "roads", ...flags);
    for (const name of readdirSync(folder)) await s3.put(`data/shapes/${name}`, readFileSync(join(folder, name)));
    for (const key of ["roads.shp", "roads.*", "*.shp", ""]) expect(await ids(`shapes/${key}`)).toEqual([4, 5]);
  });

  test.each([true, false])("fails if an input changes under the job (If-Match honoured: %s)", async (conditional) => {
    await s3.put("data/moving.csv", points(1, 2));
    let reads = 0;
    s3.relay.conditional = conditional;
    s3.relay.fault = async ({ headers }) => {
      if (headers["if-match"] && ++reads === 2) await s3.put("data/moving.csv", points(3, 4));
    };
    await expect(ids("moving.csv")).rejects.toThrow("changed while it was being read");
  });

  test("keeps clients inside --file-root without asking the server", async () => {
    for (const key of [
      "data-private/a.csv",
      "data*/a.csv",
      "",
      "store/",
      "data/../a.csv",
      "data/..\\a.csv",
      "data/a\0b",
    ])
      await expect(t.geo.read(`s3://lake/${key}`).count()).rejects.toThrow(/--file-root|in its key/);
    await expect(t.geo.read("s3://lake2/data/a.csv").count()).rejects.toThrow("--file-root");
    expect(s3.relay.seen.filter(({ key }) => key.includes("a.csv"))).toEqual([]);
  });

  test("names a missing bucket and refused credentials, and repeats no secret", async () => {
    await expect(t.geo.read("s3://absent/a.csv").count()).rejects.toThrow('there is no bucket "absent"');
    await expect(t.geo.read("s3://me:hunter2@lake/a.csv").count()).rejects.toThrow(/^(?!.*hunter2).*Credentials/);
    s3.relay.fault = () => [403, "SignatureDoesNotMatch"];
    await expect(ids("three.csv")).rejects.toThrow(/^(?!.*TESTKEY).*access was refused \(403 SignatureDoesNotMatch/);
    expect(t.cluster.logs()).not.toContain("TESTKEY");
  });

  test("writes one object", async () => {
    await read("three.csv").select("id").write("s3://lake/one.csv");
    expect(String(await s3.get("one.csv"))).toBe("id\n1\n2\n3\n");
  });

  test("writes a prefix of parts for a client whose credentials are refused", async () => {
    const args = ["query", "cities", "--bbox", "-10,35,30,60", "-o", "s3://lake/data/out/"];
    const env = { AWS_ACCESS_KEY_ID: "NOBODY" };
    expect(await geoshard([...args, "--driver", t.cluster.driver.address], { env })).toMatchObject({ status: 0 });
    const parts = String(await s3.get("data/out/_SUCCESS"))
      .trim()
      .split("\n");
    expect(await s3.keys("data/out/")).toEqual(["_SUCCESS", ...parts]);
    expect(await read("out/").count()).toBe(60_984);
    await expect(read("three.csv").write("s3://lake/data/out/")).rejects.toThrow("is not empty");
    await expect(read("three.csv").write("s3://lake/data-private/")).rejects.toThrow("--file-root");
  });

  test("does not read a prefix of parts before it is whole, and empties it after a failure", async () => {
    let early = [];
    s3.relay.fault = async ({ method, key }) => {
      if (method !== "PUT" || !key.endsWith("_SUCCESS")) return;
      early = await Promise.all(["half", "half/part-*"].map((name) => ids(name).catch(String)));
      return [403, "AccessDenied"];
    };
    await expect(read("three.csv").write("s3://lake/data/half/")).rejects.toThrow("access was refused");
    expect(early).toEqual([expect.stringContaining("_INCOMPLETE"), expect.stringContaining("_INCOMPLETE")]);
    expect(await s3.keys("data/half/")).toEqual([]);
  });
});

describe("an object", () => {
  const bytes = randomBytes(33 << 20);

  test("is written in parts through a 500 and a lost completion", async () => {
    const left = inject(
      ({ query }) => query.has("uploadId"),
      [500, "InternalError"],
      undefined,
      undefined,
      undefined,
      "lost",
    );
    await writeObject(placeOf("s3://lake/big"), [bytes.subarray(0, 5), bytes.subarray(5)]);
    expect(left).toEqual([]);
    expect(new Set(s3.relay.seen.flatMap(({ query }) => query.get("partNumber") ?? [])).size).toBe(3);
    const whole = s3.relay.seen.filter(({ query }) => ["1", "2"].includes(query.get("partNumber")));
    expect(new Set(whole.map(({ headers }) => headers["content-length"])).size).toBe(1);
    expect((await s3.get("big")).equals(bytes)).toBe(true);
  });

  test("stays as it was, and the upload is aborted, if its source fails", async () => {
    await s3.put("kept", "old");
    function* failing() {
      yield bytes.subarray(0, 17 << 20);
      throw new Error("no more");
    }
    await expect(writeObject(placeOf("s3://lake/kept"), failing())).rejects.toThrow("no more");
    expect(s3.relay.seen.filter(({ query }) => query.has("uploadId")).map(({ method }) => method)).toEqual([
      "PUT",
      "DELETE",
    ]);
    expect([String(await s3.get("kept")), await s3.openUploads()]).toEqual(["old", 0]);
  });

  test("is read on from where its body broke", async () => {
    await s3.put("objects/broken", bytes.subarray(0, 1 << 21));
    const source = await (await openStore("s3://lake/objects")).open("broken");
    inject(({ key }) => key === "objects/broken", "cut", [503, "SlowDown"], "cut");
    expect((await source.read(7, 1 << 22)).equals(bytes.subarray(7, 1 << 21))).toBe(true);
    expect(s3.relay.seen.at(-1).headers.range).not.toMatch(/^bytes=7-/);
  });
});

describe("a commit", () => {
  const catalogs: Catalog[] = [];
  const driver = async (prefix) => {
    const catalog = new Catalog(await openStore(`s3://lake/${prefix}`));
    catalogs.push(catalog);
    return catalog;
  };
  const closeAll = () => Promise.all(catalogs.splice(0).map((catalog) => catalog.close()));
  beforeEach(() => closeAll);
  async function append(catalog, rows) {
    const draft = await catalog.draft("d", "append");
    const part = {
      file: draft.newFile(),
      rows,
      bytes: 1,
      sha256: "",
      firstOrdinal: 0,
      boxes: [],
      points: true,
      heights: [],
    };
    const layout = { schema: { fields: [], crs: null }, nodeSize: 16, dimensions: 2, nextOrdinal: 1 };
    await draft.commit((old) => ({ ...layout, partitions: [...(old?.partitions ?? []), part] })).finally(draft.close);
  }
  const appended = async (catalog) => (await catalog.list())[0].dataset.partitions.map(({ rows }) => rows).sort();

  test.each([true, false])("loses no racing append (If-None-Match honoured: %s)", async (conditional) => {
    const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    s3.relay.conditional = conditional;
    // Nobody's first try goes through until all four have read the same version.
    const waiting = [];
    s3.relay.fault = async ({ method, key }) => {
      if (method !== "PUT" || !key.includes("manifest-") || waiting.length === 4) return;
      await new Promise((go) => waiting.push(go) === 4 && waiting.map((one) => one()));
    };
    await Promise.all([1, 2, 3, 4].map(async (rows) => append(await driver(`race-${conditional}`), rows)));
    expect(await appended(catalogs[0])).toEqual([1, 2, 3, 4]);
    expect(s3.relay.seen.some(({ key }) => key.endsWith(".tmp"))).toBe(!conditional);
    expect(warn).toHaveBeenCalledTimes(conditional ? 0 : 4);
  });

  test.each([
    ["a 409", [[409, "ConditionalRequestConflict"]]],
    ["a 500", [[500, "InternalError"]]],
    ["a lost answer", ["lost"]],
    ["a lost answer and then a refusal", ["lost", [403, "AccessDenied"]]],
  ])("is made once after %s", async (name, faults) => {
    const catalog = await driver(name.replaceAll(" ", "-"));
    const left = inject(isCommit, ...faults);
    await append(catalog, 1);
    expect(left).toEqual([]);
    expect(await appended(catalog)).toEqual([1]);
  });

  test.each([400, 501])("is made by claims where conditions get %i NotImplemented", async (status) => {
    const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    s3.relay.fault = ({ headers }) => (headers["if-none-match"] ? [status, "NotImplemented"] : undefined);
    await append(await driver(`plain-${status}`), 1);
    expect(await appended(catalogs[0])).toEqual([1]);
  });

  test("by another driver is looked for once a minute while idle", async () => {
    vi.useFakeTimers({ toFake: ["setInterval", "clearInterval", "performance"] });
    try {
      const store = await openStore("s3://lake/idle");
      await append(await driver("idle"), 1);
      await closeAll();
      const catalog = new Catalog(store);
      catalogs.push(catalog);
      await (await catalog.open("d")).release();
      const [listing, root] = [await store.list("d"), await store.list("")];
      const list = vi
        .spyOn(store, "list")
        .mockImplementation(async (folder) => ({ d: listing, "": root })[folder] ?? []);
      const read = vi.spyOn(store, "open").mockRejectedValue(new Error("Not read while idle."));
      await vi.advanceTimersByTimeAsync(10_000);
      list.mockClear();
      await vi.advanceTimersByTimeAsync(120_000);
      expect(list).toHaveBeenCalledTimes(2);
      for (const spy of [list, read]) spy.mockRestore();
      await closeAll();
    } finally {
      vi.useRealTimers();
    }
  });
});
