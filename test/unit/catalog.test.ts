import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { GeoshardError } from "../../services/core/errors.js";
import { directoryStore } from "../../services/core/store/directory.js";
import { manifestKey, partKey } from "../../services/core/store/keys.js";
import { Catalog } from "../../services/driver/catalog/catalog.js";

let root: string;
let catalogs: Catalog[];
beforeEach(() => {
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  root = mkdtempSync(join(tmpdir(), "geoshard-catalog-"));
  catalogs = [];
});
afterEach(async () => {
  for (const catalog of catalogs) await catalog.close();
  vi.useRealTimers();
  rmSync(root, { recursive: true, force: true });
});

/** Another driver on the store. `around` stands between it and each call. */
function driver(around = (_method, _key, call) => call()) {
  const store = directoryStore(root);
  const calls = ["open", "write", "create", "list", "remove"].map((method) => [
    method,
    (key, ...rest) => around(method, key, () => store[method](key, ...rest)),
  ]);
  catalogs.push(new Catalog({ ...store, ...Object.fromEntries(calls) }));
  return catalogs.at(-1);
}

/** Writes one partition file that holds the text, and returns the function that commits it. */
async function begin(catalog, name, mode, text) {
  const draft = await catalog.draft(name, mode);
  const file = draft.newFile();
  await catalog.store.write(partKey(name, file), [Buffer.from(text)]);
  const partition = { file, bytes: 1, sha256: "", rows: 1, firstOrdinal: 0, boxes: [], points: true, heights: [] };
  const layout = { schema: { fields: [], crs: null }, nodeSize: 16, dimensions: 2, nextOrdinal: 1 };
  return () =>
    draft.commit((old) => ({ ...layout, partitions: [...(old?.partitions ?? []), partition] })).finally(draft.close);
}

const put = async (catalog, name, mode, text) => (await begin(catalog, name, mode, text))();
const textsOf = ({ snapshot }) => snapshot.partitions.map(({ file }) => readFileSync(join(root, file.key), "utf8"));
const files = (ending) => readdirSync(root, { recursive: true }).filter((file) => file.endsWith(ending));
async function read(catalog, name) {
  const hold = await catalog.open(name);
  const texts = textsOf(hold);
  await hold.release();
  return texts;
}

/** Stops the first matching call until `resume`. */
function gate(method) {
  const state = { armed: true };
  const resumed = new Promise((resolve) => Object.assign(state, { resume: resolve }));
  const reached = new Promise((resolve) => Object.assign(state, { arrive: resolve }));
  const around = async (called, _key, call) => {
    if (called === method && state.armed) {
      state.armed = false;
      state.arrive();
      await resumed;
    }
    return call();
  };
  return { around, reached, resume: () => state.resume() };
}

test("racing appends from several drivers all land, while readers always find their files", async () => {
  const drivers = [driver(), driver(), driver()];
  await put(drivers[0], "d", "create", "first");
  const texts = Array.from({ length: 18 }, (_, i) => `row ${i}`);
  await Promise.all(texts.flatMap((text, i) => [put(drivers[i % 3], "d", "append", text), read(drivers[i % 2], "d")]));
  expect((await read(driver(), "d")).sort()).toEqual(["first", ...texts].sort());
});

test("of two racing creations exactly one succeeds, and the loser's files go", async () => {
  const commits = [await begin(driver(), "d", "create", "a"), await begin(driver(), "d", "create", "b")];
  const outcomes = await Promise.allSettled(commits.map((commit) => commit()));
  expect(outcomes.map((one) => one.reason?.code ?? "ok").sort()).toEqual(["already-exists", "ok"]);
  expect(files(".gsp")).toHaveLength(1);
});

test("a stalled writer cannot reuse a version number that others have passed", async () => {
  const [other, stall] = [driver(), gate("create")];
  await put(other, "d", "create", "a");
  const stalled = put(driver(stall.around), "d", "append", "late");
  await stall.reached;
  for (const text of ["b", "c", "d"]) await put(other, "d", "append", text);
  stall.resume();
  await stalled;
  expect(files(".json")).toHaveLength(1);
  expect(await read(other, "d")).toEqual(["a", "b", "c", "d", "late"]);
});

test("a reader keeps its version through another driver's replace and drop, and then the space is freed", async () => {
  const [reader, writer] = [driver(), driver()];
  await put(writer, "d", "create", "old");
  const hold = await reader.open("d");
  await put(writer, "d", "replace", "new");
  await writer.drop("d");
  expect(textsOf(hold)).toEqual(["old"]);
  expect(files(".gsp")).toHaveLength(1);
  await hold.release();
  vi.advanceTimersByTime(1000);
  await vi.waitFor(() => expect(files(".gsp")).toEqual([]));
});

test("a reader whose version goes before its lease is written moves on to the new one", async () => {
  const [writer, stall] = [driver(), gate("write")];
  await put(writer, "d", "create", "old");
  const reading = read(driver(stall.around), "d");
  await stall.reached;
  await put(writer, "d", "replace", "new");
  stall.resume();
  expect(await reading).toEqual(["new"]);
});

test("a warm query makes one listing and no other call, and does not delay its driver's drop", async () => {
  const calls = [];
  const catalog = driver((method, _key, call) => calls.push(method) && call());
  await put(catalog, "d", "create", "a");
  await read(catalog, "d");
  calls.length = 0;
  await read(catalog, "d");
  expect(calls).toEqual(["list"]);
  await catalog.drop("d");
  expect(readdirSync(join(root, "d"), { recursive: true }).sort()).toEqual([
    "manifest-0000000002.geoshard.json",
    "parts",
  ]);
});

test.each([true, false])("a folder that is deleted and loaded again is read anew (writable: %s)", async (writable) => {
  const reader = driver((method, _key, call) =>
    writable || method === "open" || method === "list" ? call() : Promise.reject(new GeoshardError("forbidden", "no")),
  );
  await put(driver(), "d", "create", "old");
  expect(await read(reader, "d")).toEqual(["old"]);
  rmSync(join(root, "d"), { recursive: true });
  await put(driver(), "d", "create", "new");
  expect(await read(reader, "d")).toEqual(["new"]);
});

test("a writer whose folder was deleted commits nothing", async () => {
  const commit = await begin(driver(), "d", "create", "a");
  rmSync(join(root, "d"), { recursive: true });
  await expect(commit()).rejects.toMatchObject({ code: "conflict" });
  expect(await driver().list()).toEqual([]);
});

test.each([true, false])("an append whose answer is lost is made once (it had arrived: %s)", async (arrived) => {
  await put(driver(), "d", "create", "a");
  let lost = 0;
  const flaky = driver(async (method, _key, call) => {
    if (method !== "create" || lost++ > 0) return call();
    if (arrived) await call();
    throw new Error("timed out");
  });
  await put(flaky, "d", "append", "b");
  expect(await read(driver(), "d")).toEqual(["a", "b"]);
});

test("a commit in doubt says so and keeps its files, so it is whole if it arrives late", async () => {
  await put(driver(), "d", "create", "a");
  const late = [];
  const cut = driver((method, _key, call) =>
    method === "create" && late.push(call) ? Promise.reject(new Error("timed out")) : call(),
  );
  await expect(put(cut, "d", "append", "b")).rejects.toThrow("may or may not have been made");
  await put(driver(), "other", "create", "x");
  await late[0]();
  expect(await read(driver(), "d")).toEqual(["a", "b"]);
});

test.each([
  ["is left alone while it renews its lease", 60_000, ["b", "slow"]],
  ["is revoked after a long silence, and cannot commit", 3_600_000, ["b"]],
])("a writer on another machine %s", async (_, age, expected) => {
  await put(driver(), "d", "create", "a");
  const stall = gate("create");
  const slow = put(driver(stall.around), "d", "append", "slow").catch((error) => error);
  await stall.reached;
  const [lease] = files(".lease");
  const there = lease.replace(/-[\da-f]{16}(-\d+-\d+\.lease)/, `-${"0".repeat(16)}$1`);
  const store = directoryStore(root);
  utimesSync(join(root, lease), new Date(), new Date(Date.now() - age));
  const other = driver(async (method, key, call) => {
    if (method === "remove" && key === there) return store.remove(lease);
    const result = await call();
    if (method !== "list") return result;
    return result.map((entry) => (`d/${entry.name}` === lease ? { ...entry, name: there.slice(2) } : entry));
  });
  await put(other, "d", "replace", "b");
  expect(files(".gsp")).toHaveLength(expected.length);
  stall.resume();
  expect((await slow).code).toBe(expected.length === 1 ? "conflict" : undefined);
  expect(await read(driver(), "d")).toEqual(expected);
});

test("a lease is renewed without piling up files", async () => {
  const catalog = driver();
  const commit = await begin(catalog, "d", "create", "a");
  vi.advanceTimersByTime(150_000);
  await vi.waitFor(() =>
    expect(
      files("")
        .flatMap((file) => /lease(.*)/.exec(file)?.[1] ?? [])
        .sort(),
    ).toEqual(["", ".4", ".5"]),
  );
  await commit();
  expect(files("").filter((file) => file.includes("lease"))).toEqual([]);
});

test("files that are not ours are never touched", async () => {
  const theirs = ["notes", "d/readme.txt", "d/manifest-0000000001.json", "d/parts/a.gsp", "photos/parts/b.tmp"];
  for (const file of theirs) {
    mkdirSync(join(root, file, ".."), { recursive: true });
    writeFileSync(join(root, file), "mine");
  }
  const catalog = driver();
  await put(catalog, "d", "create", "a");
  expect((await catalog.list()).map(({ name }) => name)).toEqual(["d"]);
  await catalog.drop("d");
  await expect(catalog.drop("photos")).rejects.toMatchObject({ code: "not-found" });
  await expect(catalog.draft("notes", "replace")).rejects.toThrow("has a file where a folder is needed");
  expect(theirs.filter((file) => !existsSync(join(root, file)))).toEqual([]);
});

test("names that differ only by case share no folder on any disk", async () => {
  const [catalog, names] = [driver(), ["A".repeat(128), "TRIPS", "Trips", "trips"]];
  for (const name of names) await put(catalog, name, "create", name);
  expect(new Set(readdirSync(root).map((folder) => folder.toLowerCase())).size).toBe(4);
  expect((await catalog.list()).map(({ name }) => name)).toEqual(names);
  for (const name of names) expect(await read(catalog, name)).toEqual([name]);
});

test.each(["../up", "a/b", "", ".", "a.1"])("the name %j cannot reach the store", async (name) => {
  const catalog = driver();
  for (const call of [() => catalog.open(name), () => catalog.draft(name, "replace"), () => catalog.drop(name)])
    await expect(call()).rejects.toMatchObject({ code: "usage" });
});

test.each(["replace", "drop"])("a damaged dataset is named, spares the others, and yields to %s", async (cure) => {
  const catalog = driver();
  for (const name of ["bad", "good"]) await put(catalog, name, "create", name);
  const path = join(root, manifestKey("bad", 1));
  writeFileSync(path, readFileSync(path, "utf8").replace('"rows":1', '"rows":2'));
  const message = expect.stringContaining(`${path} is damaged`);
  expect(await catalog.list()).toMatchObject([
    { name: "bad", error: message },
    { name: "good", version: 1 },
  ]);
  await expect(catalog.open("bad")).rejects.toMatchObject({ code: "damaged", message });
  await expect(catalog.draft("bad", "append")).rejects.toMatchObject({ code: "damaged" });
  await (cure === "drop" ? catalog.drop("bad") : put(catalog, "bad", "replace", "cured"));
  expect(files(".gsp")).toHaveLength(cure === "drop" ? 1 : 2);
});

test("a newer format is refused and none of its files is collected", async () => {
  await put(driver(), "d", "create", "a");
  writeFileSync(join(root, manifestKey("d", 2)), '{"formatVersion":3,\0 anything');
  const [before, catalog] = [files(""), driver()];
  for (const call of [() => catalog.open("d"), () => catalog.draft("d", "replace"), () => catalog.drop("d")])
    await expect(call()).rejects.toThrow("format version 3, and this geoshard reads up to 2. Upgrade");
  await put(catalog, "e", "create", "b");
  expect(files("")).toEqual(expect.arrayContaining(before));
});
