/** `COPY (...) TO 'file'`: the driver writes the rows that the executors send it. */

import type { Schema } from "../../core/columns/schema.js";
import {
  fileEncoder,
  formatOfPath,
  isTextFormat,
  outputFormat,
  packedFor,
  type TextFormat,
  titleOfPath,
} from "../../core/output/formats.js";
import { guardWarning, resultWriter } from "../../core/output/result-writer.js";
import { writeSidecars } from "../../core/output/sidecars.js";
import { writeWhole } from "../../core/output/whole-file.js";
import type { Block } from "../../core/rows/block.js";
import { resultFormats } from "../../core/rpc/wire.js";
import type { Job } from "../cluster/job.js";
import { writableFile } from "../cluster/user-paths.js";
import type { CopyOptions } from "../sql/statement.js";

export interface Copy {
  /** Whether the format needs the geometry in lon/lat. */
  readonly lonLat: boolean;
  /** The file appears only once every block has been read, so it may be an input of the job. */
  write(schema: Schema, blocks: AsyncIterable<Block>): Promise<void>;
}

/** Refuses a path or a format that will not do, before any work is done. */
export async function prepareCopy(job: Job, path: string, options: CopyOptions): Promise<Copy> {
  const target = await writableFile(job.cluster, path);
  const format = options.format
    ? outputFormat(options.format.toLowerCase())
    : formatOfPath(path, "or add (FORMAT csv)");
  const encode = isTextFormat(format)
    ? (schema: Schema, blocks: AsyncIterable<Block>) => textChunks(job, format, options.raw, schema, blocks)
    : await fileEncoder(format, { title: titleOfPath(path), warn: job.warnOnce });
  async function* chunks(schema: Schema, blocks: AsyncIterable<Block>): AsyncGenerator<Uint8Array> {
    yield* encode(schema, blocks);
    job.signal.throwIfAborted();
  }
  return {
    lonLat: format === "geojson" || format === "geojsonl" || format === "html",
    async write(schema, blocks) {
      await writeWhole(target, packedFor(path, format, chunks(schema, blocks)));
      if (format === "csv" || format === "tsv") await writeSidecars(target, schema, job.warnOnce);
    },
  };
}

async function* textChunks(
  job: Job,
  format: TextFormat,
  raw: boolean,
  schema: Schema,
  blocks: AsyncIterable<Block>,
): AsyncGenerator<Uint8Array> {
  const writer = await resultWriter({ format: resultFormats.encode(format), raw, lonLat: false }, schema, job.warnOnce);
  yield writer.header;
  let isFirst = true;
  for await (const block of blocks) {
    if (block.count === 0) continue;
    if (!isFirst) yield writer.separator;
    isFirst = false;
    yield writer.encode(block);
  }
  yield writer.footer;
  if (writer.guarded() > 0) job.warnings.push(guardWarning(writer.guarded(), "The option (RAW)"));
}
