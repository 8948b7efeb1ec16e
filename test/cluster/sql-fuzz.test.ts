import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { hasPostgis } from "../harness/postgis.js";
import { type Fuzzer, failureText, startFuzzer, type Tally } from "../sql/fuzz.js";

const COUNT = 500;

const FEATURES = [
  ...["LEFT JOIN", "RIGHT JOIN", "FULL JOIN", "CROSS JOIN", "USING", "LATERAL", "ST_KNN", "<->", "&&", "ST_DWithin"],
  ...["NOT EXISTS", "NOT IN (SELECT", "ANY (", "ALL (SELECT", "WITH", "UNION (", "INTERSECT", "EXCEPT", "VALUES"],
  ...["ROLLUP", "HAVING", "FILTER", "(DISTINCT", "DISTINCT ON", " ROWS ", " RANGE ", " GROUPS ", "OFFSET"],
];

// Where CI is set, a missing PostGIS fails the suite.
describe.skipIf(!hasPostgis() && !process.env.CI)("generated queries", () => {
  let fuzzer: Fuzzer;
  let tally: Tally;

  beforeAll(async () => {
    fuzzer = await startFuzzer();
    tally = await fuzzer.run(1, COUNT);
  }, 600_000);
  afterAll(() => fuzzer?.close());

  test("give PostGIS's answers, with the rules off, on 1 and 3 executors and with each join strategy", async () => {
    const [first, ...rest] = tally.failures;
    expect((first ? [await fuzzer.shrink(first), ...rest] : []).map(failureText)).toEqual([]);
  });

  test("are valid, and mostly have rows", () => {
    expect(tally.skipped.length).toBeLessThan(COUNT * 0.02);
    expect(tally.withRows.length).toBeGreaterThan(COUNT * 0.6);
  });

  test("use every feature in some query that has rows", () => {
    expect(FEATURES.filter((feature) => !tally.withRows.some((sql) => sql.includes(feature)))).toEqual([]);
  });
});
