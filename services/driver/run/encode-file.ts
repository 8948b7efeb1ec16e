/** The action that turns a query into the bytes of one file, on the driver. */
import { PassThrough } from "node:stream";
import type { Schema } from "../../core/columns/schema.js";
import { fileEncoder, isTextFormat, type OutputFormat, type TextFormat } from "../../core/output/formats.js";
import { guardWarning, resultWriter } from "../../core/output/result-writer.js";
import type { Block } from "../../core/rows/block.js";
import { resultFormats } from "../../core/rpc/wire.js";
import type { Job } from "../cluster/job.js";
import type { Pipeline } from "../plan/stages/pipeline.js";
import { inLonLat } from "../sql/bind.js";
import type { Sources } from "../sql/context/sources.js";
import { type Action, lastMessage } from "./actions.js";
import { plan } from "./planning.js";
import { forEachBlock } from "./results.js";
import { checkArchive, writeArchive } from "./tile-archive.js";

export interface FileOptions {
  readonly format: OutputFormat;
  /** The name of its layer or its map. */
  readonly title: string;
  readonly raw?: boolean;
  readonly maxZoom?: number;
}

const IN_LON_LAT: readonly OutputFormat[] = ["geojson", "geojsonl", "html", "pmtiles"];

/** The job runs as fast as `take` reads the bytes. */
export function encoding(
  job: Job,
  sources: Sources,
  { format, title, raw = false, maxZoom }: FileOptions,
  take: (chunks: AsyncIterable<Uint8Array>, schema: Schema) => Promise<void>,
): Action {
  let rows = 0;
  async function* chunksOf(pipeline: Pipeline, schema: Schema): AsyncGenerator<Uint8Array> {
    const blocks = pulled<Block>(async (push) => {
      rows = await forEachBlock(job, pipeline, schema, push);
    });
    if (format === "pmtiles")
      yield* pulled<Uint8Array>(async (push) => {
        rows = await writeArchive(job, pipeline, schema, { layer: title, maxZoom }, push);
      });
    else if (isTextFormat(format)) yield* textChunks(job, format, raw, schema, blocks);
    else yield* (await fileEncoder(format, { title, warn: job.warnOnce }))(schema, blocks);
    job.signal.throwIfAborted();
  }
  return {
    verb: "write",
    async adjust(query) {
      if (format === "pmtiles") checkArchive(query.columns, maxZoom);
      return IN_LON_LAT.includes(format) ? inLonLat(query, sources) : query;
    },
    plan: (query, options) => plan(job, query.plan, query.columns, options),
    async run(pipeline, schema) {
      await take(chunksOf(pipeline, schema), schema);
      return lastMessage(job, schema, job.summary(rows));
    },
  };
}

/** What a producer pushes, as a stream. It starts when that is first read. */
async function* pulled<T>(produce: (push: (item: T) => Promise<void>) => Promise<void>): AsyncGenerator<T> {
  const items = new PassThrough({ objectMode: true, highWaterMark: 1 }).on("error", () => {});
  produce(
    (item) => new Promise((resolve, reject) => items.write(item, (error) => (error ? reject(error) : resolve()))),
  ).then(
    () => items.end(),
    (error: Error) => items.destroy(error),
  );
  yield* items;
}

async function* textChunks(
  job: Job,
  format: TextFormat,
  raw: boolean,
  schema: Schema,
  blocks: AsyncIterable<Block>,
): AsyncGenerator<Uint8Array> {
  const writer = await resultWriter({ format: resultFormats.encode(format), raw }, schema, job.warnOnce);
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
