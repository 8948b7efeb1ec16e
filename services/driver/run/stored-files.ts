/** The stages that write partition files: from new rows, or from other partition files. */

import { basename } from "node:path/posix";
import { mainGeometry, type Schema } from "../../core/columns/schema.js";
import { call, type Expression, literal, passed, reference } from "../../core/functions/expression.js";
import { unionOf } from "../../core/geometry/box.js";
import { DEFAULT_NODE_SIZE } from "../../core/index/node-size.js";
import { encodeExpression } from "../../core/rpc/expressions.js";
import { encodeFields } from "../../core/rpc/wire.js";
import { partKey } from "../../core/store/keys.js";
import type { StoredDataset, StoredPartition } from "../../core/store/manifest.js";
import type { Draft } from "../catalog/catalog.js";
import { snapshotOf } from "../catalog/snapshot.js";
import type { Job } from "../cluster/job.js";
import { newColumn } from "../plan/logical/plan.js";
import { type Pipeline, project, withStep } from "../plan/stages/pipeline.js";
import { packInPlace } from "../plan/stages/plan-index.js";
import { readFields } from "./held-rows.js";
import { countRows } from "./results.js";
import { tasksOf } from "./stages.js";
import { storedTable } from "./tables.js";
import { finishAll } from "./task-run.js";

/** About as many boxes as a manifest has, however many its partitions. */
const MOST_BOXES = 1 << 16;

export interface Target {
  readonly job: Job;
  readonly name: string;
  readonly draft: Draft;
}

/** All of a dataset but its rows. */
export type Layout = Pick<StoredDataset, "schema" | "nodeSize" | "dimensions">;

/** Its columns are the dataset's, and then the ordinals. */
export function readPartitions({ name }: Target, dataset: StoredDataset): Pipeline {
  const fields = [...dataset.schema.fields.keys(), "ordinal" as const];
  return { ...readFields(storedTable(snapshotOf(name, 0, dataset)), fields), placed: undefined };
}

/** The pipeline gives packed partitions of the schema's columns and then the ordinals. Nothing is committed. */
export async function writeDataset(
  { job, name, draft }: Target,
  pipeline: Pipeline,
  schema: Schema,
  verb = "index and store",
): Promise<StoredDataset> {
  const tasks = await tasksOf(job, pipeline, {
    name: `${verb} ${name}`,
    sink: () => ({ partition: { key: partKey(name, draft.newFile()), fields: encodeFields(schema.fields) } }),
  });
  const most = Math.ceil(MOST_BOXES / tasks.length);
  const finished = await finishAll(job, tasks, ({ result }) => {
    result.boxes = coarser(result.boxes, most);
  });
  const partitions = finished.map(({ sink, result }): StoredPartition => {
    const { storedBytes: bytes, sha256, rows, boxes, points, heights, overview } = result;
    const file = basename(sink?.partition?.key ?? "");
    return { file, bytes, sha256, rows, firstOrdinal: 0, boxes, points, heights, ...(overview && { overview }) };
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

/** Joins neighbours until there are at most so many boxes. */
function coarser(boxes: number[], most: number): number[] {
  const step = Math.ceil(boxes.length / 4 / most) * 4;
  if (step <= 4) return boxes;
  const joined: number[] = [];
  for (let at = 0; at < boxes.length; at += step) joined.push(...(unionOf(boxes.slice(at, at + step)) ?? []));
  return joined;
}

/** Writes each partition again under another layout, with its rows and their ordinals. Missing columns are null. */
export async function rewrite(target: Target, dataset: StoredDataset, layout: Layout): Promise<StoredDataset> {
  const read = { ...readPartitions(target, dataset), byPartition: true };
  const columns = layout.schema.fields.map((field) => {
    const had = read.columns[dataset.schema.fields.findIndex(({ name }) => name === field.name)];
    if (had?.type === field.type) return passed(had);
    const expression = !had || had.type === "null" ? literal(null, field) : call("cast", field, [reference(had)]);
    return { column: newColumn(field.name, field), expression };
  });
  const converted = project(read, [...columns, ...read.columns.slice(-1).map(passed)]);
  const geometry = converted.columns[mainGeometry(layout.schema.fields)];
  const written = await writeDataset(target, packInPlace(converted, geometry, layout), layout.schema, "convert");
  return { ...written, nextOrdinal: dataset.nextOrdinal };
}

export function countWhere(
  target: Target,
  dataset: StoredDataset,
  name: string,
  test: (column: Expression) => Expression,
): Promise<number> {
  const read = readPartitions(target, dataset);
  const column = read.columns[dataset.schema.fields.findIndex((field) => field.name === name)];
  const step = {
    step: { filter: encodeExpression(test(reference(column))) },
    text: () => "find values that would change",
  };
  return countRows(target.job, withStep(read, step), `check ${target.name}`);
}
