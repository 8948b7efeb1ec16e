import { execFileSync } from "node:child_process";
import { copyFileSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { TaskNotSerializableError } from "../../services/core/code/errors.js";
import { createBroadcast } from "../../services/core/serializers/broadcast.js";
import { packFunction } from "../../services/core/serializers/pack-function.js";
import { Serializers } from "../../services/core/serializers/registry.js";
import { unpackFunction } from "../../services/core/serializers/unpack-function.js";
import * as cases from "../fixtures/closures/cases.js";
import { Place } from "../fixtures/closures/library.js";
import { outcomes } from "../fixtures/closures/run.js";

const FIXTURES = "test/fixtures/closures";
const LIBRARY = `./${FIXTURES}/library.js`;
const refused = (text) =>
  expect.stringMatching(new RegExp(`^TaskNotSerializableError: The function given to map .*${text}`));
const EXPECTED = {
  arrow: 4,
  recursive: 24,
  async: 4,
  generator: [4, 4],
  method: 5,
  computedMethod: [4, 5],
  parameters: 9,
  innerNames: 8,
  registered: [true, 20, "cent"],
  importedGlobal: 4,
  renamed: 4,
  outer: refused('"limit".*captures: { limit }'),
  outerInDefault: refused('"limit"'),
  imported: refused('"rate".*captures: { rate }'),
  shadowedGlobal: refused('"escape"'),
  arrowThis: refused("captures: { factor: this.factor }"),
  methodThis: refused('"this.factor"'),
  meta: refused("import\\.meta.*module export"),
  dynamicImport: refused("import\\(\\).*module export"),
  require: refused("require.*module export"),
  native: refused("native or bound"),
  bound: refused("native or bound"),
};

describe("functions travel or are refused by name", () => {
  const out = mkdtempSync(join(tmpdir(), "geoshard-closures-"));
  const node = (...args) => JSON.parse(execFileSync(process.execPath, args, { encoding: "utf8" }));
  beforeAll(() => {
    const options = "--ignoreConfig --noCheck --target es2023 --module nodenext --rootDir . --outDir".split(" ");
    execFileSync("node_modules/.bin/tsc", [...options, out, `${FIXTURES}/main.ts`, `${FIXTURES}/cases.ts`]);
    writeFileSync(join(out, "package.json"), '{ "type": "module" }');
    symlinkSync(resolve("node_modules"), join(out, "node_modules"));
    copyFileSync(`${FIXTURES}/plain.js`, join(out, FIXTURES, "plain.js"));
  });
  afterAll(() => rmSync(out, { recursive: true }));

  test("under Vitest", async () => expect(await outcomes(cases)).toEqual(EXPECTED));
  test("under tsx", () => expect(node("--import", "tsx", `${FIXTURES}/main.ts`, "./cases.ts")).toEqual(EXPECTED));
  test("after tsc", () => expect(node(join(out, FIXTURES, "main.js"), "./cases.js")).toEqual(EXPECTED));
  test("under plain Node", () =>
    expect(node(join(out, FIXTURES, "main.js"), "./plain.js")).toEqual({ inherited: 26, outer: refused('"limit"') }));
});

const send = (fn, captures?) =>
  unpackFunction(packFunction(fn, captures, new Serializers(), "map"), new Serializers(), () => null);

test("a function runs in strict mode, with empty captures and a readable stack", async () => {
  const { fn, captures } = await send(() => {
    Object.freeze({ a: 1 }).a = 2;
  });
  expect(captures).toEqual({});
  expect(fn).toThrow(expect.objectContaining({ stack: expect.stringContaining("geoshard:inline-function:2") }));
});

test("a module export is found by path, URL or package, and a missing one is named", async () => {
  for (const module of [LIBRARY, resolve(LIBRARY), pathToFileURL(LIBRARY)])
    expect((await send({ module, export: "nameOf" })).fn("/a/b")).toBe("b");
  expect((await send({ module: "robust-predicates", export: "orient2d" })).fn(0, 0, 1, 1, 2, 2)).toBeCloseTo(0);
  expect((await send({ module: "wkx", export: "Point" })).fn.name).toBe("Point");
  await expect(send({ module: LIBRARY, export: "name" })).rejects.toThrow(/no function called "name".*nameOf/);
  await expect(send({ module: "./absent.js" })).rejects.toThrow(/absent\.js cannot be loaded/);
  expect(() => send({ module: "absent.js" })).toThrow(/no package "absent.js".*"\.\/"/);
  expect(() => send("x => x")).toThrow(/map needs a function/);
});

test("a class registered in a module keeps its imports, and is in scope for functions", async () => {
  const client = new Serializers();
  await Promise.all([client.load(LIBRARY), client.load(pathToFileURL(LIBRARY))]);
  expect(client.describe()).toEqual([{ module: pathToFileURL(LIBRARY).href, classSource: "", write: "", read: "" }]);
  const packed = packFunction(
    (path, { home }) => new Place(path).name + home.name,
    { home: new Place("/x/y") },
    client,
    "map",
  );
  const { fn, captures } = await unpackFunction(packed, await Serializers.from(client.describe()), () => null);
  expect(fn("/a/b", captures)).toBe("by");
});

test("a class registered directly must pass the closure check", () => {
  const scale = 2;
  class Plain {}
  const describing = (type, serializer) => () => new Serializers().register(type, serializer).describe();
  expect(describing(Place, { write() {}, read() {} })).toThrow(/class Place .*"basename".*serializers\.load/);
  expect(describing(Plain, { write() {}, read: () => scale })).toThrow(/read function of Plain .*"scale"/);
  Object.assign(Plain, { rate: 1 });
  expect(describing(Plain, { write() {}, read() {} })).toThrow(/"rate" is set outside/);
});

test("a standard class can be registered directly", async () => {
  const client = new Serializers().register(URL, {
    write: (url, output) => output.string(url.href),
    read: (input) => new URL(input.string()),
  });
  const url = new URL("file:///a");
  expect((await Serializers.from(client.describe())).deserialize(client.serialize(url))).toEqual(url);
});

test("captures hold a broadcast as a reference, and its bytes are fixed when it is made", async () => {
  const serializers = new Serializers();
  const values = Array.from({ length: 1000 }, (_, i) => i);
  const table = createBroadcast("table", values, serializers);
  values[7] = -1;
  const packed = packFunction((i, { a }) => a.value[i], { a: table, b: [table] }, serializers, "map");
  expect(packed.broadcasts).toEqual([table]);
  expect(packed.captures.length).toBeLessThan(40);
  const { fn, captures } = await unpackFunction(
    packed,
    serializers,
    (name) => name === "table" && serializers.deserialize(table.bytes),
  );
  expect(fn(7, captures)).toBe(7);
  expect(() => serializers.serialize([table])).toThrow(TaskNotSerializableError);
  expect(() => send(() => 1, [table, createBroadcast("table", 1, serializers)])).toThrow(
    /captures\[1\].*second broadcast/,
  );
});
