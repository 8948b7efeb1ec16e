import { spawnSync } from "node:child_process";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { firstDifference, rowsOf } from "../harness/answers.js";
import { useCluster } from "../harness/suite.js";
import { startDuckdb, TOLERANCE, type Tpch, tpch } from "../tpch/tpch.js";

const hasPip = spawnSync("python3", ["-m", "pip", "--version"]).status === 0;

// Where CI is set, a missing pip fails the suite.
describe.skipIf(!hasPip && !process.env.CI)("TPC-H at scale 0.01", () => {
  const suite = useCluster();
  let data: Tpch;
  let duckdb: Awaited<ReturnType<typeof startDuckdb>>;

  beforeAll(async () => {
    data = tpch(0.01);
    duckdb = await startDuckdb(data);
  });
  afterAll(() => duckdb?.close());

  test.each(Array.from({ length: 22 }, (_, i) => i + 1))("query %i gives DuckDB's answer", async (number) => {
    const sql = data.queries[number - 1];
    const expected = await duckdb.rows(sql);
    expect(expected.length).toBeGreaterThan(0);
    for (const strategy of [undefined, "partitioned"]) {
      const found = await rowsOf(suite.geo.sql(sql, { tables: data.tables, strategy }));
      expect(firstDifference(found, expected, TOLERANCE), strategy).toBeNull();
    }
  });
});
