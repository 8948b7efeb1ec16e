/** Reads splits of files whose types are settled. */

import { Batch, Selection } from "../../../core/columns/batch.js";
import type { Field } from "../../../core/columns/schema.js";
import { sequence } from "../../../core/columns/selection.js";
import { NumberVector, takeNulls, type VectorSource } from "../../../core/columns/vector.js";
import { GeoshardError } from "../../../core/errors.js";
import { FieldsTooNarrow, type FileReader, RecordError, type Scan } from "../../../core/formats/contract/format.js";
import { asTablePart, constantOf } from "../../../core/formats/folders/table-part.js";
import { openReader } from "../../../core/formats/registry.js";
import { changedInput } from "../../../core/io/byte-source.js";
import { openWithCompanions } from "../../../core/paths/paths.js";
import type { Block } from "../../../core/rows/block.js";
import { conform } from "../../../core/rows/conform.js";
import { decodeColumn, present } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { decodeFields } from "../../../core/rpc/wire.js";
import type { TaskContext } from "../context.js";
import { columnReader, storedBatch } from "./blocks.js";

export async function openScan(context: TaskContext, input: wire.FileScan): Promise<FileReader> {
  const file = present(input.file);
  const source = await openWithCompanions(file, context.open);
  if (source.size !== file.bytes) throw changedInput(file.name);
  const reader = await openReader(source, present(input.options));
  if (!input.part) return reader;
  const { constants, texts, ownNames, tableNames } = input.part;
  const values = decodeFields(constants).map(
    ({ name, type }, i) => [name, constantOf(file.name, name, type, texts[i])] as const,
  );
  const renamed = new Map(ownNames.map((name, i) => [name, tableNames[i]]));
  return asTablePart(reader, { file: file.name, constants: new Map(values), renamed });
}

export function scanOf(input: wire.FileScan, fields: readonly Field[], reject: Scan["reject"] = () => {}): Scan {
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

export async function* blocksOfScan(reader: FileReader, scan: Scan, input: wire.FileScan): AsyncGenerator<Block> {
  for await (const block of reader.read(scan)) yield conform(block, scan.fields, input.file?.name ?? "");
}

export async function* readSplits(
  context: TaskContext,
  splits: readonly wire.FileScan[],
  fields: readonly Field[],
  columns: readonly wire.ScanColumn[],
): AsyncGenerator<Batch> {
  for (let from = 0, to = 1; from < splits.length; from = to++) {
    const { file, unsurveyed } = splits[from];
    while (to < splits.length && splits[to].file?.path === file?.path && splits[to].file?.upload === file?.upload) to++;
    const reader = await openScan(context, splits[from]);
    const own = splits.slice(from, to);
    if (unsurveyed && reader.readBatches) yield* readColumns(reader, own, fields, columns);
    else for (const split of own) yield* readRows(reader, split, fields, columns);
  }
}

async function* readColumns(
  reader: FileReader,
  splits: readonly wire.FileScan[],
  fields: readonly Field[],
  columns: readonly wire.ScanColumn[],
): AsyncGenerator<Batch> {
  const wanted = columns.flatMap(({ column, position, path }) =>
    position === undefined ? [] : { ...decodeColumn(column), name: fields[position].name, path },
  );
  for (let from = 0, to = 1; from < splits.length; from = to++) {
    // Splits that follow each other are read as one, or the pages on their borders would be unpacked twice.
    while (to < splits.length && splits[to].start === splits[to - 1].end) to++;
    const { start, firstOrdinal } = splits[from];
    let ordinal = firstOrdinal;
    const split = { start, end: splits[to - 1].end, exact: true };
    for await (const batch of reader.readBatches?.({ split, columns: wanted }) ?? []) {
      const ordinals = new Selection(counting(ordinal, batch.count));
      let next = 0;
      yield new Batch(
        batch.count,
        columns.map(({ position }) => (position === undefined ? ordinals : batch.columns[next++])),
      );
      ordinal += batch.count;
    }
  }
}

function counting(first: number, length: number): VectorSource {
  return {
    length,
    take(picked) {
      const rows = picked ?? sequence(0, length);
      const values = new Float64Array(rows.length);
      for (let i = 0; i < rows.length; i++) values[i] = first + rows[i];
      return new NumberVector(values, picked && takeNulls(null, picked));
    },
  };
}

async function* readRows(
  reader: FileReader,
  input: wire.FileScan,
  all: readonly Field[],
  columns: readonly wire.ScanColumn[],
): AsyncGenerator<Batch> {
  // Text is parsed with the fields that its survey settled. A typed file builds only the fields that are wanted.
  const fields = all.filter((_, at) => !input.unsurveyed || columns.some(({ position }) => position === at));
  const moved = columns.map((column) =>
    column.position === undefined ? column : { ...column, position: fields.indexOf(all[column.position]) },
  );
  const read = await columnReader(fields, moved);
  try {
    for await (const block of blocksOfScan(reader, scanOf(input, fields), input)) yield read(storedBatch(block));
  } catch (error) {
    if (error instanceof RecordError && input.unsurveyed) {
      const place = `${input.file?.name} ${error.unit} ${input.start + error.place}`;
      throw new GeoshardError("bad-input", `${place}: ${error.message}`);
    }
    throw error instanceof FieldsTooNarrow || error instanceof RecordError
      ? changedInput(input.file?.name ?? "")
      : error;
  }
}
