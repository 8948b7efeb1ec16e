import fc from "fast-check";
import { expect, test } from "vitest";
import { Batch, Selection } from "../../services/core/columns/batch.js";
import { vectorOf } from "../../services/core/columns/build.js";
import { intervalBytes } from "../../services/core/columns/interval.js";
import { sequence } from "../../services/core/columns/selection.js";
import { valueText } from "../../services/core/columns/text.js";
import { resolveAggregate, stateOf } from "../../services/core/functions/aggregates/resolve.js";
import { ascending, literal, reference } from "../../services/core/functions/expression.js";
import { parseWkt } from "../../services/core/geometry/wkt.js";
import { membersOf } from "../../services/core/rows/nested.js";
import { encodeAggregateCall } from "../../services/core/rpc/expressions.js";
import { aggregate } from "../../services/executor/operators/aggregate/aggregate.js";
import { allBatches, contextOf, cut, flowOf } from "../harness/operators.js";

const SETTINGS = { seed: 4, numRuns: 150 };
const IDS = { key: 1, value: 2, rank: 3, ordinal: 4, kept: 5, other: 6 };
const columnOf = (name, type) => ({ id: IDS[name], name, type });
const column = (name, type) => reference(columnOf(name, type));
let lastId = 10;

function call(name, type, { distinct = false, orderBy = [], filter = null, more = [] } = {}) {
  const { isOrdered, result, ...resolved } = resolveAggregate(name, type ? [column("value", type), ...more] : []);
  const order = isOrdered ? [...orderBy, ascending(columnOf("ordinal", "double"))] : orderBy;
  return { ...resolved, result: { ...result, id: ++lastId, name }, distinct, filter, order };
}

function step(phase, keys, calls, flow, context = contextOf()) {
  const state = (call) => (stateOf(call) ?? []).map((type, i) => ({ ...type, name: "", id: call.result.id * 100 + i }));
  const encoded = calls.map((call) => encodeAggregateCall(call, state(call)));
  return aggregate(
    { phase: `AGGREGATE_PHASE_${phase}`, keys: keys.map((key) => IDS[key]), calls: encoded },
    flow,
    context,
  );
}

function shown(value, { type, children }) {
  if (!(value instanceof Uint8Array)) return value;
  return type === "list" ? membersOf(value, { type, children }) : valueText(value, type);
}

async function rowsOf(flow) {
  return (await allBatches(flow)).flatMap((batch) =>
    Array.from({ length: batch.count }, (_, row) =>
      flow.columns.map((each, i) => shown(batch.vector(i).get(row), each)),
    ),
  );
}

/**
 * Rows are `{ key, value, rank, task, ordinal, kept }`. One complete step takes them all. The calls that can be computed
 * in parts must give the same when each task runs the partial step, and one final step merges them.
 */
async function run(type, rows, calls, keys = []) {
  const types = { key: "double", value: type, rank: "int32", ordinal: "double", kept: "boolean" };
  const columns = Object.entries(types).map(([name, type]) => columnOf(name, type));
  const batches = [2, 0, 1].map((task) => {
    const own = rows.map((row, i) => ({ task: i % 3, ordinal: i, ...row })).filter((row) => row.task === task);
    const vectors = columns.map(({ name, type }) => vectorOf(type, own.length, (row) => own[row][name] ?? null));
    return Batch.of(own.length, vectors);
  });
  const inParts = calls.filter(stateOf);
  const partials = await Promise.all(batches.map((batch) => step("PARTIAL", keys, inParts, flowOf(columns, [batch]))));
  const states = flowOf(partials[0].columns, (await Promise.all(partials.map(allBatches))).flat());
  const merged = await rowsOf(await step("FINAL", keys, inParts, states));
  const complete = await rowsOf(await step("UNSPECIFIED", keys, calls, flowOf(columns, batches)));
  expect(merged).toEqual(
    complete.map((row) => row.filter((_, i) => i < keys.length || stateOf(calls[i - keys.length]))),
  );
  return complete;
}

function inputOf(type, value) {
  if (value === null) return null;
  if (type === "interval") return intervalBytes({ months: value[0], days: value[1], micros: value[2] * 1e6 });
  return type === "geometry" ? parseWkt(value).wkb : value;
}

async function one(name, type, values, options) {
  const rows = values.map((value) => ({ value: inputOf(type, value) }));
  return (await run(type, rows, [call(name, type, options)]))[0][0];
}

test("every aggregate equals brute force, however rows are split among tasks", () => {
  const row = fc.record({
    key: fc.constantFrom(null, 1, 2, 3),
    value: fc.option(fc.integer({ min: -5, max: 5 }), { freq: 3 }),
    task: fc.nat(2),
  });
  const names = ["count", "sum", "avg", "min", "max"];
  const calls = [
    call("count", null),
    ...[false, true].flatMap((distinct) => names.map((name) => call(name, "int32", { distinct }))),
  ];
  function answers(values) {
    const sum = values.reduce((a, b) => a + b, 0);
    if (values.length === 0) return [0, null, null, null, null];
    return [values.length, sum, sum / values.length, Math.min(...values), Math.max(...values)];
  }
  return fc.assert(
    fc.asyncProperty(fc.array(row, { maxLength: 40, size: "max" }), async (rows) => {
      const expected = [...new Set(rows.map(({ key }) => key))].map((key) => {
        const group = rows.filter((row) => row.key === key);
        const values = group.flatMap(({ value }) => value ?? []);
        return [key, group.length, ...answers(values), ...answers([...new Set(values)])];
      });
      expect((await run("int32", rows, calls, ["key"])).sort()).toEqual(expected.sort());
    }),
    SETTINGS,
  );
});

test("a sum of doubles is the exact sum, rounded once", () => {
  const term = fc.record({ digits: fc.maxSafeInteger(), shift: fc.nat(300), task: fc.nat(2) });
  return fc.assert(
    fc.asyncProperty(
      fc.array(term, { minLength: 1, maxLength: 30 }),
      fc.array(fc.double({ noNaN: true, noDefaultInfinity: true })),
      async (terms, noise) => {
        const exact = terms.reduce((sum, { digits, shift }) => sum + (BigInt(digits) << BigInt(shift)), 0n);
        const rows = [
          ...noise.map((value) => ({ value })),
          ...terms.map(({ digits, shift, task }) => ({ value: digits * 2 ** (shift - 200), task })),
          ...noise.map((value) => ({ value: -value })),
        ];
        expect(await run("double", rows, [call("sum", "double")])).toEqual([[Number(exact) * 2 ** -200]]);
      },
    ),
    SETTINGS,
  );
});

const MAX = 2n ** 63n - 1n;

test.each(
  [
    ["sum", "double", [1, 2 ** -53, 2 ** -900], 1 + 2 ** -52],
    ["sum", "double", [1e308, 0, 0, 1e308, -1e308, 5e-324, -1e308], 5e-324],
    ["sum", "double", [1, Infinity, 2, 3], Infinity],
    ["sum", "double", [-Infinity, Infinity, 2], Number.NaN],
    ["avg", "double", [1e308, 1e308], 1e308],
    ["sum", "int64", [MAX, 1, -MAX, MAX, -2], MAX - 1n],
    ["sum", "int64", [-MAX, -1], -MAX - 1n],
    ["sum", "null", [null], null],
    ["max", "double", [1, Number.NaN, Infinity], Number.NaN],
    ["min", "double", [Number.NaN, 0, -0], -0],
    ["max", "int64", [5, MAX, MAX - 1n], MAX],
    ["max", "string", ["\uffff", "😀", "a"], "😀"],
    ["st_extent", "geometry", ["POINT(1 2)", null, "POINT EMPTY", "POINT(3 0)"], "POLYGON((1 0,1 2,3 2,3 0,1 0))"],
    ["st_extent", "geometry", ["POINT EMPTY"], null],
    ["st_collect", "geometry", ["POINT(1 2)", "LINESTRING EMPTY"], "GEOMETRYCOLLECTION(POINT(1 2),LINESTRING EMPTY)"],
    ["st_union", "geometry", ["POINT(1 2)", null, "POINT(1 2)"], "POINT(1 2)"],
    ["st_union", "geometry", ["POINT EMPTY", "POLYGON EMPTY"], "POLYGON EMPTY"],
    ["st_collect_agg", "geometry", ["POINT(1 2)", null, "POINT EMPTY"], "MULTIPOINT((1 2),EMPTY)"],
    ["st_collect", "geometry", ["POINT Z (1 2 3)", "POINT Z (4 5 6)"], "MULTIPOINT Z ((1 2 3),(4 5 6))"],
    ["st_makeline", "geometry", ["POINT(1 2)", "POINT EMPTY", "POINT(3 4)"], "LINESTRING(1 2,3 4)"],
    ["min", "int64", [MAX - 2n, MAX, MAX - 3n, MAX - 1n], MAX - 3n],
    ["every", "boolean", [true, null, true], true],
    ["bool_and", "boolean", [true, false, true], false],
    ["bool_or", "boolean", [false, null, true], true],
    ["bool_or", "boolean", [null], null],
    ["any_value", "geometry", [null, "POINT(1 2)"], "POINT(1 2)"],
    ["var_samp", "double", [1e15 + 1, 1e15 + 3, 1e15 + 5], 4],
    ["var_pop", "double", [0.1, 0.1, 0.1], 0],
    ["stddev", "int64", [MAX, MAX - 2n, MAX - 4n], 2],
    ["stddev_pop", "int32", [1, null, 5], 2],
    ["variance", "double", [1], null],
    ["var_pop", "double", [1, Infinity], Number.NaN],
    ["median", "double", [10, 1, null, 3, 2], 2.5],
    // Months, days and seconds. The results are PostgreSQL's.
    ["sum", "interval", [[1, 20, 50_000], null, [12, 20, 50_000]], "1 year 1 mon 40 days 27:46:40"],
    [
      "avg",
      "interval",
      [
        [1, 0, 0],
        [0, 1, 0],
        [0, 0, 1],
      ],
      "10 days 08:00:00.333333",
    ],
    [
      "max",
      "interval",
      [
        [1, 0, 0],
        [0, 31, 0],
        [0, 0, 9],
      ],
      "31 days",
    ],
  ].map((row) => [`${row[0]} of ${row[2].map(String).join(", ")}`, ...row]),
)("%s", async (_title, name, type, values, expected) => {
  expect(await one(name, type, values)).toBe(expected);
});

test("a sum that does not fit its type is an error", async () => {
  await expect(one("sum", "int64", [MAX, 1])).rejects.toThrow(/overflows a 64-bit integer/);
  await expect(one("sum", "double", [1e308, 1e308])).rejects.toThrow(/overflows a double/);
});

test("no input gives one row without keys, and none with them", async () => {
  const calls = [call("count", null), call("count", "geometry", { distinct: true }), call("st_collect", "geometry")];
  expect(await run("geometry", [], calls)).toEqual([[0, 0, null]]);
  expect(await run("geometry", [], calls, ["key"])).toEqual([]);
});

test("0 and -0 are one group, shown as 0", async () => {
  expect(await run("null", [{ key: -0 }, { key: 0 }, { key: -0 }], [call("count", null)], ["key"])).toEqual([[0, 3]]);
});

test("a line follows orderBy, then ordinals, then bytes", () => {
  // Along x = 2, 4, 8, the bytes of a point ascend.
  const row = fc.record({
    x: fc.constantFrom(2, 4, 8),
    rank: fc.option(fc.nat(2)),
    ordinal: fc.nat(3),
    task: fc.nat(2),
  });
  const orderBy = [{ expression: column("rank", "int32"), descending: true, nullsFirst: true }];
  const calls = [false, true].map((distinct) => call("st_makeline", "geometry", { orderBy, distinct }));
  const line = (xs) => `LINESTRING(${xs.map((x) => `${x} 0`)})`;
  return fc.assert(
    fc.asyncProperty(fc.array(row, { minLength: 1 }), async (rows) => {
      const sorted = [...rows].sort((a, b) => (b.rank ?? 9) - (a.rank ?? 9) || a.ordinal - b.ordinal || a.x - b.x);
      const xs = sorted.map(({ x }) => x);
      const points = rows.map((row) => ({ ...row, value: parseWkt(`POINT(${row.x} 0)`).wkb }));
      expect(await run("geometry", points, calls)).toEqual([[line(xs), line([...new Set(xs)])]]);
    }),
    SETTINGS,
  );
});

test("FILTER, lists, joined text and percentiles equal brute force", () => {
  const row = fc.record({
    key: fc.constantFrom(null, 1, 2),
    value: fc.option(fc.constantFrom("", "a", "b", "a longer text", "é")),
    kept: fc.option(fc.boolean()),
    task: fc.nat(2),
  });
  const filter = column("kept", "boolean");
  const calls = [
    call("count", null, { filter }),
    call("count", "string", { filter, distinct: true }),
    call("max", "string", { filter }),
    call("array_agg", "string"),
    call("array_agg", "string", { filter, distinct: true }),
    call("string_agg", "string", { more: [literal(", ", "string")] }),
    call("percentile_disc", "string", { more: [literal(0.5, "double")] }),
  ];
  return fc.assert(
    fc.asyncProperty(fc.array(row, { maxLength: 40, size: "max" }), async (rows) => {
      const expected = [...new Set(rows.map(({ key }) => key))].map((key) => {
        const group = rows.filter((row) => row.key === key);
        const all = group.map(({ value }) => value);
        const kept = group.filter((row) => row.kept).map(({ value }) => value);
        const texts = (values) => values.filter((value) => value !== null);
        return [
          key,
          kept.length,
          new Set(texts(kept)).size,
          texts(kept).sort().at(-1) ?? null,
          all,
          kept.length > 0 ? [...new Set(kept)] : null,
          texts(all).length > 0 ? texts(all).join(", ") : null,
          texts(all).sort()[Math.ceil(texts(all).length / 2) - 1] ?? null,
        ];
      });
      expect((await run("string", rows, calls, ["key"])).sort()).toEqual(expected.sort());
    }),
    SETTINGS,
  );
});

test("a percentile follows the direction of its order, and needs a fraction from 0 to 1", async () => {
  const orderBy = [{ expression: column("value", "double"), descending: true, nullsFirst: true }];
  const at = (fraction) => [literal(fraction, "double")];
  expect(await one("percentile_cont", "double", [0, 10], { more: at(0.25), orderBy })).toBe(7.5);
  expect(await one("percentile_disc", "double", [0, 10], { more: at(0.5), orderBy })).toBe(10);
  await expect(one("percentile_cont", "double", [1], { more: at(1.5) })).rejects.toThrow(/from 0 to 1, not 1.5/);
});

test("keys give the same groups as codes, as a build side's rows and as plain values", () => {
  const columns = [columnOf("key", "string"), columnOf("other", "int64")];
  const [texts, numbers] = [
    ["a", "b", "a", null],
    [7, 7, 8, 9],
  ];
  const dictionaries = [vectorOf("string", 4, (row) => texts[row]), vectorOf("int64", 4, (row) => numbers[row])];
  const code = fc.integer({ min: -1, max: 3 });
  const batch = fc.record({
    pairs: fc.array(fc.tuple(code, code)),
    isOneSide: fc.boolean(),
    isEncoded: fc.tuple(fc.boolean(), fc.boolean()),
  });
  return fc.assert(
    fc.asyncProperty(fc.array(batch), async (inputs) => {
      const counts = new Map();
      const batches = inputs.map(({ pairs, isOneSide, isEncoded }) => {
        const first = Int32Array.from(pairs, ([code]) => code);
        const codes = [first, isOneSide ? first : Int32Array.from(pairs, ([, code]) => code)];
        for (const row of pairs.keys()) {
          const key = JSON.stringify([texts[codes[0][row]], numbers[codes[1][row]]]);
          counts.set(key, (counts.get(key) ?? 0) + 1);
        }
        return new Batch(
          pairs.length,
          dictionaries.map((each, i) => new Selection(each, codes[i], isEncoded[i])),
        );
      });
      const flow = await step("UNSPECIFIED", ["key", "other"], [call("count", null)], flowOf(columns, batches));
      const rows = await rowsOf(flow);
      expect(rows.sort()).toEqual([...counts].map(([key, count]) => [...JSON.parse(key), count]).sort());
    }),
    SETTINGS,
  );
});

test("more groups than one batch holds keep their own keys and results", async () => {
  const [size, length] = [20_000, 2500];
  const columns = [
    columnOf("key", "string"),
    columnOf("other", "int64"),
    columnOf("value", "int32"),
    columnOf("ordinal", "double"),
  ];
  const cells = [(i) => `key ${i % size}`, (i) => (i % size === 17_000 ? null : i % size), (i) => i, (i) => -i];
  const batches = Array.from({ length: (size * 2) / length }, (_, part) =>
    Batch.of(
      length,
      columns.map(({ type }, at) => vectorOf(type, length, (row) => cells[at](part * length + row))),
    ),
  );
  const calls = [call("sum", "int32"), call("array_agg", "int32")];
  const rows = await rowsOf(await step("UNSPECIFIED", ["key", "other"], calls, flowOf(columns, batches)));
  const expected = Array.from({ length: size }, (_, i) => [cells[0](i), cells[1](i), i * 2 + size, [i + size, i]]);
  expect(JSON.stringify(rows) === JSON.stringify(expected)).toBe(true);
});

test("a collection combines only the groups that are asked for", async () => {
  const columns = [columnOf("key", "double"), columnOf("value", "geometry"), columnOf("ordinal", "double")];
  const shapes = ["POINT(1 2)", "POINT Z (1 2 3)", "POINT(3 4)"];
  const keys = vectorOf("double", 3, (row) => row >> 1);
  const batch = Batch.of(3, [keys, vectorOf("geometry", 3, (row) => parseWkt(shapes[row]).wkb), keys]);
  const flow = await step("UNSPECIFIED", ["key"], [call("st_collect", "geometry")], flowOf(columns, [batch]));
  const [groups] = await allBatches(flow);
  const asked = flowOf(flow.columns, [groups.pick(Int32Array.of(1, -1, 1))]);
  expect((await rowsOf(asked)).map((row) => row[1])).toEqual(["MULTIPOINT((3 4))", null, "MULTIPOINT((3 4))"]);
  expect(() => groups.vector(1)).toThrow(/cannot mix/);
});

test("the partial step hands on its state when memory fills, and the answer stays the same", async () => {
  const columns = [columnOf("value", "string")];
  const texts = Batch.of(3000, [vectorOf("string", 3000, (i) => String(i % 2000).padEnd(20_000, "x"))]);
  const batches = Array.from({ length: 30 }, (_, i) => texts.slice(i * 100, i * 100 + 100));
  const calls = [call("count", null)];
  const partial = await step("PARTIAL", ["value"], calls, flowOf(columns, batches));
  const states = await allBatches(partial);
  expect(states.reduce((sum, { count }) => sum + count, 0)).toBeGreaterThan(2000);
  const rows = await rowsOf(await step("FINAL", ["value"], calls, flowOf(partial.columns, states)));
  expect([rows.reduce((sum, row) => sum + row[1], 0), rows.length]).toEqual([3000, 2000]);
  const whole = [call("count", null), call("count", "string", { distinct: true })];
  expect(await rowsOf(await step("UNSPECIFIED", [], whole, flowOf(columns, batches)))).toEqual([[3000, 2000]]);
});

test("a partial step whose keys do not come back hands them on early, and still merges their runs", async () => {
  let read = 0;
  function* batches() {
    for (; read < 500_000; read += 10_000) {
      const rows = sequence(read, read + 10_000);
      yield Batch.of(10_000, [vectorOf("int64", 10_000, (row) => Math.floor(rows[row] / 5))]);
    }
  }
  const flow = await step("PARTIAL", ["key"], [call("count", null)], flowOf([columnOf("key", "int64")], batches()));
  const outputs = [];
  for await (const { count } of flow.batches) outputs.push({ count, read });
  expect(outputs[0].read).toBeLessThan(250_000);
  expect(outputs.reduce((sum, { count }) => sum + count, 0)).toBe(100_000);
});

test("types that do not fit have no result", () => {
  const misfits = [
    ["sum", "string"],
    ["avg", "date"],
    ["min", "geometry"],
    ["st_union", "double"],
    ["sum", null],
  ];
  for (const [name, type] of misfits)
    expect(() => call(name, type)).toThrow(/cannot take|takes one argument|takes \(.*\), not /);
});

test.each([
  [
    "states",
    () => [call("sum", "int32"), call("max", "int32")],
    (values) => [values.reduce((a, b) => a + b), Math.max(...values)],
  ],
  [
    "rows",
    () => [call("array_agg", "int32"), call("count", "int32", { distinct: true })],
    (values) => [values, new Set(values).size],
  ],
])("groups that outgrow memory spill their %s, and equal brute force", async (_, calls, resultsOf) => {
  const columns = [columnOf("key", "string"), columnOf("value", "int32"), columnOf("ordinal", "double")];
  const cells = [(i) => (i % 7 === 0 ? null : `key ${(i * 7919) % 9000}`), (i) => i % 1000, (i) => i];
  const rows = Batch.of(
    40_000,
    columns.map(({ type }, at) => vectorOf(type, 40_000, cells[at])),
  );
  const groups = new Map();
  for (let i = 0; i < rows.count; i++) groups.set(cells[0](i), [...(groups.get(cells[0](i)) ?? []), cells[1](i)]);
  const context = contextOf(40_000);
  const found = await rowsOf(await step("UNSPECIFIED", ["key"], calls(), flowOf(columns, cut(rows, 500)), context));
  const lines = (all) => all.map((row) => JSON.stringify(row)).sort();
  expect(lines(found)).toEqual(lines([...groups].map(([key, values]) => [key, ...resultsOf(values)])));
  expect(context.spills.length).toBeGreaterThan(1);
});

test("distinct values that outgrow memory spill, even with no groups", async () => {
  const rows = Batch.of(60_000, [vectorOf("int32", 60_000, (i) => (i * 7919) % 25_000)]);
  const calls = ["count", "sum"].map((name) => call(name, "int32", { distinct: true }));
  const context = contextOf(400_000);
  const flow = await step("UNSPECIFIED", [], calls, flowOf([columnOf("value", "int32")], cut(rows, 1000)), context);
  expect(await rowsOf(flow)).toEqual([[25_000, (25_000 * 24_999) / 2]]);
  expect(context.spills.length).toBeGreaterThan(1);
});
