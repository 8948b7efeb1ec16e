import type { Schema } from "../../core/columns/schema.js";
import { sumOf } from "../../core/sum.js";
import type { Draft } from "../catalog/catalog.js";
import { checkIndexOptions, spatial } from "../plan/checks.js";
import { type Node, namesOf } from "../plan/nodes.js";
import type { Pipeline } from "../plan/pipeline.js";
import { planIndex } from "../plan/planner.js";
import { append } from "./append.js";
import type { Job } from "./job.js";
import { writeDataset } from "./stored-files.js";

export function planSave(node: Node): Pipeline {
  return planIndex(spatial(node, "be stored"), namesOf(node.schema), checkIndexOptions(null), "slots");
}

/** Executors write the partition files, and the driver commits their local R-trees as a manifest. Returns the rows. */
export async function save(job: Job, pipeline: Pipeline, schema: Schema, name: string, draft: Draft): Promise<number> {
  const target = { job, name, draft };
  if (draft.mode === "append") return append(target, pipeline, schema);
  const dataset = await writeDataset(target, pipeline, schema);
  await draft.commit(() => {
    job.signal.throwIfAborted();
    return dataset;
  });
  return sumOf(dataset.partitions, ({ rows }) => rows);
}
