import { concatBatches } from "../../dist/core/columns/batch.js";
import { openReader } from "../../dist/core/formats/registry.js";
import { packTree } from "../../dist/core/index/packed-tree.js";
import { strOrder } from "../../dist/core/index/str.js";
import { openFile } from "../../dist/core/io/byte-source.js";
import { batchOf } from "../../dist/core/rows/to-batch.js";
import { blockOf } from "../../dist/core/rows/to-block.js";
import { NO_OPTIONS } from "../../dist/core/rpc/wire.js";

/** A whole file as one block, in this process. */
export async function fileBlock(path: string) {
  const source = await openFile(path);
  const reader = await openReader(source, NO_OPTIONS);
  const { fields } = await reader.guessSchema();
  const [split] = reader.splits(source.size * 2);
  const blocks = [];
  for await (const block of reader.read({ split, fields, firstOrdinal: 0, progress: { start: 0, end: 0, places: 0 } }))
    blocks.push(block);
  await source.close();
  return blockOf(fields, concatBatches(fields, blocks.map(batchOf)));
}

export async function packedFile(path: string) {
  const rows = await fileBlock(path);
  const { order, placed } = strOrder(rows.boxes, rows.stride, rows.count, 16);
  const block = blockOf(rows.fields, batchOf(rows).pick(order));
  return { block, tree: packTree(block.boxes, block.stride, placed, 16) };
}
