/** Packages from PyPI, and the folders of data that they make, kept in `.cache/`. */
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { CACHE } from "./real-data.js";

/** The folder appears under its name only when it is whole. */
export function cachedFolder(name: string, fill: (folder: string) => void): string {
  const folder = join(CACHE, name);
  if (existsSync(folder)) return folder;
  mkdirSync(dirname(folder), { recursive: true });
  const draft = mkdtempSync(`${folder}.draft-`);
  try {
    fill(draft);
    // Another test file may have filled it meanwhile.
    if (!existsSync(folder)) renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

/** An environment in which `python3` finds these packages, and the path their programs. */
export function withPackages(requirements: string): NodeJS.ProcessEnv {
  const version = createHash("sha256").update(readFileSync(requirements)).digest("hex").slice(0, 12);
  const packages = cachedFolder(`python/${version}`, (target) => {
    execFileSync("python3", ["-m", "pip", "install", "-q", "--no-compile", "--target", target, "-r", requirements], {
      stdio: "pipe",
    });
  });
  return { ...process.env, PYTHONPATH: packages, PATH: `${join(packages, "bin")}:${process.env.PATH}` };
}

/** The paths of a folder's Parquet files, by their names. */
export function parquetTables(folder: string): Record<string, string> {
  const files = readdirSync(folder).filter((name) => name.endsWith(".parquet"));
  return Object.fromEntries(files.map((name) => [basename(name, ".parquet"), join(folder, name)]));
}

/** The same for the Python client from its source, with the other clients that tests compare. */
export function clientEnvironment(): NodeJS.ProcessEnv {
  const env = withPackages("clients/python/tests/requirements.txt");
  return { ...env, PYTHONPATH: `${env.PYTHONPATH}:${resolve("clients/python/src")}` };
}
