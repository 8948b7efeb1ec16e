/** TPC-H's tables and queries, made on first use by packages from PyPI and kept in `.cache/`, and DuckDB's answers. */
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { DuckDBInstance } from "@duckdb/node-api";
import { cachedFolder, parquetTables, withPackages } from "../harness/python.js";

const here = (name: string) => fileURLToPath(new URL(name, import.meta.url));

/** A decimal is a double here, and exact in DuckDB. */
export const TOLERANCE = { relative: 1e-9, absolute: 0 };

export interface Tpch {
  /** Paths by name. */
  readonly tables: Record<string, string>;
  readonly queries: readonly string[];
}

export function tpch(scale: number): Tpch {
  const folder = cachedFolder(`tpch/scale-${scale}`, (draft) => {
    const env = withPackages(here("requirements.txt"));
    execFileSync("python3", [here("generate.py"), String(scale), draft], { env });
  });
  return { tables: parquetTables(folder), queries: JSON.parse(readFileSync(join(folder, "queries.json"), "utf8")) };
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
