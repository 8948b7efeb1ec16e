/** A dataset as a file, or as a folder of GeoParquet parts. */

import { stat } from "node:fs/promises";
import { adviceFor, advised } from "../core/advice.js";
import type { Schema } from "../core/columns/schema.js";
import { usageError } from "../core/errors.js";
import { isS3, placeOf } from "../core/io/s3/url.js";
import {
  fileEncoder,
  formatOfPath,
  isTextFormat,
  outputFormat,
  packedFor,
  titleOfPath,
} from "../core/output/formats.js";
import { writeSidecars } from "../core/output/sidecars.js";
import { checkWritable, writeWhole } from "../core/output/whole-file.js";
import { checkFolder, writeFolder } from "../core/output/whole-folder.js";
import { Block } from "../core/rows/block.js";
import { resultFormats } from "../core/rpc/wire.js";
import type { Warn } from "../core/warnings.js";
import { emitWarning, fetchBlocks, type Recipe, responsesOf, summaryOf } from "./actions.js";
import { whole } from "./arguments.js";
import { readerOf } from "./reader.js";
import type { OutputOptions } from "./types.js";

/** Gives each topic once. */
function warnerOf({ onWarning = emitWarning }: OutputOptions): Warn {
  const topics = new Set<string>();
  return (topic, text) => {
    if (!topics.has(topic)) onWarning(adviceFor(readerOf(), text));
    topics.add(topic);
  };
}

export async function* fileBytes(recipe: Recipe, options: OutputOptions): AsyncGenerator<Uint8Array> {
  try {
    yield* encoded(recipe, options);
  } catch (error) {
    throw advised(recipe.connection.reader, error);
  }
}

async function* encoded(recipe: Recipe, options: OutputOptions): AsyncGenerator<Uint8Array> {
  const { csvRaw: raw, colorBy } = options;
  const maxZoom = whole(options.maxZoom, "maxZoom", 0);
  const format = outputFormat(options.format ?? "csv");
  if (colorBy !== undefined && format !== "html")
    throw usageError("--color-by is for a map. Write one with -o FILE.html.");
  if (maxZoom !== undefined && format !== "pmtiles")
    throw usageError("--max-zoom is for tiles, whose file ends in .pmtiles.");
  // The executors encode text and tiles in parallel. The other formats have a part that depends on every row.
  if (isTextFormat(format) || format === "pmtiles") {
    const fetch = { format: resultFormats.encode(format), raw, layer: options.title, maxZoom };
    for await (const { data } of responsesOf(recipe, { fetch }, options)) if (data.length > 0) yield data;
    return;
  }
  const { title = format === "html" ? "Map" : "layer" } = options;
  const encode = await fileEncoder(format, { title, colorBy, warn: warnerOf(options) });
  const result = fetchBlocks(recipe, options, format === "html");
  async function* blocks(): AsyncGenerator<Block> {
    for await (const block of result) if (block instanceof Block) yield block;
  }
  try {
    yield* encode((await result.next()).value, blocks());
  } finally {
    await result.return(undefined);
  }
}

async function writeFile(recipe: Recipe, path: string, options: OutputOptions): Promise<void> {
  const {
    title = titleOfPath(path),
    format = formatOfPath(path, adviceFor(readerOf(), "or in / for a folder, or give --format")),
  } = options;
  let written: Schema = { fields: [], crs: null };
  function onSchema(schema: Schema): void {
    written = schema;
    options.onSchema?.(schema);
  }
  await writeWhole(path, packedFor(path, format, fileBytes(recipe, { ...options, title, format, onSchema })));
  if (format === "csv" || format === "tsv") await writeSidecars(path, written, warnerOf(options));
}

async function isFolder(path: string): Promise<boolean> {
  if (isS3(path)) return /(^|\/)$/.test(placeOf(path).key);
  return /[/\\]$/.test(path) || ((await stat(path).catch(() => null))?.isDirectory() ?? false);
}

export async function checkOutput(path: string): Promise<void> {
  if (!(await isFolder(path))) await checkWritable(path);
  else if (!isS3(path)) await checkFolder(path);
}

export async function writeOutput(recipe: Recipe, path: string, options: OutputOptions): Promise<void> {
  if (!(await isFolder(path))) return writeFile(recipe, path, options);
  if ((options.format ?? "parquet") !== "parquet")
    throw usageError(`A folder gets GeoParquet parts. For ${options.format}, name a file.`);
  const writeParts = async (folder: string): Promise<string[]> =>
    (await summaryOf(recipe, { writeParts: { folder } }, options)).parts;
  await (isS3(path) ? writeParts(path) : writeFolder(path, writeParts));
}
