/** Reads a table of columns as rows. A split is a range of rows, and is made of whole groups. */

import type { Field } from "../../columns/schema.js";
import type { Block } from "../../rows/block.js";
import { BlockBuilder } from "../../rows/builder.js";
import { type FileReader, type KnownSplit, type ReadOptions, RecordError, type Scan } from "../format.js";
import { mergeFields } from "../widen.js";
import { unreadable } from "./damage.js";
import { layoutOf, type TableLayout } from "./layout.js";
import { BadRow, fieldWriter } from "./rows.js";
import type { Cursor, Place, Table } from "./table.js";
import type { Cell } from "./values.js";

/** Skipping fewer rows than this saves less than a task costs. */
const LEAST_ROWS = 1024;

/** A row's box, ordinal and offset in a block. */
const ROW_BYTES = 44;

export async function openTable(
  file: string,
  format: string,
  load: () => Promise<Table>,
  options: ReadOptions,
): Promise<FileReader> {
  const fail = (error: unknown): never => {
    throw error instanceof RecordError ? error : unreadable(file, format, error);
  };
  const table = await load().catch(fail);
  const layout = await layoutOf(file, table, options).catch(fail);
  const fields = layout.outputs.map(({ name, type }): Field => ({ name, type }));
  const geometry = columnsOf(layout.place).map((column) => layout.columns[column].name);
  return {
    details: { ...table.details, geometry: geometry.join(", ") },
    warnings: [...table.warnings, ...layout.warnings],
    guessSchema: async () => ({ fields, crs: layout.crs }),
    splits: (bytes) => splitsOf(table, layout, bytes).map(({ start, end, exact }) => ({ start, end, exact })),
    knownSplits: (bytes) => splitsOf(table, layout, bytes),
    widen: async (scan) => mergeFields(scan.fields, fields),
    async *read(scan) {
      try {
        yield* readRows(table, layout, scan);
      } catch (error) {
        fail(error);
      }
    },
  };
}

function columnsOf(place: Place): number[] {
  if (place.kind === "cell") return [place.column];
  return place.z === undefined ? [place.x, place.y] : [place.x, place.y, place.z];
}

/** Groups with extents stay apart, so that a query can skip them. The others are joined up to `limit` bytes. */
function splitsOf(table: Table, layout: TableLayout, limit: number): KnownSplit[] {
  const splits: KnownSplit[] = [];
  for (const [group, { rows, bytes: stored }] of table.groups.entries()) {
    if (rows === 0) continue;
    const bytes = stored + rows * (ROW_BYTES + layout.outputs.length * 8);
    const extent = table.extent?.(group, layout.place, layout.crs);
    const last = splits.at(-1);
    const start = last?.end ?? 0;
    const end = start + rows;
    if (last && last.bytes + bytes <= limit && (end - last.start <= LEAST_ROWS || !(extent || last.extent))) {
      const both = extent && last.extent?.map((edge, i) => (i < 2 ? Math.min : Math.max)(edge, extent[i]));
      splits[splits.length - 1] = { ...last, end, bytes: last.bytes + bytes, extent: both };
    } else splits.push({ start, end, exact: true, bytes, extent });
  }
  return splits.length > 0 ? splits : [{ start: 0, end: 0, exact: true, bytes: 0 }];
}

async function* readRows(table: Table, layout: TableLayout, scan: Scan): AsyncGenerator<Block> {
  const { split, progress } = scan;
  const byName = new Map(layout.outputs.map((output) => [output.name, output]));
  const outputs = scan.fields.flatMap(({ name }) => byName.get(name) ?? []);
  const needed = [...new Set(outputs.flatMap(({ column }) => (column < 0 ? columnsOf(layout.place) : column)))];
  const builder = new BlockBuilder(outputs.map(({ name, type }) => ({ name, type })));
  const writers = outputs.map((output, field) => fieldWriter(layout, output, builder, field));
  const cells: Cell[] = layout.columns.map(() => null);
  let ordinal = scan.firstOrdinal;

  /** Stops early at a full block, and returns the row that it reached. */
  const fill = (cursors: readonly Cursor[], from: number, to: number): number => {
    let row = from;
    for (; row < to && !builder.isFull; row++) {
      for (let i = 0; i < cursors.length; i++) cells[needed[i]] = cursors[i]();
      if (row < split.start) continue;
      progress.places++;
      builder.beginRow();
      try {
        for (let i = 0; i < writers.length; i++) writers[i](cells);
        builder.endRow(ordinal++);
      } catch (error) {
        if (!(error instanceof BadRow)) throw error;
        const bad = new RecordError("row", row - split.start + 1, error.message);
        if (!scan.reject) throw bad;
        scan.reject(bad, "");
      }
    }
    return row;
  };

  progress.start = split.start;
  let first = 0;
  for (const [group, { rows }] of table.groups.entries()) {
    const end = Math.min(first + rows, split.end);
    if (end > Math.max(first, split.start)) {
      const cursors: Cursor[] = [];
      for (const column of needed) cursors.push(await table.open(group, column));
      for (let row = first; row < end; ) {
        row = fill(cursors, row, end);
        if (builder.isFull) yield builder.finish();
      }
    }
    first += rows;
  }
  progress.end = Math.max(split.start, Math.min(split.end, first));
  if (builder.count > 0) yield builder.finish();
}
