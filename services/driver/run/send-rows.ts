import type { Schema } from "../../core/columns/schema.js";
import { guardWarning, resultWriter } from "../../core/output/result-writer.js";
import { textSchema } from "../../core/rows/nested-text.js";
import { chunksOf, type Send } from "../../core/rpc/calls.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { encodeSchema, resultFormats } from "../../core/rpc/wire.js";
import { sumOf } from "../../core/sum.js";
import type { Job } from "../cluster/job.js";
import type { Pipeline } from "../plan/stages/pipeline.js";
import { streamResults } from "./results.js";
import { tasksOf } from "./stages.js";
import { finishAll } from "./task-run.js";
import { ValueRows } from "./value-rows.js";

/** Small pieces of a result wait for each other up to this size, as every message has a fixed cost. */
const HELD_BYTES = 64 << 10;

/** Sends the executors' pieces between the format's header and footer, and returns the job's last message. */
export async function sendRows(
  job: Job,
  pipeline: Pipeline,
  schema: Schema,
  fetch: wire.Fetch,
  reply: Send<wire.ExecuteResponseInit>,
): Promise<wire.ExecuteResponseInit> {
  const frame = await resultWriter(fetch, schema);
  const values = resultFormats.decode(fetch.format) === "values" ? new ValueRows(textSchema(schema).fields) : null;
  const shown = values ? textSchema(schema) : schema;
  const tasks = await tasksOf(job, pipeline, {
    name: `return ${pipeline.label}`,
    sink: () => ({ fetch: { fetch, schema: encodeSchema(schema) } }),
  });
  let opening: wire.ExecuteResponseInit = { schema: encodeSchema(shown), warnings: job.warnings.splice(0) };
  let held: Uint8Array[] = [frame.header];
  let unwanted = frame.separator.length;
  const write = async (bytes: Uint8Array): Promise<void> => {
    for (const rows of values?.push(bytes) ?? []) {
      await reply({ ...opening, rows });
      opening = {};
    }
    if (values) return;
    held.push(bytes.subarray(unwanted));
    unwanted = Math.max(0, unwanted - bytes.length);
    if (sumOf(held, ({ length }) => length) < HELD_BYTES) return;
    for (const data of chunksOf(held.length === 1 ? held[0] : Buffer.concat(held))) {
      await reply({ ...opening, data });
      opening = {};
    }
    held = [];
  };
  const rows = await streamResults(job, tasks, write, fetch.head || Infinity);
  const guarded = frame.guarded() + sumOf(await finishAll(job, tasks), ({ result }) => result.guarded);
  if (guarded > 0) job.warnings.push(guardWarning(guarded, "--csv-raw"));
  const warnings = [...(opening.warnings ?? []), ...job.warnings];
  return {
    ...opening,
    data: Buffer.concat([...held, frame.footer]),
    warnings,
    summary: job.summary(rows),
  };
}
