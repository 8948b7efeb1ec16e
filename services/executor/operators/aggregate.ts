/**
 * Aggregation in two steps. The partial one turns rows into rows of state, a shuffle brings each group's together, and
 * the final one merges them. Summaries share one row of state for a group. A collection has a row for each value that
 * it keeps, in which the other aggregations' columns are null, so that no row grows with its group.
 */

import type { Field, Value } from "../../core/columns/schema.js";
import { partialFields } from "../../core/expressions/aggregates.js";
import { compile } from "../../core/expressions/evaluate.js";
import type { Aggregation } from "../../core/expressions/tree.js";
import { type Batch, batchOf, columnNamed, pick, sliceBatch, withColumns } from "../../core/rows/batch.js";
import type { Block } from "../../core/rows/block.js";
import { BlockBuilder } from "../../core/rows/builder.js";
import { type Accumulator, groupsIn, type Input, type Reader } from "../aggregates/accumulator.js";
import { accumulatorOf } from "../aggregates/table.js";
import { type Flow, fieldNamed } from "../task/context.js";
import { Groups } from "./groups.js";

/** A partial aggregate hands its groups on when they take this much memory. */
const PARTIAL_BYTES = 32 << 20;
/** Memory is checked after this many rows, since a join may repeat a large value throughout a batch. */
const COLLECTED_ROWS = 1024;

export interface AggregateStep {
  readonly keys: readonly string[];
  readonly aggregations: readonly Aggregation[];
  readonly final: boolean;
}

type Feed = (accumulator: Accumulator, batch: Batch, groups: Int32Array) => void;

export async function aggregate({ keys, aggregations, final }: AggregateStep, flow: Flow): Promise<Flow> {
  const keyFields = keys.map((name) => fieldNamed(flow.fields, name));
  const made = final ? aggregations.map(({ name, type }) => ({ name, type })) : aggregations.flatMap(partialFields);
  const makers = await Promise.all(aggregations.map((aggregation) => accumulatorOf(aggregation, final)));
  const feeds = final ? aggregations.map(stateFeed) : await Promise.all(aggregations.map(rowFeed));

  async function* batches(): AsyncGenerator<Batch> {
    let groups = new Groups(keyFields);
    let accumulators = makers.map((make) => make());
    const step = !final && accumulators.some((accumulator) => "rows" in accumulator) ? COLLECTED_ROWS : Infinity;
    for await (const whole of flow.batches) {
      for (let from = 0; from < whole.count; from += step) {
        const batch = sliceBatch(whole, from, from + step);
        const numbers = groups.numbersOf(batch);
        let bytes = groups.byteSize;
        for (const [i, accumulator] of accumulators.entries()) {
          accumulator.grow(groups.size);
          feeds[i](accumulator, batch, numbers);
          bytes += accumulator.byteSize;
        }
        if (final || bytes <= PARTIAL_BYTES) continue;
        yield* states(groups.finish(), accumulators, aggregations);
        groups = new Groups(keyFields);
        accumulators = makers.map((make) => make());
      }
    }
    for (const accumulator of accumulators) accumulator.grow(groups.size);
    if (!final) return yield* states(groups.finish(), accumulators, aggregations);
    const results = accumulators.map((accumulator) => accumulator.results());
    yield* rowPerGroup(groups.finish(), made, (group) => results.map((result) => result(group)));
  }
  return { fields: [...keyFields, ...made], batches: batches() };
}

async function rowFeed({ argument, orderBy }: Aggregation): Promise<Feed> {
  const value = argument && (await compile(argument));
  const keys = await Promise.all(orderBy.map(({ expression }) => compile(expression)));
  return (accumulator, batch, groups) => {
    const { block, rows } = batch.sources[0];
    const order: Input["order"] = [...keys.map((key) => key(batch)), (i) => block.ordinals[rows[i]]];
    accumulator.add({ groups, value: value?.(batch) ?? null, order });
  };
}

function stateFeed(aggregation: Aggregation): Feed {
  const fields = partialFields(aggregation);
  return (accumulator, batch, groups) => {
    const state = fields.map(({ name }): Reader => {
      const { source, field } = columnNamed(batch, name);
      const { block, rows } = batch.sources[source];
      return (i) => (rows[i] < 0 ? null : block.getValue(rows[i], field));
    });
    accumulator.merge(groups, state);
  };
}

function* states(keys: Block, accumulators: Accumulator[], aggregations: readonly Aggregation[]): Generator<Batch> {
  const parts = aggregations.map(partialFields);
  const fields = parts.flat();
  // Every group gets this row, even one whose values were all null and so are in no collection.
  yield* rowPerGroup(keys, fields, (group) =>
    accumulators.flatMap((accumulator, i) =>
      "state" in accumulator ? accumulator.state(group) : parts[i].map(() => null),
    ),
  );
  const nothing = new BlockBuilder(fields).finish();
  for (const [i, accumulator] of accumulators.entries()) {
    if ("state" in accumulator) continue;
    const block = accumulator.rows();
    if (block.count === 0) continue;
    const { count, sources, columns } = pick(batchOf(keys), groupsIn(block));
    const state = fields.map((field, at) => {
      const own = parts[i].indexOf(field);
      return own < 0 ? { ...field, source: 2, field: at } : { ...field, source: 1, field: own + 1 };
    });
    const nulls = { block: nothing, rows: new Int32Array(count).fill(-1) };
    yield { count, sources: [...sources, ...batchOf(block).sources, nulls], columns: [...columns, ...state] };
  }
}

function* rowPerGroup(keys: Block, fields: readonly Field[], valuesOf: (group: number) => Value[]): Generator<Batch> {
  const builder = new BlockBuilder(fields);
  for (let from = 0, to = 0; from < keys.count; from = to) {
    for (; to < keys.count && !builder.isFull; to++) {
      const values = valuesOf(to);
      builder.beginRow();
      for (let field = 0; field < values.length; field++) builder.setValue(field, values[field]);
      builder.endRow(0);
    }
    yield withColumns(sliceBatch(batchOf(keys), from, to), builder.finish());
  }
}
