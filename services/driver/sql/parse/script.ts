/** Parses whole statements. What we add to PostgreSQL's grammar is first spelled as something that it has. */

import type { Node } from "libpg-query";
import { usageError } from "../../../core/errors.js";
import type { Pace } from "../../../core/pace.js";
import { shown } from "../../../core/words.js";
import { checkNesting, parse } from "./parser.js";
import { placedIn, SqlText } from "./text.js";
import { type Complaint, isName, keyword, nestingOf, type Token, tokenize } from "./tokens.js";

export interface Script {
  readonly text: SqlText;
  /** Each statement, with the position of its first token. */
  readonly statements: readonly { readonly node: Node; readonly first: number }[];
}

const MOST_CHARACTERS = 16_000_000;
const DEEPEST = 200;
const STARTS_QUERY = new Set(["select", "with", "values", "table", "("]);
const ENDS_FROM = new Set(
  "where group having window order limit offset fetch for union intersect except returning ;".split(" "),
);

export async function parseStatements(source: string, name: string, pace: Pace): Promise<Script> {
  if (source.length > MOST_CHARACTERS)
    throw usageError("The SQL has over 16 million characters. Put its data in a file.");
  const script = { text: source, name };
  const complain: Complaint = (cause, start) => placedIn(script, usageError(`Cannot read the SQL: ${cause}.`), start);
  await pace();
  const tokens = tokenize(source, complain);
  await pace();
  const unfit = tokens.find(({ raw }) => raw.includes("\0"));
  if (unfit) throw complain("a name cannot hold a NUL character", unfit.start);
  if (tokens.every((token) => keyword(token) === ";"))
    throw usageError("The SQL is empty. Write a statement, such as SELECT 1.");
  checkNesting(tokens, DEEPEST, complain);
  const text = new SqlText(tokens, spell(tokens, source), script);
  await pace();
  const parsed = await parse(text, (token, message) => {
    const last = tokens[tokens.length - 1];
    return complain(message || unexpected(tokens, token ?? last), token?.start ?? last.start + last.raw.length);
  });
  await pace();
  const statements = parsed.flatMap(({ stmt, stmt_location = 0 }) =>
    stmt ? [{ node: stmt, first: text.indexAt(stmt_location) }] : [],
  );
  return { text, statements };
}

function unexpected(tokens: readonly Token[], token: Token): string {
  const cause = `${shown(token.text)} is not expected there`;
  const before = tokens[tokens.indexOf(token) - 1];
  if (token.text === "?" || before?.text === "?") return `${cause}. Parameters are written $1, $2 and so on`;
  const touches = isName(before) && before.start + before.raw.length === token.start;
  if (touches && /^[-/]$/.test(token.text))
    return `${cause}. Put a path in 'single quotes', and a name with a "-" in "double quotes"`;
  const mayBeName = token.kind === "word" && /^(select|,|\(|by|where|and|or|on)$/.test(keyword(before));
  return mayBeName ? `${cause}. If it is a name, put it in "double quotes"` : cause;
}

/** The text for each token and the gap after it. A quoted path becomes a name, DESCRIBE an EXPLAIN, and OR REPLACE goes. */
function spell(tokens: readonly Token[], source: string): string[] {
  const outer: { isQuery: boolean; inFrom: boolean }[] = [];
  let level = { isQuery: false, inFrom: false };
  let tableIsDue = false;
  return tokens.map((token, i) => {
    const word = keyword(token);
    const [previous, next] = [keyword(tokens[i - 1]), tokens[i + 1]];
    const isFirst = i === 0 || previous === ";";
    const wasDue = tableIsDue;
    let spelling = wasDue && token.kind === "string" ? '"path"' : token.raw;
    tableIsDue = false;
    if (nestingOf(token) > 0) {
      outer.push(level);
      level = { isQuery: false, inFrom: wasDue };
      tableIsDue = wasDue;
    } else if (nestingOf(token) < 0) level = outer.pop() ?? level;
    else if (previous === "." || previous === "as") {
      if (word === "select") level = { isQuery: true, inFrom: false };
    } else if (isFirst && word === "describe") {
      tableIsDue = !STARTS_QUERY.has(keyword(next));
      spelling = tableIsDue ? "explain (describe) select * from " : "explain (describe) ";
    } else if (replacesTable(tokens, i - 1) || replacesTable(tokens, i - 2)) spelling = "";
    else if (word === "select" || word === "values" || word === "with") {
      if (keyword(next) !== "ordinality") level = { isQuery: word === "select", inFrom: false };
    } else if (word === "from" && level.isQuery && previous !== "distinct") {
      level.inFrom = true;
      tableIsDue = true;
    } else if (ENDS_FROM.has(word)) level = { isQuery: level.isQuery && word !== ";", inFrom: false };
    else if (level.inFrom) tableIsDue = word === "join" || word === ",";
    if ((isFirst && word === "copy") || (word === "table" && previous !== ".")) tableIsDue = true;
    // A gap is kept only where there was one, as the parser must cut operators as it would have.
    const gap = next ? source.slice(token.start + token.raw.length, next.start) : "";
    return spelling + (gap.includes("\n") ? "\n" : gap && " ");
  });
}

function replacesTable(tokens: readonly Token[], at: number): boolean {
  return ["create", "or", "replace", "table"].every((word, i) => keyword(tokens[at + i]) === word);
}
