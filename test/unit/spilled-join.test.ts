import { expect, test } from "vitest";
import { Batch } from "../../services/core/columns/batch.js";
import { vectorOf } from "../../services/core/columns/build.js";
import { encodeColumn } from "../../services/core/rpc/expressions.js";
import { join } from "../../services/executor/operators/join/join.js";
import { allBatches, contextOf, cut, flowOf } from "../harness/operators.js";
import { seededRandom } from "../harness/random.js";

const [PROBE, BUILD] = [1, 3].map((id) => [
  { id, name: "id", type: "int32" },
  { id: id + 1, name: "key", type: "string" },
]);
const NONE = "JOIN_ROWS_UNSPECIFIED";

const batchOf = (keys, first = 0) =>
  Batch.of(keys.length, [
    vectorOf("int32", keys.length, (row) => first + row),
    vectorOf("string", keys.length, (row) => keys[row]),
  ]);

test.each([
  ["inner", true, NONE, NONE],
  ["full", true, "JOIN_ROWS_UNMATCHED", "JOIN_ROWS_UNMATCHED"],
  ["semi", false, "JOIN_ROWS_MATCHED", NONE],
  ["anti", false, "JOIN_ROWS_UNMATCHED", NONE],
  ["semi of the build side", false, NONE, "JOIN_ROWS_MATCHED"],
  ["anti of the build side", false, NONE, "JOIN_ROWS_UNMATCHED"],
])(
  "a spilled %s join equals brute force, with a hot key and over several tasks",
  async (_, pairs, probeRows, buildRows) => {
    const random = seededRandom(3);
    const draw = (count, hot) =>
      Array.from({ length: count }, () =>
        random() < hot ? "hot" : random() < 0.05 ? null : `k${Math.floor(random() * 2000)}`,
      );
    const [probe, build] = [draw(1500, 0.01), draw(6000, 0.6)];
    const meet = (key, others) => others.flatMap((other, i) => (key !== null && key === other ? i : []));
    const alone = (kind, keys, others) =>
      keys.flatMap((key, i) =>
        kind !== NONE && meet(key, others).length > 0 === (kind === "JOIN_ROWS_MATCHED") ? i : [],
      );
    const expected = [
      ...(pairs ? probe.flatMap((key, i) => meet(key, build).map((j) => `${i} ${j}`)) : []),
      ...alone(probeRows, probe, build).map((i) => `${i} null`),
      ...alone(buildRows, build, probe).map((j) => `null ${j}`),
    ];

    const context = contextOf(40_000);
    const found = [];
    for (const [from, to] of [
      [0, 700],
      [700, 1500],
      [1500, 1500],
    ]) {
      const step = {
        id: 1,
        own: { inputs: [] },
        keys: [{ probe: 2, build: 4, nullsMatch: false }],
        pairs,
        probeRows,
        buildRows,
        columns: [PROBE[0], BUILD[0]].map(encodeColumn),
        buildColumns: BUILD.map(encodeColumn),
        end: from === to ? { matched: context.matched, partitions: [0] } : null,
      };
      const input = flowOf(PROBE, cut(batchOf(probe.slice(from, to), from), 200));
      for (const batch of await allBatches(
        join(step, input, context, async () => flowOf(BUILD, cut(batchOf(build), 500))),
      ))
        for (let row = 0; row < batch.count; row++)
          found.push(`${batch.vector(0).get(row)} ${batch.vector(1).get(row)}`);
    }
    expect(context.spills.length).toBe(6);
    expect(found.sort()).toEqual(expected.sort());
  },
);
