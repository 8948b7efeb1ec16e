import { mainGeometry, type Schema } from "../../core/columns/schema.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { sumOf } from "../../core/sum.js";
import type { Draft } from "../catalog/catalog.js";
import type { Job } from "../cluster/job.js";
import type { Plan, Query } from "../plan/logical/plan.js";
import type { Pipeline } from "../plan/stages/pipeline.js";
import { DEFAULT_INDEX, packed } from "../plan/stages/plan-index.js";
import { append, indexedLike } from "./append.js";
import { type Planned, type PlanOptions, plan, withOrdinal } from "./planning.js";
import { writeDataset } from "./stored-files.js";

/** An index at the top of a plan says how its rows are to be stored. */
function withoutIndex(plan: Plan): [Plan, wire.IndexOptions] {
  if (plan.kind === "index") return [withoutIndex(plan.input)[0], plan.options];
  if (plan.kind !== "project" && plan.kind !== "filter") return [plan, DEFAULT_INDEX];
  const [input, options] = withoutIndex(plan.input);
  return [{ ...plan, input }, options];
}

/** Its pipeline gives packed partitions of the query's columns, and then of the ordinals if it is for the store. */
export async function planPartitions(
  job: Job,
  query: Query,
  options: PlanOptions,
  store: { readonly name: string; readonly draft: Draft | null } | null,
): Promise<Planned> {
  const [rows, asked] = withoutIndex(query.plan);
  const base = store?.draft?.mode === "append" ? store.draft.base : null;
  const index = store && base ? indexedLike(store.name, base, asked) : asked;
  const [logical, columns] = store ? withOrdinal({ ...query, plan: rows }) : [rows, query.columns];
  const planned = await plan(job, logical, columns, options);
  const geometry = query.columns[mainGeometry(query.columns)];
  return { ...planned, pipeline: packed(planned.pipeline, geometry, index, planned.bytes) };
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
