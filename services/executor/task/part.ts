import { createHash, randomBytes } from "node:crypto";
import { encodeParquet } from "../../core/formats/parquet/writer.js";
import { writeNew } from "../../core/io/paths/paths.js";
import { isS3 } from "../../core/io/s3/url.js";
import { materialize } from "../../core/rows/batch.js";
import type { Block } from "../../core/rows/block.js";
import { textSchema, withNestedAsJson } from "../../core/rows/nested-text.js";
import type * as wire from "../../core/rpc/generated/index.js";
import type { Flow, TaskContext } from "./context.js";

/**
 * Writes the task's rows as one GeoParquet file. In a folder each attempt has its own name, so two never write to one
 * file. An object appears whole, so there attempts share a name, and a late one cannot add its rows a second time.
 */
export async function writePart(
  { folder, crs }: wire.PartSink,
  flow: Flow,
  { task }: TaskContext,
): Promise<Partial<wire.TaskResult>> {
  const unique = isS3(folder) ? createHash("sha256").update(task.jobId).digest() : randomBytes(4);
  const part = `part-${String(task.index).padStart(5, "0")}-${unique.toString("hex", 0, 4)}.parquet`;
  let rows = 0;
  async function* blocks(): AsyncGenerator<Block> {
    for await (const batch of flow.batches) {
      rows += batch.count;
      for (const block of materialize(batch)) yield withNestedAsJson(block);
    }
  }
  await writeNew(
    `${folder.replace(/\/$/, "")}/${part}`,
    encodeParquet(textSchema({ fields: flow.fields, crs }), blocks()),
  );
  return { rows, part };
}
