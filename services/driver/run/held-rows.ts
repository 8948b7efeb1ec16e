/** Rows that the executors keep, for later stages or for later jobs. */
import { fieldsOf, mainGeometry, type Schema } from "../../core/columns/schema.js";
import { GeoshardError } from "../../core/errors.js";
import { type Box, unionOf } from "../../core/geometry/box.js";
import type { Cluster } from "../cluster/cluster.js";
import { Job } from "../cluster/job.js";
import { newColumn, newOrdinal, type ScanColumn } from "../plan/logical/plan.js";
import type { Table } from "../plan/logical/table.js";
import { from, type Pipeline } from "../plan/stages/pipeline.js";
import { keep, stageOf } from "./stages.js";
import { keptTable, type Sampled } from "./tables.js";

/** The pipeline's first columns are the schema's. Its main geometry is measured and sampled. */
export async function keepRows(job: Job, pipeline: Pipeline, schema: Schema, name: string): Promise<Sampled> {
  const geometry = pipeline.columns[mainGeometry(schema.fields)];
  const { pieces, samples } = await keep(job, await stageOf(job, pipeline), name, { geometry });
  const partitions = pieces.map((piece) => ({ ...piece, partition: "task" in piece ? piece.task.index : 0 }));
  return { ...keptTable(name, schema, partitions), samples };
}

/**
 * Makes rows in a job that lasts as long as its lease, so that their lineage is there if an executor is lost. A failure
 * ends the lease.
 */
export function leaseRows(cluster: Cluster, id: string, make: (job: Job) => Promise<Table>): Promise<Table> {
  const abort = new AbortController();
  const job = new Job(cluster, abort.signal);
  const released = new Promise((resolve) => abort.signal.addEventListener("abort", resolve));
  const rows = new Promise<Table>((resolve, reject) => {
    const holding = job.run(async () => {
      resolve(await make(job));
      job.rest();
      await released;
    });
    holding.catch((error: unknown) => {
      cluster.leases.release([id]);
      reject(error);
    });
  });
  rows.catch(() => {});
  const close = async (): Promise<void> => abort.abort(new GeoshardError("cancelled", "The rows were released."));
  cluster.leases.add(id, { rows, close });
  return rows;
}

/** Waits for leased rows, which then last until the job ends. */
export function useRows(user: Job, id: string): Promise<Table> | undefined {
  const rows = user.cluster.leases.use(user, id)?.rows;
  if (!rows) return undefined;
  return new Promise((resolve, reject) => {
    user.signal.addEventListener("abort", () => reject(user.signal.reason));
    rows.then(resolve, reject);
  });
}

/** A pipeline of these fields of a table, in this order. */
export function readFields(table: Table, fields: readonly (number | "ordinal")[]): Pipeline {
  const all = fieldsOf(table.schema);
  const columns = fields.map(
    (field): ScanColumn => ({
      column: field === "ordinal" ? newOrdinal() : newColumn(all[field].name, all[field]),
      field,
    }),
  );
  const read = columns.map(({ column }) => column);
  const placed = read[fields.indexOf(mainGeometry(all))]?.id;
  return { ...from({ kind: "scan", table, columns }, read, table.name, table.bytes), placed };
}

export function extentOfTable({ splits }: Table): Box | null {
  return unionOf(splits.flatMap(({ boxes = [] }) => unionOf(boxes) ?? []));
}
