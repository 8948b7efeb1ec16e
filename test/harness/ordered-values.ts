/** For each type, values in PostgreSQL's ascending order. Those in one inner list are equal. */
import { vectorOf } from "../../services/core/columns/build.js";
import { intervalBytes } from "../../services/core/columns/interval.js";
import type { Typed, Value } from "../../services/core/columns/schema.js";
import type { Vector } from "../../services/core/columns/vector.js";
import { listOf } from "../../services/core/rows/nested.js";
import type { Random } from "./random.js";

export interface Ladder extends Typed {
  readonly steps: readonly (readonly Value[])[];
}

const each = (values: Value[]): Value[][] => values.map((value) => [value]);
const span = (months: number, days: number, micros: number): Value => intervalBytes({ months, days, micros });
const listLadder = (element: Typed, steps: Value[][][]): Ladder => ({
  type: "list",
  children: [{ ...element, name: "element" }],
  steps: steps.map((equals) => equals.map((values) => listOf(element, values))),
});
const BIG = 2n ** 62n;
const LONG = "long ".repeat(20);

export const LADDERS: readonly Ladder[] = [
  { type: "boolean", steps: each([false, true]) },
  { type: "int32", steps: each([-(2 ** 31), -70_000, -1, 0, 1, 2, 2 ** 21, 2 ** 21 + 1, 2 ** 31 - 1]) },
  { type: "int32", steps: each(Array.from({ length: 3000 }, (_, i) => i * 7 - 5000)) },
  {
    type: "int64",
    steps: each([
      -2n * BIG,
      -BIG - 1n,
      -BIG,
      -BIG + 1n,
      -3,
      0,
      2 ** 53 - 1,
      2n ** 53n + 1n,
      BIG - 1n,
      BIG,
      BIG + 1n,
      2n * BIG - 1n,
    ]),
  },
  {
    type: "double",
    steps: [
      ...each([-Infinity, -1e300, -1 - 2 ** -21, -1 - 2 ** -52, -1, -1e-323, -5e-324]),
      [0, -0],
      ...each([5e-324, 0.1, 1, 1 + 2 ** -52, 1 + 2 ** -21, Number.MAX_VALUE, Infinity]),
      [NaN, new Float64Array(new Int32Array([7, -1]).buffer)[0]],
    ],
  },
  { type: "double", steps: each(Array.from({ length: 3000 }, (_, i) => (i - 1500) ** 3 / 7)) },
  {
    type: "string",
    steps: each([
      "",
      "\0",
      "Z",
      "a",
      "a\0",
      "a\0\0",
      "a\0\0\0",
      "ab",
      "abc",
      "abc\0",
      "abcd",
      LONG,
      `${LONG}a`,
      "é",
      "\uffff",
      "😀",
    ]),
  },
  {
    type: "interval",
    steps: [
      [span(0, -1, 0)],
      [span(0, 0, 0), span(1, -30, 0)],
      [span(0, 0, 1)],
      [span(1, 0, 0), span(0, 30, 0)],
      [span(0, 31, 0)],
    ],
  },
  listLadder({ type: "int64" }, [
    [[]],
    [[-1]],
    [[-1, 5]],
    [[2]],
    [[2, null]],
    [[256]],
    [[BIG]],
    [[BIG + 1n]],
    [[null]],
  ]),
  listLadder({ type: "double" }, [[[-2]], [[0], [-0]], [[0, 1]], [[NaN]]]),
  listLadder({ type: "string" }, [[[""]], [["a"]], [["a", "z"]], [["ab"]], [["b"]], [[null, "a"]]]),
];

export interface DrawnColumn extends Typed {
  readonly vector: Vector;
  /** The step of each value on its ladder, or null. */
  readonly ranks: readonly (number | null)[];
}

export function drawColumn(random: Random, count: number, ladder = choose(random, LADDERS)): DrawnColumn {
  const { steps, ...typed } = ladder;
  const nullShare = choose(random, [0, 0, 0.1, 0.9]);
  const ranks = Array.from({ length: count }, () =>
    random() < nullShare ? null : Math.floor(random() * steps.length),
  );
  if (random() < 0.2) ranks.sort((a, b) => (a ?? -1) - (b ?? -1));
  const vector = vectorOf(typed.type, count, (row) => {
    const rank = ranks[row];
    return rank === null ? null : choose(random, steps[rank]);
  });
  return { ...typed, vector, ranks };
}

export function choose<T>(random: Random, options: readonly T[]): T {
  return options[Math.floor(random() * options.length)];
}

export interface DrawnKey extends DrawnColumn {
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export function drawKey(random: Random, count: number): DrawnKey {
  return { ...drawColumn(random, count), descending: random() < 0.5, nullsFirst: random() < 0.5 };
}

export function compareRanks(keys: readonly DrawnKey[], i: number, j: number): number {
  for (const { ranks, descending, nullsFirst } of keys) {
    const [a, b] = [ranks[i], ranks[j]];
    if (a === b) continue;
    if (a === null || b === null) return (a === null) === nullsFirst ? -1 : 1;
    return Math.sign(descending ? b - a : a - b);
  }
  return 0;
}
