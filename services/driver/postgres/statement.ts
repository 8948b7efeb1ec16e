/** A client's statements, and who answers each: the session, the system catalog or the cluster. */

import type { Node, RangeVar, WithClause } from "libpg-query";
import type { Pace } from "../../core/pace.js";
import { parseStatements } from "../sql/parse/script.js";
import { keyword, type Token, tokenize } from "../sql/parse/tokens.js";
import { bodiesOf } from "../sql/parse/tree.js";
import { asPgError, unsupported } from "./wire/errors.js";

export interface Statement {
  readonly text: string;
  /** Where it starts in what the client sent. */
  readonly offset: number;
  readonly node: Node;
  /** Their positions are in what the client sent. */
  readonly tokens: readonly Token[];
}

const SYSTEM_SCHEMAS = ["pg_catalog", "information_schema"];
const SPATIAL_TABLES = ["geometry_columns", "geography_columns", "spatial_ref_sys"];

/** `offset` is where the text starts in what the client sent. */
export async function statementsIn(source: string, pace: Pace, offset = 0): Promise<Statement[]> {
  try {
    if (isBlank(source)) return [];
    const { text, statements } = await parseStatements(source, "", pace);
    const { tokens } = text;
    return statements.map(({ node, first }) => {
      let [from, to] = [first, first];
      while (keyword(tokens[from]) === ";") to = ++from;
      while (to < tokens.length && keyword(tokens[to]) !== ";") to++;
      const { start } = tokens[from];
      const own = tokens.slice(from, to).map((token) => ({ ...token, start: token.start + offset }));
      return { node, text: source.slice(start, tokens[to]?.start), offset: start + offset, tokens: own };
    });
  } catch (error) {
    throw asPgError(error, offset);
  }
}

function isBlank(source: string): boolean {
  try {
    return source.length < 10_000 && tokenize(source, () => new Error()).every((token) => keyword(token) === ";");
  } catch {
    return false;
  }
}

/** The query that lies between two tokens of a statement, or after one. */
export async function innerQuery(outer: Statement, from: Token, to: Token | undefined, pace: Pace): Promise<Statement> {
  const text = outer.text.slice(from.start - outer.offset, to && to.start - outer.offset);
  const [query] = await statementsIn(text, pace, from.start);
  if (!("SelectStmt" in query.node)) throw unsupported("Only a SELECT can give the rows of a cursor or a COPY.");
  return query;
}

export function parameterCount({ tokens }: Statement): number {
  return tokens.reduce(
    (most, { kind, text }) => (kind === "parameter" ? Math.max(most, Number(text.slice(1))) : most),
    0,
  );
}

/** The tables that a part of a tree reads. `hidden` are the names of the WITH queries that it can see. */
function tablesIn(tree: unknown, hidden: readonly string[], found: RangeVar[]): RangeVar[] {
  if (typeof tree !== "object" || tree === null) return found;
  const { RangeVar: table, withClause, ...rest } = tree as { RangeVar?: RangeVar; withClause?: WithClause };
  if (table && (table.schemaname || !hidden.includes(table.relname ?? ""))) found.push(table);
  const queries = bodiesOf(withClause?.ctes, "CommonTableExpr");
  const seen = queries.length > 0 ? [...hidden, ...queries.map(({ ctename = "" }) => ctename)] : hidden;
  for (const [i, query] of queries.entries())
    tablesIn(query, withClause?.recursive ? seen : seen.slice(0, hidden.length + i), found);
  for (const part of Object.values(rest)) tablesIn(part, seen, found);
  return found;
}

function isSystem({ schemaname, relname = "" }: RangeVar): boolean {
  if (schemaname ? SYSTEM_SCHEMAS.includes(schemaname) : relname.startsWith("pg_")) return true;
  return (schemaname ?? "public") === "public" && SPATIAL_TABLES.includes(relname);
}

/** A query of no table may call functions of either. */
export function answererOf({ node }: Statement): "cluster" | "catalog" | "either" {
  if ("VariableShowStmt" in node) return node.VariableShowStmt.name === "tables" ? "cluster" : "catalog";
  if (!("SelectStmt" in node)) return "cluster";
  const tables = tablesIn(node, [], []);
  if (tables.length === 0) return "either";
  if (!tables.some(isSystem)) return "cluster";
  // The catalog's copy of a dataset is empty.
  if (tables.every(isSystem)) return "catalog";
  throw unsupported("A query cannot read both the system catalog and a dataset. Ask for each by itself.");
}
