/** The stages that write partition files: from new rows, or from other partition files. */
import { basename } from "node:path/posix";
import type { Schema } from "../../core/columns/schema.js";
import type { Expression, Named } from "../../core/expressions/tree.js";
import { encodeExpression } from "../../core/expressions/wire.js";
import { DEFAULT_NODE_SIZE } from "../../core/index/node-size.js";
import { partKey } from "../../core/store/keys.js";
import type { StoredDataset, StoredPartition } from "../../core/store/manifest.js";
import { sumOf } from "../../core/sum.js";
import type { Draft } from "../catalog/catalog.js";
import { snapshotOf } from "../catalog/snapshot.js";
import { computing, from, keepOnly, then } from "../plan/building.js";
import type { Pipeline, PlannedStep } from "../plan/pipeline.js";
import type { Job } from "./job.js";
import { tasksOf } from "./stages.js";
import { finishAll } from "./task-run.js";

export interface Target {
  readonly job: Job;
  readonly name: string;
  readonly draft: Draft;
}

/** All of a dataset but its rows. */
export type Layout = Pick<StoredDataset, "schema" | "nodeSize" | "dimensions">;

export function packStep({ nodeSize, dimensions }: Layout): PlannedStep {
  return {
    step: { pack: { nodeSize, heights: dimensions === 3 } },
    text: `build a local R-tree with ${nodeSize} entries a node`,
  };
}

export function readPartitions(name: string, dataset: StoredDataset): Pipeline {
  const bytes = sumOf(dataset.partitions, (partition) => partition.bytes);
  return from({ kind: "stored", snapshot: snapshotOf(name, 0, dataset) }, name, bytes);
}

/** The pipeline ends by packing. Nothing is committed. */
export async function writeDataset(
  { job, name, draft }: Target,
  pipeline: Pipeline,
  schema: Schema,
  verb = "index and store",
): Promise<StoredDataset> {
  const tasks = await tasksOf(job, pipeline, {
    name: `${verb} ${name}`,
    sink: () => ({ partition: { key: partKey(name, draft.newFile()) } }),
  });
  const finished = await finishAll(job, tasks);
  const partitions = finished.map(({ sink, result }): StoredPartition => {
    const { storedBytes: bytes, sha256, rows, boxes, points, heights } = result;
    return { file: basename(sink?.partition?.key ?? ""), bytes, sha256, rows, firstOrdinal: 0, boxes, points, heights };
  });
  const pack = pipeline.steps.at(-1)?.step.pack;
  return {
    schema,
    nodeSize: pack?.nodeSize ?? DEFAULT_NODE_SIZE,
    dimensions: pack?.heights ? 3 : 2,
    nextOrdinal: Math.floor(finished.reduce((most, { result }) => Math.max(most, result.lastOrdinal), 0)) + 1,
    partitions,
  };
}

/** Writes each partition again under another layout, with its rows and their ordinals. Missing columns are null. */
export async function rewrite(target: Target, dataset: StoredDataset, layout: Layout): Promise<StoredDataset> {
  const columns = layout.schema.fields.map(({ name, type }): Named => {
    const had = dataset.schema.fields.find((field) => field.name === name)?.type ?? "null";
    if (had === "null") return { name, expression: { kind: "literal", type, value: null } };
    const column: Expression = { kind: "column", name, type: had };
    return { name, expression: had === type ? column : { kind: "call", name: "cast", type, args: [column] } };
  });
  const read = { ...readPartitions(target.name, dataset), byPartition: true };
  const converted = keepOnly(
    computing(read, columns),
    columns.map(({ name }) => name),
  );
  const written = await writeDataset(target, then(converted, packStep(layout)), layout.schema, "convert");
  return { ...written, nextOrdinal: dataset.nextOrdinal };
}

export async function countWhere({ job, name }: Target, dataset: StoredDataset, test: Expression): Promise<number> {
  const step = { step: { filter: encodeExpression(test) }, text: "find values that would change" };
  const pipeline = then(readPartitions(name, dataset), step);
  const tasks = await tasksOf(job, pipeline, { name: `check ${name}`, sink: () => ({ count: {} }) });
  return sumOf(await finishAll(job, tasks), ({ result }) => result.rows);
}
