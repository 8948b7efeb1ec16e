import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Batch } from "../../services/core/columns/batch.js";
import { vectorOf } from "../../services/core/columns/build.js";
import { DAY_MICROS, intervalBytes } from "../../services/core/columns/interval.js";
import type { Column, FieldType, Value } from "../../services/core/columns/schema.js";
import {
  ascending,
  type Expression,
  type FrameBound,
  literal,
  reference,
} from "../../services/core/functions/expression.js";
import { choose } from "../harness/ordered-values.js";
import { hasPostgis, type Postgis, startPostgis } from "../harness/postgis.js";
import { type Random, seededRandom } from "../harness/random.js";
import { type Frame, overWindow, windowCall } from "../harness/windows.js";

const UNBOUNDED_PRECEDING: FrameBound = { side: "preceding", offset: null };
const UNBOUNDED_FOLLOWING: FrameBound = { side: "following", offset: null };
const CURRENT: FrameBound = { side: "current", offset: null };
const RUNNING: Frame = { unit: "range", start: UNBOUNDED_PRECEDING, end: CURRENT, exclude: "none" };

/** Something that both engines can be given. */
interface Both<T> {
  readonly ours: T;
  readonly sql: string;
}

const whole = (value: number | bigint): Both<Expression> => ({ ours: literal(value, "int64"), sql: String(value) });
const real = (value: number): Both<Expression> => ({ ours: literal(value, "double"), sql: `'${value}'::float8` });
const span = (months: number, days: number, hours: number): Both<Expression> => ({
  ours: literal(intervalBytes({ months, days, micros: hours * 3.6e9 }), "interval"),
  sql: `interval '${months} months ${days} days ${hours} hours'`,
});
const SPANS = [span(0, 0, 0), span(0, 0, 30), span(0, 9, 0), span(1, 0, 0), span(2, -3, 1)];
const COUNTS = [0, 1, 2, 7, 60, 10_000].map(whole);

interface Drawn {
  readonly type: FieldType;
  draw(random: Random): Value;
  sql(value: Value): string;
  /** What `RANGE` may add to it. */
  readonly offsets?: Both<Expression>[];
}

const upTo = (random: Random, end: number): number => Math.floor(random() * end);
const cast = (type: string) => (value: Value) => `'${value}'::${type}`;
const TABLE: Record<string, Drawn> = {
  part: { type: "string", draw: (random) => choose(random, ["a", "a", "a", "a", "b"]), sql: cast("text") },
  ok: { type: "boolean", draw: (random) => random() < 0.7, sql: cast("boolean") },
  name: { type: "string", draw: (random) => `n${upTo(random, 50)}`, sql: cast("text") },
  step: { type: "int32", draw: (random) => upTo(random, 7) - 3, sql: cast("int"), offsets: COUNTS },
  n: { type: "int32", draw: (random) => upTo(random, 200) - 50, sql: cast("int"), offsets: COUNTS },
  big: {
    type: "int64",
    draw: (random) => choose(random, [2n ** 63n - 40n, 2n ** 53n + 1n, -(2n ** 63n)]) + BigInt(upTo(random, 40)),
    sql: cast("bigint"),
    offsets: [...COUNTS, whole(2n ** 63n - 1n)],
  },
  x: {
    type: "double",
    draw: (random) => (random() < 0.1 ? choose(random, [NaN, Infinity, -Infinity]) : upTo(random, 100) / 10),
    sql: cast("float8"),
    offsets: [0, 0.1, 0.3, 4, Infinity].map(real),
  },
  day: {
    type: "date",
    draw: (random) => upTo(random, 130),
    sql: (days) => `date '1970-01-01' + ${days}`,
    offsets: SPANS,
  },
  time: {
    type: "timestamp",
    draw: (random) => upTo(random, 400) * (DAY_MICROS / 4),
    sql: (micros) => `timestamp '1970-01-01' + interval '${micros} microseconds'`,
    offsets: SPANS,
  },
  took: {
    type: "interval",
    draw: (random) => intervalBytes({ months: upTo(random, 3), days: upTo(random, 40), micros: 0 }),
    sql: (bytes) => `interval '${(bytes as Uint8Array)[0]} months ${(bytes as Uint8Array)[4]} days'`,
    offsets: SPANS,
  },
};
const COLUMNS: Column[] = [["id", { type: "int32" as const }] as const, ...Object.entries(TABLE)].map(
  ([name, { type }], at) => ({ id: at + 1, name, type }),
);
const column = (name: string): Column => COLUMNS.filter((own) => own.name === name)[0];
const CALLS =
  `row_number; rank; dense_rank; percent_rank; cume_dist; ntile 7; ntile 1000; lag name; lead n 2; lag n step;
  lead n step id; first_value id; last_value name; nth_value id 3; count; count name; sum n; avg n; min name; max x; max big;
  bool_and ok; string_agg name part`.split(/;\s+/);

function drawFrame(random: Random, rangeOffsets: Both<Expression>[] | undefined, isOrdered: boolean): Both<Frame> {
  const unit = choose(
    random,
    isOrdered ? (["rows", "range", "range", "groups"] as const) : (["rows", "range"] as const),
  );
  const offsets = unit === "range" ? rangeOffsets : COUNTS;
  const by = (side: "preceding" | "following"): Both<FrameBound> | null => {
    const offset = offsets && choose(random, offsets);
    return offset ? { ours: { side, offset: offset.ours }, sql: `${offset.sql} ${side}` } : null;
  };
  const bounds = () => [
    { ours: UNBOUNDED_PRECEDING, sql: "unbounded preceding" },
    by("preceding"),
    { ours: CURRENT, sql: "current row" },
    by("following"),
    { ours: UNBOUNDED_FOLLOWING, sql: "unbounded following" },
  ];
  for (;;) {
    const [from, to] = [upTo(random, 4), 1 + upTo(random, 4)];
    const [start, end] = [bounds()[from], bounds()[to]];
    if (from > to || !start || !end) continue;
    const exclude = choose(random, ["none", "none", "none", "current row", "group", "ties"] as const);
    const sql = `${unit} between ${start.sql} and ${end.sql} exclude ${exclude === "none" ? "no others" : exclude}`;
    return { ours: { unit, start: start.ours, end: end.ours, exclude }, sql };
  }
}

describe.skipIf(!hasPostgis())("against PostgreSQL", () => {
  let postgres: Postgis;
  beforeAll(async () => {
    postgres = await startPostgis();
  });
  afterAll(() => postgres?.close());

  test.each([1, 12, 260])("every function has its values in every kind of frame, over %i rows", async (count) => {
    const random = seededRandom(count);
    const rows = Array.from({ length: count }, (_, id) => [
      id,
      ...Object.values(TABLE).map(({ draw }) => (random() < 0.08 ? null : draw(random))),
    ]);
    const input = Batch.of(
      count,
      COLUMNS.map(({ type }, at) => vectorOf(type, count, (row) => rows[row][at])),
    );
    const tuples = rows.map(([id, ...values]) => {
      const written = Object.values(TABLE).map(({ sql, draw }, at) =>
        values[at] === null ? `case when false then ${sql(draw(random))} end` : sql(values[at]),
      );
      return `(${id}, ${written})`;
    });
    const table = `t${count}`;
    await postgres.query(`create table ${table} (${COLUMNS.map(({ name }) => name)}) as values ${tuples}`);

    for (let round = 0; round < 120; round++) {
      const partitionBy = choose<string[]>(random, [[], [], ["part"], ["ok", "step"]]);
      const names = Array.from({ length: choose(random, [0, 1, 1, 1, 1, 2]) }, () =>
        choose(
          random,
          Object.keys(TABLE).filter((name) => !partitionBy.includes(name)),
        ),
      );
      const order = names.map((name) => ({
        ...ascending(column(name)),
        descending: random() < 0.5,
        nullsFirst: random() < 0.5,
      }));
      const keys = order.map(
        ({ descending, nullsFirst }, k) =>
          `${names[k]} ${descending ? "desc" : "asc"} nulls ${nullsFirst ? "first" : "last"}`,
      );
      const frame = drawFrame(random, names.length === 1 ? TABLE[names[0]].offsets : undefined, names.length > 0);
      const calls = CALLS.map((text, at) => {
        const [name, ...args] = text.split(" ");
        const isFiltered = at >= CALLS.indexOf("count") && random() < 0.3;
        const given = args.map((arg) => (/^\d/.test(arg) ? literal(Number(arg), "int32") : reference(column(arg))));
        return {
          ours: windowCall(name, given, frame.ours, isFiltered ? reference(column("ok")) : null),
          sql: `${name}(${text === "count" ? "*" : args}) ${isFiltered ? "filter (where ok)" : ""} over w`,
        };
      });
      const over = `${partitionBy.length ? `partition by ${partitionBy}` : ""} ${keys.length ? `order by ${keys}` : ""} ${frame.sql}`;
      // PostgreSQL does not sort rows that already have the window's order, so its ties go by id as ours do.
      const presorted = `(select * from ${table} order by ${[...partitionBy, ...keys, "id"]}) as t`;
      const expected = await postgres.query<Record<string, string | null>>(
        `select ${calls.map(({ sql }, at) => `(${sql})::text as c${at}`)} from ${presorted} window w as (${over}) order by id`,
      );
      const check = async (chosen: number[], memory?: number): Promise<void> => {
        const own = chosen.map((at) => calls[at].ours);
        const [ids, ...rest] = await overWindow(COLUMNS, input, partitionBy.map(column), order, own, memory);
        expect(ids.length).toBe(count);
        for (const [i, vector] of rest.slice(COLUMNS.length - 1).entries()) {
          const at = chosen[i];
          const isReal = own[i].result.type === "double";
          const shown = (value: unknown): string =>
            isReal && value !== null ? Number(value).toPrecision(12) : String(value);
          const ours = Array.from({ length: count }, (_, row) => shown(vector.get(row)));
          const theirs = ours.map((_, row) => shown(expected[Number(ids.get(row))][`c${at}`]));
          expect(ours.join(), `${calls[at].sql} (${over}) in ${memory} bytes`).toBe(theirs.join());
        }
      };
      await check([...calls.keys()]);
      // With so little memory the rows spill, and a partition is computed in parts.
      if (count > 100) for (const [at, { sql }] of calls.entries()) if (!/_agg/.test(sql)) await check([at], 6000);
    }
  });
});

const PAIR: Column[] = [
  { id: 1, name: "id", type: "int32" },
  { id: 2, name: "x", type: "double" },
];

async function overRows(name: string, values: (number | null)[], frame: Frame, memory?: number): Promise<Value[]> {
  const { length } = values;
  const input = Batch.of(length, [
    vectorOf("int32", length, (row) => row),
    vectorOf("double", length, (row) => values[row]),
  ]);
  const call = windowCall(name, [reference(PAIR[1])], frame);
  const [, , results] = await overWindow(PAIR, input, [], [ascending(PAIR[0])], [call], memory);
  return values.map((_, row) => results.get(row));
}

function around(before: number, after: number, exclude: Frame["exclude"] = "none"): Frame {
  const bound = (side: FrameBound["side"], rows: number): FrameBound => ({
    side,
    offset: rows === Infinity ? null : literal(rows, "int64"),
  });
  return { unit: "rows", start: bound("preceding", before), end: bound("following", after), exclude };
}

const REACHES = [
  [2, 1],
  [70, 90],
  [Infinity, 0],
  [0, Infinity],
  [Infinity, Infinity],
];

test.each(REACHES)("a sum of %d rows before and %d after is the exact one, rounded once", async (before, after) => {
  const random = seededRandom(1);
  const values = Array.from({ length: 500 }, () => (upTo(random, 19) - 9) * 2 ** choose(random, [0, 1, 60, 130, 200]));
  const exact = (row: number): number =>
    Number(values.slice(Math.max(0, row - before), row + after + 1).reduce((sum, value) => sum + BigInt(value), 0n));
  expect(await overRows("sum", values, around(before, after))).toEqual(values.map((_, row) => exact(row)));
});

test.each(REACHES)("a median of %d rows before and %d after is that of the sorted frame", async (before, after) => {
  const random = seededRandom(2);
  const values = Array.from({ length: 300 }, () => (random() < 0.4 ? null : upTo(random, 100)));
  for (const exclude of ["none", "current row"] as const) {
    const median = (row: number): number | null => {
      const inFrame = (at: number): boolean =>
        at >= row - before && at <= row + after && (exclude === "none" || at !== row);
      const sorted = values
        .flatMap((value, at) => (value !== null && inFrame(at) ? [value] : []))
        .sort((a, b) => a - b);
      return sorted.length === 0 ? null : (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
    };
    expect(await overRows("median", values, around(before, after, exclude))).toEqual(
      values.map((_, row) => median(row)),
    );
  }
});

test("long frames over many rows are not added up row by row", async () => {
  const values = Array.from({ length: 200_000 }, (_, row) => row);
  const matches = async (name: string, frame: Frame, expected: (row: number) => number): Promise<boolean> =>
    (await overRows(name, values, frame)).every((value, row) => value === expected(row));
  expect(await matches("sum", RUNNING, (row) => (row * (row + 1)) / 2)).toBe(true);
  expect(await matches("min", around(90_000, 5), (row) => Math.max(0, row - 90_000))).toBe(true);
  expect(await matches("median", RUNNING, (row) => row / 2)).toBe(true);
});

test("a frame's offset must not be negative or null", async () => {
  await expect(overRows("sum", [1], around(-1, 0))).rejects.toThrow("must not be negative");
  const start: FrameBound = { side: "preceding", offset: literal(null, "int64") };
  await expect(overRows("sum", [1], { ...RUNNING, start })).rejects.toThrow("must not be null");
});

test("lists over a window that outgrow the task's memory are refused", async () => {
  const values = Array.from({ length: 2000 }, (_, row) => row);
  await expect(overRows("array_agg", values, RUNNING, 1 << 20)).rejects.toThrow("do not fit in memory");
});
