/** Users' functions. This is the one place where rows become JavaScript objects on an executor. */

import type { Batch } from "../../core/columns/batch.js";
import { BytesBuilder } from "../../core/columns/build.js";
import { rowsWhere } from "../../core/columns/flags.js";
import { hashRows } from "../../core/columns/hash.js";
import { asNumbers } from "../../core/columns/layouts.js";
import { NO_ORDINAL, SPLIT_ORDINALS } from "../../core/columns/ordinals.js";
import { NumberVector } from "../../core/columns/vector.js";
import { rowDecoder } from "../../core/encoders/decode.js";
import { RowEncoder } from "../../core/encoders/encode.js";
import { BlockBuilder } from "../../core/rows/builder.js";
import { batchOf, ordinalsOf } from "../../core/rows/to-batch.js";
import { decodeColumn } from "../../core/rpc/expressions.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { type ApplyKind, applyKinds, methodOf } from "../../core/rpc/wire.js";
import type { TaskContext } from "./context.js";
import { type Flow, positionOf } from "./flow.js";
import { loadCode, type UserCode, userFailure } from "./user-code.js";

interface Run extends UserCode {
  readonly step: wire.ApplyStep;
  /** The input's batches, each with the reader of its rows. */
  readonly input: AsyncIterable<readonly [Batch, (row: number) => unknown]>;
  /** Encodes a result, and returns a batch when it has filled one. */
  emit(value: unknown, ordinal: number): Batch | undefined;
  ordinalOf(batch: Batch, row: number): number;
}

const KINDS: Record<ApplyKind, (run: Run) => AsyncIterable<Batch | undefined>> = {
  async *map({ input, fn, captures, emit, ordinalOf }) {
    for await (const [batch, read] of input) {
      for (let i = 0; i < batch.count; i++) {
        const value = fn(read(i), captures);
        const full = emit(value instanceof Promise ? await value : value, ordinalOf(batch, i));
        if (full) yield full;
      }
    }
  },

  async *filter({ input, fn, captures }) {
    for await (const [batch, read] of input) {
      const passes = new Uint8Array(batch.count);
      for (let i = 0; i < batch.count; i++) {
        const value = fn(read(i), captures);
        if (value instanceof Promise ? await value : value) passes[i] = 1;
      }
      yield batch.pick(rowsWhere(passes, 1));
    }
  },

  async *"flat-map"({ input, fn, captures, emit, ordinalOf }) {
    for await (const [batch, read] of input) {
      for (let i = 0; i < batch.count; i++) {
        const returned = fn(read(i), captures);
        const values = Array.isArray(returned) ? returned : await gathered(await returned);
        for (const [j, value] of values.entries()) {
          const full = emit(value, ordinalOf(batch, i) + j / values.length);
          if (full) yield full;
        }
      }
    }
  },

  async *"map-partitions"({ input, fn, captures, emit, step }) {
    const batches: (readonly [Batch, (row: number) => unknown])[] = [];
    for await (const batch of input) batches.push(batch);
    function* rows(): Generator<unknown> {
      for (const [batch, read] of batches) for (let i = 0; i < batch.count; i++) yield read(i);
    }
    let ordinal = step.partition * SPLIT_ORDINALS;
    for await (const value of iterable(await fn(rows(), captures, step.partition))) {
      const full = emit(value, ordinal++);
      if (full) yield full;
    }
  },

  async *"for-each"({ input, fn, captures }) {
    for await (const [batch, read] of input) {
      for (let i = 0; i < batch.count; i++) {
        const value = fn(read(i), captures);
        if (value instanceof Promise) await value;
      }
      yield batch;
    }
  },

  async *reduce({ input, fn, captures, emit }) {
    let any = false;
    let total: unknown;
    for await (const [batch, read] of input) {
      for (let i = 0; i < batch.count; i++, any = true) {
        total = any ? fn(total, read(i), captures) : read(i);
        if (total instanceof Promise) total = await total;
      }
    }
    if (any) yield emit(total, 0);
  },

  async *"partition-by"({ input, fn, captures, partitioner, serializers, step: { partitions } }) {
    for await (const [batch, read] of input) {
      const buckets = new Float64Array(batch.count);
      const keys = new BytesBuilder(batch.count);
      for (let i = 0; i < batch.count; i++) {
        const value = fn(read(i), captures);
        const key = value instanceof Promise ? await value : value;
        if (partitioner) buckets[i] = checkBucket(partitioner.fn(key, partitions, partitioner.captures), partitions);
        else keys.addBytes(serializers.serialize(Object.is(key, -0) ? 0 : key, "key"));
      }
      if (!partitioner) {
        const hashes = hashRows([keys.finish(false)], ["bytes"], batch.count);
        for (let i = 0; i < batch.count; i++) buckets[i] = (hashes[i] >>> 0) % partitions;
      }
      yield batch.append([new NumberVector(buckets)]);
    }
  },
};

function checkBucket(bucket: unknown, partitions: number): number {
  if (typeof bucket === "number" && Number.isInteger(bucket) && bucket >= 0 && bucket < partitions) return bucket;
  throw new RangeError(`The partitioner returned ${String(bucket)}, not a whole number below ${partitions}.`);
}

export async function apply(step: wire.ApplyStep, flow: Flow, context: TaskContext): Promise<Flow> {
  const kind = applyKinds.decode(step.kind);
  const blame = (error: unknown): never => {
    throw userFailure(error, methodOf(kind), step.partition);
  };
  const code = await loadCode(step.code, context).catch(blame);
  const made = step.columns.map(decodeColumn);
  const keepsRows = kind === "filter" || kind === "for-each" || kind === "partition-by";
  const fields = keepsRows ? [] : made.slice(0, -1);
  const args = step.arguments.map(decodeColumn);
  const positions = args.map(({ id }) => positionOf(flow.columns, id));
  const ordinal = step.ordinal && positionOf(flow.columns, step.ordinal);
  const ordinalOf = (batch: Batch, row: number): number =>
    step.ordinal ? asNumbers(batch.vector(ordinal)).values[row] : NO_ORDINAL;
  const encoder = new RowEncoder(fields, step.outputBare, code.serializers);
  const builder = new BlockBuilder(fields);
  // What earlier steps throw passes through the function's loop, and is not the function's fault.
  let upstream: unknown;
  async function* input(): AsyncGenerator<readonly [Batch, (row: number) => unknown]> {
    try {
      for await (const batch of flow.batches)
        yield [batch, rowDecoder(args, batch.project(positions), step.inputBare, code.serializers)];
    } catch (error) {
      upstream = error;
      throw error;
    }
  }
  function finish(): Batch {
    const block = builder.finish();
    return batchOf(block).append([ordinalsOf(block)]);
  }
  function emit(value: unknown, ordinal: number): Batch | undefined {
    builder.addRow(encoder.encode(value), ordinal);
    return builder.isFull ? finish() : undefined;
  }
  async function* batches(): AsyncGenerator<Batch> {
    try {
      for await (const batch of KINDS[kind]({ ...code, step, input: input(), emit, ordinalOf })) if (batch) yield batch;
    } catch (error) {
      if (upstream !== undefined) throw upstream;
      blame(error);
    }
    if (builder.count > 0) yield finish();
  }
  return { columns: keepsRows ? [...flow.columns, ...made] : made, batches: batches() };
}

function iterable(value: unknown): Iterable<unknown> | AsyncIterable<unknown> {
  if (value instanceof Object && (Symbol.iterator in value || Symbol.asyncIterator in value))
    return value as Iterable<unknown>;
  throw new TypeError(`It must return an array or another iterable, not ${value === null ? "null" : typeof value}.`);
}

async function gathered(value: unknown): Promise<unknown[]> {
  const values: unknown[] = [];
  for await (const one of iterable(value)) values.push(one);
  return values;
}
