/** SQLite keeps the columns of a table only as the text of its CREATE TABLE statement. */
import { narrowInteger } from "../../columns/schema.js";
import type { SqlValue } from "./record.js";

export interface SqlColumn {
  readonly name: string;
  /** In capitals, without its size. */
  readonly declared: string;
  /** The value of rows that were written before the column was added. It is undefined if it is no literal. */
  readonly fallback: SqlValue | undefined;
  /** False for a column that is computed when it is read. */
  readonly stored: boolean;
}

export interface SqlTable {
  readonly columns: readonly SqlColumn[];
  /** The column that is the row id, or -1. */
  readonly key: number;
}

const TOKEN =
  /--[^\n]*|\/\*[\s\S]*?(?:\*\/|$)|x?(?:'[^']*')+|(?:"[^"]*")+|(?:`[^`]*`)+|\[[^\]]*\]|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?(?!\w)|[\w$\u0080-\uffff]+|\S/gi;
const TABLE_CONSTRAINT = /^(constraint|primary|unique|check|foreign)$/i;
const COLUMN_CONSTRAINT = /^(constraint|primary|not|null|unique|check|default|collate|references|generated|as|\()$/i;

function unquoted(token: string): string {
  const [quote] = token;
  if (quote === "[") return token.slice(1, -1);
  return "'\"`".includes(quote) ? token.slice(1, -1).replaceAll(quote + quote, quote) : token;
}

/** Null unless the statement makes an ordinary table with row ids. */
export function parseCreateTable(sql: string): SqlTable | null {
  const tokens = (sql.match(TOKEN) ?? []).filter((token) => !/^(--|\/\*)/.test(token));
  if (!/^create table$/i.test(tokens.slice(0, 2).join(" ")) || !tokens.includes("(")) return null;
  // Each definition has all its tokens, and apart from them its own words: those outside any brackets, in capitals.
  const definitions: { all: string[]; words: string[] }[] = [{ all: [], words: [] }];
  let at = tokens.indexOf("(") + 1;
  for (let depth = 0; ; at++) {
    const token = tokens[at];
    if (token === undefined) return null;
    if (depth === 0 && token === ")") break;
    if (depth === 0 && token === ",") definitions.push({ all: [], words: [] });
    else {
      const { all, words } = definitions[definitions.length - 1];
      all.push(token);
      if (depth === 0) words.push(token.toUpperCase());
      depth += token === "(" ? 1 : token === ")" ? -1 : 0;
    }
  }
  if (tokens.slice(at).some((token) => /^without$/i.test(token)) || definitions.some(({ all }) => all.length === 0))
    return null;

  const columns: SqlColumn[] = [];
  let keyName: string | undefined;
  for (const { all, words } of definitions) {
    if (TABLE_CONSTRAINT.test(all[0])) {
      const list = all.slice(all.indexOf("(") + 1);
      if (words.includes("PRIMARY") && list.length > 0 && !list.includes(",")) keyName = unquoted(list[0]);
      continue;
    }
    const typeEnd = words.findIndex((word, i) => i > 0 && COLUMN_CONSTRAINT.test(word));
    const declared = words
      .slice(1, typeEnd < 0 ? undefined : typeEnd)
      .map(unquoted)
      .join(" ");
    // `INTEGER(10) PRIMARY KEY` and `INTEGER PRIMARY KEY DESC` are ordinary columns.
    const sized = words[typeEnd] === "(" && declared === "INTEGER";
    if (words.includes("PRIMARY") && !words.includes("DESC")) keyName = unquoted(all[0]);
    const defaultAt = all.findIndex((token, i) => /^default$/i.test(token) && !/^set$/i.test(all[i - 1]));
    columns.push({
      name: unquoted(all[0]),
      declared: sized ? "INT" : declared,
      fallback: defaultAt < 0 ? null : withAffinity(literal(all.slice(defaultAt + 1)), declared),
      stored: !words.includes("AS") || words.includes("STORED"),
    });
  }
  const key = columns.findIndex(
    ({ name, declared }) => declared === "INTEGER" && name.toLowerCase() === keyName?.toLowerCase(),
  );
  return { columns, key };
}

function literal(tokens: readonly string[]): SqlValue | undefined {
  const [first = "", second = ""] = tokens;
  if (first === "(")
    return tokens.indexOf(")") === (/^[+-]$/.test(second) ? 3 : 2) ? literal(tokens.slice(1)) : undefined;
  if (/^null$/i.test(first)) return null;
  if (/^(true|false)$/i.test(first)) return first.length === 4 ? 1 : 0;
  if (/^x'/i.test(first)) return Buffer.from(first.slice(2, -1), "hex");
  return /^['"]/.test(first) ? unquoted(first) : numberOf(/^[+-]$/.test(first) ? first + second : first);
}

function numberOf(text: string): number | bigint | undefined {
  if (/^[+-]?\d{1,19}$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text))
    return narrowInteger(BigInt(text));
  return text.trim() === "" || !Number.isFinite(Number(text)) ? undefined : Number(text);
}

/** SQLite turns text that spells a number into one, unless the column is for text or bytes. */
function withAffinity(value: SqlValue | undefined, declared: string): SqlValue | undefined {
  return typeof value === "string" && !/CHAR|CLOB|TEXT|BLOB|^$/.test(declared) ? (numberOf(value) ?? value) : value;
}
