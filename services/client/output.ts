/** A dataset as a file, or as a folder of GeoParquet parts. */
import { randomBytes } from "node:crypto";
import { mkdir, readdir, rename, rm, stat } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import type { Schema } from "../core/columns/schema.js";
import { GeoshardError, usageError } from "../core/errors.js";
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
import { cannotWrite, writeWhole } from "../core/output/whole-file.js";
import { Block } from "../core/rows/block.js";
import { resultFormats } from "../core/rpc/wire.js";
import type { Warn } from "../core/warnings.js";
import { emitWarning, fetchBlocks, type Recipe, responsesOf, summaryOf } from "./actions.js";
import type { OutputOptions } from "./types.js";

/** Gives each topic once. */
function warnerOf({ onWarning = emitWarning }: OutputOptions): Warn {
  const topics = new Set<string>();
  return (topic, text) => {
    if (!topics.has(topic)) onWarning(text);
    topics.add(topic);
  };
}

export async function* fileBytes(recipe: Recipe, options: OutputOptions): AsyncGenerator<Uint8Array> {
  const { csvRaw: raw, colorBy } = options;
  const format = outputFormat(options.format ?? "csv");
  if (colorBy !== undefined && format !== "html")
    throw usageError("--color-by is for a map. Write one with -o FILE.html.");
  // The executors encode text in parallel. The other formats have a part that depends on every row.
  if (isTextFormat(format)) {
    const fetch = { format: resultFormats.encode(format), raw };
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
  const { title = titleOfPath(path), format = formatOfPath(path, "or in / for a folder, or give --format") } = options;
  let written: Schema = { fields: [], crs: null };
  function onSchema(schema: Schema): void {
    written = schema;
    options.onSchema?.(schema);
  }
  await writeWhole(path, packedFor(path, format, fileBytes(recipe, { ...options, title, format, onSchema })));
  if (format === "csv" || format === "tsv") await writeSidecars(path, written, warnerOf(options));
}

export async function writeOutput(recipe: Recipe, path: string, options: OutputOptions): Promise<void> {
  const isFolder = isS3(path)
    ? /(^|\/)$/.test(placeOf(path).key)
    : /[/\\]$/.test(path) || (await stat(path).catch(() => null))?.isDirectory();
  if (!isFolder) return writeFile(recipe, path, options);
  if ((options.format ?? "parquet") !== "parquet")
    throw usageError(`A folder gets GeoParquet parts. For ${options.format}, name a file.`);
  if (isS3(path)) return void (await summaryOf(recipe, { writeParts: { folder: path } }, options));
  if ((await readdir(path).catch(() => [])).length > 0) {
    throw new GeoshardError("already-exists", `The folder ${path} is not empty. Remove it, or name another.`);
  }
  const target = resolve(path);
  const folder = join(dirname(target), `.${basename(target)}.${randomBytes(4).toString("hex")}.tmp`);
  try {
    await mkdir(folder);
    const { parts } = await summaryOf(recipe, { writeParts: { folder } }, options);
    for (const name of await readdir(folder)) if (!parts.includes(name)) await rm(join(folder, name));
    await rename(folder, target);
  } catch (error) {
    await rm(folder, { recursive: true, force: true, maxRetries: 3 }).catch(() => {});
    throw cannotWrite(path, error);
  }
}
