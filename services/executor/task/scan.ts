/** Reads splits of files: first in a survey, which settles their types and borders, and again if they were not kept. */

import { type Field, sameFields } from "../../core/columns/schema.js";
import { GeoshardError } from "../../core/errors.js";
import { FieldsTooNarrow, type FileReader, RecordError, type Scan } from "../../core/formats/format.js";
import { openReader } from "../../core/formats/registry.js";
import { openWithCompanions } from "../../core/io/paths/paths.js";
import { type Batch, batchOf } from "../../core/rows/batch.js";
import { conform } from "../../core/rows/conform.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { encodeFields } from "../../core/rpc/wire.js";
import type { Flow, TaskContext } from "./context.js";
import type { OutputWriter } from "./output.js";

function changed(input: wire.FileScan): GeoshardError {
  return new GeoshardError("bad-input", `${input.file?.name} changed while it was being read. Run the job again.`);
}

async function openScan(
  context: TaskContext,
  input: wire.FileScan,
): Promise<{ reader: FileReader; close: () => Promise<void> }> {
  if (!input.file || !input.options) throw new GeoshardError("internal", "A scan names no file.");
  const source = await openWithCompanions(input.file, context.open);
  try {
    if (source.size !== input.file.bytes) throw changed(input);
    return { reader: await openReader(source, input.options), close: () => source.close() };
  } catch (error) {
    await source.close();
    throw error;
  }
}

function scanOf(input: wire.FileScan, fields: readonly Field[], reject: Scan["reject"] = () => {}): Scan {
  const { start, end, exact, firstOrdinal, options } = input;
  const progress = { start, end: start, places: 0 };
  return {
    split: { start, end, exact },
    fields,
    firstOrdinal,
    progress,
    reject: options?.skipBadRows ? reject : undefined,
  };
}

async function* batchesOf(reader: FileReader, scan: Scan, input: wire.FileScan): AsyncGenerator<Batch> {
  for await (const block of reader.read(scan)) yield batchOf(conform(block, scan.fields, input.file?.name ?? ""));
}

export async function* rescan(
  context: TaskContext,
  input: wire.FileScan,
  fields: readonly Field[],
): AsyncGenerator<Batch> {
  const { reader, close } = await openScan(context, input);
  try {
    yield* batchesOf(reader, scanOf(input, fields), input);
  } catch (error) {
    if (error instanceof RecordError && input.unsurveyed) {
      throw new GeoshardError(
        "bad-input",
        `${input.file?.name} ${error.unit} ${input.start + error.place}: ${error.message}`,
      );
    }
    throw error instanceof FieldsTooNarrow || error instanceof RecordError ? changed(input) : error;
  } finally {
    await close();
  }
}

/** Passes the split to `consume`, again with wider fields if need be. There is no outcome after a bad record. */
export async function survey<Outcome>(
  context: TaskContext,
  input: wire.FileScan,
  guess: readonly Field[],
  consume: (open: (output: OutputWriter) => Flow) => Promise<Outcome>,
): Promise<{ outcome: Outcome | null; found: wire.SurveyResult }> {
  const { reader, close } = await openScan(context, input);
  let scan = scanOf(input, guess);
  let rejects: Pick<wire.SurveyResult, "rejected" | "firstRejected"> = { rejected: 0, firstRejected: null };
  const found = (badRecord: wire.BadRecord | null): wire.SurveyResult => ({
    ...scan.progress,
    ...rejects,
    fields: encodeFields(scan.fields),
    badRecord,
  });
  const open = (output: OutputWriter): Flow => {
    rejects = { rejected: 0, firstRejected: null };
    scan = scanOf(input, scan.fields, (error, text) => {
      rejects.rejected++;
      rejects.firstRejected ??= badRecordOf(error);
      output.append(0, Buffer.from(`${JSON.stringify({ ...badRecordOf(error), text })}\n`), 0);
    });
    return { fields: scan.fields, batches: batchesOf(reader, scan, input) };
  };
  try {
    for (;;) {
      try {
        const outcome = await consume(open);
        return { outcome, found: found(null) };
      } catch (error) {
        if (!(error instanceof FieldsTooNarrow)) throw error;
      }
      scan = scanOf(input, scan.fields);
      const wider = await reader.widen(scan);
      if (sameFields(wider, scan.fields)) throw changed(input);
      scan = scanOf(input, wider);
    }
  } catch (error) {
    if (!(error instanceof RecordError)) throw error;
    return { outcome: null, found: found(badRecordOf(error)) };
  } finally {
    await close();
  }
}

function badRecordOf({ unit, place, message }: RecordError): wire.BadRecord {
  return { unit, place, cause: message };
}
