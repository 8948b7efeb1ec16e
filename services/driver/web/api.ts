/** The console's own requests, by method and path. They are for its page alone. */
import { GeoshardError, usageError } from "../../core/errors.js";
import type { ExecutorView, TablesView, TableView } from "../../core/map/data.js";
import { integer } from "../../core/parse.js";
import { codecOf } from "../../core/rpc/codec.js";
import type * as wire from "../../core/rpc/generated/index.js";
import type { Workbench } from "../../core/settings.js";
import { type Cluster, statusOf } from "../cluster/cluster.js";
import { Job } from "../cluster/job.js";
import { checkLeaseId } from "../cluster/leases.js";
import { cellCounts, search, view } from "./dataset-queries.js";
import { History } from "./history.js";
import { json, numbersIn, type Request, type Route, textIn, unlisted } from "./http.js";
import { classesFor, copyId, type Layer, layerName, layerView, openLayer, rowAt } from "./layers.js";
import { download, pageOf, resultTable, runSql } from "./results.js";
import { datasetViews, fileView, functionViews, storedViews } from "./tables.js";
import type { Tickets } from "./tickets.js";

export function createApi(cluster: Cluster, tickets: Tickets, workbench?: Workbench): Map<string, Route> {
  const history = new History(cluster);
  cluster.observers.push(history);
  const plans = codecOf<wire.PlanInit, wire.Plan>("Plan");
  const folder = cluster.fileRoots?.find((root) => !root.includes("://")) ?? process.cwd();
  const given = { text: "", tables: workbench?.files, folder };
  const sql = plans.deserialize(plans.serialize({ sql: given })).sql as wire.Sql;
  let files: Promise<TableView[]> | undefined;

  async function tables(): Promise<TablesView> {
    files ??= Promise.all(Object.entries(sql.tables).map(([name, plan]) => fileView(cluster, name, plan)));
    return { tables: [...(await files), ...(await storedViews(cluster))], opening: workbench?.opening ?? [] };
  }

  const value =
    (find: (request: Request) => unknown): Route =>
    async (request) =>
      json((await find(request)) ?? null);
  const asJob = (work: (job: Job, query: URLSearchParams) => Promise<unknown>): Route =>
    value(({ query, signal }) => unlisted(cluster, signal, (job) => work(job, query)));
  const ofLayer = (work: (job: Job, layer: Layer, query: URLSearchParams) => unknown): Route =>
    asJob(async (job, query) => {
      const name = layerName(query.get("kind") ?? "", query.get("name") ?? "", query);
      return work(job, await openLayer(job, name), query);
    });
  const page = async (job: Job, query: URLSearchParams): Promise<unknown> =>
    pageOf(job, await resultTable(job, query.get("id") ?? ""), integer(0)(query.get("offset") ?? "0", "offset"));
  const listedSearch = ({ query, signal, driver }: Request): Promise<unknown> => {
    const job = new Job(cluster, signal);
    return job.run(() => search(job, query, driver));
  };

  const routes: Record<string, Route> = {
    "GET /api/datasets": value(() => datasetViews(cluster)),
    "GET /api/executors": value(() => executorViews(cluster)),
    "GET /api/jobs": value(() => history.list()),
    "GET /api/job": value(({ query }) => history.find(query.get("id") ?? "") ?? forgotten()),
    "GET /api/tile": asJob(cellCounts),
    "GET /api/view": asJob(view),
    "GET /api/query": value(listedSearch),
    "GET /api/tables": value(tables),
    "GET /api/functions": value(functionViews),
    "GET /api/rows": asJob(page),
    "GET /api/layer": ofLayer((_, layer) => layerView(layer)),
    "GET /api/row": ofLayer((job, layer, query) => rowAt(job, layer, numbersIn(query, "at", 3))),
    "GET /api/classes": ofLayer((job, layer, query) => classesFor(job, layer, query.get("column") ?? "")),
    "POST /api/sql": (request) => runSql(cluster, { ...sql, text: textIn(request.body, "sql") }, request),
    "POST /api/download": value(({ body }) =>
      tickets.issue(download(cluster, textIn(body, "id"), textIn(body, "format"))),
    ),
    "POST /api/renew": value(({ body }) => cluster.leases.renew(idsIn(body))),
    "POST /api/release": value(({ body }) => cluster.leases.release(idsIn(body).flatMap((id) => [copyId(id), id]))),
  };
  return new Map(Object.entries(routes));
}

function forgotten(): never {
  throw new GeoshardError("not-found", "The driver no longer remembers this job.");
}

function idsIn({ ids }: Request["body"]): string[] {
  if (Array.isArray(ids)) return ids.map((id) => checkLeaseId(String(id)));
  throw usageError('The request needs "ids" as a list.');
}

function executorViews(cluster: Cluster): ExecutorView[] {
  return statusOf(cluster).executors.map(({ usage, draining, ...executor }) => ({
    ...executor,
    state: draining ? "draining" : executor.runningTasks > 0 ? "busy" : "idle",
    residentBytes: usage?.residentBytes ?? 0,
    memoryBytes: usage?.memoryBytes ?? 0,
    cachedBytes: usage?.cachedBytes ?? 0,
  }));
}
