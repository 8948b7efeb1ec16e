/** Runs a client's request as a job: measure the sources, plan, run the stages and answer. */

import { geometryField } from "../../core/columns/schema.js";
import { usageError } from "../../core/errors.js";
import { textSchema } from "../../core/rows/nested-text.js";
import type { Send } from "../../core/rpc/calls.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { encodeSchema, resultFormats, saveModes } from "../../core/rpc/wire.js";
import { sumOf } from "../../core/sum.js";
import { describeFiles, describeStored } from "../catalog/describe.js";
import type { Cluster } from "../cluster/cluster.js";
import { openOutput } from "../cluster/user-paths.js";
import { bind } from "../plan/bind.js";
import { inLonLat } from "../plan/bind-crs.js";
import { exchange } from "../plan/building.js";
import { explain } from "../plan/explain.js";
import { type Node, titleOf } from "../plan/nodes.js";
import type { Pipeline } from "../plan/pipeline.js";
import { planRows } from "../plan/planner.js";
import { Job } from "./job.js";
import { planSave, save } from "./save.js";
import { sendRows } from "./send-rows.js";
import { sourcesOf } from "./sources.js";
import { tasksOf } from "./stages.js";
import { survey } from "./survey.js";
import { finishAll } from "./task-run.js";

const PROGRESS_MS = 100;

type Reply = Send<wire.ExecuteResponseInit>;

export async function execute(
  cluster: Cluster,
  request: wire.ExecuteRequest,
  reply: Reply,
  signal: AbortSignal,
): Promise<void> {
  if (!request.fetch && !request.count && !request.save && !request.writeParts)
    throw usageError("The request needs an action, such as fetch or count.");
  const job = new Job(cluster, signal);
  if (request.sendRejects) job.sendRejects = (rejects) => reply({ rejects });
  const ticker = reportProgress(job, reply);
  // The last message follows the clean-up, so a client that has it can count on the job being gone.
  await reply(await job.run(() => perform(job, request, reply)).finally(() => clearInterval(ticker)));
}

export async function describe(
  cluster: Cluster,
  { read, dataset = "" }: wire.DescribeRequest,
  signal: AbortSignal,
): Promise<wire.DescribeResponse> {
  const job = new Job(cluster, signal);
  return job.run(async () => ({
    dataset: read
      ? describeFiles(await survey(job, read, "summary"))
      : describeStored(await sourcesOf(job).stored(dataset)),
    warnings: job.warnings,
  }));
}

/** Returns the job's last message. */
async function perform(job: Job, request: wire.ExecuteRequest, reply: Reply): Promise<wire.ExecuteResponseInit> {
  const { save: target, fetch, writeParts } = request;
  // Both come first, so that a name or a folder that will not do is refused before any file is read.
  const draft =
    target && !request.explain ? await job.cluster.catalog.draft(target.name, saveModes.decode(target.mode)) : null;
  if (draft) job.defer(() => draft.close());
  const output = writeParts && !request.explain ? await openOutput(job.cluster, writeParts.folder) : null;
  if (output) job.defer(() => output.close());
  const sources = sourcesOf(job);
  let node = await bind(request.plan, sources, draft?.base?.dimensions === 3);
  if (fetch && (resultFormats.decode(fetch.format).startsWith("geojson") || (fetch.lonLat && node.schema.crs)))
    node = await inLonLat(node, sources);
  const finish = (summary: wire.JobSummary): wire.ExecuteResponseInit => ({
    schema: encodeSchema(node.schema),
    warnings: job.warnings,
    summary,
  });
  const pipeline = target ? planSave(node) : writeParts ? planParts(node) : planRows(node, fetch ? undefined : []);
  const verb = target ? "store" : writeParts ? "write" : fetch ? "send" : "count";
  job.explain = () => explain(pipeline, `${verb} the rows`);
  job.title = target ? `load ${target.name}` : `${verb === "send" ? "query" : verb} ${titleOf(node)}`;
  if (request.explain) return finish(job.summary(0, job.explain()));
  if (target && draft) return finish(job.summary(await save(job, pipeline, node.schema, target.name, draft)));
  if (fetch) return sendRows(job, pipeline, node.schema, fetch, reply);
  const sink = output ? { part: { folder: output.folder, crs: node.schema.crs } } : { count: {} };
  const finished = await finishAll(
    job,
    await tasksOf(job, pipeline, { name: `${writeParts ? "write" : "count"} ${pipeline.label}`, sink: () => sink }),
  );
  const parts = finished.flatMap(({ result }) => result.part || []);
  await output?.commit(parts);
  return finish({ ...job.summary(sumOf(finished, ({ result }) => result.rows)), parts });
}

/** Rows with a geometry are sorted in space, and any others go in their order. */
function planParts(node: Node): Pipeline {
  textSchema(node.schema);
  if (geometryField(node.schema.fields) >= 0) return planSave(node);
  return exchange(planRows(node), { kind: "single" }, node.bytes);
}

function reportProgress(job: Job, reply: Reply): NodeJS.Timeout {
  let last = "";
  return setInterval(() => {
    const stage = job.stages.find(({ done, tasks }) => done < tasks);
    if (!stage || last === `${stage.id} ${stage.done}`) return;
    last = `${stage.id} ${stage.done}`;
    reply({ progress: { stage: stage.name, done: stage.done, tasks: stage.tasks } }).catch(() => {});
  }, PROGRESS_MS);
}
