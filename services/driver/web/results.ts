/** The workbench's results. A statement runs once, and the executors hold its rows for its table, its map and its files. */

import { randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { checkMayWrite } from "../../core/access.js";
import { adviceFor } from "../../core/advice.js";
import { fieldsOf, type Schema, schemaOf } from "../../core/columns/schema.js";
import { asGeoshardError, GeoshardError, usageError } from "../../core/errors.js";
import type { Cells, RunNews } from "../../core/map/data.js";
import { cellsOf } from "../../core/map/features.js";
import { outputFormat } from "../../core/output/formats.js";
import type * as wire from "../../core/rpc/generated/index.js";
import type { Cluster } from "../cluster/cluster.js";
import { Job } from "../cluster/job.js";
import { checkLeaseId } from "../cluster/leases.js";
import type { Query } from "../plan/logical/plan.js";
import type { Table } from "../plan/logical/table.js";
import { type Pipeline, withBlockingStep } from "../plan/stages/pipeline.js";
import { type Action, lastMessage, perform } from "../run/actions.js";
import { encoding } from "../run/encode-file.js";
import { watchProgress } from "../run/execute.js";
import { keepRows, leaseRows, readFields, useRows } from "../run/held-rows.js";
import { plan, withOrdinal } from "../run/planning.js";
import { forEachBlock } from "../run/results.js";
import { sourcesOf } from "../run/sources.js";
import { chosenStatements, runStatements } from "../run/statements.js";
import { keptTable } from "../run/tables.js";
import { bindPlan, parseScript, placeOfError } from "../sql/bind.js";
import type { Reply, Request, Route, Write } from "./http.js";
import { columnViews } from "./tables.js";

const PAGE_ROWS = 100;
const DOWNLOADS: Readonly<Record<string, string>> = {
  csv: "text/csv",
  geojson: "application/geo+json",
  parquet: "application/vnd.apache.parquet",
  pmtiles: "application/vnd.pmtiles",
};

/** Gives a line of JSON for each piece of news. If the browser goes away first, the job is cancelled. */
export function runSql(cluster: Cluster, sql: wire.Sql, { signal, mayWrite }: Request): Reply {
  const id = randomUUID();
  const mustWrite = (what: string): void => checkMayWrite(mayWrite, what);
  async function body(write: Write): Promise<void> {
    const tell = (news: RunNews): Promise<void> => write(`${JSON.stringify(news)}\n`).catch(() => {});
    const release = (): void => cluster.leases.release([id]);
    signal.throwIfAborted();
    signal.addEventListener("abort", release);
    let ending: RunNews = {};
    try {
      await leaseRows(cluster, id, async (job) => {
        void tell({ job: job.id });
        const ticker = watchProgress(job, (progress) => void tell({ progress }));
        const { table, rows } = await holdRows(job, sql, mustWrite).finally(() => clearInterval(ticker));
        const milliseconds = performance.now() - job.startedAt;
        const warnings = job.warnings.map((warning) => adviceFor("sql", warning));
        const columns = columnViews(table.schema);
        ending = { result: { id, command: job.command, rows, milliseconds, warnings, columns } };
        return table;
      });
    } catch (error) {
      ending = { error: { ...placeOfError(error), message: adviceFor("sql", asGeoshardError(error).message) } };
    }
    if (ending.result?.columns.length) signal.removeEventListener("abort", release);
    else release();
    await tell(ending);
  }
  return { headers: { "content-type": "application/x-ndjson" }, body };
}

/** A statement that gives no rows gives a table with no columns, and the number that it stored or wrote. */
async function holdRows(
  job: Job,
  sql: wire.Sql,
  mustWrite: (what: string) => void,
): Promise<{ table: Table; rows: number }> {
  let table = keptTable("the result", { fields: [], crs: null }, []);
  const holding: Action = {
    verb: "send",
    plan: (query, options) => plan(job, ...withOrdinal(query), options),
    async run(pipeline, schema) {
      table = storedIn(pipeline, schema) ?? {
        ...(await keepRows(job, pipeline, schema, pipeline.label)),
        name: table.name,
      };
      return lastMessage(job, schema, job.summary(table.rows));
    },
  };
  job.sql = sql.text;
  const sources = sourcesOf(job);
  const statements = chosenStatements(await parseScript(sql, sources), sql, mustWrite);
  const { summary } = await runStatements({ job, sources, options: {} }, statements, holding);
  return { table, rows: Number(summary?.rows ?? 0) };
}

/** A whole stored dataset needs no copy, as the job holds its version. */
function storedIn({ source, steps }: Pipeline, schema: Schema): Table | undefined {
  if (source.kind !== "scan" || steps.length > 0 || source.table.origin.kind !== "stored" || source.prunedFrom)
    return undefined;
  const isWhole =
    source.columns.every(({ field }, i) => field === i || field === "ordinal") &&
    isDeepStrictEqual(schema, schemaOf(fieldsOf(source.table.schema)));
  return isWhole ? source.table : undefined;
}

export function resultTable(job: Job, id: string): Promise<Table> {
  const rows = useRows(job, checkLeaseId(id));
  if (rows) return rows;
  throw new GeoshardError("not-found", "The cluster no longer holds this result. Run its query again.");
}

/** Binds steps over a table that is already open. */
export function queryOver(job: Job, table: Table, steps = (input: wire.Plan): wire.Plan => input): Promise<Query> {
  return bindPlan(steps({ cache: { id: "", input: null } }), { ...sourcesOf(job), cached: async () => table });
}

/** Reads only the splits that hold the page. */
export async function pageOf(job: Job, table: Table, offset: number): Promise<Cells[]> {
  let [before, skipped] = [0, 0];
  const splits = table.splits.filter(({ rows }) => {
    before += rows;
    if (before <= offset) skipped = before;
    return before > offset && before - rows < offset + PAGE_ROWS;
  });
  if (splits.length === 0) return [];
  const rows = { ...readFields({ ...table, splits }, [...table.schema.fields.keys()]), together: true };
  const limit = { offset: offset - skipped, count: PAGE_ROWS };
  return cellsIn(job, withBlockingStep(rows, { step: { limit }, text: () => "keep a page" }), table.schema);
}

export async function cellsIn(
  job: Job,
  pipeline: Pipeline,
  schema: Schema = schemaOf(pipeline.columns),
): Promise<Cells[]> {
  const cells: Cells[] = [];
  await forEachBlock(job, pipeline, schema, (block) => void cells.push(...cellsOf(block)));
  return cells;
}

/** The route that gives a result as a file. */
export function download(cluster: Cluster, id: string, name: string): Route {
  if (!Object.hasOwn(DOWNLOADS, name)) throw usageError(`A download is one of ${Object.keys(DOWNLOADS).join(", ")}.`);
  const options = { format: outputFormat(name), title: "result" };
  return ({ signal }) => ({
    headers: { "content-type": DOWNLOADS[name], "content-disposition": `attachment; filename="result.${name}"` },
    async body(write) {
      const job = new Job(cluster, signal);
      const action = encoding(job, sourcesOf(job), options, async (chunks) => {
        for await (const chunk of chunks) await write(chunk);
      });
      await job.run(async () => perform(job, action, await queryOver(job, await resultTable(job, id)), {}));
    },
  });
}
