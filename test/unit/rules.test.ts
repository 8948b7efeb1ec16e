import { describe, expect, test } from "vitest";
import { estimate } from "../../services/driver/plan/estimate/estimate.js";
import { columnsUsedBy, inputsOf, outputOf } from "../../services/driver/plan/logical/walk.js";
import { optimize } from "../../services/driver/plan/optimize/optimize.js";
import { printPlan } from "../../services/driver/plan/optimize/print.js";
import { generate } from "../sql/generate/generate.js";
import { TABLES } from "../sql/generate/tables.js";
import { PLAN_TABLES } from "../sql/plan-tables.js";
import { bound, planCasesOf, planFiles, planOf } from "../sql/plans.js";

describe.each(planFiles())("%s", (file) => {
  test.each(planCasesOf(file))("$name", async ({ sql, plan, error }) => {
    if (error) await expect(planOf(sql)).rejects.toThrow(error);
    else expect(printPlan(await planOf(sql))).toBe(plan);
  });
});

/** What is wrong with a plan that the physical planner is to run. */
function faultsOf(root, needed): string[] {
  const faults: string[] = [];
  const made = new Set<number>();
  const definitions = new Map();
  const check = (columns, plans, what) => {
    const given = new Map(plans.flatMap(outputOf).map(({ id, type }) => [id, type]));
    for (const { id, name, type } of columns) if (given.get(id) !== type) faults.push(`${what} lacks ${name}`);
  };
  function visit(node) {
    const inputs = inputsOf(node);
    check(columnsUsedBy(node), inputs, node.kind);
    if (node.lateral || node.test) faults.push("a subquery is left");
    const passed = new Set(inputs.flatMap(outputOf).map(({ id }) => id));
    const output = outputOf(node);
    if (new Set(output.map(({ id }) => id)).size < output.length) faults.push(`${node.kind} gives a column twice`);
    for (const { id, name } of output.filter((column) => !passed.has(column.id))) {
      if (made.has(id)) faults.push(`${name} is made twice`);
      made.add(id);
    }
    inputs.forEach(visit);
    if (node.kind !== "shared") return;
    const sources = node.columns.map(({ column, from }) => ({ ...column, id: from }));
    check(sources, [node.definition], "a definition");
    if (!definitions.has(node.id)) {
      definitions.set(node.id, node.definition);
      visit(node.definition);
    } else if (definitions.get(node.id) !== node.definition) faults.push(`${node.name} has two definitions`);
  }
  check(needed, [root], "the result");
  visit(root);
  return faults;
}

test("the plan of a generated query names only columns that its inputs give, and has no subquery left", async () => {
  const TYPES = { integer: "int64", text: "string" };
  const tables = Object.fromEntries(
    TABLES.map(({ name, columns }, i) => {
      const fields = columns.map((column) => ({ name: column.name, type: TYPES[column.type] ?? column.type }));
      // Sizes that differ widely, so that each choice by size is made both ways.
      const size = { rows: 10 ** (i + 1), splits: [{ rows: 10 ** (i + 1), bytes: 1 }] };
      return [name, { ...PLAN_TABLES[i % 3 ? "airports" : "saved"], ...size, name, schema: { fields, crs: null } }];
    }),
  );
  const count = Number(process.env.GEOSHARD_PLAN_SEEDS ?? 200);
  let refused = 0;
  for (let seed = 0; seed < count; seed++) {
    const { sql } = generate(seed);
    // The generator writes a few queries that PostgreSQL refuses too.
    const query = await bound(sql, tables).catch(() => void refused++);
    if (!query) continue;
    const { plan, columns } = query;
    for (const unoptimized of [false, true])
      expect(faultsOf(optimize(plan, columns, { unoptimized }), columns), sql).toEqual([]);
  }
  expect(refused).toBeLessThan(count / 50);
});

describe("estimates", () => {
  const sizeOf = async (sql: string) => estimate(await planOf(sql));

  // The true counts are those of rows that are spread evenly within each split's bounds.
  test.each([
    ["select id from trips where driver = 7", 80],
    ["select id from trips where day >= '2024-02-01' and day < '2024-03-01'", 320_000],
    ["select t.id from trips t join drivers d on d.id = t.driver", 4_000_000],
    ["select t.id from trips t join zones z on z.id = t.zone where z.borough = 2", 800_000],
    ["select id from trips where zone in (select id from zones where borough = 2)", 800_000],
    ["select zone, count(*) from trips group by 1", 300],
    ["select id from points where geometry && ST_MakeEnvelope(1, 0, 5, 5)", 50_000],
    ["select a.id from airports a join points p on ST_KNN(a.geometry, p.geometry, 5)", 15_000],
  ])("%s gives about %d rows", async (sql, rows) => {
    expect((await sizeOf(sql)).rows / rows).toBeCloseTo(1, 1);
  });

  test.each([
    ["select id from trips", 4_000_000, true],
    ["select id from trips limit 10 offset 3999995", 5, true],
    ["select count(*) from trips where fare > 5", 1, true],
    ["select id from trips where fare > 5 limit 10", 10, false],
    ["select 1 from zones, boroughs", 1500, true],
    ["select 1 from zones z full join boroughs b on z.borough = b.id", 1505, false],
    ["select unnest(tags) from places", Infinity, false],
  ])("%s gives at most %d rows", async (sql, mostRows, isExact) => {
    expect(await sizeOf(sql)).toMatchObject({ mostRows, isExact });
  });

  test("bytes count only the columns that are given", async () => {
    expect((await sizeOf("select id, fare from trips")).bytes).toBe(4_000_000 * 16);
  });
});
