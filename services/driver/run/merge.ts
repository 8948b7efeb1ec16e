/**
 * Merges small partitions in tiers of size, so that a row is rewritten only a few times however many appends follow it.
 * A tier is due when enough separate writes have added to it, so the partitions of one load are left as they were cut.
 */
import { mainGeometry } from "../../core/columns/schema.js";
import { writerOf } from "../../core/store/keys.js";
import type { StoredDataset, StoredPartition } from "../../core/store/manifest.js";
import { sumOf } from "../../core/sum.js";
import { DEFAULT_INDEX, packed } from "../plan/stages/plan-index.js";
import { readPartitions, type Target, writeDataset } from "./stored-files.js";

const TIER_BYTES = [128 << 10, 1 << 20, 8 << 20];
const WRITES_A_TIER = 8;
/** Merged partitions are at least half this size when there are several, which puts them above every tier. */
const MERGED_BYTES = 20 << 20;

export interface Merge {
  readonly from: readonly StoredPartition[];
  readonly to: readonly StoredPartition[];
}

function dueForMerge(partitions: readonly StoredPartition[]): StoredPartition[] {
  return TIER_BYTES.flatMap((most, i) => {
    const tier = partitions.filter(({ bytes }) => bytes < most && bytes >= (TIER_BYTES[i - 1] ?? 0));
    return new Set(tier.map(({ file }) => writerOf(file))).size >= WRITES_A_TIER ? tier : [];
  });
}

export async function mergeSmall(target: Target, dataset: StoredDataset): Promise<Merge> {
  const from = dueForMerge(dataset.partitions);
  if (from.length === 0) return { from, to: [] };
  const bytes = sumOf(from, (partition) => partition.bytes);
  const options = {
    ...DEFAULT_INDEX,
    nodeSize: dataset.nodeSize,
    partitions: Math.ceil(bytes / MERGED_BYTES),
    dimensions: dataset.dimensions,
  };
  const read = readPartitions(target, { ...dataset, partitions: from });
  const merged = packed(read, read.columns[mainGeometry(dataset.schema.fields)], options, bytes);
  const { partitions } = await writeDataset(target, merged, dataset.schema, "merge");
  return { from, to: partitions };
}

/** The merge is void if another writer has taken any of its partitions meanwhile. */
export function withMerge(partitions: readonly StoredPartition[], { from, to }: Merge): readonly StoredPartition[] {
  const merged = new Set(from.map(({ file }) => file));
  const others = partitions.filter(({ file }) => !merged.has(file));
  return others.length + merged.size === partitions.length ? [...others, ...to] : partitions;
}
