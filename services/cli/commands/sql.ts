/** `sql`. */

import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import type { Command } from "commander";
import type { Dataset, JobStats, JoinOptions } from "../../client/index.js";
import { adviseAs } from "../../client/reader.js";
import { pathsIn, type StatementKind, statementKinds } from "../../client/statements.js";
import { GeoshardError, systemCode, usageError } from "../../core/errors.js";
import { text } from "../../core/parse.js";
import { counted, printable } from "../../core/words.js";
import { addFlags, example, flag, repeated, strategyFlag } from "../session/flags.js";
import { deliver, outputFlags, type ResultFlags } from "../session/results.js";
import { type ConnectionFlags, type Session, withSession } from "../session/session.js";
import { firstReadFlag, jobFlags, openSource, readFlags } from "../session/sources.js";

type Table = readonly [name: string, source: string];

type Flags = ConnectionFlags &
  ResultFlags &
  Pick<JoinOptions, "strategy"> & { readonly file?: string; readonly table?: Table[]; readonly param?: string[] };

export function addSqlCommand(program: Command): void {
  const sql = program
    .command("sql")
    .description("run SQL on files and stored datasets")
    .argument("[TEXT]", "one or more statements (default standard input, which on a terminal is a shell)");
  addFlags(sql, [
    flag("-f, --file <FILE>", "read the statements from a file, or from standard input with -", text),
    repeated("--table <NAME=SOURCE>", "name a file, a folder, a glob or a stored dataset", parseTable),
    repeated("--param <VALUE>", "the value of $1, then of $2, and so on", (value) => [value]),
    strategyFlag(),
  ]);
  addFlags(sql, outputFlags(), "Results:");
  addFlags(sql, [...readFlags(), ...jobFlags()], "Reading the files of --table:");
  example(
    sql,
    `sql "select kind, count(*) from 'trips.parquet' group by kind"`,
    "sql -f busiest.sql --table trips=trips.parquet --table zones=zones.geojson --param 50",
  ).action(async (given: string | undefined) => {
    const flags = sql.optsWithGlobals<Flags>();
    if (given === undefined && flags.file === undefined && process.stdin.isTTY) return openShell(flags);
    const script = await scriptOf(given, flags);
    const kinds = statementKinds(script);
    checkFlags(flags, kinds);
    const { read, written: copies } = pathsIn(script);
    if (read.length > 0) adviseAs("script");
    const inputs = [...read, ...(flags.table ?? []).map(([, source]) => source), flags.file ?? []].flat();
    await withSession({ ...flags, inputs, copies, expectsSql: true }, undefined, (session) =>
      runScript(script, tablesOf(session, flags), flags, session),
    );
  });
}

async function openShell(flags: Flags): Promise<void> {
  const { output, param, table = [], timeout } = flags;
  if (output !== undefined || param !== undefined || table.some(([, source]) => source === "-"))
    throw usageError(
      'The shell takes no -o, --param or table on standard input. Give the SQL as text, such as geoshard sql "select 1".',
    );
  checkFlags(flags, []);
  if (table.length === 0) adviseAs("script");
  const inputs = table.map(([, source]) => source);
  await withSession({ ...flags, timeout: undefined, inputs, expectsSql: true }, undefined, async (session) => {
    const tables = tablesOf(session, flags);
    const run = (script: string, own: Session): Promise<void> => runScript(script, tables, flags, own);
    await (await import("../session/shell.js")).runShell(session, { tables, timeout, run });
  });
}

function tablesOf({ geo }: Session, flags: Flags): Record<string, Dataset> {
  const { table = [] } = flags;
  return Object.fromEntries(
    table.map(([name, source]) => [name, openSource(geo, source, flags, undefined, table.length > 1)]),
  );
}

function parseTable(value: string, name: string): Table[] {
  const [, table, source] = /^([^=]+)=(.+)$/s.exec(value) ?? [];
  if (table !== undefined) return [[table, source]];
  throw usageError(`${name} takes NAME=SOURCE, such as trips=trips.parquet, not "${value}".`);
}

async function scriptOf(given: string | undefined, { file, table = [] }: Flags): Promise<string> {
  if (given !== undefined && file !== undefined) throw usageError("Give the SQL as text or with -f, not both.");

  const path = given === undefined ? (file ?? "-") : undefined;
  if ([path, ...table.map(([, source]) => source)].filter((source) => source === "-").length > 1)
    throw usageError("Standard input can be read once, so it can hold the SQL or one table.");
  if (path === undefined) return given ?? "";
  const bytes = await (path === "-" ? buffer(process.stdin) : readFile(path)).catch((error: unknown) => {
    if (systemCode(error) === "ENOENT") throw new GeoshardError("not-found", `${path}: no such file.`);
    throw new GeoshardError("bad-input", `Cannot read ${path}: ${systemCode(error) ?? error}.`);
  });
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    throw new GeoshardError("bad-input", `The SQL in ${path === "-" ? "standard input" : path} is not UTF-8 text.`);
  }
}

/** These are refused before the first statement has any effect. */
function checkFlags(flags: Flags, kinds: readonly StatementKind[]): void {
  const { table = [], output } = flags;
  const unused = table.length === 0 && firstReadFlag(flags);
  if (unused)
    throw usageError(
      `${unused} is for the files of --table. For a path in the SQL, write read('file', option => 'value').`,
    );
  const twice = table.find(([name], i) => table.findIndex(([other]) => other === name) < i);
  if (twice) throw usageError(`--table names "${twice[0]}" twice. For several files, give a folder or a glob.`);
  const results = kinds.filter((kind) => kind !== "effect").length;
  if (output !== undefined && results > 1) {
    throw usageError(
      `-o takes the rows of one statement, and ${results} of these give rows. Write each with COPY (...) TO 'file'.`,
    );
  }
}

async function runScript(
  script: string,
  tables: Record<string, Dataset>,
  flags: Flags,
  session: Session,
): Promise<void> {
  const { geo, run } = session;
  const kinds = statementKinds(script);
  const options = {
    tables,
    params: flags.param,
    strategy: flags.strategy,
    name: flags.file === "-" ? undefined : flags.file,
  };
  for (let statement = 1, statements = 1; statement <= statements; statement++) {
    const kind = kinds[statement - 1] ?? "effect";
    const onStats = (job: JobStats): void => {
      statements = job.statements;
      if (kind === "effect" && !flags.explain) session.note(effectText(job));
      run.onStats?.(job);
    };
    await runStatement(geo.sql(script, { ...options, statement }), kind, flags, {
      ...session,
      run: { ...run, onStats },
    });
  }
  if (flags.output !== undefined && kinds.every((kind) => kind === "effect"))
    run.onWarning?.(`No statement gave rows, so ${flags.output} was not written.`);
}

async function runStatement(rows: Dataset, kind: StatementKind, flags: Flags, session: Session): Promise<void> {
  const { run, print } = session;
  const isPlainText = flags.output === undefined && (flags.format ?? "table") === "table" && !flags.count;
  if (kind === "effect") await (flags.explain ? print(await rows.explain(run)) : rows.count(run));
  else if (kind === "explain" && isPlainText)
    await print((await rows.collect(run)).map(({ plan }) => `${printable(plan)}\n`).join(""));
  else await deliver(rows, flags, session);
}

function effectText({ command, rows }: JobStats): string {
  return command.startsWith("DROP") ? `${command}\n` : `${command}: ${counted(rows, "row")}\n`;
}
