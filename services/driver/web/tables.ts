/** What the console lists, and what its editor completes: datasets, files that it was opened on, and functions. */
import { fieldsOf, isNumber, type Schema, schemaOf } from "../../core/columns/schema.js";
import { messageOf } from "../../core/errors.js";
import { typeText } from "../../core/functions/typing/coerce.js";
import type { ColumnView, DatasetView, FunctionView, TableView } from "../../core/map/data.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { fieldTypes } from "../../core/rpc/wire.js";
import { sumOf } from "../../core/sum.js";
import { describeStored } from "../catalog/describe.js";
import type { Cluster } from "../cluster/cluster.js";
import { sourcesOf } from "../run/sources.js";
import { bindPlan } from "../sql/bind.js";
import { unlisted } from "./http.js";

export function columnViews(schema: Schema): ColumnView[] {
  return fieldsOf(schema).map((field) => ({
    name: field.name,
    type: typeText(field),
    kind: field.type === "geometry" ? "geometry" : isNumber(field.type) ? "number" : "text",
  }));
}

export async function datasetViews({ catalog }: Cluster): Promise<DatasetView[]> {
  return (await catalog.list())
    .map(describeStored)
    .map(({ name, rows, bytes, schema, extent, partitions, details }) => ({
      name,
      rows,
      bytes,
      extent,
      partitions,
      revision: `${details.version} ${bytes}`,
      error: details.error ?? "",
      crs: schema?.crs?.name ?? null,
      geographic: schema?.crs?.geographic === true,
      fields: (schema?.fields ?? []).map((field) => ({ name: field.name, type: fieldTypes.decode(field.type) })),
    }));
}

export async function storedViews({ catalog }: Cluster): Promise<TableView[]> {
  return (await catalog.list()).map((stored) => {
    const dataset = "dataset" in stored ? stored.dataset : null;
    const rows = dataset ? sumOf(dataset.partitions, (partition) => partition.rows) : 0;
    const error = "error" in stored ? stored.error : "";
    return { name: stored.name, isStored: true, rows, error, columns: dataset ? columnViews(dataset.schema) : [] };
  });
}

/** A text file is read to its end for this. */
export function fileView(cluster: Cluster, name: string, plan: wire.Plan): Promise<TableView> {
  const view = { name, isStored: false, rows: null, error: "", columns: [] };
  return unlisted(cluster, new AbortController().signal, (job) => bindPlan(plan, sourcesOf(job))).then(
    ({ columns }) => ({ ...view, columns: columnViews(schemaOf(columns)) }),
    (error: unknown) => ({ ...view, error: messageOf(error) }),
  );
}

export async function functionViews(): Promise<FunctionView[]> {
  const { calledFunctions, signaturesOf } = await import("../../core/functions/catalog/families.js");
  return calledFunctions().map(([name, entry]) => ({
    name,
    signatures: signaturesOf(entry),
    description: entry.description,
  }));
}
