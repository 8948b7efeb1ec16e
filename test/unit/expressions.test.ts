import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { narrowInteger } from "../../services/core/columns/schema.js";
import { bindAggregates, bindColumns, bindOrder, bindPredicate } from "../../services/core/expressions/bind.js";
import { compile } from "../../services/core/expressions/evaluate.js";
import { likeMatcher } from "../../services/core/expressions/like.js";
import { batchOf, pick } from "../../services/core/rows/batch.js";
import { BlockBuilder } from "../../services/core/rows/builder.js";

const SEEDED = { seed: 1, numRuns: 300 };
const fieldsOf = (types) => Object.entries(types).map(([name, type]) => ({ name, type }));
const FIELDS = fieldsOf({
  id: "int64",
  fare: "double",
  tip: "double",
  Kind: "string",
  blob: "opaque",
  tags: "list",
  nothing: "null",
});
const column = (name, type) => ({ kind: "column", name, type });
const names = (columns) => columns.map(({ name }) => name);

/** The expression's value on each row, and then on a row of -1. */
async function run(sql, types = {}, rows = [[]]) {
  const fields = fieldsOf(types);
  const builder = new BlockBuilder(fields);
  for (const row of rows) {
    builder.beginRow();
    for (const [field, value] of row.entries()) builder.setValue(field, value);
    builder.endRow(0);
  }
  const picks = Int32Array.from([...rows.keys(), -1]);
  const [{ expression }] = await bindColumns([sql], fields, []);
  const read = (await compile(expression))(pick(batchOf(builder.finish()), picks));
  return Array.from(picks, (_, row) => read(row));
}

describe("values", () => {
  test("64-bit arithmetic is exact or an error", async () => {
    const integer = fc.oneof(
      fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
      fc.bigInt(-(2n ** 53n) - 9n, 2n ** 53n + 9n),
      fc.bigInt(-9n, 9n),
    );
    const exact = {
      "+": (a, b) => a + b,
      "-": (a, b) => a - b,
      "*": (a, b) => a * b,
      "/": (a, b) => a / b,
      "%": (a, b) => a % b,
    };
    await fc.assert(
      fc.asyncProperty(integer, integer, fc.constantFrom(...Object.keys(exact)), async (a, b, op) => {
        const result = run(`a ${op} ${b}`, { a: "int64" }, [[narrowInteger(a)]]);
        if (b === 0n && "/%".includes(op)) return void (await expect(result).rejects.toThrow("Division by zero"));
        const wanted = exact[op](a, b);
        if (BigInt.asIntN(64, wanted) !== wanted) await expect(result).rejects.toThrow("out of range");
        else expect(await result).toEqual([narrowInteger(wanted), null]);
      }),
      SEEDED,
    );
  });

  test("a comparison with a literal is exact around 2^53, on either side", async () => {
    const values = [-1n, 1n].flatMap((sign) => [-2n, -1n, 0n, 1n, 2n].map((step) => sign * (2n ** 53n + step)));
    const rows = values.map((value) => [narrowInteger(value)]);
    for (const limit of values) {
      expect(await run(`a = ${limit}`, { a: "int64" }, rows)).toEqual([...values.map((a) => a === limit), null]);
      expect(await run(`${limit} < a`, { a: "int64" }, rows)).toEqual([...values.map((a) => limit < a), null]);
      expect(await run(`a in (${limit})`, { a: "int64" }, rows)).toEqual([...values.map((a) => a === limit), null]);
    }
  });

  test("text compares as its UTF-8 bytes do", async () => {
    const text = fc.string({ unit: fc.constantFrom("a", "'", "é", "\uffee", "😀", "😁"), maxLength: 3 });
    await fc.assert(
      fc.asyncProperty(text, text, async (a, b) => {
        const order = Buffer.compare(Buffer.from(a), Buffer.from(b));
        const quoted = `'${b.replaceAll("'", "''")}'`;
        expect(await run(`a < ${quoted}`, { a: "string" }, [[a]])).toEqual([order < 0, null]);
        expect(await run(`a <> ${quoted}`, { a: "string" }, [[a]])).toEqual([order !== 0, null]);
      }),
      SEEDED,
    );
  });

  test("LIKE agrees with a regular expression, and ends on a pattern that would make one backtrack", () => {
    const of = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 });
    fc.assert(
      fc.property(of("a", "b", "😀"), of("a", "b", "😀", "%", "_"), (text, pattern) => {
        const regex = new RegExp(`^${pattern.replaceAll("%", ".*").replaceAll("_", ".")}$`, "u");
        return likeMatcher(pattern)(text) === regex.test(text);
      }),
      { ...SEEDED, numRuns: 5000 },
    );
    expect(likeMatcher(`${"%a".repeat(50)}b`)("a".repeat(20_000))).toBe(false);
  });

  test("a branch that no row takes cannot fail", async () => {
    expect(await run("case when a > 0 then 1 / 0 else 7 end", { a: "int32" }, [[0]])).toEqual([7, 7]);
  });

  test("a column of no type fits anywhere", async () => {
    for (const sql of ["a + 1", "a = 'x'", "upper(a)", "st_x(a)", "not a", "a || a", "a < a", "a in (1)"]) {
      expect(await run(sql, { a: "null" }, [[null]]), sql).toEqual([null, null]);
    }
  });

  test("an IN list may have 100,000 values", async () => {
    const list = Array.from({ length: 100_000 }, (_, i) => i * 2 - 1000).join(",");
    expect(await run(`a in (${list})`, { a: "int64" }, [[-4], [5]])).toEqual([true, false, null]);
  });
});

describe("names", () => {
  test.each(["left", "count", "distance", "query", "end", "order", "größe", "名前", "date", "desc", "t0", "grouped"])(
    "a column may be called %s",
    async (name) => {
      const sql = `case when ${name} > 1 then ${name} + 1 end`;
      expect(await run(sql, { [name]: "int32" }, [[2]])).toEqual([3, null]);
      const [key] = await bindOrder([`${name} desc`], fieldsOf({ [name]: "int32" }));
      expect(key).toEqual({ expression: column(name, "int32"), descending: true, nullsFirst: true });
    },
  );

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
    const columns = await bindColumns([list], FIELDS, FIELDS.slice(0, 2));
    expect(names(columns).join(" ")).toBe("Kind id abs abs_2 ?column? case x Y id_2 fare");
  });

  test("aggregates are computed once each, and named after their column on a clash", async () => {
    const keys = await bindColumns(["kind, id / 10 as band"], FIELDS, []);
    const list = "count(*), sum(fare), sum(tip), sum(fare) / count(*) as mean, max(id) - id / 10 rest, upper(kind)";
    const { aggregations, columns } = await bindAggregates([list], FIELDS, keys);
    expect(aggregations.map((each) => each.function)).toEqual(["count", "sum", "sum", "max"]);
    expect(names(columns)).toEqual(["count", "sum_fare", "sum_tip", "mean", "rest", "upper"]);
    expect(columns[4].expression.args).toEqual([column(aggregations[3].name, "int64"), column("band", "int64")]);
  });

  test("an aggregate keeps its DISTINCT, ORDER BY and FILTER", async () => {
    const list = "st_makeline(distinct st_point(fare, tip) order by id desc nulls last, tip) filter (where id > 1)";
    const [line] = (await bindAggregates([list], FIELDS, [])).aggregations;
    expect(line).toMatchObject({
      distinct: true,
      argument: { name: "case", type: "geometry" },
      orderBy: [
        { expression: column("id", "int64"), descending: true, nullsFirst: false },
        { expression: column("tip", "double"), descending: false, nullsFirst: false },
      ],
    });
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
    await refused(bindAggregates(["fare + count(*)"], FIELDS, []), '"fare" is not a group key');
    await refused(bindAggregates(["sum(max(fare))"], FIELDS, []), "inside another aggregate");
    await refused(bindAggregates(["sum(kind)"], FIELDS, []), "cannot take text");
  });

  test("any run of tokens is an expression or a usage error", async () => {
    const words =
      "id fare kind 1 'a' null ( ) , + - * = and not in is between like case when then end :: int cast as abs distinct order by desc from filter where";
    await fc.assert(
      fc.asyncProperty(fc.array(fc.constantFrom(...words.split(" ")), { maxLength: 8 }), async (tokens) => {
        await bindColumns([tokens.join(" ")], FIELDS, []).catch((error) =>
          expect(error.code, error.stack).toBe("usage"),
        );
      }),
      { ...SEEDED, numRuns: 5000 },
    );
  });
});
