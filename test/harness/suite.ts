/** The harness as Vitest hooks. */
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach } from "vitest";
import { TestCluster, type TestClusterOptions } from "./cluster.js";

import { geoshard } from "./command.js";
import { hasPostgis, type Postgis, startPostgis } from "./postgis.js";

export { geoshard, startCommand } from "./command.js";

/** One cluster for the enclosing suite. A failed test prints what it logged meanwhile. */
export function useCluster(options: TestClusterOptions = {}) {
  let cluster: TestCluster;
  let files = 0;
  beforeAll(async () => {
    cluster = await TestCluster.start(options);
  });
  beforeEach(({ onTestFailed }) => {
    const from = cluster.logs().length;
    onTestFailed(() => console.error(cluster.logs().slice(from).slice(-8000)));
  });
  afterAll(() => cluster?.close());
  return {
    get cluster() {
      return cluster;
    },
    get geo() {
      return cluster.geo;
    },
    /** Writes a new file whose name ends in `name`, and returns its path. */
    file(name: string, content: string | Uint8Array) {
      const path = join(cluster.folder, `${++files}-${name}`);
      writeFileSync(path, content);
      return path;
    },
    /** Writes files by their paths into a folder of that name, and returns its path. */
    folder(name: string, contents: Record<string, string | Uint8Array>) {
      const folder = join(cluster.folder, name);
      for (const [path, content] of Object.entries(contents)) {
        mkdirSync(join(folder, path, ".."), { recursive: true });
        writeFileSync(join(folder, path), content);
      }
      return folder;
    },
    /** Runs the command against this cluster. */
    command: (...args: string[]) => geoshard([...args, "--driver", cluster.driver.address]),
  };
}

/** Where CI is set, a missing PostGIS fails a suite instead. */
export const NO_POSTGIS = !hasPostgis() && !process.env.CI;

/** One PostGIS server for the enclosing suite, which first runs `setup`. */
export function usePostgis(setup: string) {
  let server: Postgis;
  beforeAll(async () => {
    server = await startPostgis();
    await server.query(setup);
  }, 60_000);
  afterAll(() => server?.close());
  return {
    get server() {
      return server;
    },
  };
}

/** Runs an action and returns its value with the job's statistics. */
export async function withStats(action) {
  const seen = [];
  const value = await action({ onStats: (stats) => seen.push(stats) });
  return { value, stats: seen[0] };
}

/** A dataset's rows with geometries as WKT and times as ISO text, the types of its columns, and its warnings. */
export async function outcomeOf(dataset) {
  const [warnings, schemas] = [[], []];
  const rows = await dataset.collect({
    onWarning: (text) => warnings.push(text),
    onSchema: (one) => schemas.push(one),
  });
  const plain = (value) => (value?.toWkt ? value.toWkt() : value instanceof Date ? value.toISOString() : value);
  return {
    rows: rows.map((row) => Object.fromEntries(Object.entries(row).map(([name, value]) => [name, plain(value)]))),
    types: Object.fromEntries(schemas[0].fields.map(({ name, type }) => [name, type])),
    crs: schemas[0].crs?.name,
    warnings,
  };
}
