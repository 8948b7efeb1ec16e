/** The console's own requests. They are for its page alone, and change with it. */
import { GeoshardError } from "../../core/errors.js";
import type { DatasetView, ExecutorView } from "../../core/map/data.js";
import { fieldTypes } from "../../core/rpc/wire.js";
import { describeStored } from "../catalog/describe.js";
import { type Cluster, statusOf } from "../cluster/cluster.js";
import { Job } from "../cluster/job.js";
import { History } from "./history.js";
import { search, tile, view } from "./map-jobs.js";

export interface ApiRequest {
  readonly query: URLSearchParams;
  readonly signal: AbortSignal;
  /** The driver's address, as the browser's machine would dial it. */
  readonly driver: string;
}

export function createApi(cluster: Cluster): Map<string, (request: ApiRequest) => unknown> {
  const history = new History(cluster);
  cluster.observers.push(history);
  const asJob =
    (work: (job: Job, query: URLSearchParams, driver: string) => Promise<unknown>, unlisted: boolean) =>
    ({ query, signal, driver }: ApiRequest): Promise<unknown> => {
      const job = new Job(cluster, signal);
      job.unlisted = unlisted;
      return job.run(() => work(job, query, driver));
    };
  const missing = (): never => {
    throw new GeoshardError("not-found", "The driver no longer remembers this job.");
  };
  return new Map<string, (request: ApiRequest) => unknown>([
    ["/api/datasets", () => datasets(cluster)],
    ["/api/executors", () => executors(cluster)],
    ["/api/jobs", () => history.list()],
    ["/api/job", ({ query }) => history.find(query.get("id") ?? "") ?? missing()],
    ["/api/tile", asJob(tile, true)],
    ["/api/view", asJob(view, true)],
    ["/api/query", asJob(search, false)],
  ]);
}

async function datasets({ catalog }: Cluster): Promise<DatasetView[]> {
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

function executors(cluster: Cluster): ExecutorView[] {
  return statusOf(cluster).executors.map(({ usage, draining, ...executor }) => ({
    ...executor,
    state: draining ? "draining" : executor.runningTasks > 0 ? "busy" : "idle",
    residentBytes: usage?.residentBytes ?? 0,
    memoryBytes: usage?.memoryBytes ?? 0,
    cachedBytes: usage?.cachedBytes ?? 0,
  }));
}
