/** Finds a job's input files, unpacks those that cannot be read as they are, and reads their heads. */

import type { Schema } from "../../core/columns/schema.js";
import { GeoshardError, messageOf, usageError } from "../../core/errors.js";
import type { FileReader } from "../../core/formats/contract/format.js";
import { openReader } from "../../core/formats/registry.js";
import { NOT_UTF8, unpack } from "../../core/formats/unpack/unpack.js";
import type { ByteSource } from "../../core/io/byte-source.js";
import { openPath, openWithCompanions } from "../../core/paths/paths.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { NO_OPTIONS } from "../../core/rpc/wire.js";
import type { Job } from "../cluster/job.js";
import { spoolFor, useUpload } from "../cluster/uploads.js";
import { filesAt } from "../cluster/user-paths.js";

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
}

export interface OpenedFile extends Input {
  readonly schema: Schema;
  /** Its source is closed, so it can only be asked for splits. */
  readonly reader: Pick<FileReader, "splits" | "knownSplits" | "noGeometry">;
}

export async function openInputs(job: Job, { files, options }: wire.Read): Promise<OpenedFile[]> {
  if (files.length === 0) throw usageError("Name at least one file to read.");
  const opened: OpenedFile[] = [];
  for (const given of files) {
    const name = given.name || given.path || "the upload";
    for (const file of given.upload
      ? [await measured(job, { ...given, name })]
      : await filesAt(job.cluster, given.path, name)) {
      const input = {
        file,
        options: options ?? NO_OPTIONS,
        storedBytes: file.bytes,
        details: {},
        warnings: [],
        decoded: false,
      };
      opened.push(await open(job, input, false));
    }
  }
  return opened;
}

/** Opens a file again, now that it is known not to be UTF-8. */
export function reopenDecoded(job: Job, file: OpenedFile): Promise<OpenedFile> {
  return open(job, file, true);
}

/** An upload's size is the driver's to say, and its companions are uploads too, whatever path the client gave. */
async function measured(job: Job, file: wire.InputFile): Promise<wire.InputFile> {
  const source = await openPath(useUpload(job, file), file.name);
  await source.close();
  const companions = await Promise.all(
    Object.entries(file.companions).map(async ([extension, one]) => [extension, await measured(job, one)]),
  );
  return { ...file, path: "", bytes: source.size, companions: Object.fromEntries(companions) };
}

async function open(job: Job, input: Input, notUtf8: boolean, depth = 0): Promise<OpenedFile> {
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
    if (notUtf8 || input.decoded || !messageOf(error).includes(NOT_UTF8)) throw error;
    return await open(job, input, true, depth);
  } finally {
    await source.close();
  }
}

async function unpacked(job: Job, source: ByteSource, input: Input, notUtf8: boolean): Promise<Input | null> {
  const inner = await unpack(source, input.options, notUtf8);
  if (!inner) return null;
  const file = await spoolFor(job, inner.name, inner.main);
  for (const [extension, chunks] of Object.entries(inner.companions)) {
    file.companions[extension] = await spoolFor(job, inner.name.replace(/\w+$/, extension), chunks);
  }
  const decoded = input.decoded || "encoding" in inner.details;
  return {
    ...input,
    file,
    decoded,
    options: decoded ? { ...input.options, encoding: "" } : input.options,
    details: { ...input.details, ...inner.details },
    warnings: [...input.warnings, ...inner.warnings],
  };
}
