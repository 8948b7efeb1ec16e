/** From a bound query to the pipeline of its last stage. */

import { NO_ORDINAL } from "../../core/columns/ordinals.js";
import type { Column } from "../../core/columns/schema.js";
import { literal, passed } from "../../core/functions/expression.js";
import type { Job } from "../cluster/job.js";
import { checkCoordinates } from "../plan/checks/coordinates.js";
import { checkDateText } from "../plan/checks/date-text.js";
import { estimate } from "../plan/estimate/estimate.js";
import { newOrdinal, type Plan, type Query } from "../plan/logical/plan.js";
import { outputOf } from "../plan/logical/walk.js";
import { optimize } from "../plan/optimize/optimize.js";
import { adapt, type Keep } from "../plan/stages/adapt.js";
import { explain } from "../plan/stages/explain.js";
import type { Pipeline } from "../plan/stages/pipeline.js";
import { planRows } from "../plan/stages/planner.js";
import type { Resources } from "../plan/stages/planning.js";
import { keep, stageOf } from "./stages.js";
import { keptTable } from "./tables.js";

export interface PlanOptions {
  readonly unoptimized?: boolean;
  /** Run nothing ahead, and take estimates for sizes. The pipeline can then only be explained. */
  readonly dry?: boolean;
}

export interface Planned {
  readonly pipeline: Pipeline;
  /** About the size of its rows. */
  readonly bytes: number;
  /** In words, with what was computed ahead. `last` is the pipeline, or one that goes on from it. */
  explain(last: Pipeline, ending: string): string;
}

export function resourcesOf(job: Job): Resources {
  const { working } = job.cluster.scheduler;
  return { executors: Math.max(1, working.length), taskBytes: Math.min(...working.map(({ taskBytes }) => taskBytes)) };
}

export async function plan(
  job: Job,
  logical: Plan,
  columns: readonly Column[],
  options: PlanOptions = {},
): Promise<Planned> {
  const resources = resourcesOf(job);
  const { effort } = job;
  const size = plainSize(logical);
  const ahead: [Pipeline, string][] = [];
  const hold: Keep = async (part, own, name) => {
    const pipeline = await effort.step(() => planRows(part, own, resources, job.warnNow));
    ahead.push([pipeline, `hold the rows as ${name}`]);
    const schema = { fields: own, crs: null };
    if (options.dry) return { ...keptTable(name, schema, []), ...estimate(part) };
    return keptTable(name, schema, (await keep(job, await stageOf(job, pipeline), name)).pieces);
  };
  const optimized = await effort.step(() => {
    checkCoordinates(logical, job.warnOnce);
    checkDateText(logical, job.warnOnce);
    return optimize(logical, [...columns], { unoptimized: options.unoptimized === true });
  }, size);
  const adapted = await adapt(optimized, columns, hold, options.dry ? null : resources);
  return {
    pipeline: await effort.step(() => planRows(adapted, columns, resources, job.warnNow), size),
    get bytes() {
      return estimate(adapted).bytes;
    },
    explain: (last, ending) => explain([...ahead, [last, ending]]),
  };
}

/** The work of planning a scan under boxes and limits goes with its columns. That of any other plan has no such bound. */
function plainSize(plan: Plan): number {
  if (plan.kind === "scan") return plan.columns.length;
  return plan.kind === "box-filter" || plan.kind === "limit" ? plainSize(plan.input) + 10 : Infinity;
}

/** The plan of a query's columns and then an ordinal, which stored and cached rows keep. */
export function withOrdinal({ plan: input, columns, ordinal }: Query): [Plan, Column[]] {
  if (ordinal) return [input, [...columns, ordinal]];
  const none = { column: newOrdinal(), expression: literal(NO_ORDINAL, "double") };
  return [{ kind: "project", input, columns: [...outputOf(input).map(passed), none] }, [...columns, none.column]];
}
