/** TPC-H's tables and queries, made on first use by packages from PyPI and kept in `.cache/`, and DuckDB's answers. */
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { DuckDBInstance } from "@duckdb/node-api";
import type { Dataset } from "geoshard";

const CACHE = fileURLToPath(new URL("../../.cache/tpch/", import.meta.url));
const here = (name: string) => fileURLToPath(new URL(name, import.meta.url));

/** A decimal is a double here, and exact in DuckDB. */
const TOLERANCE = 1e-9;

export interface Tpch {
  /** Paths by name. */
  readonly tables: Record<string, string>;
  readonly queries: readonly string[];
}

function cachedFolder(name: string, fill: (folder: string) => void): string {
  const folder = join(CACHE, name);
  if (existsSync(folder)) return folder;
  mkdirSync(CACHE, { recursive: true });
  const draft = mkdtempSync(`${folder}.draft-`);
  try {
    fill(draft);
    renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

export function tpch(scale: number): Tpch {
  const folder = cachedFolder(`scale-${scale}`, (draft) => {
    const packages = cachedFolder("python", (target) => {
      execFileSync("python3", ["-m", "pip", "install", "-q", "--target", target, "-r", here("requirements.txt")], {
        stdio: "pipe",
      });
    });
    execFileSync("python3", [here("generate.py"), String(scale), draft], {
      env: { ...process.env, PYTHONPATH: packages },
    });
  });
  const files = readdirSync(folder).filter((name) => name.endsWith(".parquet"));
  return {
    tables: Object.fromEntries(files.map((name) => [basename(name, ".parquet"), join(folder, name)])),
    queries: JSON.parse(readFileSync(join(folder, "queries.json"), "utf8")),
  };
}

/** DuckDB over the same files, on every core. */
export async function startDuckdb({ tables }: Tpch) {
  const instance = await DuckDBInstance.create(":memory:");
  const connection = await instance.connect();
  for (const [name, path] of Object.entries(tables)) await connection.run(`CREATE VIEW ${name} AS FROM '${path}'`);
  return {
    rows: async (sql: string): Promise<unknown[][]> => (await connection.runAndReadAll(sql)).getRowsJS(),
    close() {
      connection.closeSync();
      instance.closeSync();
    },
  };
}

export async function rowsOf(dataset: Dataset): Promise<unknown[][]> {
  return (await dataset.collect()).map((row) => Object.values(row));
}

/** The first difference between two answers, in their order, or null. */
export function firstDifference(found: unknown[][], expected: unknown[][]): string | null {
  if (found.length !== expected.length) return `${found.length} rows for ${expected.length}`;
  const isSame = (ours: unknown, theirs: unknown) =>
    typeof theirs === "string" || theirs === null || ours === null
      ? ours === theirs
      : Math.abs(Number(ours) - Number(theirs)) <= Math.abs(Number(theirs)) * (theirs instanceof Date ? 0 : TOLERANCE);
  const at = expected.findIndex(
    (row, i) => row.length !== found[i].length || row.some((value, j) => !isSame(found[i][j], value)),
  );
  return at < 0 ? null : `row ${at + 1} is ${found[at].join(" | ")} for ${expected[at].join(" | ")}`;
}
