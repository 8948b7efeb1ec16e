/** Where a task's rows end. */

import { createHash } from "node:crypto";
import { type Batch, boundedBatches } from "../../core/columns/batch.js";
import { heightsOf } from "../../core/columns/heights.js";
import { asGeometries, asNumbers } from "../../core/columns/layouts.js";
import { mainGeometry } from "../../core/columns/schema.js";
import { sequence } from "../../core/columns/selection.js";
import { serializeBatch } from "../../core/columns/serialize.js";
import { DEFAULT_NODE_SIZE } from "../../core/index/node-size.js";
import { packTree, upperBoxes } from "../../core/index/packed-tree.js";
import { resultWriter } from "../../core/output/result-writer.js";
import { blockOf, blocksOf } from "../../core/rows/to-block.js";
import { present } from "../../core/rpc/expressions.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { decodeFields, decodeSchema } from "../../core/rpc/wire.js";
import { encodePartition, partitionFields } from "../../core/store/partition-file.js";
import type { TaskContext } from "../operators/context.js";
import { type Flow, positionOf } from "../operators/flow.js";
import type { OutputWriter } from "../operators/output.js";
import { Sampler, Sizer } from "../operators/shuffle/sampler.js";
import { watchOutput } from "./watch-output.js";

type Report = Partial<wire.TaskResult>;

/** How much of a local R-tree goes to the driver. */
const UPPER_BOXES = 32;

export async function drain(flow: Flow, output: OutputWriter, context: TaskContext): Promise<Report> {
  const { keep, shuffle, partition, fetch, part } = context.task.sink ?? {};
  if (keep) return keepRows(keep, flow, output, context);
  if (shuffle)
    return { rows: await (await import("../operators/shuffle/shuffle.js")).shuffle(shuffle, flow, output, context) };
  if (partition) return writePartition(partition, await packedBatch(watchOutput(flow)), output, context);
  if (part) return (await import("./part.js")).writePart(part, watchOutput(flow), context);
  if (fetch) return encodeResult(fetch, watchOutput(flow), output);
  let rows = 0;
  for await (const batch of flow.batches) rows += batch.count;
  return { rows };
}

async function keepRows(sink: wire.KeepSink, flow: Flow, output: OutputWriter, context: TaskContext): Promise<Report> {
  const sampler = new Sampler(sink, context.task.index);
  const keysOf =
    sink.order.length > 0 &&
    (await (await import("../operators/shuffle/order-keys.js")).orderKeys(sink.order, flow.columns));
  const geometry = sink.geometry ? positionOf(flow.columns, sink.geometry) : -1;
  const sizer = new Sizer(geometry);
  let rows = 0;
  for await (const batch of flow.batches) {
    rows += batch.count;
    for (const part of sink.discard ? [batch] : boundedBatches(batch)) {
      if (keysOf) sampler.addKeys(keysOf(part));
      else if (geometry >= 0) sampler.addPlaces(asGeometries(part.vector(geometry)));
      if (sink.discard) sizer.add(part);
      else output.keep(serializeBatch(part), part.count);
    }
  }
  return { rows, sample: sampler.finish(), sampledBytes: Math.ceil(sizer.bytes) };
}

async function packedBatch(flow: Flow): Promise<Batch> {
  const batches: Batch[] = [];
  for await (const batch of flow.batches) batches.push(batch);
  if (batches.length !== 1) throw new Error(`A packed partition came as ${batches.length} batches.`);
  return batches[0];
}

async function writePartition(
  sink: wire.PartitionSink,
  batch: Batch,
  output: OutputWriter,
  context: TaskContext,
): Promise<Report> {
  const fields = partitionFields(decodeFields(sink.fields));
  const ordinals = batch.columns.length > fields.length ? asNumbers(batch.vector(fields.length)).values : undefined;
  const block = blockOf(fields, batch, ordinals);
  const geometry = batch.columns[mainGeometry(fields)];
  const tree = geometry?.source.tree ?? packTree(block.boxes, 2, 0, DEFAULT_NODE_SIZE);
  const hasHeights = context.task.pipeline?.steps.some(({ pack }) => pack?.heights) && tree.count > 0;
  const z = hasHeights ? heightsOf(asGeometries(geometry.source.take(sequence(0, tree.count)))) : null;
  const report = {
    rows: block.count,
    boxes: [...upperBoxes(tree, UPPER_BOXES)],
    points: tree.stride === 2,
    heights: z ? [z.reduce((a, b) => Math.min(a, b)), z.reduce((a, b) => Math.max(a, b))] : [],
  };
  const parts = encodePartition({ block, tree });
  if (sink.key === "") {
    for (const part of parts) output.append(0, part, 0);
    return report;
  }
  const written = (await context.store()).write(sink.key, parts);
  const sha256 = parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest("hex");
  const storedBytes = parts.reduce((sum, part) => sum + part.length, 0);
  const lastOrdinal = block.ordinals.reduce((most, ordinal) => Math.max(most, ordinal), 0);
  await written;
  return { ...report, sha256, storedBytes, lastOrdinal };
}

/** Every piece of text starts with the separator. The driver drops the first one. */
async function encodeResult(sink: wire.FetchSink, flow: Flow, output: OutputWriter): Promise<Report> {
  const schema = decodeSchema(present(sink.schema));
  const writer = await resultWriter(present(sink.fetch), schema);
  const inHeader = writer.guarded();
  const hash = createHash("sha256");
  let rows = 0;
  for await (const batch of flow.batches) {
    rows += batch.count;
    for (const block of blocksOf(schema.fields, batch)) {
      for (const bytes of [writer.separator, writer.encode(block)]) {
        hash.update(bytes);
        output.append(0, bytes, 0);
      }
    }
  }
  const data = output.small;
  return { rows, guarded: writer.guarded() - inHeader, ...(data ? { data } : { sha256: hash.digest("hex") }) };
}
