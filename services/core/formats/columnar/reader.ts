/** Reads a table of columns as batches, or as blocks of rows. */
import { Batch, boundedBatches } from "../../columns/batch.js";
import type { Field } from "../../columns/schema.js";
import { sequence } from "../../columns/selection.js";
import type { ByteSource } from "../../io/byte-source.js";
import type { Block } from "../../rows/block.js";
import { blockOf } from "../../rows/to-block.js";
import { sumOf } from "../../sum.js";
import { type FileReader, type ReadOptions, RecordError, type Scan } from "../contract/format.js";
import { mergeFields } from "../contract/widen.js";
import { unreadable } from "./damage.js";
import type { Faults } from "./decoded.js";
import { layoutOf } from "./layout.js";
import { LazyColumn } from "./lazy-column.js";
import { Scanner } from "./scan.js";
import { cutTable, knownSplits } from "./splits.js";
import type { Table } from "./table.js";

export async function openTable(
  source: ByteSource,
  format: string,
  load: () => Promise<Table>,
  options: ReadOptions,
): Promise<FileReader> {
  const origin = { file: source.name, format };
  const fail = (error: unknown): never => {
    throw error instanceof RecordError ? error : unreadable(source.name, format, error);
  };
  const guarded = <T>(work: () => T): T => {
    try {
      return work();
    } catch (error) {
      return fail(error);
    }
  };
  const table = await load().catch(fail);
  const layout = await layoutOf(source, table, options).catch(fail);
  const fields = layout.outputs.map(({ field }) => field);
  const scanner = new Scanner(source.name, table.groups, layout);
  return {
    details: { ...table.details, ...(layout.geometry && { geometry: layout.geometry }) },
    warnings: [...table.warnings, ...layout.warnings],
    noGeometry: layout.noGeometry,
    guessSchema: async () => ({ fields, crs: layout.crs }),
    splits: (bytes) =>
      guarded(() => cutTable(table, layout, bytes)).map(({ start, end, exact }) => ({ start, end, exact })),
    knownSplits: (bytes) => guarded(() => knownSplits(table, layout, bytes)),
    widen: async (scan) => mergeFields(scan.fields, fields),
    async *read(scan) {
      const { split, progress } = scan;
      try {
        progress.start = split.start;
        yield* readBlocks(scanner, fields, scan);
        const rows = sumOf(table.groups, (group) => group.rows);
        progress.end = Math.max(split.start, Math.min(split.end, rows));
      } catch (error) {
        fail(error);
      }
    },
    async *readBatches({ split, columns }) {
      try {
        for await (const [slice, readers] of scanner.slices(split, columns)) {
          const sources = readers.map((reader) => new LazyColumn(reader, slice, origin));
          yield Batch.of(slice.to - slice.from, sources);
        }
      } catch (error) {
        fail(error);
      }
    },
  };
}

/** Gives those of the scan's fields that the file has, in the file's types. */
async function* readBlocks(scanner: Scanner, own: readonly Field[], scan: Scan): AsyncGenerator<Block> {
  const { split, progress } = scan;
  const byName = new Map(own.map((field) => [field.name, field]));
  const fields = scan.fields.flatMap(({ name }) => byName.get(name) ?? []);
  const columns = fields.map((field) => ({ ...field, path: [] }));
  let ordinal = scan.firstOrdinal;
  for await (const [{ before, from, to }, readers] of scanner.slices(split, columns)) {
    const decoded = readers.map((reader) => reader.read(from, to, null));
    // A row is reported for the first of its columns that is bad.
    const faults: Faults = new Map(decoded.toReversed().flatMap((column) => [...column.faults]));
    for (const [row, fault] of [...faults].sort((a, b) => a[0] - b[0])) {
      const bad = new RecordError("row", before + from + row - split.start + 1, fault);
      if (!scan.reject) throw bad;
      scan.reject(bad, "");
    }
    progress.places += to - from;
    const vectors = decoded.map(({ vector }) => vector);
    const all = Batch.of(to - from, vectors);
    const good = faults.size > 0 ? all.pick(sequence(0, all.count).filter((row) => !faults.has(row))) : all;
    for (const batch of boundedBatches(good)) {
      const block = blockOf(fields, batch);
      for (let i = 0; i < block.count; i++) block.ordinals[i] = ordinal++;
      yield block;
    }
  }
}
