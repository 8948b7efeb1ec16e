import { fieldsOf, schemaOf } from "../../core/columns/schema.js";
import { unionOf } from "../../core/geometry/box.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { encodeSchema, NO_OPTIONS } from "../../core/rpc/wire.js";
import { describeStored } from "../catalog/describe.js";
import type { Cluster } from "../cluster/cluster.js";
import { Job } from "../cluster/job.js";
import { openInputs } from "./inputs.js";
import { sourcesOf } from "./sources.js";
import { type Survey, survey } from "./survey.js";

export async function describe(
  cluster: Cluster,
  { read, dataset = "" }: wire.DescribeRequest,
  signal: AbortSignal,
): Promise<wire.DescribeResponse> {
  const job = new Job(cluster, signal);
  return job.run(async () => ({
    dataset: read
      ? describeFiles(
          await survey(job, await openInputs(job, read), { options: read.options ?? NO_OPTIONS, wanted: "summary" }),
        )
      : describeStored(await sourcesOf(job).snapshot(dataset)),
    warnings: job.warnings,
  }));
}

function describeFiles({ name, schema, rows, origin, samples, details }: Survey): wire.DatasetInfo {
  const extent = [...(unionOf(samples?.flatMap((sample) => sample.extent) ?? []) ?? [])];
  const bytes = origin.kind === "files" ? origin.fileBytes : 0;
  return {
    name,
    schema: encodeSchema(
      schemaOf(
        fieldsOf(schema).map((field) => ({ ...field, type: field.dates?.readAs ?? field.type })),
        schema.crs,
      ),
    ),
    rows,
    bytes,
    extent,
    partitions: [],
    details,
  };
}
