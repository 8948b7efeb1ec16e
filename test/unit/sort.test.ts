import { expect, test } from "vitest";
import { Batch } from "../../services/core/columns/batch.js";
import { vectorOf } from "../../services/core/columns/build.js";
import type { Column, Value } from "../../services/core/columns/schema.js";
import { typeOf } from "../../services/core/columns/schema.js";
import type { VectorSource } from "../../services/core/columns/vector.js";
import { ascending, reference, type SortKey } from "../../services/core/functions/expression.js";
import { encodeSortKey } from "../../services/core/rpc/expressions.js";
import { sort } from "../../services/executor/operators/sort/sort.js";
import { allBatches, contextOf, cut, flowOf } from "../harness/operators.js";
import { choose, compareRanks, drawKey } from "../harness/ordered-values.js";
import { seededRandom } from "../harness/random.js";

async function sorted(columns: Column[], input: Iterable<Batch>, keys: SortKey[], limit?: number, memory = 1 << 30) {
  const step = { keys: keys.map(encodeSortKey), limit };
  const flow = await sort(step, flowOf(columns, input), contextOf(memory));
  return (await allBatches(flow)).flatMap(rowsOf);
}

function rowsOf(batch: Batch): Value[][] {
  const vectors = batch.vectors();
  return Array.from({ length: batch.count }, (_, row) => vectors.map((vector) => vector.get(row)));
}

const text = (rows: Value[][]): string =>
  rows
    .map((row) => row.map((value) => (value === null ? "null" : Object.is(value, -0) ? "-0" : value)).join("|"))
    .join("\n");

test("a sort and a top-N give one order, by the keys and then all columns, however the rows arrive", async () => {
  const random = seededRandom(1);
  for (let round = 0; round < 121; round++) {
    const count = round % 60 === 0 ? 40_000 : choose(random, [0, 1, 50, 3000]);
    const drawn = Array.from({ length: choose(random, [1, 2, 3]) }, () => drawKey(random, count));
    const columns = drawn.map((key, at) => ({ ...typeOf(key), id: at + 1, name: `c${at}` }));
    const used = drawn.slice(0, choose(random, [0, 1, 1, 2]));
    const keys = used.map(({ descending, nullsFirst }, at) => ({
      expression: reference(columns[at]),
      descending,
      nullsFirst,
    }));
    const whole = Batch.of(
      count,
      drawn.map(({ vector }) => vector),
    );
    const criteria = [...used, ...drawn.map((key) => ({ ...key, descending: false, nullsFirst: false }))];
    const order = Int32Array.from({ length: count }, (_, row) => row).sort((a, b) => compareRanks(criteria, a, b));

    const all = await sorted(columns, cut(whole, 700), keys);
    // Equal values of different forms, such as 0 and -0, have an order that only the comparisons below pin down.
    const plain = (rows: Value[][]): string =>
      text(rows.map((row) => row.map((value) => (value === 0 ? 0 : value instanceof Uint8Array ? "bytes" : value))));
    expect(plain(all) === plain(rowsOf(whole.pick(order))), `round ${round}`).toBe(true);
    for (const limit of [undefined, choose(random, [0, 1, 7]), choose(random, [100, 2500, 50_000])]) {
      const input = choose(random, [whole, whole.pick(order), whole.pick(order.toReversed())]);
      const size = choose(random, [count > 100 ? 97 : 1, 2000, 20_000]);
      const rows = await sorted(columns, cut(input, size), keys, limit, choose(random, [1 << 30, 1 << 20, 1]));
      expect(text(rows) === text(all.slice(0, limit)), `round ${round}, limit ${limit}`).toBe(true);
    }
  }
});

const COLUMNS: Column[] = [
  { id: 1, name: "tip", type: "int32" },
  { id: 2, name: "key", type: "int32" },
  { id: 3, name: "note", type: "string" },
];

/** Batches whose columns count the values that they are asked for. */
function* lazyTrips(tipOf: (key: number) => number, decoded: number[], onBatch = (): void => {}): Generator<Batch> {
  const length = 2000;
  for (let first = 0; first < 200_000; first += length) {
    const sources = [tipOf, (key: number) => key, (key: number) => `trip ${key}`].map(
      (valueFor, at): VectorSource => ({
        length,
        take(rows) {
          decoded[at] += rows?.length ?? length;
          return vectorOf(COLUMNS[at].type, rows?.length ?? length, (i) => valueFor(first + (rows ? rows[i] : i)));
        },
      }),
    );
    onBatch();
    yield Batch.of(length, sources);
  }
}

test("a top-N decodes later keys only for ties, and other columns only for its result", async () => {
  const decoded = [0, 0, 0];
  const keys = [{ ...ascending(COLUMNS[0]), descending: true }, ascending(COLUMNS[1])];
  const rows = await sorted(
    COLUMNS,
    lazyTrips((key) => key % 500, decoded),
    keys,
    100,
  );
  expect(rows).toEqual(Array.from({ length: 100 }, (_, i) => [499, i * 500 + 499, `trip ${i * 500 + 499}`]));
  expect(decoded[1]).toBeLessThan(600);
  expect(decoded[2]).toBeLessThan(200);
});

test("a top-N whose first key ties everywhere finds its rows by the next", async () => {
  const decoded = [0, 0, 0];
  const keys = [ascending(COLUMNS[0]), { ...ascending(COLUMNS[1]), descending: true }];
  const rows = await sorted(
    COLUMNS,
    lazyTrips(() => 1, decoded),
    keys,
    3,
  );
  expect(rows.map(([, key]) => key)).toEqual([199_999, 199_998, 199_997]);
  expect(decoded[2]).toBeLessThan(200);
});

test("a top-N that is short of memory copies its rows out of their batches as it goes", async () => {
  const decodedBeforeTheEnd = async (memory: number): Promise<number> => {
    const decoded = [0, 0, 0];
    let seen = 0;
    const trips = lazyTrips(
      (key) => key % 2000,
      decoded,
      () => {
        seen = decoded[2];
      },
    );
    const rows = await sorted(COLUMNS, trips, [ascending(COLUMNS[0])], 300, memory);
    expect(rows.map(([tip]) => tip)).toEqual(Array.from({ length: 300 }, (_, i) => Math.floor(i / 100)));
    return seen;
  };
  expect(await decodedBeforeTheEnd(1 << 30)).toBeLessThan(100);
  expect(await decodedBeforeTheEnd(1 << 20)).toBeGreaterThan(300);
});
