/** 100,000 records as struct rows, opaque rows and plain objects: memory, shuffled bytes, and reading one field. */
import v8 from "node:v8";
import { runInNewContext } from "node:vm";
import { Encoders } from "geoshard";
import { BlockBuilder } from "../../dist/core/rows/builder.js";
import { Serializers } from "../../dist/core/serializers/registry.js";
import { cluster, duration, report, timed } from "./bench.js";
import { megabytes } from "./memory.js";

const COUNT = 100_000;

function heapUsed() {
  v8.setFlagsFromString("--expose-gc");
  runInNewContext("gc")();
  return process.memoryUsage().heapUsed;
}

export async function run() {
  const geo = await cluster();
  const before = heapUsed();
  const people = Array.from({ length: COUNT }, (_, id) => ({
    id,
    name: ["person", id].join("-"),
    age: 18 + (id % 70),
  }));
  const heap = heapUsed() - before;
  const total = people.reduce((sum, { age }) => sum + age, 0);
  const sumOf = async (ageOf: (row: number) => number) => {
    const { seconds, value } = await timed(() => {
      let sum = 0;
      for (let row = 0; row < COUNT; row++) sum += ageOf(row);
      return sum;
    });
    if (value !== total) throw new Error(`The ages add up to ${value}, not ${total}.`);
    return duration(seconds);
  };

  const serializers = new Serializers();
  const struct = Encoders.struct({ id: Encoders.int32(), name: Encoders.string(), age: Encoders.int32() });
  for (const [name, encoder, ageIn] of [
    ["Struct rows", struct, (block, row) => block.getInt32(row, 2)],
    ["Opaque rows", Encoders.opaque(), (block, row) => serializers.deserialize(block.getBytes(row, 0)).age],
  ] as const) {
    const builder = new BlockBuilder(encoder.fields);
    for (const [i, person] of people.entries()) builder.addRow(encoder.toRow(person).bytes, i);
    const block = builder.finish();
    let shuffled = 0;
    const onStats = ({ stages }) => {
      shuffled = stages.reduce((sum, stage) => sum + stage.shuffledBytes, 0);
    };
    // Collected, since a count would shuffle none of the fields.
    await geo
      .from(people, encoder)
      .partitionBy(({ id }) => id, { partitions: 4 })
      .collect({ onStats });
    report(
      name,
      `${megabytes(block.bytes.length)} in memory, ${megabytes(shuffled)} shuffled, ${await sumOf((row) => ageIn(block, row))} to read one field of each`,
    );
  }
  const cloned = people.reduce((sum, person) => sum + v8.serialize(person).length, 0);
  report(
    "Plain objects",
    `${megabytes(heap)} in memory, ${megabytes(cloned)} through v8.serialize, ${await sumOf((row) => people[row].age)} to read one field of each`,
  );
}
