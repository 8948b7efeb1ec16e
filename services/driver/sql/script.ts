/** The statements of a text. All are parsed at once, and each is bound when its turn comes. */

import type { ExplainStmt, Node, SelectStmt } from "libpg-query";
import { withProj } from "../../core/crs/proj.js";
import { usageError } from "../../core/errors.js";
import { ascending } from "../../core/functions/expression.js";
import { typeText } from "../../core/functions/typing/coerce.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { strategies } from "../../core/rpc/wire.js";
import { counted } from "../../core/words.js";
import { newColumn, newOrdinal } from "../plan/logical/plan.js";
import type { QueryContext } from "./binder/context.js";
import { bindQuery } from "./binder/query.js";
import { finished } from "./context/finish.js";
import type { Relation } from "./context/relation.js";
import type { Sources } from "./context/sources.js";
import { parseStatements, type Script } from "./parse/script.js";
import { keyword } from "./parse/tokens.js";
import { bodiesOf, bodyOf, required } from "./parse/tree.js";
import type { ParsedStatement } from "./statement.js";
import { switchOf, writingStatement } from "./writing-statements.js";

/** Binds a plan of `Sql.tables`. */
type TableBinder = (plan: wire.Plan) => Promise<Relation>;

/** A correlated WITH query is bound again for each use, so a chain of them can double at each link. */
const MOST_QUERIES = 2500;
const SUPPORTED = "SELECT, CREATE TABLE AS, INSERT, DROP TABLE, COPY TO, SHOW TABLES, DESCRIBE and EXPLAIN";

async function parsed(
  sql: wire.Sql,
  sources: Sources,
  heights: boolean,
  bindTable: TableBinder,
): Promise<[Script, () => QueryContext]> {
  const script = await parseStatements(sql.text, sql.name, () => sources.effort.pace());
  const { text } = script;
  const highest = text.tokens.reduce(
    (most, token) => (token.kind === "parameter" ? Math.max(most, Number(token.text.slice(1))) : most),
    0,
  );
  if (sql.parameters.length > highest)
    throw usageError(
      `The SQL takes ${counted(highest, "parameter")}, and was given ${sql.parameters.length}. Write them as $1, $2 and so on.`,
    );
  const common = { sql, text, sources, heights, bindTable, strategy: strategies.decode(sql.strategy), withQueries: [] };
  return [script, () => ({ ...common, budget: { queries: MOST_QUERIES } })];
}

export async function statementsOf(
  sql: wire.Sql,
  sources: Sources,
  heights: boolean,
  bindTable: TableBinder,
): Promise<ParsedStatement[]> {
  const [{ text, statements }, newContext] = await parsed(sql, sources, heights, bindTable);
  return statements.map(({ node, first }) => {
    const location = text.locationOf(first);
    try {
      const statement = statementOf(node, first, newContext());
      return { ...statement, bind: () => withProj(() => text.at(location, statement.bind)) };
    } catch (error) {
      throw text.placed(error, location);
    }
  });
}

/** SQL as the input of another step. */
export async function relationOf(
  sql: wire.Sql,
  sources: Sources,
  heights: boolean,
  bindTable: TableBinder,
): Promise<Relation> {
  const [{ text, statements }, newContext] = await parsed(sql, sources, heights, bindTable);
  if (sql.statement === 0 && statements.length > 1)
    throw usageError(
      `Only one query can be the input of another step, and this SQL has ${statements.length} statements.`,
    );
  const statement = statements[Math.max(0, sql.statement - 1)];
  if (!statement) throw usageError(`There is no statement ${sql.statement}: the SQL has ${statements.length}.`);
  const { node, first } = statement;
  return text.at(text.locationOf(first), async () => {
    if ("SelectStmt" in node) return bindResult(node.SelectStmt, newContext());
    const { command } = statementOf(node, first, newContext());
    if (command === "DESCRIBE") return describe(required(bodyOf(node, "ExplainStmt")), newContext());
    throw usageError(`Only a query can be the input of another step, and this is ${command}. Run it on its own.`);
  });
}

async function bindResult(select: SelectStmt, context: QueryContext): Promise<Relation> {
  const relation = await bindQuery(select, context);
  if (relation.columns.length === 0) throw usageError("Select at least one column.");
  return relation;
}

function statementOf(node: Node, first: number, context: QueryContext): ParsedStatement {
  const words = context.text.tokens.slice(first, first + 2).map((token) => keyword(token).toUpperCase());
  const reading = (command: string, bind: () => Promise<Relation>): ParsedStatement => ({
    command,
    writes: false,
    hasRows: true,
    bind: async () => ({ kind: "query", query: finished(await bind()) }),
  });
  if ("SelectStmt" in node) return reading("SELECT", () => bindResult(node.SelectStmt, context));
  if ("ExplainStmt" in node)
    return words[0] === "DESCRIBE"
      ? reading("DESCRIBE", () => describe(node.ExplainStmt, context))
      : explain(node.ExplainStmt, first, context);
  if (bodyOf(node, "VariableShowStmt")?.name === "tables")
    return { command: "SHOW TABLES", writes: false, hasRows: true, bind: async () => ({ kind: "show tables" }) };
  const writing = writingStatement(node, first, context);
  if (writing) return writing;
  if ("CreateStmt" in node)
    throw usageError("CREATE TABLE with a list of columns is not supported. Write CREATE TABLE name AS SELECT.");
  const name = /^(CREATE|DROP|ALTER|SHOW)$/.test(words[0]) ? commandAt(first, context) : words[0];
  throw usageError(`${name} is not supported. The statements are ${SUPPORTED}.`);
}

/** Such as "CREATE OR REPLACE VIEW". */
function commandAt(first: number, { text }: QueryContext): string {
  const words = text.tokens.slice(first, first + 5).map(keyword);
  const end = words.findIndex((word, i) => i > 0 && !/^(or|replace|temp|temporary|unique|materialized)$/.test(word));
  return words
    .slice(0, end + 1 || undefined)
    .join(" ")
    .trim()
    .toUpperCase();
}

function explain({ query, options }: ExplainStmt, first: number, context: QueryContext): ParsedStatement {
  const given = bodiesOf(options, "DefElem");
  const other = given.find(({ defname }) => defname !== "analyze" && defname !== "logical");
  if (other) {
    const message = `The option ${other.defname?.toUpperCase()} of EXPLAIN is not supported. The options are ANALYZE and LOGICAL.`;
    throw context.text.error(message, other.location);
  }
  const isOn = (name: string): boolean => given.some((option) => option.defname === name && switchOf(option, context));
  const [analyze, logical] = [isOn("analyze"), isOn("logical")];
  if (analyze && logical) throw usageError("EXPLAIN takes ANALYZE or LOGICAL, but not both.");
  const isStart = /^(select|with|values|table|create|insert|update|delete|merge|declare|execute|refresh)$/;
  const start = context.text.tokens.findIndex((token, i) => i > first && isStart.test(keyword(token)));
  const inner = statementOf(required(query), start, context);
  return {
    command: "EXPLAIN",
    writes: analyze && inner.writes,
    hasRows: true,
    bind: async () => ({ kind: "explain", analyze, logical, statement: await inner.bind() }),
  };
}

async function describe({ query }: ExplainStmt, context: QueryContext): Promise<Relation> {
  const select = bodyOf(query, "SelectStmt");
  if (!select) throw usageError("DESCRIBE takes a table, a quoted path or a query.");
  const described = finished(await bindResult(select, context));
  const columns = ["column", "type", "crs"].map((name) => newColumn(name, { type: "string" }));
  const ordinal = newOrdinal();
  const rows = described.columns.map((column, i) => [column.name, typeText(column), column.crs?.name ?? null, i]);
  const plan = { kind: "values" as const, columns: [...columns, ordinal], rows, label: "DESCRIBE" };
  return { plan, columns, order: [ascending(ordinal)], ordinal, crs: null };
}
