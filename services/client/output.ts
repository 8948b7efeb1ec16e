/** A dataset as a file, or as a folder of GeoParquet parts. */
import { randomBytes } from "node:crypto";
import { mkdir, readdir, rename, rm, stat } from "node:fs/promises";
import { basename, dirname, join, parse, resolve } from "node:path";
import { GeoshardError, usageError } from "../core/errors.js";
import type { EncodeFile } from "../core/formats/format.js";
import { isS3, placeOf } from "../core/io/s3/url.js";
import { Block } from "../core/rows/block.js";
import { resultFormats } from "../core/rpc/wire.js";
import { fetchBlocks, type Recipe, responsesOf, summaryOf } from "./actions.js";
import { cannotWrite, formatOfPath, writeWhole } from "./output-file.js";
import type { OutputOptions } from "./types.js";

/** These have a footer that depends on every row, so the client encodes them. The executors encode the text formats. */
const BINARY = new Map<string, () => Promise<EncodeFile>>([
  ["parquet", async () => (await import("../core/formats/parquet/writer.js")).encodeParquet],
  ["flatgeobuf", async () => (await import("../core/formats/flatgeobuf/writer.js")).encodeFlatGeobuf],
  ["arrow", async () => (await import("../core/formats/arrow/writer.js")).encodeArrowFile],
  ["arrows", async () => (await import("../core/formats/arrow/writer.js")).encodeArrowStream],
]);

export async function* fileBytes(recipe: Recipe, options: OutputOptions): AsyncGenerator<Uint8Array> {
  const { format = "csv", csvRaw: raw, colorBy, title = "Map" } = options;
  if (colorBy !== undefined && format !== "html")
    throw usageError("--color-by is for a map. Write one with -o FILE.html.");
  if (format === "csv" || format === "geojson" || format === "geojsonl") {
    for await (const { data } of responsesOf(
      recipe,
      { fetch: { format: resultFormats.encode(format), raw } },
      options,
    )) {
      if (data.length > 0) yield data;
    }
    return;
  }
  const load = format === "html" ? () => mapEncoder(title, colorBy) : BINARY.get(format);
  if (!load)
    throw usageError(
      `"${format}" is not an output format. Use one of csv, geojson, geojsonl, html, ${[...BINARY.keys()].join(", ")}.`,
    );
  const [encode, { textSchema, withNestedAsJson }] = await Promise.all([load(), import("../core/rows/nested-text.js")]);
  const result = fetchBlocks(recipe, options, format === "html");
  async function* blocks(): AsyncGenerator<Block> {
    for await (const block of result) if (block instanceof Block) yield withNestedAsJson(block);
  }
  try {
    yield* encode(textSchema((await result.next()).value), blocks());
  } finally {
    await result.return(undefined);
  }
}

async function mapEncoder(title: string, colorBy: string | undefined): Promise<EncodeFile> {
  const { encodeReport } = await import("../core/map/report.js");
  return (schema, blocks) => encodeReport(schema, blocks, title, colorBy);
}

export async function writeOutput(recipe: Recipe, path: string, options: OutputOptions): Promise<void> {
  const isFolder = isS3(path)
    ? /(^|\/)$/.test(placeOf(path).key)
    : /[/\\]$/.test(path) || (await stat(path).catch(() => null))?.isDirectory();
  if (!isFolder)
    return writeWhole(
      path,
      fileBytes(recipe, {
        ...options,
        title: options.title ?? parse(path).name,
        format: options.format ?? formatOfPath(path),
      }),
    );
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
