/** Where a task's rows end. */

import { createHash } from "node:crypto";
import { boundedBatches } from "../../core/columns/batch.js";

import { asGeometries } from "../../core/columns/layouts.js";

import { serializeBatch } from "../../core/columns/serialize.js";

import { resultWriter } from "../../core/output/result-writer.js";
import { blocksOf } from "../../core/rows/to-block.js";
import { present } from "../../core/rpc/expressions.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { decodeSchema } from "../../core/rpc/wire.js";

import type { TaskContext } from "../operators/context.js";
import { type Flow, positionOf } from "../operators/flow.js";
import type { OutputWriter } from "../operators/output.js";
import { Sampler, Sizer } from "../operators/shuffle/sampler.js";
import { watchOutput } from "./watch-output.js";

type Report = Partial<wire.TaskResult>;

export async function drain(flow: Flow, output: OutputWriter, context: TaskContext): Promise<Report> {
  const { keep, shuffle, partition, fetch, part } = context.task.sink ?? {};
  if (keep) return keepRows(keep, flow, output, context);
  if (shuffle)
    return { rows: await (await import("../operators/shuffle/shuffle.js")).shuffle(shuffle, flow, output, context) };
  if (partition) return (await import("./partition.js")).writePartition(partition, watchOutput(flow), output, context);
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

/** Every piece of text starts with the separator. The driver drops the first one. */
async function encodeResult(sink: wire.FetchSink, flow: Flow, output: OutputWriter): Promise<Report> {
  const schema = decodeSchema(present(sink.schema));
  const writer = await resultWriter(present(sink.fetch), schema);
  const inHeader = writer.guarded();
  const hash = createHash("sha256");
  const most = sink.fetch?.head || Infinity;
  let rows = 0;
  for await (const batch of flow.batches) {
    const wanted = most - rows;
    rows += batch.count;
    for (const block of wanted > 0 ? blocksOf(schema.fields, batch.slice(0, wanted)) : []) {
      for (const bytes of [writer.separator, writer.encode(block)]) {
        hash.update(bytes);
        output.append(0, bytes, 0);
      }
    }
  }
  const data = output.small;
  return { rows, guarded: writer.guarded() - inHeader, ...(data ? { data } : { sha256: hash.digest("hex") }) };
}
