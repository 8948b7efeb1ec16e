/** Installs the Python client from the last commit into new virtual environments, and runs the manual's example. */
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, expect, test } from "vitest";
import { COMMAND } from "../harness/cluster.js";
import { CHECKOUT } from "../harness/packed.js";
import { citiesCsv, countiesGeoJson } from "../harness/real-data.js";

const root = mkdtempSync(join(tmpdir(), "geoshard-python-"));
afterAll(() => rmSync(root, { recursive: true, force: true }));

const SOURCES = {
  wheel(run) {
    run("pip", "wheel", "-q", "--no-deps", "-w", "wheels", join(CHECKOUT, "clients/python"));
    return join("wheels", readdirSync(join(root, "wheel/wheels"))[0]);
  },
  "git URL": () => `git+${pathToFileURL(CHECKOUT)}#subdirectory=clients/python`,
};

test.each(Object.keys(SOURCES))("the Python client runs from a %s", (kind) => {
  const cwd = join(root, kind);
  mkdirSync(cwd);
  execFileSync("python3", ["-m", "venv", "venv"], { cwd });
  symlinkSync(COMMAND, join(cwd, "venv/bin/geoshard"));
  const env = { ...process.env, PATH: join(cwd, "venv/bin") + delimiter + process.env.PATH };
  const run = (...args) => execFileSync(join(cwd, "venv/bin/python"), ["-m", ...args], { cwd, env, encoding: "utf8" });
  run("pip", "install", "-q", "--disable-pip-version-check", SOURCES[kind](run));
  copyFileSync(citiesCsv(), join(cwd, "cities.csv"));
  copyFileSync(countiesGeoJson(), join(cwd, "counties.geojson"));
  const [, example] = /```python\n(.*?)```/s.exec(readFileSync("docs/clients.md", "utf8"));
  const rest = `
    print(result.to_arrow()["count"].to_numpy().sum(), len(geo.table(tables["k"]).to_geopandas()))
    result.write("out.parquet")
    print(result.save("counts") == geo.read("out.parquet").count())`;
  const printed = execFileSync(join(cwd, "venv/bin/python"), ["-c", example + rest], { cwd, env, encoding: "utf8" });
  // PostGIS finds 16,881 cities that meet a county.
  expect(printed).toMatch(/\n16881 3231\nTrue\n$/);
});
