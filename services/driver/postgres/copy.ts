/** `COPY ... TO STDOUT`, in PostgreSQL's text, CSV and binary formats. */
import type { CopyStmt, DefElem } from "libpg-query";
import type { Pace } from "../../core/pace.js";
import { keyword, nestingOf } from "../sql/parse/tokens.js";
import { bodiesOf, bodyOf } from "../sql/parse/tree.js";
import { innerQuery, type Statement, statementsIn } from "./statement.js";
import { PgError, unsupported } from "./wire/errors.js";
import { BINARY, type Cell, cellsOf, int16, int32, TEXT } from "./wire/messages.js";

export interface CopyFormat {
  readonly format: number;
  header(names: readonly string[]): Buffer[];
  row(cells: readonly Cell[]): Buffer;
  readonly footer: readonly Buffer[];
}

const ESCAPES: Readonly<Record<string, string>> = { "\b": "b", "\f": "f", "\n": "n", "\r": "r", "\t": "t", "\v": "v" };
const OPTIONS = ["format", "header", "delimiter", "null", "quote", "escape", "encoding", "force_quote"];

/** The query whose rows are copied. */
export async function copiedQuery(statement: Statement, { query, is_from }: CopyStmt, pace: Pace): Promise<Statement> {
  if (is_from)
    throw unsupported("COPY FROM is not supported. Load a file with CREATE TABLE name AS SELECT * FROM 'file'.");
  const { tokens } = statement;
  let depth = 0;
  const to = tokens.findIndex((token) => {
    depth += nestingOf(token);
    return depth === 0 && keyword(token) === "to";
  });
  if (query) return innerQuery(statement, tokens[2], tokens[to - 1], pace);
  const written = tokens.slice(keyword(tokens[1]) === "binary" ? 2 : 1, to).map(({ raw }) => raw);
  const open = written.includes("(") ? written.indexOf("(") : written.length;
  const columns = written.slice(open + 1, -1).join(" ") || "*";
  return (await statementsIn(`select ${columns} from ${written.slice(0, open).join("")}`, pace))[0];
}

function optionText({ arg }: DefElem): string {
  if (arg && "Boolean" in arg) return String(arg.Boolean.boolval === true);
  if (arg && "Integer" in arg) return String(arg.Integer.ival ?? 0);
  return bodyOf(arg, "String")?.sval ?? (arg && "A_Star" in arg ? "*" : arg ? "" : "true");
}

export function copyFormatOf(copy: CopyStmt): CopyFormat {
  const options = new Map(
    bodiesOf(copy.options, "DefElem").map((option) => [option.defname ?? "", optionText(option)]),
  );
  const other = [...options.keys()].find((name) => !OPTIONS.includes(name));
  if (other) throw unsupported(`The option ${other.toUpperCase()} of COPY is not supported.`);
  if (!/^utf-?8$/i.test(options.get("encoding") ?? "utf8")) throw unsupported("COPY writes only UTF-8.");
  if ((options.get("force_quote") ?? "*") !== "*") throw unsupported("FORCE_QUOTE takes only *.");
  const format = options.get("format") ?? "text";
  if (format === "binary") {
    const signature = Buffer.concat([Buffer.from("PGCOPY\n\xff\r\n\0", "latin1"), int32(0), int32(0)]);
    return { format: BINARY, header: () => [signature], row: (cells) => cellsOf(cells), footer: [int16(-1)] };
  }
  if (format !== "text" && format !== "csv") throw new PgError("22023", "COPY TO STDOUT writes text, csv or binary.");
  const isCsv = format === "csv";
  const character = (name: string, otherwise: string): string => {
    const given = options.get(name) ?? otherwise;
    if (/^[\t -~]$/.test(given) && (isCsv || !/[\\.a-z\d]/.test(given))) return given;
    throw new PgError("22023", `The ${name} of COPY is one character that cannot be mistaken for data.`);
  };
  const [delimiter, quote] = [character("delimiter", isCsv ? "," : "\t"), character("quote", '"')];
  const [escaper, none] = [character("escape", quote), options.get("null") ?? (isCsv ? "" : "\\N")];
  const anyOf = (characters: string): RegExp =>
    new RegExp(`[${Buffer.from(characters).toString("hex").replace(/../g, "\\x$&")}]`, "g");
  const special = anyOf(isCsv ? `${delimiter}${quote}\r\n` : `${delimiter}\\${Object.keys(ESCAPES).join("")}`);
  const inQuotes = anyOf(quote + escaper);
  const cell = (text: string, isQuoted: boolean): string => {
    if (!isCsv) return text.replace(special, (one) => `\\${ESCAPES[one] ?? one}`);
    if (!isQuoted && text !== none && text !== "\\." && text.search(special) < 0) return text;
    return quote + text.replace(inQuotes, (one) => escaper + one) + quote;
  };
  const line = (cells: readonly Cell[], isQuoted: boolean): Buffer => {
    const textOf = (one: Uint8Array | string): string => (typeof one === "string" ? one : Buffer.from(one).toString());
    return Buffer.from(`${cells.map((one) => (one === null ? none : cell(textOf(one), isQuoted))).join(delimiter)}\n`);
  };
  return {
    format: TEXT,
    header: (names) => (/^(true|on|1)$/i.test(options.get("header") ?? "") ? [line(names, false)] : []),
    row: (cells) => line(cells, options.has("force_quote")),
    footer: [],
  };
}
