import {
  cpSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { isBuiltin } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { TestCluster } from "geoshard/testing";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { CHECKOUT, installedPackage, run } from "../harness/packed.js";
import { citiesCsv, countiesGeoJson } from "../harness/real-data.js";

describe("the installed tarball", () => {
  const project = mkdtempSync(join(tmpdir(), "geoshard-user-"));
  const read = (file) => readFileSync(join(project, "node_modules/geoshard", file), "utf8");
  const command = (...args) => run(project, join(project, "node_modules/.bin/geoshard"), args);
  let installed: string;
  let files: string[];
  beforeAll(async () => {
    installed = await installedPackage();
    symlinkSync(join(installed, "node_modules"), join(project, "node_modules"));
    cpSync(join(CHECKOUT, "test/install/project"), project, { recursive: true });
    writeFileSync(join(project, "package.json"), '{ "type": "module" }');
    const folder = join(installed, "node_modules/geoshard");
    files = readdirSync(folder, { recursive: true }).filter(
      (file) => !file.startsWith("node_modules") && statSync(join(folder, file)).isFile(),
    );
  }, 400_000);
  afterAll(() => rmSync(project, { recursive: true, force: true }));

  test("holds the build and the wire contract, without sources or internal types", () => {
    const others = files.filter((file) => !/^dist\/.*\.(m?js|d\.ts|css|html)$|^proto\/.*\.proto$/.test(file));
    const proj = ["LICENSE", "proj-emscripten.wasm", "proj.db"].map((file) => `dist/proj/${file}`);
    expect(others.sort()).toEqual(["LICENSE", "README.md", ...proj, "package.json"]);
    expect(
      files.filter((file) =>
        /generated\/(?!(descriptors|messages|services)\.js$)|^dist\/(cli|driver|executor)\/.*\.d\.ts$/.test(file),
      ),
    ).toEqual([]);
  });

  test("exports exactly these names", async () => {
    const script = `for (const name of ["geoshard", "geoshard/testing"]) console.log(Object.keys(await import(name)).join(" "))`;
    const { stdout } = await run(project, process.execPath, ["--input-type=module", "-e", script]);
    expect(stdout).toBe("Encoders GeoshardError TaskNotSerializableError connect startLocal\nTestCluster\n");
    expect(Object.keys(JSON.parse(read("package.json")).exports)).toEqual([".", "./testing", "./package.json"]);
  });

  test("exports exactly these types", () => {
    const names = (file) =>
      [...read(`dist/client/${file}.d.ts`).matchAll(/^export (?:type )?\{(.*?)\}|^export (?:declare )?\w+ (\w+)/gm)]
        .flatMap(([, list, name]) => name ?? list.replaceAll("type ", "").match(/\w+/g) ?? [])
        .sort();
    const words = (text) => text.match(/\w+/g).sort();
    expect(read("dist/client/index.d.ts").match(/\* from .*/g)).toEqual(['* from "./types.js";']);
    expect([...names("index"), ...names("types")].sort()).toEqual(
      words(`BinaryRow Box Box3 Broadcast ClusterStatus ConnectOptions Crs Dataset DatasetInfo Encoder Encoders ErrorCode
        Field FieldType FromOptions FunctionOptions GeometryInput Geoshard GeoshardError Grouped IndexOptions Infer
        JobStats JoinOptions LocalOptions ManyQueries MapOptions ModuleExport OutputOptions PartitionOptions Position
        Predicate Progress Proximity Query ReadOptions Reject Row RunOptions SaveOptions Schema Serializer
        SerializerInput SerializerOutput Serializers TaskNotSerializableError connect startLocal`),
    );
    expect(names("testing")).toEqual(words("TestCluster TestClusterOptions TestDriver TestProcess"));
  });

  test.each([
    ["nodenext", "nodenext"],
    ["bundler", "esnext"],
  ])("has types that compile strictly under %s resolution", async (moduleResolution, module) => {
    const strict = { strict: true, exactOptionalPropertyTypes: true, noUncheckedIndexedAccess: true };
    const compilerOptions = {
      ...strict,
      module,
      moduleResolution,
      target: "es2022",
      skipLibCheck: false,
      noEmit: true,
    };
    writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions, files: ["types.ts"] }));
    const result = await run(project, join(CHECKOUT, "node_modules/.bin/tsc"), []).catch((error) => error);
    expect(result.stdout).toBe("");
    expect(result).not.toBeInstanceOf(Error);
  });

  test("declares the packages that it loads, and no others", () => {
    const loading =
      /(?:^(?:import|export)\b[^";]*\bfrom |^import |\b(?:import|load|require)\(|import\.meta\.resolve\(|import\.meta\.url\)(?:\.resolve)?\()["`]((?:@[\w.-]+\/)?\w[\w.:-]*)/gm;
    const loaded = files
      .filter((file) => file.endsWith(".js"))
      .flatMap((file) => [...read(file).replaceAll("\\\n", "").matchAll(loading)].map(([, name]) => name))
      .filter((name) => !isBuiltin(name));
    expect([...new Set(loaded)].sort()).toEqual(Object.keys(JSON.parse(read("package.json")).dependencies).sort());
  });

  test("names no page of the manual in a message, as it holds none", () => {
    const quoted = /^(?!\s*(\/?\*|\/\/)).*\bdocs\/\w+\.md.*/gm;
    expect(files.filter((file) => file.endsWith(".js")).flatMap((file) => read(file).match(quoted) ?? [])).toEqual([]);
  });

  test("needs nothing that compiles or downloads at install", () => {
    const { packages } = JSON.parse(readFileSync(join(installed, "package-lock.json"), "utf8"));
    const scripted = Object.keys(packages).filter(
      (path) => packages[path].hasInstallScript || existsSync(join(installed, path, "binding.gyp")),
    );
    // Its script only compares version ranges.
    expect(scripted.filter((path) => !path.endsWith("node_modules/protobufjs"))).toEqual([]);
  });

  test("prints its version, and an example in the help of each command", async () => {
    expect((await command("--version")).stdout).toBe(`${JSON.parse(read("package.json")).version}\n`);
    const listed = (await command("--help")).stdout.split("Commands:")[1].split("\n\n")[0];
    const names = listed.match(/(?<=^ {2})\w+/gm).filter((name) => name !== "help");
    expect(names).toEqual(expect.arrayContaining(["query", "join", "load", "executor"]));
    for (const name of names) {
      expect((await command(name, "--help")).stdout).toMatch(new RegExp(`Examples?:\\s+(\\$ )?geoshard ${name}\\b`));
    }
  });

  test("runs the main job from the command", async () => {
    const result = await command("join", citiesCsv(), countiesGeoJson(), "--count", "--executors", "2");
    expect(result).toEqual({ stdout: "16881\n", stderr: "" });
  });

  test("runs the main job from the SDK", async () => {
    const result = await run(project, process.execPath, ["main-job.js", citiesCsv(), countiesGeoJson()]);
    expect(result).toEqual({ stdout: "16881\n", stderr: "" });
  });
});

describe("geoshard/testing", () => {
  test("runs functions when asked, and leaves no process or folder, even with a paused driver", async () => {
    const cluster = await TestCluster.start({ executors: 1, allowCode: true });
    onTestFinished(() => cluster.close());
    const path = join(cluster.folder, "trips.csv");
    writeFileSync(path, "fare,lon,lat\n10,0,0\n60,1,1\n");
    const dear = cluster.geo.read(path).filter((row) => row.fare > 50);
    expect(await dear.count()).toBe(1);

    const processes = [cluster.driver, ...cluster.executors];
    cluster.driver.pause();
    await cluster.close();
    for (const { pid } of processes) expect(() => process.kill(pid, 0)).toThrow("ESRCH");
    expect(existsSync(cluster.folder)).toBe(false);
  });

  test("knows the driver's HTTP address, also after a restart", async () => {
    const cluster = await TestCluster.start({ executors: 0 });
    onTestFinished(() => cluster.close());
    const status = async () => (await fetch(new URL("metrics", cluster.driver.httpUrl))).status;
    expect(await status()).toBe(200);
    await cluster.restartDriver();
    expect(await status()).toBe(200);
  });

  test("says why a cluster cannot start", async () => {
    await expect(TestCluster.start({ executor: 1 })).rejects.toThrow('Did you mean "executors"?');
    await expect(TestCluster.start({ driverFlags: ["--nonsense"] })).rejects.toThrow(
      /driver did not start.*--nonsense/,
    );
  });
});
