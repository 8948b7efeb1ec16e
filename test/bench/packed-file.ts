import { openReader } from "../../dist/core/formats/registry.js";
import { openFile } from "../../dist/core/io/byte-source.js";
import { concatBlocks } from "../../dist/core/rows/gather.js";
import { packPartition } from "../../dist/core/rows/partition.js";
import { NO_OPTIONS } from "../../dist/driver/run/inputs.js";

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
  return concatBlocks(fields, blocks);
}

export async function packedFile(path: string) {
  return packPartition(await fileBlock(path), 16, false);
}
