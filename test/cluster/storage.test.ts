import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, watch, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { Encoders, startLocal } from "geoshard";
import { expect, test } from "vitest";
import { COMMAND, until } from "../harness/cluster.js";
import { geoshard, useCluster } from "../harness/suite.js";

const FIXTURE = fileURLToPath(new URL("../fixtures/store-v1", import.meta.url));
const t = useCluster();

const append = (name, rows) => rows.save(name, { mode: "append" });
const csv = (text, options) => t.geo.read(t.file("rows.csv", text), options);
const pointsText = (from, count) =>
  `id,lon,lat\n${Array.from({ length: count }, (_, i) => `${from + i},${(i * 7) % 170},${(i * 13) % 80}\n`).join("")}`;
const column = async (name, field) => (await t.geo.dataset(name).orderBy("id").collect()).map((row) => row[field]);
const typed = (encoder, id, v) =>
  t.geo.from(
    [{ id, v, geometry: "POINT(1 2)" }],
    Encoders.struct({ id: Encoders.int32(), v: encoder, geometry: Encoders.geometry() }),
  );
const partsOf = (name) => readdirSync(join(t.cluster.store, name, "parts"));

test("the dataset stored in format version 1 reads whole", async () => {
  cpSync(FIXTURE, t.cluster.store, { recursive: true });
  const dataset = t.geo.dataset("Every-type");
  const rows = await dataset.orderBy("id").collect();
  const empty = Object.fromEntries(Object.keys(rows[0]).map((name) => [name, null]));
  expect(rows.map((row) => ({ ...row, geometry: row.geometry?.toWkt() ?? null }))).toEqual([
    {
      id: 1,
      nothing: null,
      json: { a: [1, "b"] },
      flag: true,
      small: -2147483648,
      large: 9223372036854775807n,
      single: 1.5,
      real: -0.1,
      text: "Zürich 東京",
      bytes: Buffer.from([0, 255]),
      day: new Date("1969-12-31"),
      time: new Date("2024-02-29T12:34:56.789Z"),
      list: ["a", null],
      map: new Map([["k", 7]]),
      struct: { a: 1, b: [2.5] },
      opaque: new Set([1n, "x"]),
      geometry: "POLYGON((0 0,4 0,4 4,0 4,0 0),(1 1,2 1,2 2,1 1))",
    },
    { ...empty, id: 2, geometry: "LINESTRING(5 5,6 7)" },
    { ...empty, id: 3 },
    { ...empty, id: 4, geometry: "POLYGON EMPTY" },
    { ...empty, id: 5, geometry: "MULTIPOINT(9 9,10 10)" },
    { ...empty, id: 6, text: "appended", geometry: "POINT(9 9)" },
    { ...empty, id: 7, text: "too", geometry: "POINT(-3 -3)" },
  ]);
  const ids = async (found) => (await found.collect()).map(({ id }) => id).sort();
  expect(await ids(dataset.range([-4, -4, 5, 5]))).toEqual([1, 2, 7]);
  expect(await ids(dataset.query({ near: [9, 9], nearest: 1 }))).toEqual([5]);
  expect((await t.geo.describe("Every-type")).crs.name).toBe("EPSG:4326");
});

test("an append indexes only its own rows, with the dataset's node size and its columns by name", async () => {
  await csv("id,name,lon,lat\n1,a,1,1\n2,b,2,2\n").index({ nodeSize: 4 }).save("grow");
  const before = partsOf("grow");
  const added = csv("lat,lon,name,id\n3,3,c,3\n");
  expect(await append("grow", added)).toBe(1);
  await append("grow", csv("id,lon,lat\n4,4,4\n"));
  expect(await column("grow", "name")).toEqual(["a", "b", "c", null]);
  expect(partsOf("grow")).toEqual(expect.arrayContaining(before));
  for (const file of partsOf("grow"))
    expect(readFileSync(join(t.cluster.store, "grow/parts", file)).readUInt32LE(8)).toBe(4);
  await expect(append("grow", added.index({ nodeSize: 8 }))).rejects.toThrow("{ nodeSize: 4 }");
});

test("a hundred tiny appends, some racing, leave few partitions and every row in its order", async () => {
  const one = (id) => append("tiny", csv(`id,lon,lat\n${id},1,1\n${id + 0.5},1,1\n`));
  for (let id = 0; id < 100; id += 4) await Promise.all([0, 1, 2, 3].map((i) => one(id + i)));
  const { partitions } = await t.geo.describe("tiny");
  expect(partitions.length).toBeLessThan(16);
  expect(partsOf("tiny")).toHaveLength(partitions.length);
  // All are equally near, so the order is that of their ordinals.
  const ids = (
    await t.geo
      .dataset("tiny")
      .query({ near: [0, 0], nearest: 999 })
      .collect()
  ).map(({ id }) => id);
  expect([...ids].sort((a, b) => a - b)).toEqual(Array.from({ length: 200 }, (_, i) => i / 2));
  expect(ids.map((id) => Math.floor(id / 4))).toEqual(ids.map((_, i) => Math.floor(i / 8)));
  expect(ids.filter((id, i) => i % 2 === 1 && id !== ids[i - 1] + 0.5)).toEqual([]);
});

const { int32, int64, float, double, string, date, timestamp, list } = Encoders;
const [DAY, NOON] = [new Date("2024-01-01"), new Date("2024-01-01T12:00Z")];

test.each([
  ["an integer joins doubles", double(), 0.5, int64(), 3n, "double", [0.5, 3]],
  ["a whole double joins integers", int32(), 1, double(), 2, "int32", [1, 2]],
  ["a fraction widens integers", int64(), 1n, double(), 2.5, "double", [1, 2.5]],
  ["a large integer widens small ones", int32(), 1, int64(), 2n ** 60n + 1n, "int64", [1, 2n ** 60n + 1n]],
  ["a double widens floats", float(), 1.5, double(), 0.1, "double", [1.5, 0.1]],
  ["digits join text", string(), "007", int32(), 8, "string", ["007", "8"]],
  ["a time widens dates", date(), DAY, timestamp(), NOON, "timestamp", [DAY, NOON]],
])("on append %s", async (title, oldType, old, newType, added, type, values) => {
  const name = title.replaceAll(" ", "-");
  await typed(oldType, 1, old).save(name);
  await append(name, typed(newType, 2, added));
  expect((await t.geo.describe(name)).fields[1].type).toBe(type);
  expect(await column(name, "v")).toEqual(values);
  const tied = await t.geo
    .dataset(name)
    .query({ near: [0, 0], nearest: 2 })
    .collect();
  expect(tied.map(({ id }) => id)).toEqual([1, 2]);
});

test.each([
  ["a new integer would be rounded", double(), 0.5, int64(), 2n ** 53n + 1n],
  ["an old integer would be rounded", int64(), 2n ** 63n - 1n, double(), 0.5],
  ["text meets numbers", int32(), 1, string(), "n/a"],
  ["lists hold other things", list(int32()), [1], list(string()), ["a"]],
])("an append is refused where %s", async (title, oldType, old, newType, added) => {
  const name = title.replaceAll(" ", "-");
  await typed(oldType, 1, old).save(name);
  await expect(append(name, typed(newType, 2, added))).rejects.toThrow('The column "v" is');
  expect(await column(name, "v")).toEqual([old]);
  expect(partsOf(name)).toHaveLength(1);
});

test("racing appends that each bring a column keep every value", async () => {
  await csv(pointsText(10, 50)).index({ partitions: 3 }).save("wide");
  await Promise.all(["a", "b", "c"].map((name, id) => append("wide", csv(`id,${name},lon,lat\n${id},${name}!,1,1\n`))));
  for (const [id, name] of ["a", "b", "c"].entries())
    expect(await column("wide", name)).toEqual(Array.from({ length: 53 }, (_, i) => (i === id ? `${name}!` : null)));
});

test("rows in another coordinate system are refused until they are converted", async () => {
  await csv(pointsText(0, 1)).save("degrees");
  const metres = csv("id,x,y\n1,111319.49079327357,0\n", { crs: "EPSG:3857" });
  await expect(append("degrees", metres)).rejects.toThrow("toCrs() to EPSG:4326");
  await append("degrees", metres.toCrs("EPSG:4326"));
  expect((await column("degrees", "geometry"))[1].x).toBeCloseTo(1, 9);
});

test("an append to an index of three dimensions is searched by height", async () => {
  await csv("id,x,y,z\n1,1,1,10\n").index({ dimensions: 3 }).save("solid");
  await append("solid", csv("id,x,y,z\n2,1,1,50\n", { z: "z" }));
  expect(await t.geo.dataset("solid").range([0, 0, 40, 2, 2, 60]).select("id").collect()).toEqual([{ id: 2 }]);
});

test("a damaged partition file is named", async () => {
  await csv(pointsText(0, 9)).save("rotten");
  const path = join(t.cluster.store, "rotten/parts", partsOf("rotten")[0]);
  writeFileSync(path, readFileSync(path).fill(1, 40, 41));
  await expect(column("rotten", "id")).rejects.toThrow(`${path} is damaged: its checksum does not match`);
});

test("a query in another process keeps its version through a drop, and frees it afterwards", async () => {
  await csv(pointsText(0, 40)).index({ partitions: 8 }).save("held");
  const other = await startLocal({ store: t.cluster.store, executors: 1 });
  try {
    const [started, go] = ["started", "go"].map((name) => join(t.cluster.folder, name));
    const module = t.file(
      "waiting.mjs",
      `import { existsSync, writeFileSync } from "node:fs";
      export async function waiting(row, { started, go }) {
        writeFileSync(started, "");
        while (!existsSync(go)) await new Promise((resolve) => setTimeout(resolve, 10));
        return true;
      }`,
    );
    const source = { module: pathToFileURL(module), export: "waiting" };
    const counting = other.dataset("held").filter(source, { captures: { started, go } }).count();
    await Promise.race([counting, until("the query runs", () => existsSync(started))]);
    await t.geo.drop("held");
    writeFileSync(go, "");
    expect(await counting).toBe(40);
    await until("the files are gone", () => partsOf("held").length === 0);
  } finally {
    await other.close();
  }
});

test.each([
  ["its first partition file", "parts", /gsp$/],
  ["its manifest", "", /^manifest/],
])("a driver killed as an append writes %s leaves all or nothing, and no orphan", async (_, folder, pattern) => {
  const name = `killed-${folder}`;
  await csv(pointsText(0, 10)).save(name);
  const watcher = watch(join(t.cluster.store, name, folder));
  const killed = new Promise((resolve) =>
    watcher.on("change", (_event, file) => pattern.test(file) && resolve(t.cluster.driver.kill())),
  );
  const saving = append(name, csv(pointsText(10, 3000)).index({ partitions: 12 })).catch(() => 0);
  await killed.finally(() => watcher.close());
  const acknowledged = await saving;
  await t.cluster.restartDriver();
  expect(acknowledged > 0 ? [3010] : [10, 3010]).toContain((await column(name, "id")).length);
  const { partitions } = await t.geo.describe(name);
  await until("the orphans are collected", () => partsOf(name).length === partitions.length);
});

const canMount = spawnSync("unshare", ["-Urm", "mount", "-t", "tmpfs", "none", "/tmp"]).status === 0;

test.skipIf(!canMount)("a full disk leaves the old version whole; full or read-only, it can be queried", () => {
  const store = join(t.cluster.folder, "small");
  mkdirSync(store);
  const script = `
    geoshard() { "$NODE" "$COMMAND" "$@" --store "$STORE" --executors 1 2>&1; }
    mount -t tmpfs -o size=256k none "$STORE" || exit
    geoshard load d "$FEW"
    geoshard load d "$MANY" --replace --partitions 8
    ls "$STORE/d/parts" | wc -l
    mount -o remount,ro,bind "$STORE"
    geoshard query d --bbox 0,0,180,90 --count
    geoshard drop d
    mount -o remount,rw,bind "$STORE"
    cat /dev/zero > "$STORE/filler" 2> /dev/null
    geoshard query d --bbox 0,0,180,90 --count
    geoshard drop d`;
  const [FEW, MANY] = [5, 20_000].map((count) => t.file("rows.csv", pointsText(0, count)));
  const env = { ...process.env, NODE: process.execPath, COMMAND, STORE: store, FEW, MANY };
  const { stdout } = spawnSync("unshare", ["-Urm", "sh", "-c", script], { env, encoding: "utf8" });
  expect(stdout.trim().split("\n")).toEqual([
    "Loaded 5 rows into d.",
    expect.stringContaining(`The store ${store} is full`),
    "1",
    "5",
    expect.stringContaining(`The store ${store} cannot be written`),
    "5",
    "Dropped d.",
  ]);
});

test("two commands that append to one missing name both land", async () => {
  const load = (from) =>
    geoshard(["load", "pair", t.file("rows.csv", pointsText(from, 3)), "--append", "--store", t.cluster.store]);
  expect((await Promise.all([load(0), load(3)])).map(({ status }) => status)).toEqual([0, 0]);
  expect(await column("pair", "id")).toEqual([0, 1, 2, 3, 4, 5]);
});
