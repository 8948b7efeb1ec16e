/** Stored datasets and kept rows as the planner's tables. */

import type { Schema } from "../../core/columns/schema.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { overviewFile } from "../../core/store/keys.js";
import { sumOf } from "../../core/sum.js";
import type { Snapshot } from "../catalog/snapshot.js";
import type { Table } from "../plan/logical/table.js";
import type { Piece } from "./piece.js";

/** A table whose main geometry may have been sampled as it was read. */
export interface Sampled extends Table {
  readonly samples: readonly wire.Sample[] | null;
}

export function samplesOf(table: Table | Sampled): Sampled["samples"] {
  return "samples" in table ? table.samples : null;
}

function sized(splits: readonly Piece[]): Pick<Table, "splits" | "rows" | "bytes"> {
  return { splits, rows: sumOf(splits, ({ rows }) => rows), bytes: sumOf(splits, ({ bytes }) => bytes) };
}

const stored = new WeakMap<Snapshot, Table>();

export function storedTable(snapshot: Snapshot): Table {
  const { name, dataset, partitions, tree } = snapshot;
  const overviewOf = (partition: wire.Partition, number: number): (Piece & { cell: number }) | undefined => {
    const { overview } = dataset.partitions[number];
    if (!overview) return undefined;
    const { bytes, sha256, rows, cell } = overview;
    const file = { key: overviewFile(partition.file?.key ?? ""), bytes, sha256, firstOrdinal: 0, rowsBefore: 0 };
    const input = { partition: { partition: { ...partition, file, rows, boxes: [] }, slice: 0, slices: 1 } };
    return { input, partition: number, rows, bytes, cell };
  };
  const pieceOf = (partition: wire.Partition, number: number): Piece => ({
    input: { partition: { partition: { ...partition, boxes: [] }, slice: 0, slices: 1 } },
    partition: number,
    rows: partition.rows,
    bytes: partition.file?.bytes ?? 0,
    boxes: partition.boxes,
    points: partition.points,
    overview: overviewOf(partition, number),
  });
  const table = stored.get(snapshot) ?? {
    name,
    schema: dataset.schema,
    origin: { kind: "stored", tree },
    ...sized(partitions.map(pieceOf)),
  };
  stored.set(snapshot, table);
  return table;
}

export function keptTable(name: string, schema: Schema, pieces: readonly Piece[]): Table {
  return { name, schema, origin: { kind: "kept" }, ...sized(pieces) };
}

export function rowIdName({ fields }: Schema): string {
  let name = "fid";
  while (fields.some((field) => field.name.toLowerCase() === name)) name += "_";
  return name;
}
