/** Gives a scan's columns from rows that are already in memory, as blocks or as batches. */

import { Batch, Selection } from "../../../core/columns/batch.js";
import { type Field, mainGeometry } from "../../../core/columns/schema.js";
import { NumberVector } from "../../../core/columns/vector.js";
import { call, reference } from "../../../core/functions/expression.js";
import type { Block } from "../../../core/rows/block.js";
import { BlockColumn, ordinalsOf } from "../../../core/rows/to-batch.js";
import { decodeColumn } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import type { Partition } from "../../../core/store/partition-file.js";

/** From a batch of the stored fields and then the ordinals and any row ids, to one of the scan's columns. */
export type ColumnReader = (stored: Batch) => Batch;

export async function columnReader(
  fields: readonly Field[],
  columns: readonly wire.ScanColumn[],
): Promise<ColumnReader> {
  const readers = await Promise.all(
    columns.map(
      async ({ column, rowId, position = fields.length + (rowId ? 1 : 0) }): Promise<(stored: Batch) => Selection> => {
        const wanted = decodeColumn(column);
        if (wanted.type !== "geometry" || fields[position].type !== "bytes")
          return (stored) => stored.columns[position];
        const bytes = { ...fields[position], id: wanted.id };
        const { compile } = await import("../../../core/functions/catalog/evaluate.js");
        const parse = await compile(call("st_geomfromwkb", "geometry", [reference(bytes)]), [bytes]);
        return (stored) => {
          const own = stored.project([position]);
          return new Selection({ length: own.count, take: (rows) => parse(rows ? own.pick(rows) : own) });
        };
      },
    ),
  );
  return (stored) =>
    new Batch(
      stored.count,
      readers.map((read) => read(stored)),
    );
}

export function storedBatch(block: Block): Batch {
  return Batch.of(block.count, [...block.fields.map((_, field) => new BlockColumn(block, field)), ordinalsOf(block)]);
}

/** A partition's geometries are found in its rows once, for as long as it is cached. */
const geometries = new WeakMap<Partition, BlockColumn>();

export async function partitionReader(
  fields: readonly Field[],
  columns: readonly wire.ScanColumn[],
): Promise<(partition: Partition, place: wire.Partition) => Batch> {
  const read = await columnReader(fields, columns);
  const main = mainGeometry(fields);
  const hasIds = columns.some(({ rowId }) => rowId);
  return (partition, { file }) => {
    const first = (file?.rowsBefore ?? 0) + 1;
    const own = storedBatch(partition.block);
    const { count, columns: stored } = hasIds
      ? own.append([new NumberVector(Float64Array.from({ length: own.count }, (_, row) => first + row))])
      : own;
    if (main < 0) return read(new Batch(count, stored));
    const indexed = geometries.get(partition) ?? new BlockColumn(partition.block, main, partition.tree);
    geometries.set(partition, indexed);
    return read(new Batch(count, stored.with(main, new Selection(indexed))));
  };
}
