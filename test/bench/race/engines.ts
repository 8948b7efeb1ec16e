/** The race's tables, and each engine behind one interface. */
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { startLocal } from "geoshard";
import { type Rows, rowsOf } from "../../harness/answers.js";
import { cachedFolder, parquetTables, withPackages } from "../../harness/python.js";
import { benchPointsCsv, citiesCsv, countiesGeoJson } from "../../harness/real-data.js";
import { countriesFile } from "../bench.js";
import { peakMemory } from "../memory.js";

const PEER_SECONDS = 120;

const here = (name: string) => fileURLToPath(new URL(name, import.meta.url));
const python = () => withPackages(here("requirements.txt"));

export type Tables = Record<string, string>;

export async function raceTables(): Promise<Tables> {
  const sources = [await benchPointsCsv(), citiesCsv(), countiesGeoJson(), await countriesFile()];
  return parquetTables(
    cachedFolder("race", (folder) => {
      const options = { env: python(), stdio: "pipe" } as const;
      execFileSync("spatialbench-cli", ["--tables", "trip,building,customer", "--output-dir", folder], options);
      execFileSync("python3", [here("tables.py"), folder, ...sources], options);
    }),
  );
}

/** An engine that has been started for one query. */
export interface Engine {
  run(tables: Tables): Promise<{ seconds: number; rows: Rows }>;
  /** Bytes, as the sum of each process's peak. */
  peakMemory(): Promise<number>;
  close(): Promise<unknown>;
}

/** A peer lacks what the query needs, or is too slow at it. */
export class NoAnswer extends Error {}

export async function startGeoshard(sql: string): Promise<Engine> {
  const geo = await startLocal({ executors: 2 });
  return {
    async run(tables) {
      const start = performance.now();
      const rows = await rowsOf(geo.sql(sql, { tables }));
      return { seconds: (performance.now() - start) / 1000, rows };
    },
    async peakMemory() {
      const { pid, executors } = await geo.status();
      return executors.reduce((sum, executor) => sum + peakMemory(executor.pid), peakMemory(pid));
    },
    close: () => geo.close(),
  };
}

export function startPeer(name: string, sql: string): Engine {
  const child = spawn("python3", [here("peer.py"), name, sql], { env: python() });
  const closed = once(child, "close");
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  let errors = "";
  child.stderr.on("data", (text) => {
    errors += text;
  });
  return {
    async run(tables) {
      const limit = setTimeout(() => child.kill("SIGKILL"), PEER_SECONDS * 1000);
      child.stdin.write(`${JSON.stringify(tables)}\n`);
      const { done, value } = await lines.next().finally(() => clearTimeout(limit));
      if (!done) return JSON.parse(value);
      await closed;
      if (child.killed) throw new NoAnswer(`over ${PEER_SECONDS} s`);
      if (/st_knn does not exist/.test(errors)) throw new NoAnswer("has no nearest join");
      throw new Error(`${name} failed: ${errors}`);
    },
    peakMemory: async () => peakMemory(child.pid),
    close() {
      child.kill("SIGKILL");
      return closed;
    },
  };
}
