/** Runs a client's request as a job: bind, plan, run the stages and answer. */
import { usageError } from "../../core/errors.js";
import { chunksOf } from "../../core/rpc/calls.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { saveModes } from "../../core/rpc/wire.js";
import type { Cluster } from "../cluster/cluster.js";
import { Job } from "../cluster/job.js";
import { bindPlan, parseScript } from "../sql/bind.js";
import { type Action, counting, perform, type Reply, saving, sending, writingParts } from "./actions.js";
import { type JobSources, sourcesOf } from "./sources.js";
import { chosenStatements, runStatements } from "./statements.js";

const PROGRESS_MS = 100;

export interface Caller {
  readonly signal: AbortSignal;
  /** Whether a stored dataset has a first column that numbers its rows. */
  readonly seesRowIds?: boolean;
  /** Throws if the caller may only read. */
  mustWrite(what: string): void;
}

export async function execute(
  cluster: Cluster,
  request: wire.ExecuteRequest,
  reply: Reply,
  caller: Caller,
): Promise<void> {
  if (!request.fetch && !request.count && !request.save && !request.writeParts)
    throw usageError("The request needs an action, such as fetch or count.");
  const job = new Job(cluster, caller.signal);
  if (request.sendRejects) job.sendRejects = (rejects) => reply({ rejects });
  job.warnNow = (warning) => void reply({ warnings: [warning] }).catch(() => {});
  const ticker = watchProgress(job, (progress) => void reply({ progress }).catch(() => {}));
  // The last message follows the clean-up, so a client that has it can count on the job being gone.
  await reply(await job.run(() => answer(job, request, reply, caller)).finally(() => clearInterval(ticker)));
}

/** Returns the job's last message. */
async function answer(
  job: Job,
  request: wire.ExecuteRequest,
  reply: Reply,
  caller: Caller,
): Promise<wire.ExecuteResponseInit> {
  const sources = sourcesOf(job, caller.seesRowIds);
  const action = await actionOf(job, request, sources, reply);
  const sql = sqlIn(request.plan);
  job.sql = sql?.text ?? "";
  const options = { dry: request.explain, unoptimized: sql?.unoptimized };
  const statements = sql ? await parseScript(sql, sources, action.heights) : [];
  job.statements = statements.length;
  const chosen = sql ? chosenStatements(statements, sql, caller.mustWrite) : [];
  if (request.plan?.sql) {
    const last = chosen.at(-1);
    if (last && !last.hasRows && (request.save || request.writeParts))
      throw usageError(`${last.command} gives no rows to ${action.verb}.`);
    return runStatements({ job, sources, options }, chosen, action);
  }
  job.command = chosen.at(-1)?.command ?? "";
  const query = await sources.bound(
    () => bindPlan(request.plan, sources, action.heights),
    (bound) => bound,
  );
  return perform(job, action, query, options);
}

async function actionOf(job: Job, request: wire.ExecuteRequest, sources: JobSources, reply: Reply): Promise<Action> {
  const { save, writeParts, fetch, explain } = request;
  if (save) return saving(job, save.name, saveModes.decode(save.mode), explain);
  if (writeParts) return writingParts(job, writeParts.folder, explain);
  if (fetch?.format === "RESULT_FORMAT_PMTILES") {
    const options = { format: "pmtiles", title: fetch.layer || "layer", maxZoom: fetch.maxZoom } as const;
    return (await import("./encode-file.js")).encoding(job, sources, options, async (chunks) => {
      for await (const chunk of chunks) for (const data of chunksOf(chunk)) await reply({ data });
    });
  }
  return fetch ? sending(job, fetch, sources, reply) : counting(job);
}

/** The SQL at the top of a plan, or under the steps that the command puts over it. */
function sqlIn(plan: wire.Plan | null | undefined): wire.Sql | undefined {
  return plan?.sql ?? (plan ? sqlIn((plan.limit ?? plan.transform ?? plan.cache)?.input) : undefined);
}

export function watchProgress(job: Job, report: (progress: wire.Progress) => void): NodeJS.Timeout {
  let last = "";
  return setInterval(() => {
    const stage = job.stages.find(({ done, tasks }) => done < tasks);
    if (!stage || last === `${stage.id} ${stage.done}`) return;
    last = `${stage.id} ${stage.done}`;
    report({ stage: stage.name, done: stage.done, tasks: stage.tasks });
  }, PROGRESS_MS);
}
