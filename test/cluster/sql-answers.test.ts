import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { duck } from "../harness/columnar.js";
import { hasPostgis, type Postgis, startPostgis } from "../harness/postgis.js";
import { useCluster } from "../harness/suite.js";
import { answerFiles, type Case, casesOf, sqlFile } from "../sql/answers.js";
import { ourResult, postgisResult, type Result } from "../sql/results.js";

const WAYS = [{}, { unoptimized: true }, { strategy: "partitioned" }];

function expectRows(found: Result, { result, isOrdered }: Case, where: string) {
  const arranged = ({ names, rows }: Result) => ({ names, rows: isOrdered ? rows : rows.toSorted() });
  expect(arranged(found), where).toEqual(arranged(result));
}

describe("geoshard gives the recorded answers", () => {
  const suite = useCluster();
  const placed = (sql: string) => sql.replaceAll("{folder}", suite.cluster.folder);

  beforeAll(async () => {
    await duck(placed(sqlFile("files.sql")));
    await suite.geo.sql(sqlFile("tables.sql")).collect();
  });

  describe.each(answerFiles())("%s", (file) => {
    test.each(casesOf(file).map((one) => [one.name, one] as const))("%s", async (_, one) => {
      const { sql, params, errors } = one;
      const run = (way = {}) => ourResult(suite.geo.sql(placed(sql), { params, ...way }));
      if (errors.length > 0) {
        const error = await run().then(
          () => expect.unreachable("It gave rows."),
          (thrown) => thrown,
        );
        expect(error.code, error.message).not.toBe("internal");
        for (const part of errors) expect(error.message).toContain(part);
        return;
      }
      // A statement that writes cannot run twice.
      for (const way of /^(create|insert|drop|copy)/im.test(sql) ? [{}] : WAYS) {
        const found = await run(way);
        expectRows(found, one, JSON.stringify(way));
        if (way === WAYS[0]) expect(found.warnings).toEqual(one.warnings.map((part) => expect.stringContaining(part)));
      }
    });
  });
});

// Where CI is set, a missing PostGIS fails the suite.
describe.skipIf(!hasPostgis() && !process.env.CI)("the recorded answers are PostGIS's", () => {
  let postgis: Postgis;

  beforeAll(async () => {
    postgis = await startPostgis();
    await postgis.query(`SET timezone = 'UTC'; ${sqlFile("tables.sql")}`);
  });
  afterAll(() => postgis?.close());

  test.each(answerFiles())("%s", async (file) => {
    for (const one of casesOf(file)) {
      if (one.postgis === null) continue;
      const result = postgisResult(postgis, one.postgis, one.params);
      if (one.errors.length > 0) await expect(result, one.name).rejects.toThrow();
      else expectRows(await result, one, one.name);
    }
  });
});
