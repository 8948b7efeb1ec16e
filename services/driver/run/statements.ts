/** Runs the statements of a SQL text. */

import type { Value } from "../../core/columns/schema.js";
import { GeoshardError, usageError } from "../../core/errors.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { counted, grouped } from "../../core/words.js";
import type { Job, StageRecord } from "../cluster/job.js";
import { newColumn, type Query } from "../plan/logical/plan.js";
import { optimize } from "../plan/optimize/optimize.js";
import { printPlan } from "../plan/optimize/print.js";

import type { ParsedStatement, Statement } from "../sql/statement.js";
import { type Action, counting, lastMessage, perform, saving } from "./actions.js";
import type { PlanOptions } from "./planning.js";

import type { JobSources } from "./sources.js";

const NO_COLUMNS = { fields: [], crs: null };

export interface Script {
  readonly job: Job;
  readonly sources: JobSources;
  readonly options: PlanOptions;
}

/** The statements that a request asks for. It throws before any has run if one of them may not. */
export function chosenStatements(
  all: readonly ParsedStatement[],
  { statement }: wire.Sql,
  mustWrite: (what: string) => void,
): readonly ParsedStatement[] {
  if (statement > all.length)
    throw usageError(`The SQL has ${counted(all.length, "statement")}, and no number ${statement}.`);
  for (const { writes, command } of all) if (writes) mustWrite(`run ${command}`);
  const chosen = statement > 0 ? [all[statement - 1]] : all;
  const unread = chosen.slice(0, -1).findIndex(({ hasRows }) => hasRows);
  if (unread < 0) return chosen;
  throw usageError(`Only the last statement may give rows, and number ${unread + 1} does too. Run them one at a time.`);
}

/** Gives the rows of the last statement to `action`, and returns the job's last message. */
export async function runStatements(
  script: Script,
  statements: readonly ParsedStatement[],
  action: Action,
): Promise<wire.ExecuteResponseInit> {
  const { job, sources, options } = script;
  let last: wire.ExecuteResponseInit = {};
  for (const parsed of options.dry ? statements.slice(-1) : statements) {
    job.command = parsed.command;
    const statement = await sources.bound(() => parsed.bind(), queryIn);
    const query = await rowsOf(script, statement);
    last = query ? await perform(job, action, query, options) : await takeEffect(script, statement);
    sources.forget();
  }
  return last;
}

function queryIn(statement: Statement): Query | undefined {
  return statement.kind === "explain"
    ? queryIn(statement.statement)
    : "query" in statement
      ? statement.query
      : undefined;
}

async function rowsOf(script: Script, statement: Statement): Promise<Query | null> {
  if (statement.kind === "query") return statement.query;
  if (statement.kind === "show tables") return textRows("name", await script.sources.storedNames());
  if (statement.kind !== "explain") return null;
  const { job, options } = script;
  const inner = statement.statement;
  if (!("query" in inner)) throw usageError("EXPLAIN takes a query, CREATE TABLE AS, INSERT or COPY.");
  const lines = (text: string): Query => textRows("plan", text.trimEnd().split("\n"));
  const { plan: logical, columns } = inner.query;
  if (statement.logical)
    return lines(
      await job.effort.step(() =>
        printPlan(optimize(logical, [...columns], { unoptimized: options.unoptimized === true })),
      ),
    );
  const own = { ...options, dry: options.dry || !statement.analyze };
  const reading = { ...counting(job, true), verb: own.dry ? "send" : "count" };
  const { summary } = await (inner.kind === "query"
    ? perform(job, reading, inner.query, own)
    : takeEffect({ ...script, options: own }, inner));
  return lines(own.dry ? (summary?.explanation ?? "") : job.stages.map(stageText).join(""));
}

function textRows(name: string, lines: readonly Value[]): Query {
  const columns = [newColumn(name, { type: "string" })];
  return {
    plan: { kind: "values", columns, rows: lines.map((line) => [line]), label: name },
    columns,
    ordinal: null,
    crs: null,
  };
}

function stageText({ id, name, tasks, milliseconds, steps }: StageRecord): string {
  const lines = steps.map(
    ({ text, rows, milliseconds }) => `  ${text()} (${counted(rows, "row")}, ${grouped(milliseconds)} ms)\n`,
  );
  return `Stage ${id}: ${name} (${counted(tasks, "task")}, ${grouped(milliseconds)} ms)\n${lines.join("")}`;
}

async function takeEffect(script: Script, statement: Statement): Promise<wire.ExecuteResponseInit> {
  const { job, options } = script;
  const dry = options.dry === true;
  const skip =
    (code: string, allowed: boolean) =>
    (error: unknown): null => {
      if (!allowed || !(error instanceof GeoshardError) || error.code !== code) throw error;
      return null;
    };
  let summary: wire.JobSummaryInit | null | undefined;
  if (statement.kind === "drop" && !dry) {
    // Every name is looked for first, so that a wrong one drops nothing.
    const stored = await script.sources.storedNames();
    for (const name of statement.ifExists ? [] : statement.names)
      if (!stored.includes(name)) await script.sources.stored(name);
    for (const name of statement.names)
      await job.cluster.catalog.drop(name).catch(skip("not-found", statement.ifExists));
  } else if (statement.kind === "save") {
    const { name, mode, ifNotExists, query } = statement;
    const saved = saving(job, name, mode, dry).then((action) => perform(job, action, query, options));
    summary = (await saved.catch(skip("already-exists", ifNotExists)))?.summary;
  } else if (statement.kind === "copy") {
    const action = await (await import("./copy.js")).copying(job, script.sources, statement.path, statement.options);
    summary = (await perform(job, action, statement.query, options)).summary;
  }
  return lastMessage(job, NO_COLUMNS, job.summary(Number(summary?.rows ?? 0), summary?.explanation));
}
