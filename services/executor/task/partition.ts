/** The sink that writes a packed partition, to the store or for the job alone. */

import { createHash } from "node:crypto";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Batch } from "../../core/columns/batch.js";
import { heightsOf } from "../../core/columns/heights.js";
import { asGeometries, asNumbers } from "../../core/columns/layouts.js";
import { type Field, mainGeometry } from "../../core/columns/schema.js";
import { sequence } from "../../core/columns/selection.js";
import { DEFAULT_NODE_SIZE } from "../../core/index/node-size.js";
import { type PackedTree, packTree, upperBoxes } from "../../core/index/packed-tree.js";
import { blockOf } from "../../core/rows/to-block.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { decodeFields } from "../../core/rpc/wire.js";
import { overviewFile } from "../../core/store/keys.js";
import { encodePartition, partitionFields } from "../../core/store/partition-file.js";
import type { Store } from "../../core/store/store.js";
import { sumOf } from "../../core/sum.js";
import { overviewOf } from "../../core/tiles/overview.js";
import type { TaskContext } from "../operators/context.js";
import type { Flow } from "../operators/flow.js";
import type { OutputWriter } from "../operators/output.js";

/** How much of a local R-tree goes to the driver. */
const UPPER_BOXES = 32;
/** An overview that holds a few huge shapes would save too little. */
const LEAST_SHRINKAGE = 8;
const STRIP_BYTES = 256 << 10;

export async function writePartition(
  sink: wire.PartitionSink,
  flow: Flow,
  output: OutputWriter,
  context: TaskContext,
): Promise<Partial<wire.TaskResult>> {
  const batch = await packedBatch(flow);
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
  const store = await context.store();
  const [{ bytes, sha256 }, overview] = await Promise.all([
    writeFile(store, sink.key, parts),
    writeOverview(store, sink.key, fields, batch, tree, block.bytes.length / LEAST_SHRINKAGE),
  ]);
  let lastOrdinal = 0;
  for (let row = 0; row < block.count; row++) lastOrdinal = Math.max(lastOrdinal, block.ordinals[row]);
  return { ...report, sha256, storedBytes: bytes, lastOrdinal, overview };
}

async function packedBatch(flow: Flow): Promise<Batch> {
  const batches: Batch[] = [];
  for await (const batch of flow.batches) batches.push(batch);
  if (batches.length !== 1) throw new Error(`A packed partition came as ${batches.length} batches.`);
  return batches[0];
}

async function writeFile(store: Store, key: string, parts: Uint8Array[]): Promise<{ bytes: number; sha256: string }> {
  const [sha256] = await Promise.all([checksumOf(parts), store.write(key, parts)]);
  return { bytes: sumOf(parts, ({ length }) => length), sha256 };
}

/** It pauses between strips, so that the steps of a write go on meanwhile and the wait for the disk is not idle. */
async function checksumOf(parts: readonly Uint8Array[]): Promise<string> {
  const hash = createHash("sha256");
  for (const part of parts) {
    for (let at = 0; at < part.length; at += STRIP_BYTES) {
      await nextTurn();
      hash.update(part.subarray(at, at + STRIP_BYTES));
    }
  }
  return hash.digest("hex");
}

/** It is a partition file too, with the weights of its rows in the place of their ordinals. */
async function writeOverview(
  store: Store,
  key: string,
  fields: readonly Field[],
  batch: Batch,
  tree: PackedTree,
  mostBytes: number,
): Promise<wire.Overview | null> {
  const overview = overviewOf(tree);
  const block = overview && blockOf(fields, batch.pick(overview.rows), overview.weights);
  if (!block || block.bytes.length > mostBytes) return null;
  const own = packTree(block.boxes, block.stride === 4 ? 4 : 2, block.count, tree.nodeSize);
  const file = await writeFile(store, overviewFile(key), encodePartition({ block, tree: own }));
  return { ...file, rows: block.count, cell: overview.cell };
}
