/** The first pass over a split of a file. It keeps the reader's own blocks, and settles their types and borders. */

import { asGeometries } from "../../core/columns/layouts.js";
import { mainGeometry, sameFields } from "../../core/columns/schema.js";
import { FieldsTooNarrow, type FileReader, RecordError, type Scan } from "../../core/formats/contract/format.js";
import { AmbiguousDate } from "../../core/formats/text/column-types.js";
import { Profiler } from "../../core/formats/text/profile.js";
import { changedInput } from "../../core/io/byte-source.js";
import { BlockColumn } from "../../core/rows/to-batch.js";
import { present } from "../../core/rpc/expressions.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { decodeFields, encodeFields } from "../../core/rpc/wire.js";
import type { TaskContext } from "../operators/context.js";
import type { OutputWriter } from "../operators/output.js";
import { blocksOfScan, openScan, scanOf } from "../operators/scan/files.js";
import { Sampler } from "../operators/shuffle/sampler.js";

type Report = Partial<wire.TaskResult>;

/** Reads the split again with wider fields if need be. A bad record is reported, and does not fail the task. */
export async function survey(input: wire.FileScan, output: OutputWriter, context: TaskContext): Promise<Report> {
  const reader = await openScan(context, input);
  let scan = scanOf(input, decodeFields(present(context.task.pipeline).storedFields));
  let rejects: Pick<wire.SurveyResult, "rejected" | "firstRejected"> = { rejected: 0, firstRejected: null };
  const profilerOf = (): Profiler => {
    const { dated, options } = input;
    const fields = scan.fields.filter(({ name }) => reader.dates || dated.includes(name));
    return new Profiler({ fields, dated, wantsAllDates: options?.readDates === true || reader.dates === "always" });
  };
  let profiler = profilerOf();
  const found = (badRecord: wire.BadRecord | null): wire.SurveyResult => ({
    ...scan.progress,
    ...rejects,
    fields: encodeFields(scan.fields),
    badRecord,
    profiles: profiler.finish(),
    needsDateOrder: false,
  });
  try {
    for (;;) {
      rejects = { rejected: 0, firstRejected: null };
      scan = scanOf(input, scan.fields, (error, text) => {
        rejects.rejected++;
        rejects.firstRejected ??= badRecordOf(error);
        output.append(0, Buffer.from(`${JSON.stringify({ ...badRecordOf(error), text })}\n`), 0);
      });
      profiler = profilerOf();
      try {
        return { ...(await keepBlocks(reader, scan, profiler, input, output, context)), survey: found(null) };
      } catch (error) {
        output.clear();
        if (!(error instanceof FieldsTooNarrow)) throw error;
      }
      scan = scanOf(input, scan.fields);
      const wider = await reader.widen(scan);
      if (sameFields(wider, scan.fields)) throw changedInput(input.file?.name ?? "");
      scan = scanOf(input, wider);
    }
  } catch (error) {
    if (error instanceof AmbiguousDate) return { survey: { ...found(null), needsDateOrder: true } };
    if (!(error instanceof RecordError)) throw error;
    return { survey: found(badRecordOf(error)) };
  }
}

async function keepBlocks(
  reader: FileReader,
  scan: Scan,
  profiler: Profiler,
  input: wire.FileScan,
  output: OutputWriter,
  context: TaskContext,
): Promise<Report> {
  const sink = present(context.task.sink?.keep);
  const sampler = new Sampler(sink, context.task.index);
  const geometry = mainGeometry(scan.fields);
  let rows = 0;
  for await (const block of blocksOfScan(reader, { ...scan, notes: profiler }, input)) {
    profiler.add(block);
    context.checkCancelled();
    rows += block.count;
    if (geometry >= 0) sampler.addPlaces(asGeometries(new BlockColumn(block, geometry).take(null)));
    if (!sink.discard) output.keep(block.bytes, block.count);
  }
  return { rows, sample: sampler.finish() };
}

function badRecordOf({ unit, place, message }: RecordError): wire.BadRecord {
  return { unit, place, cause: message };
}
