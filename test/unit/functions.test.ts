import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Batch, Selection } from "../../services/core/columns/batch.js";
import { vectorOf } from "../../services/core/columns/build.js";
import { narrowInteger } from "../../services/core/columns/schema.js";
import {
  compile,
  compileFilter,
  compileSelection,
  foldConstants,
} from "../../services/core/functions/catalog/evaluate.js";
import { expressionText, isStrict, mayFail } from "../../services/core/functions/catalog/properties.js";
import { resolveCall } from "../../services/core/functions/catalog/resolve.js";
import { LikePattern } from "../../services/core/functions/scalar/like.js";
import { asList, castTo } from "../../services/core/functions/typing/coerce.js";
import { listOf, membersOf } from "../../services/core/rows/nested.js";
import { column, expressionOf, fn, run } from "../harness/calls.js";

const SEEDED = { seed: 1, numRuns: 300 };
const cast = (value, type) => castTo(expressionOf(value), type);

describe("values", () => {
  const wide = column(0, "int64");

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
        const result = run(fn(op, wide, b), [[narrowInteger(a)]]);
        if (b === 0n && "/%".includes(op)) return void (await expect(result).rejects.toThrow("Division by zero"));
        const wanted = exact[op](a, b);
        if (BigInt.asIntN(64, wanted) !== wanted) await expect(result).rejects.toThrow("out of range");
        else expect(await result).toEqual([narrowInteger(wanted), null]);
      }),
      { ...SEEDED, numRuns: 2000 },
    );
  });

  test("a comparison with a literal is exact around 2^53, on either side", async () => {
    const values = [-1n, 1n].flatMap((sign) => [-2n, -1n, 0n, 1n, 2n].map((step) => sign * (2n ** 53n + step)));
    const rows = values.map((value) => [narrowInteger(value)]);
    for (const limit of values) {
      expect(await run(fn("=", wide, limit), rows)).toEqual([...values.map((a) => a === limit), null]);
      expect(await run(fn("<", limit, wide), rows)).toEqual([...values.map((a) => limit < a), null]);
      expect(await run(fn("in", wide, limit), rows)).toEqual([...values.map((a) => a === limit), null]);
    }
  });

  test("text compares as its UTF-8 bytes do", async () => {
    const text = fc.string({ unit: fc.constantFrom("a", "'", "é", "\uffee", "😀", "😁"), maxLength: 3 });
    await fc.assert(
      fc.asyncProperty(text, text, async (a, b) => {
        const order = Buffer.compare(Buffer.from(a), Buffer.from(b));
        expect(await run(fn("<", column(0, "string"), b), [[a]])).toEqual([order < 0, null]);
        expect(await run(fn("<>", column(0, "string"), b), [[a]])).toEqual([order !== 0, null]);
      }),
      SEEDED,
    );
  });

  test("LIKE agrees with a regular expression, and ends on a pattern that would make one backtrack", () => {
    const matches = (pattern, text) => new LikePattern(pattern).matches(Buffer.from(text), 0, Buffer.byteLength(text));
    const of = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 });
    fc.assert(
      fc.property(of("a", "b", "😀"), of("a", "b", "😀", "%", "_"), (text, pattern) => {
        const regex = new RegExp(`^${pattern.replaceAll("%", ".*").replaceAll("_", ".")}$`, "u");
        return matches(pattern, text) === regex.test(text);
      }),
      { ...SEEDED, numRuns: 5000 },
    );
    for (const end of ["b", "b%"]) expect(matches(`${"%a".repeat(50)}${end}`, "a".repeat(20_000))).toBe(false);
  });

  test("a branch that no row takes cannot fail", async () => {
    expect(await run(fn("case", fn(">", column(0, "int32"), 0), fn("/", 1, 0), 7), [[0]])).toEqual([7, 7]);
  });

  test("a column of no type fits anywhere", async () => {
    const a = column(0, "null");
    const calls = [
      ["+", a, 1],
      ["=", a, "x"],
      ["upper", a],
      ["st_x", a],
      ["not", a],
      ["||", a, a],
      ["<", a, a],
      ["in", a, 1],
    ];
    for (const [name, ...args] of calls) expect(await run(fn(name, ...args), [[null]]), name).toEqual([null, null]);
  });

  test("an IN list may have 100,000 values", async () => {
    const list = Array.from({ length: 100_000 }, (_, i) => expressionOf(i * 2 - 1000));
    expect(await run(resolveCall("in", [wide, ...list]), [[-4], [5]])).toEqual([true, false, null]);
  });

  test("nested conditions and choices agree with three-valued logic, a row at a time", async () => {
    const RULES = {
      and: (...xs) => (xs.includes(false) ? false : xs.includes(null) ? null : true),
      or: (...xs) => (xs.includes(true) ? true : xs.includes(null) ? null : false),
      not: (x) => (x === null ? null : !x),
      "is null": (x) => x === null,
      "is false": (x) => x === false,
      "is distinct from": (x, y) => x !== y,
      nullif: (x, y) => (x === y ? null : x),
      in: (x, ...ys) => (x === null ? null : ys.includes(x) || (ys.includes(null) ? null : false)),
      case: (when, then, otherwise) => (when ? then : otherwise),
      coalesce: (x, y, z) => x ?? y ?? z,
      least: (...xs) => (xs.includes(false) ? false : xs.includes(true) || null),
    };
    const { tree } = fc.letrec((tie) => ({
      tree: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom(0, 1, 2, true, false, null),
        ...Object.keys(RULES).map((name) =>
          fc.tuple(
            fc.constant(name),
            ...Array(RULES[name].length > 0 && name !== "in" ? RULES[name].length : 3).fill(tie("tree")),
          ),
        ),
      ),
    }));
    const built = (node) =>
      Array.isArray(node)
        ? fn(node[0], ...node.slice(1).map(built))
        : typeof node === "number"
          ? column(node, "boolean")
          : cast(node, "boolean");
    const meant = (node, row) =>
      Array.isArray(node)
        ? RULES[node[0]](...node.slice(1).map((arg) => meant(arg, row)))
        : typeof node === "number"
          ? row[node]
          : node;
    const three = [true, false, null];
    const rows = three.flatMap((a) => three.flatMap((b) => three.map((c) => [a, b, c])));
    await fc.assert(
      fc.asyncProperty(tree, async (node) => {
        expect(await run(built(node), rows.slice(0, -1))).toEqual(rows.map((row) => meant(node, row)));
      }),
      SEEDED,
    );
  });

  test("the parts of a timestamp are those of Date, in a batch and beyond 2^53 microseconds", async () => {
    const PARTS = {
      month: (date) => date.getUTCMonth() + 1,
      day: (date) => date.getUTCDate(),
      dow: (date) => date.getUTCDay(),
      hour: (date) => date.getUTCHours(),
      year: (date) => date.getUTCFullYear() - Number(date.getUTCFullYear() <= 0),
    };
    const time = column(0, "timestamp");
    for (const most of [4e12, 8e15]) {
      const dates = fc
        .sample(fc.integer({ min: -most, max: most }), { seed: 1, numRuns: 5000 })
        .map((ms) => new Date(ms));
      const micros = (ms) => narrowInteger(BigInt(ms) * 1000n);
      const rows = dates.map((date) => [micros(date.getTime())]);
      for (const [unit, part] of Object.entries(PARTS)) {
        expect(await run(fn("extract", unit, time), rows), unit).toEqual([...dates.map(part), null]);
      }
      const firsts = dates.map((date) => micros(new Date(new Date(date).setUTCDate(1)).setUTCHours(0, 0, 0, 0)));
      expect(await run(fn("date_trunc", "month", time), rows)).toEqual([...firsts, null]);
    }
  });

  test("a sum of bigints stays exact, and divides as a decimal", async () => {
    const sum = column(0, { type: "int64", decimal: true });
    expect(await run(fn("+", sum, 1), [[2n ** 53n]])).toEqual([2n ** 53n + 1n, null]);
    expect(await run(fn("/", fn("coalesce", fn("*", sum, 1), 0), 10), [[1]])).toEqual([0.1, 0]);
    expect(await run(fn("/", cast(sum, "bigint"), 10), [[1]])).toEqual([0, null]);
    expect(await run(fn("round", fn("/", sum, 2)), [[5]])).toEqual([3, null]);
  });
});

describe("work that is not done", () => {
  const [a, b] = [column(0, "int32"), column(1, "int32")];

  /** A column that notes the rows that are asked of it. */
  function watched(values) {
    const vector = vectorOf("int32", values.length, (row) => values[row]);
    const asked = [];
    const take = (rows) => {
      asked.push(...(rows ?? values.keys()));
      return vector.take(rows);
    };
    return { asked, length: values.length, take };
  }

  test("a later condition reads only the rows that the earlier ones left", async () => {
    const condition = fn("and", fn("<>", a, 0), fn(">", fn("/", b, a), 2));
    const results = [
      [compile, (vector) => [0, 1, 2, 3].filter((row) => vector.get(row))],
      [compileSelection, (rows) => [...rows]],
      [compileFilter, (batch) => [...batch.vector(0).values].map((value) => [0, 5, 0, 1].indexOf(value))],
    ];
    for (const [make, rowsOf] of results) {
      const lazy = watched([9, 9, 9, 9]);
      const result = (await make(condition, [a, b]))(Batch.of(4, [watched([0, 5, 0, 1]), lazy]));
      expect([rowsOf(result), lazy.asked]).toEqual([[3], [1, 3]]);
    }
  });

  test("an expression of one encoded column is computed on its dictionary, unless it may fail", async () => {
    const dictionary = watched([0, 5]);
    const batch = (...codes) => new Batch(codes.length, [new Selection(dictionary, Int32Array.from(codes), true)]);
    const values = (vector) => Array.from({ length: vector.length }, (_, row) => vector.get(row));
    const label = await compile(fn("coalesce", cast(a, "text"), "none"), [a]);
    expect(values(label(batch(1, -1, 0, 1)))).toEqual(["5", "none", "0", "5"]);
    expect(values(label(batch(0, 0, 1)))).toEqual(["0", "0", "5"]);
    expect(dictionary.asked).toEqual([0, 1, -1]);
    expect(values((await compile(fn("/", 10, a), [a]))(batch(1, 1, 1)))).toEqual([2, 2, 2]);
  });

  test("constants fold, apart from those that fail or need loading", () => {
    const folded = (expression) => expressionText(foldConstants(expression));
    expect(folded(fn("+", a, fn("*", 2, 3)))).toBe("c0 + 6");
    expect(folded(fn("+", fn("/", 1, 0), fn("abs", -1)))).toBe("(1 / 0) + 1");
    expect(folded(fn("st_pointonsurface", fn("st_point", 1, 2)))).toBe("st_pointonsurface('POINT(1 2)')");
  });

  test("a date is compared with a constant midnight as a date", () => {
    const day = column(0, "date");
    const after = (span) => expressionText(fn("<", day, fn("+", cast("1995-01-01", "date"), cast(span, "interval"))));
    expect(after("1 year")).toBe("c0 < date '1996-01-01'");
    expect(after("1 hour")).toMatch(/^c0::timestamp </);
  });

  test("the planner is told what is strict and what may fail", () => {
    expect([fn("+", a, b), fn("coalesce", a, b), fn("is null", a), fn("nullif", a, b)].map(isStrict)).toEqual([
      true,
      false,
      false,
      false,
    ]);
    expect([fn("<", a, 1.5), fn("<", fn("/", a, b), 1), cast(column(0, "string"), "int")].map(mayFail)).toEqual([
      false,
      true,
      true,
    ]);
  });
});

describe("nested columns", () => {
  const list = (name, element) => ({ name, type: "list", children: [{ name: "element", ...element }] });
  const struct = (name, ...children) => ({ name, type: "struct", children });
  const map = (name, key, value) => ({
    name,
    type: "map",
    children: [
      { name: "key", type: key },
      { name: "value", type: value },
    ],
  });
  const leaves = { Id: "int64", size: "double", seen: "timestamp", raw: "bytes", note: "string" };
  const place = column(0, {
    type: "json",
    shape: struct(
      "place",
      ...Object.entries(leaves).map(([name, type]) => ({ name, type })),
      list("parts", struct("", { name: "n", type: "int32" })),
      map("names", "string", "string"),
      map("ranks", "int32", "boolean"),
    ),
  });
  const json = String.raw`{"Id":9007199254740993,"size":"NaN","seen":"1970-01-01T00:00:01.5Z","raw":"00ff","note":"a\"},[","parts":[{"n":1},null,{"n":3}],"names":{"en":"Rome"},"ranks":[{"k":7,"v":true},{"k":7,"v":false}]}`;
  const field = (name) => fn("field", place, name);
  const value = async (expression) => (await run(expression, [[json]]))[0];

  test("a file's struct, list and map give values of their own types", async () => {
    const fields = await Promise.all(["id", "size", "seen", "raw", "note"].map((name) => value(field(name))));
    expect(fields).toEqual([9007199254740993n, Number.NaN, 1_500_000, Uint8Array.of(0, 255), 'a"},[']);
    const numbers = [0, 1, 2, 3, 4].map((position) =>
      value(fn("field", fn("subscript", field("parts"), position), "n")),
    );
    expect(await Promise.all(numbers)).toEqual([null, 1, null, 3, null]);
    expect(await value(fn("subscript", field("names"), "en"))).toBe("Rome");
    expect(await value(fn("subscript", field("ranks"), 7))).toBe(true);
    expect(await value(fn("cardinality", field("parts")))).toBe(3);
    const parts = asList(field("parts"));
    expect(membersOf(await value(parts), parts)).toEqual(['{"n":1}', null, '{"n":3}']);
  });

  test("a field that is not there gets the nearest name", () => {
    expect(() => field("szie")).toThrow('Did you mean "size"?');
    expect(() => fn("field", field("parts"), "n")).toThrow("has no fields");
  });

  test("JSON with no shape gives text, through any number of steps", async () => {
    const plain = column(0, "json");
    expect(await value(fn("field", fn("field", plain, "names"), "EN"))).toBe("Rome");
    expect(await value(fn("field", fn("subscript", fn("field", plain, "parts"), 0), "n"))).toBe("1");
    expect(await value(fn("field", fn("field", plain, "note"), "x"))).toBe(null);
  });

  test("a typed dataset's struct and map give their members", async () => {
    const pair = column(0, struct("", { name: "a", type: "string" }, { name: "b", type: "string" }));
    // A struct is a list without its count, and a map is one that counts pairs.
    const bytes = listOf({ type: "string" }, ["x", "y z"]);
    expect(await run(fn("field", pair, "B"), [[bytes.subarray(4)]])).toEqual(["y z", null]);
    expect(await run(cast(pair, "text"), [[bytes.subarray(4)]])).toEqual(['(x,"y z")', null]);
    const entries = Uint8Array.from([1, ...bytes.subarray(1)]);
    const lookUp = fn("subscript", column(0, map("", "string", "string")), column(1, "string"));
    expect(
      await run(lookUp, [
        [entries, "x"],
        [entries, "y z"],
      ]),
    ).toEqual(["y z", null, null]);
  });
});
