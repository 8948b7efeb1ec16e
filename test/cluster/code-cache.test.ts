import { spawnSync } from "node:child_process";
import { chmodSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { COMMAND } from "../harness/cluster.js";

const SQL = ["sql", "select sum(i) as total from generate_series(1, 10) i", "--format", "csv", "--executors", "1"];
const VERSION = `${JSON.parse(readFileSync("package.json", "utf8")).version}\n`;

function home() {
  const parent = mkdtempSync(join(tmpdir(), "geoshard-cache-"));
  onTestFinished(() => rmSync(parent, { recursive: true, force: true }));
  const files = () => readdirSync(join(parent, "geoshard")).map((name) => join(parent, "geoshard", name));
  return {
    parent,
    files,
    /** A file is replaced whenever its cache was refused or lacked something. */
    versions: () => files().map((file) => `${file} ${statSync(file).mtimeMs}`),
    run(args: string[], variables = {}) {
      const env = { PATH: process.env.PATH, XDG_CACHE_HOME: parent, ...variables };
      const { stdout, stderr, status } = spawnSync(process.execPath, [COMMAND, ...args], { env, encoding: "utf8" });
      expect({ stderr, status }).toEqual({ stderr: "", status: 0 });
      return stdout;
    },
  };
}

test("each thread's cache grows with the modules that run, and is then used as it is", () => {
  const { run, files, versions } = home();
  run(["--version"]);
  const [command] = files();
  const small = statSync(command).size;
  expect(run(SQL)).toBe("total\n55\n");
  expect(statSync(command).size).toBeGreaterThan(small);
  expect(files().map((file) => /(\w+)-[^/]*$/.exec(file)?.[1])).toEqual(["command", "executor", "worker"]);
  const written = versions();
  expect(run(SQL)).toBe("total\n55\n");
  expect(versions()).toEqual(written);
});

test.each([
  ["emptied", (file) => writeFileSync(file, "")],
  ["damaged", (file) => writeFileSync(file, readFileSync(file).fill(7, 5000, 50_000))],
  ["open to other users", (file) => chmodSync(file, 0o666)],
])("a cache that is %s is replaced", (_, spoil) => {
  const { run, files, versions } = home();
  run(["--version"]);
  spoil(files()[0]);
  const spoiled = versions();
  expect(run(["--version"])).toBe(VERSION);
  expect(versions()).not.toEqual(spoiled);
  expect(files().map((file) => statSync(file).mode & 0o777)).toEqual([0o600]);
});

test("the command runs where no cache can be written, and writes none when told not to", () => {
  const { run, parent } = home();
  expect(run(["--version"], { NODE_DISABLE_COMPILE_CACHE: "1" })).toBe(VERSION);
  expect(readdirSync(parent)).toEqual([]);
  writeFileSync(join(parent, "geoshard"), "not a folder");
  expect(run(SQL)).toBe("total\n55\n");
});

test("the caches of old versions make room", () => {
  const { run, files, parent } = home();
  run(["--version"]);
  const [command] = files();
  rmSync(command);
  for (let i = 0; i < 30; i++) writeFileSync(join(parent, "geoshard", `command-${i}.v8`), "");
  run(["--version"]);
  expect(files()).toHaveLength(24);
  expect(files()).toContain(command);
});

test("a cache that is written after a long job lacks nothing", () => {
  const sizeAfter = (buffers: number) => {
    const { run, files, parent } = home();
    const job = join(parent, "job.cjs");
    // Each buffer starts a full collection. One that is asked for by name would not age the bytecode.
    const work = `async () => { for (let i = 0; i < ${buffers}; i++) await new Promise((done) => setTimeout(done, 10, new ArrayBuffer(1e8))); }`;
    writeFileSync(job, `process.once("beforeExit", () => setTimeout(${work}, ${buffers > 0 ? 600 : 0}))`);
    run(["--version"], { NODE_OPTIONS: `--require ${job}` });
    return statSync(files()[0]).size;
  };
  expect(sizeAfter(40)).toBeGreaterThan(sizeAfter(0) * 0.95);
});
