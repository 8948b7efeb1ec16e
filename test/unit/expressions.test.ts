import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { foldConstants } from "../../services/core/functions/catalog/evaluate.js";
import { literal, substitute } from "../../services/core/functions/expression.js";
import { bindPlan } from "../../services/driver/sql/bind.js";
import { memorySources, nodesOf } from "./memory-sources.js";

const SEEDED = { seed: 1, numRuns: 300 };
const FIELDS = {
  id: "int64",
  fare: "double",
  tip: "double",
  Kind: "string",
  blob: "opaque",
  tags: "list",
  nothing: "null",
};
const column = (name, type) => ({ kind: "column", name, type });
const names = (columns) => columns.map(({ name }) => name);

const input = { dataset: "rows" };
const bind = (plan, types) => bindPlan(plan, memorySources({ rows: types }));
const bindPredicate = (condition, types) => bind({ filter: { input, condition } }, types);
const bindColumns = (columns, types) => bind({ project: { input, columns } }, types);
const bindOrder = (keys, types) => bind({ sort: { input, keys } }, types);
const bindAggregates = (aggregates, types, groupBy = [], having = "") =>
  bind({ aggregate: { input, groupBy, aggregates, having } }, types);
const nodeOf = ({ plan }, kind) => nodesOf(plan).find((node) => node.kind === kind);

/** The expression's value on each row, and then on a row of nulls. */
async function run(sql, types, rows) {
  const { plan } = await bindColumns([sql], types);
  const valueIn = (row, node) => row[Object.keys(types).indexOf(node.name)] ?? null;
  return [...rows, []].map((row) => {
    const filled = substitute(plan.columns[0].expression, (node) =>
      node.kind === "column" ? literal(valueIn(row, node), node) : undefined,
    );
    return foldConstants(filled).value;
  });
}

describe("names", () => {
  test.each([
    "left",
    "count",
    "distance",
    "query",
    "end",
    "order",
    "größe",
    "名前",
    "date",
    "desc",
    "t0",
    "grouped",
    "select",
    "from",
    "n".repeat(70),
  ])("a column may be called %s", async (name) => {
    const sql = `case when ${name} > 1 then ${name} + 1 end`;
    expect(await run(sql, { [name]: "int32" }, [[2]])).toEqual([3, null]);
    const [key] = (await bindOrder([`${name} desc`], { [name]: "int32" })).plan.keys;
    expect(key).toMatchObject({ expression: column(name, "int32"), descending: true, nullsFirst: true });
  });

  test("any name works bare as a whole list, and quoted inside an expression", async () => {
    await fc.assert(
      fc.asyncProperty(fc.string(), async (name) => {
        expect(await run(name, { [name]: "int32" }, [[2]])).toEqual([2, null]);
        expect(await run(`"${name.replaceAll('"', '""')}" + 1`, { [name]: "int32" }, [[2]])).toEqual([3, null]);
      }),
      SEEDED,
    );
  });

  test("the exact case wins, and another case must be unique", async () => {
    const types = { ab: "int32", AB: "int32", Cd: "int32" };
    expect(await run("AB * 10 + cd", types, [[1, 2, 3]])).toEqual([23, null]);
    await expect(run("Ab", types)).rejects.toThrow('could be "ab" or "AB"');
  });

  test("results have PostgreSQL's default names, made unique", async () => {
    const list =
      "kind, id::text, abs(fare), abs(tip), id + 1, case when true then 1 end, id::double precision x, tip as Y, *";
    const { columns } = await bindColumns([list], FIELDS);
    expect(names(columns).slice(0, 10).join(" ")).toBe("Kind id abs abs_2 ?column? case x Y id_2 fare");
  });

  test("aggregates are computed once each, and named after their column on a clash", async () => {
    const list = "count(*), sum(fare), sum(tip), sum(fare) / count(*) as mean, max(id) - id / 10 rest, upper(kind)";
    const query = await bindAggregates([list], FIELDS, ["kind, id / 10 as band"]);
    const { keys, calls } = nodeOf(query, "aggregate");
    expect(calls.map((each) => each.function)).toEqual(["count", "sum", "sum", "max"]);
    expect(names(query.columns.slice(2))).toEqual(["count", "sum_fare", "sum_tip", "mean", "rest", "upper"]);
    const rest = query.plan.columns.find((each) => each.column.name === "rest");
    expect(rest.expression.args).toMatchObject([calls[3].result, keys[1].column]);
  });

  test("an aggregate keeps its DISTINCT, ORDER BY and FILTER", async () => {
    const list = "st_makeline(distinct st_point(fare, tip) order by id desc nulls last, tip) filter (where id > 1)";
    const [line] = nodeOf(await bindAggregates([list], FIELDS), "aggregate").calls;
    expect(line).toMatchObject({
      distinct: true,
      filter: { name: ">" },
      order: [
        { expression: column("id", "int64"), descending: true, nullsFirst: false },
        { expression: column("tip", "double"), descending: false, nullsFirst: false },
        { expression: column("ordinal", "double"), descending: false, nullsFirst: false },
      ],
    });
  });

  test("a condition on groups names results, keys and aggregates of its own", async () => {
    const query = await bindAggregates(
      ["sum(fare) as fare"],
      FIELDS,
      ["id / 10 as band"],
      "fare > 1 and band < max(fare)",
    );
    const { keys, calls } = nodeOf(query, "aggregate");
    const [first, second] = nodeOf(query, "filter").conditions;
    expect(names(query.columns)).toEqual(["band", "fare"]);
    expect(first.args[0]).toMatchObject(calls[0].result);
    expect(second.args[0].args[0]).toMatchObject(keys[0].column);
    expect(calls[1]).toMatchObject({ function: "max", args: [{ name: "fare", id: calls[0].args[0].id }] });
  });

  test("a dot finds the field of a struct", async () => {
    const types = { categories: { type: "struct", children: [{ name: "primary", type: "string" }] } };
    expect((await bindColumns(["categories.primary"], types)).columns).toMatchObject([
      { name: "primary", type: "string" },
    ]);
  });
});

describe("usage errors", () => {
  const refused = (promise, message) =>
    expect(promise).rejects.toMatchObject({ code: "usage", message: expect.stringContaining(message) });

  test.each([
    ["frae > 1", 'Did you mean "fare"?'],
    ["st_aera(kind) > 1", "Did you mean st_area?"],
    ["constructor(id)", "no function"],
    ["kind > 1", "text and integer"],
    ["fare", "needs a boolean, not double"],
    ["fare > 'high'", '"high" is not a number'],
    ["tags = tags", "cannot take list"],
    ["count(*) > 1", "cannot be in a filter"],
    ["extract(hours_ from kind::date) = 1", "no unit"],
    ["1 < id < 3", "AND"],
    ["true; drop table x", "not expected"],
    ["true order by id", "Cannot read"],
    ["true union select 1", "not expected"],
    ["id in (select 1)", "not expected"],
    ["id in (select(1))", "not expected"],
    ["exists(values(1))", "not expected"],
    ["count(*) > 1", "--having"],
    ["true) or (true", "not expected"],
    ["true, true", "Cannot read"],
    ["kind = 'a", "not closed"],
    ["", "ends too early"],
  ])("%s says %s", (sql, message) => refused(bindPredicate(sql, FIELDS), message));

  test("depth and size are limited", async () => {
    await refused(bindPredicate(`${"(".repeat(9999)}true${")".repeat(9999)}`, FIELDS), "nested");
    await refused(bindPredicate(`${"not ".repeat(200)}true`, FIELDS), "nested");
    await refused(bindPredicate(`id${" + 1".repeat(200)} > 0`, FIELDS), "nested");
    await refused(bindPredicate(`${"(".repeat(25)}true${" between true and true)".repeat(25)}`, FIELDS), "too large");
  });

  test("sort keys and aggregates say what to write instead", async () => {
    await refused(bindOrder(["count(*) desc"], FIELDS), "column name or alias");
    await refused(bindOrder(["blob"], FIELDS), "opaque");
    await refused(bindAggregates(["fare + count(*)"], FIELDS), '"fare" is not a group key');
    await refused(bindAggregates(["sum(max(fare))"], FIELDS), "inside another aggregate");
    await refused(bindAggregates(["sum(kind)"], FIELDS), "cannot take text");
  });

  test("any run of tokens is an expression or a usage error", async () => {
    const words =
      "id fare kind 1 'a' null ( ) , + - * = and not in is between like case when then end :: int cast as abs distinct order by desc from filter where";
    await fc.assert(
      fc.asyncProperty(fc.array(fc.constantFrom(...words.split(" ")), { maxLength: 8 }), async (tokens) => {
        await bindColumns([tokens.join(" ")], FIELDS).catch((error) => expect(error.code, error.stack).toBe("usage"));
      }),
      { ...SEEDED, numRuns: 5000 },
    );
  });
});
