/**
 * The new rows are indexed and written as a dataset of their own. They are then fitted to the newest version and
 * committed with it, along with any merge or conversion of old partitions. Losing a race to another append costs only
 * another commit, unless that append changed the columns.
 */

import type { Schema } from "../../core/columns/schema.js";
import { GeoshardError, messageOf, usageError } from "../../core/errors.js";
import type * as wire from "../../core/rpc/generated/index.js";
import type { StoredDataset, StoredPartition } from "../../core/store/manifest.js";
import { sumOf } from "../../core/sum.js";
import type { Pipeline } from "../plan/stages/pipeline.js";
import { commonSchema, sameColumns } from "./append-schema.js";
import { type Merge, mergeSmall, withMerge } from "./merge.js";
import { countWhere, type Layout, rewrite, type Target, writeDataset } from "./stored-files.js";

const NO_MERGE: Merge = { from: [], to: [] };

/** Old partitions under new layouts, by layout and file, so that a lost race converts only what the winner added. */
type Converted = Map<string, StoredPartition>;

export async function append(target: Target, pipeline: Pipeline, schema: Schema): Promise<number> {
  const { job, name, draft } = target;
  // What no values could make fit is refused before the rows are indexed.
  if (draft.base) await commonSchema(name, draft.base.schema, schema, async () => false);
  let added = await writeDataset(target, pipeline, schema);
  const rows = sumOf(added.partitions, (partition) => partition.rows);
  const converted: Converted = new Map();
  const commit: typeof draft.commit = (next) =>
    draft.commit((old) => {
      job.signal.throwIfAborted();
      return next(old);
    });
  for (;;) {
    const base = (await draft.newest())?.dataset;
    if (!base) {
      if (await commit((old) => (old ? undefined : added))) return rows;
      continue;
    }
    if (rows === 0) return 0;
    let read = false;
    const common = await commonSchema(name, base.schema, added.schema, async (side, column, test) => {
      read ||= side === "new";
      return (await countWhere(target, side === "new" ? added : base, column, test)) > 0;
    });
    const layout = { schema: common, nodeSize: base.nodeSize, dimensions: base.dimensions };
    // Executors cache a file with its ordinals shifted, so one that has been read cannot be given another shift.
    if (read || !sameLayout(added, layout)) added = await rewrite(target, added, layout);
    const widens = !sameLayout(base, layout);
    if (widens) await convert(target, base, layout, converted);
    const merge = widens ? NO_MERGE : await tryMerge(target, base);
    const committed = await commit((old) => {
      if (!old || !sameLayout(old, base) || JSON.stringify(old.schema.crs) !== JSON.stringify(common.crs)) return;
      const kept = widens
        ? old.partitions.flatMap((partition) => converted.get(keyOf(layout, partition)) ?? [])
        : withMerge(old.partitions, merge);
      return widens && kept.length < old.partitions.length
        ? undefined
        : joined(name, { ...old, ...layout, partitions: kept }, added);
    });
    if (!committed) continue;
    if (widens) job.warnings.push(wideningWarning(name, base.schema, common));
    return rows;
  }
}

/** The options with which rows are indexed for a dataset that already has its own. */
export function indexedLike(name: string, base: StoredDataset, options: wire.IndexOptions): wire.IndexOptions {
  const asked = [
    ["--node-size", options.nodeSize, base.nodeSize],
    ["--dimensions", options.dimensions, base.dimensions],
  ] as const;
  for (const [flag, given, own] of asked)
    if (given !== 0 && given !== own)
      throw usageError(
        `"${name}" was loaded with ${flag} ${own}, and an append cannot make it ${given}. Leave ${flag} out.`,
      );
  return { ...options, nodeSize: base.nodeSize, dimensions: base.dimensions };
}

function sameLayout(a: Layout, b: Layout): boolean {
  return a.nodeSize === b.nodeSize && a.dimensions === b.dimensions && sameColumns(a.schema.fields, b.schema.fields);
}

function keyOf(layout: Layout, { file }: StoredPartition): string {
  return `${file} ${JSON.stringify(layout)}`;
}

async function convert(target: Target, base: StoredDataset, layout: Layout, converted: Converted): Promise<void> {
  const partitions = base.partitions.filter((partition) => !converted.has(keyOf(layout, partition)));
  const written = await rewrite(target, { ...base, partitions }, layout);
  if (written.partitions.length !== partitions.length) throw new Error("Partitions were not converted one by one.");
  for (const [i, partition] of partitions.entries()) converted.set(keyOf(layout, partition), written.partitions[i]);
}

/** An append does not depend on its merge. */
async function tryMerge(target: Target, base: StoredDataset): Promise<Merge> {
  try {
    return await mergeSmall(target, base);
  } catch (error) {
    target.job.signal.throwIfAborted();
    target.job.warnings.push(`The small partitions of "${target.name}" were not merged. ${messageOf(error)}`);
    return NO_MERGE;
  }
}

function joined(name: string, old: StoredDataset, added: StoredDataset): StoredDataset {
  // A row with no ordinal of its own has -1, and it too must come after the old rows.
  const firstOrdinal = old.nextOrdinal + 1;
  const nextOrdinal = firstOrdinal + added.nextOrdinal;
  if (!Number.isSafeInteger(nextOrdinal)) {
    const advice = "Write it to a file, and load that with --replace.";
    throw new GeoshardError("exhausted", `"${name}" has had too many appends to keep its rows in order. ${advice}`);
  }
  const shifted = added.partitions.map((partition) => ({ ...partition, firstOrdinal }));
  return { ...old, nextOrdinal, partitions: [...old.partitions, ...shifted].filter(({ rows }) => rows > 0) };
}

function wideningWarning(name: string, old: Schema, common: Schema): string {
  const changes = common.fields.flatMap((field) => {
    const had = old.fields.find((one) => one.name === field.name)?.type;
    if (had === field.type) return [];
    return had
      ? `"${field.name}" went from ${had} to ${field.type}`
      : `"${field.name}" is new, and null in the old rows`;
  });
  return `Rewrote "${name}" to fit the new rows: ${changes.join("; ")}.`;
}
