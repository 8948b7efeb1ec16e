/** What can be done with the rows of a query: send, count, store or write them. */
import { type Schema, schemaOf } from "../../core/columns/schema.js";
import { textSchema } from "../../core/rows/nested-text.js";
import type { Send } from "../../core/rpc/calls.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { encodeSchema, resultFormats, type SaveMode } from "../../core/rpc/wire.js";
import { sumOf } from "../../core/sum.js";
import type { Job } from "../cluster/job.js";
import { openOutput } from "../cluster/user-paths.js";
import type { Plan, Query } from "../plan/logical/plan.js";
import { inputsOf, labelOf } from "../plan/logical/walk.js";
import type { Pipeline } from "../plan/stages/pipeline.js";
import { inLonLat } from "../sql/bind.js";
import type { Sources } from "../sql/context/sources.js";
import { type Planned, type PlanOptions, plan } from "./planning.js";
import { countRows } from "./results.js";
import { planPartitions, save } from "./save.js";
import { sendRows } from "./send-rows.js";
import { tasksOf } from "./stages.js";
import { finishAll } from "./task-run.js";

export type Reply = Send<wire.ExecuteResponseInit>;

/** An action that has checked its target, so that one that will not do is refused before any file is read. */
export interface Action {
  readonly verb: string;
  /** Whether points are to be read with their z. */
  readonly heights?: boolean;
  readonly title?: string;
  /** Changes the rows to what the target needs. */
  adjust?(query: Query): Promise<Query>;
  plan(query: Query, options: PlanOptions): Promise<Planned>;
  /** Returns the job's last message. */
  run(pipeline: Pipeline, schema: Schema): Promise<wire.ExecuteResponseInit>;
}

export function lastMessage(job: Job, schema: Schema, summary: wire.JobSummary): wire.ExecuteResponseInit {
  return { schema: encodeSchema(schema), warnings: job.warnings, summary };
}

export async function perform(
  job: Job,
  action: Action,
  bound: Query,
  options: PlanOptions,
): Promise<wire.ExecuteResponseInit> {
  const query = (await action.adjust?.(bound)) ?? bound;
  const schema = schemaOf(query.columns, query.crs);
  job.title = action.title ?? `${action.verb === "send" ? "query" : action.verb} ${titleOf(query.plan)}`;
  const { pipeline, explain } = await action.plan(query, options);
  job.explain = () => explain(pipeline, `${action.verb} the rows`);
  return options.dry ? lastMessage(job, schema, job.summary(0, job.explain())) : action.run(pipeline, schema);
}

/** The sources of a plan, and how they are joined. */
function titleOf(plan: Plan): string {
  const inputs = inputsOf(plan).filter(({ kind }) => kind !== "values");
  return inputs.length > 0 ? inputs.map(titleOf).join(plan.kind === "join" ? " joined to " : " and ") : labelOf(plan);
}

export function counting(job: Job, everyColumn = false): Action {
  return {
    verb: "count",
    plan: (query, options) => plan(job, query.plan, everyColumn ? query.columns : [], options),
    run: async (pipeline, schema) => lastMessage(job, schema, job.summary(await countRows(job, pipeline))),
  };
}

export function sending(job: Job, fetch: wire.Fetch, sources: Sources, reply: Reply): Action {
  const isGeoJson = resultFormats.decode(fetch.format).startsWith("geojson");
  return {
    verb: "send",
    adjust: async (query) =>
      isGeoJson || (fetch.lonLat && query.columns.some(({ crs }) => crs)) ? inLonLat(query, sources) : query,
    plan: (query, options) => plan(job, query.plan, query.columns, options),
    run: (pipeline, schema) => sendRows(job, pipeline, schema, fetch, reply),
  };
}

export async function saving(job: Job, name: string, mode: SaveMode, dry: boolean): Promise<Action> {
  const draft = dry ? null : await job.cluster.catalog.draft(name, mode);
  if (draft) job.defer(() => draft.close());
  return {
    verb: "store",
    title: `load ${name}`,
    heights: draft?.base?.dimensions === 3,
    plan: (query, options) => planPartitions(job, query, options, { name, draft }),
    run: async (pipeline, schema) =>
      lastMessage(job, schema, job.summary(draft ? await save(job, pipeline, schema, name, draft) : 0)),
  };
}

/** Rows with a geometry are sorted in space, and any others go in their order. */
export async function writingParts(job: Job, folder: string, dry: boolean): Promise<Action> {
  const output = dry ? null : await openOutput(job.cluster, folder);
  if (output) job.defer(() => output.close());
  return {
    verb: "write",
    plan(query, options) {
      textSchema(schemaOf(query.columns));
      return planPartitions(job, query, options, null);
    },
    async run(pipeline, schema) {
      const part = { folder: output?.folder ?? folder, schema: encodeSchema(schema) };
      const tasks = await tasksOf(job, pipeline, { name: `write ${pipeline.label}`, sink: () => ({ part }) });
      const finished = await finishAll(job, tasks);
      const parts = finished.flatMap(({ result }) => result.part || []);
      await output?.commit(parts);
      return lastMessage(job, schema, { ...job.summary(sumOf(finished, ({ result }) => result.rows)), parts });
    },
  };
}
