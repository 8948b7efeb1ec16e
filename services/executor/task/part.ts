import { createHash, randomBytes } from "node:crypto";
import { encodeParquet } from "../../core/formats/parquet/writer.js";
import { isS3 } from "../../core/io/s3/url.js";
import { writeNew } from "../../core/paths/paths.js";
import type { Block } from "../../core/rows/block.js";
import { textSchema, withNestedAsJson } from "../../core/rows/nested-text.js";
import { blocksOf } from "../../core/rows/to-block.js";
import { present } from "../../core/rpc/expressions.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { decodeSchema } from "../../core/rpc/wire.js";
import { warn } from "../../core/warnings.js";
import type { TaskContext } from "../operators/context.js";
import type { Flow } from "../operators/flow.js";

/**
 * Writes the task's rows as one GeoParquet file. In a folder each attempt has its own name, so two never write to one
 * file. An object appears whole, so there attempts share a name, and a late one cannot add its rows a second time.
 */
export async function writePart(
  { folder, schema: encoded }: wire.PartSink,
  flow: Flow,
  { task }: TaskContext,
): Promise<Partial<wire.TaskResult>> {
  const unique = isS3(folder) ? createHash("sha256").update(task.jobId).digest() : randomBytes(4);
  const part = `part-${String(task.index).padStart(5, "0")}-${unique.toString("hex", 0, 4)}.parquet`;
  const schema = decodeSchema(present(encoded));
  let rows = 0;
  async function* blocks(): AsyncGenerator<Block> {
    for await (const batch of flow.batches) {
      rows += batch.count;
      for (const block of blocksOf(schema.fields, batch)) yield withNestedAsJson(block);
    }
  }
  await writeNew(
    `${folder.replace(/\/$/, "")}/${part}`,
    encodeParquet(textSchema(schema), blocks(), { title: part, warn }),
  );
  return { rows, part };
}
