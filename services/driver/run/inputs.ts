/** Finds a job's input files, unpacks those that cannot be read as they are, and reads their heads. */

import { extname } from "node:path";
import type { Schema } from "../../core/columns/schema.js";
import { GeoshardError, messageOf, usageError } from "../../core/errors.js";
import type { FileReader } from "../../core/formats/contract/format.js";
import { asTablePart, partFields, type TablePart } from "../../core/formats/folders/table-part.js";
import { openReader } from "../../core/formats/registry.js";
import { parseTypes, typesText } from "../../core/formats/text/column-types.js";
import { looseName } from "../../core/formats/text/names.js";
import { checkExpansion } from "../../core/formats/text/stream.js";
import { listed } from "../../core/formats/text/window.js";
import { NOT_UTF8, unpack } from "../../core/formats/unpack/unpack.js";
import type { ByteSource } from "../../core/io/byte-source.js";
import { isHttp } from "../../core/io/http/url.js";
import { openPath, openWithCompanions } from "../../core/paths/paths.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { NO_OPTIONS } from "../../core/rpc/wire.js";
import type { Job } from "../cluster/job.js";
import { spoolFor, useUpload } from "../cluster/uploads.js";
import { filesAt } from "../cluster/user-paths.js";
import { folderValues, partsOf } from "./input-parts.js";

/** A zip of a gzip of UTF-16 text is as deep as files come. */
const MOST_UNPACKINGS = 3;

interface Input {
  /** What the executors read: the user's file, or what was unpacked from it. */
  readonly file: wire.InputFile;
  readonly options: wire.ReadOptions;
  readonly storedBytes: number;
  readonly details: Record<string, string>;
  readonly warnings: readonly string[];
  readonly decoded: boolean;
  /** What all its layers have unpacked to. */
  readonly unpackedBytes?: number;
}

interface Opened extends Input {
  readonly schema: Schema;
  /** Its source is closed, so it can only be asked for splits. */
  readonly reader: FileReader;
}

/** Its schema and its reader are those of its part in the table. */
export interface OpenedFile extends Opened {
  readonly part: TablePart;
  /** The file as it is alone. */
  readonly alone: Opened;
}

export async function openInputs(job: Job, read: wire.Read): Promise<OpenedFile[]> {
  if (read.files.length === 0) throw usageError("Name at least one file to read.");
  const all: wire.InputFile[] = [];
  for (const given of read.files) for (const file of await filesOf(job, given)) all.push(file);
  const files = all.filter(({ leftOut }) => !leftOut);
  const leftOut = all.flatMap((file) => (file.leftOut ? file.name : []));
  if (files.length === 0) throw usageError("Name at least one file to read.");
  if (leftOut.length > 0) {
    const text = `Left out of the folder: ${listed(leftOut)}. To read such a file, name it or match it with a glob.`;
    job.warnOnce(text, text);
  }
  const { types } = read.options ?? NO_OPTIONS;
  const options = optionsFor(files, read.options ?? NO_OPTIONS);
  const opened: Opened[] = [];
  for (const file of files) {
    await job.inputs.note(file);

    opened.push(
      await open(job, { file, options, storedBytes: file.bytes, details: {}, warnings: [], decoded: false }, false),
    );
  }
  return asOneTable(opened, types);
}

async function filesOf(job: Job, given: wire.InputFile): Promise<wire.InputFile[]> {
  if (given.leftOut) return [given];
  if (!given.upload && isHttp(given.path))
    return [await (await import("../cluster/user-urls.js")).fileAtUrl(job, given.path)];
  const name = given.name || given.path || "the upload";
  if (given.upload) return [await measured(job, { ...given, name })];
  const files = await filesAt(job.cluster, given.path, name, job.signal);
  return given.partition ? files.map((file) => ({ ...file, partition: given.partition })) : files;
}

/** Files of several kinds need not each have a use for an option, and none is asked for the columns of its folders. */
function optionsFor(files: readonly wire.InputFile[], options: wire.ReadOptions): wire.ReadOptions {
  const kinds = new Set(files.map(({ name }) => extname(name.replace(/\.gz$/i, "")).toLowerCase()));
  const keys = new Set(files.flatMap(({ partition }) => Array.from(folderValues(partition).keys(), looseName)));
  const types =
    keys.size > 0
      ? typesText([...parseTypes(options.types)].filter(([name]) => !keys.has(looseName(name))))
      : options.types;
  return { ...options, types, shared: kinds.size > 1 ? Object.keys(NO_OPTIONS) : options.shared };
}

function asOneTable(files: readonly Opened[], types: string): OpenedFile[] {
  const parts = partsOf(
    files.map(({ file, schema }) => ({ ...file, columns: schema.fields.map(({ name }) => name) })),
    types,
  );
  return files.map((alone, i) => ({
    ...alone,
    schema: { ...alone.schema, fields: partFields(parts[i], alone.schema.fields) },
    reader: asTablePart(alone.reader, parts[i]),
    part: parts[i],
    alone,
  }));
}

/** Opens one of the files again, now that it is known not to be UTF-8. `types` is `--types`. */
export async function reopenDecoded(
  job: Job,
  files: readonly OpenedFile[],
  index: number,
  types: string,
): Promise<OpenedFile[]> {
  const alone = files.map((file) => file.alone);
  return asOneTable(alone.with(index, await open(job, alone[index], true)), types);
}

/** An upload's size and path are the driver's to say, and its companions are uploads too, whatever path the client gave. */
async function measured(job: Job, file: wire.InputFile): Promise<wire.InputFile> {
  const path = useUpload(job, file);
  const source = await openPath(path, file.name);
  await source.close();
  const companions = await Promise.all(
    Object.entries(file.companions).map(async ([extension, one]) => [extension, await measured(job, one)]),
  );
  return { ...file, path, bytes: source.size, companions: Object.fromEntries(companions) };
}

async function open(job: Job, input: Input, notUtf8: boolean, depth = 0): Promise<Opened> {
  job.signal.throwIfAborted();
  const source = await openWithCompanions(input.file, (file) =>
    openPath(file.upload ? useUpload(job, file) : file.path, file.name),
  );
  try {
    const inner = await unpacked(job, source, input, notUtf8);
    if (inner && depth === MOST_UNPACKINGS)
      throw new GeoshardError("bad-input", `${input.file.name} has archives inside archives. Unpack it first.`);
    if (inner) return await open(job, inner, false, depth + 1);
    const reader = await openReader(source, input.options);
    const schema = await reader.guessSchema();
    const warnings = [...input.warnings, ...(reader.warnings ?? [])];
    return {
      ...input,
      reader,
      schema,
      warnings,
      decoded: input.decoded || notUtf8,
      details: { ...reader.details, ...input.details },
    };
  } catch (error) {
    await job.inputs.check([input.file]);
    if (notUtf8 || input.decoded || !messageOf(error).includes(NOT_UTF8)) throw error;
    return await open(job, input, true, depth);
  } finally {
    await source.close();
  }
}

async function unpacked(job: Job, source: ByteSource, input: Input, notUtf8: boolean): Promise<Input | null> {
  const inner = input.decoded ? null : await unpack(source, input.options, notUtf8);
  if (!inner) return null;
  // Decoding text may treble it, but is no way to hide anything.
  const isDecoding = "encoding" in inner.details;
  let { unpackedBytes = 0 } = input;
  async function* counted(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      if (!isDecoding) unpackedBytes += chunk.length;
      checkExpansion(input.file.name, input.storedBytes, unpackedBytes);
      yield chunk;
    }
  }
  const file = { ...(await spoolFor(job, inner.name, counted(inner.main))), partition: input.file.partition };
  for (const [extension, chunks] of Object.entries(inner.companions)) {
    file.companions[extension] = await spoolFor(job, inner.name.replace(/\w+$/, extension), counted(chunks));
  }
  await job.inputs.check([input.file]);

  return {
    ...input,
    file,
    unpackedBytes,
    decoded: input.decoded || isDecoding,
    options: { ...input.options, ...inner.options },
    details: { ...input.details, ...inner.details },
    warnings: [...input.warnings, ...inner.warnings],
  };
}
