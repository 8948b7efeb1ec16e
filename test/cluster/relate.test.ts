import { describe, expect, test } from "vitest";
import { relateCases } from "../harness/relate-cases.js";
import { wktCsv } from "../harness/shapes.js";
import { useCluster } from "../harness/suite.js";

const cases = relateCases();
const OPERATIONS = {
  intersects: "intersects",
  contains: "contains",
  within: "within",
  covers: "covers",
  coveredBy: "covered-by",
  touches: "touches",
  crosses: "crosses",
  overlaps: "overlaps",
  equalsTopo: "equals",
};
const PLANS = [{ strategy: "broadcast" }, { strategy: "partitioned", partitions: 5 }];

const hasEmpty = ({ a, b }) => !/\d/.test(a) || !/\d/.test(b);
const describeCase = ({ file, a, op, arg, b, expected }) => `${file}: ${a} ${op} ${arg ?? ""} ${b} is ${expected}`;

function casesOf(operation) {
  const found = cases.filter(({ op }) => op === operation);
  expect(found.length).toBeGreaterThan(0);
  return found;
}

describe.skipIf(cases.length === 0).each(PLANS)("JTS's cases in a $strategy join", (plan) => {
  const suite = useCluster();

  /** Joins all the first shapes to all the second ones, and keeps the pairs that are cases, by position. */
  async function joined(batch, options) {
    const side = (key) => suite.geo.read(suite.file(`${key}.csv`, wktCsv(batch.map((one) => ({ wkt: one[key] })))));
    const columns = ["id", "id_right", ...(options.predicate ? [] : ["distance"])];
    const rows = await side("a")
      .join(side("b"), { ...options, ...plan })
      .select(columns)
      .collect();
    return new Map(rows.filter((row) => row.id === row.id_right).map((row) => [row.id, row]));
  }

  async function wrong(batch, options, matchesWhen = "true") {
    const matched = await joined(batch, options);
    return batch
      .filter((one, id) => matched.has(id) !== (one.expected === matchesWhen && !hasEmpty(one)))
      .map(describeCase);
  }

  test.each(Object.entries(OPERATIONS))("%s has the published answers", async (operation, predicate) => {
    expect(await wrong(casesOf(operation), { predicate })).toEqual([]);
  });

  test("ST_Relate fits the published patterns, as a value and as a join", async () => {
    const all = casesOf("relate");
    const [a, b] = ["a", "b"].map((key) =>
      suite.geo.read(suite.file(`${key}.csv`, wktCsv(all.map((one) => ({ wkt: one[key] }))))),
    );
    const options = { tables: { a, b }, strategy: plan.strategy };
    const matrices = await suite.geo
      .sql("select ST_Relate(a.geometry, b.geometry) as matrix from a join b using (id) order by id", options)
      .collect();
    const fits = (matrix, pattern) => new RegExp(pattern.replaceAll("*", ".").replaceAll("T", "[012]")).test(matrix);
    expect(all.length).toBe(314);
    expect(
      all.filter((one, id) => String(fits(matrices[id].matrix, one.arg)) !== one.expected).map(describeCase),
    ).toEqual([]);
    for (const pattern of new Set(all.map(({ arg }) => arg))) {
      const on = `ST_Relate(a.geometry, b.geometry, '${pattern}')`;
      const ids = all.flatMap(({ arg }, id) => (arg === pattern ? [id] : []));
      const sql = `select a.id from a join b on ${on} where a.id in (${ids}) and b.id in (${ids}) and a.id - b.id = 0 order by 1`;
      const found = (await suite.geo.sql(sql, options).collect()).map(({ id }) => id);
      expect(found, pattern).toEqual(ids.filter((id) => all[id].expected === "true"));
    }
  });

  test("disjoint shapes are those that do not intersect", async () => {
    expect(await wrong(casesOf("disjoint"), { predicate: "intersects" }, "false")).toEqual([]);
  });

  test("shapes are within the published distances", async () => {
    const all = casesOf("isWithinDistance");
    for (const limit of new Set(all.map(({ arg }) => arg))) {
      const batch = all.filter(({ arg }) => arg === limit);
      expect(await wrong(batch, { distance: Number(limit) })).toEqual([]);
    }
  });

  test("distance and nearest joins report the published distances, and none to an empty shape", async () => {
    const batch = casesOf("distance");
    for (const options of [{ distance: 1e6 }, { nearest: batch.length }]) {
      const matched = await joined(batch, options);
      for (const [id, one] of batch.entries()) {
        const expected = hasEmpty(one) ? undefined : expect.closeTo(Number(one.expected), 10);
        expect(matched.get(id)?.distance, describeCase(one)).toEqual(expected);
      }
    }
  });
});
