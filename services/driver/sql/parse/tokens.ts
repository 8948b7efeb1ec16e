/** Cuts SQL into tokens. PostgreSQL's parser folds and cuts names, so they are read from here as they were typed. */
import { shown } from "../../../core/words.js";

export interface Token {
  readonly kind: "word" | "quoted" | "string" | "number" | "parameter" | "symbol";
  /** As it was written. */
  readonly raw: string;
  /** Without its quotes. */
  readonly text: string;
  /** Its position in the text, in UTF-16 units. */
  readonly start: number;
}

/** Makes the error for text that cannot be read at a position. */
export type Complaint = (cause: string, start: number) => Error;

/** The parser cannot be paused, and takes some seconds for so many. */
const MOST_TOKENS = 1_200_000;
const SPACE = /\s+|--[^\n\r]*/y;
const COMMENT_EDGE = /\/\*|\*\//g;
const ESCAPE_OR_QUOTE = /\\.|''|'/gs;
const DOLLAR_QUOTE = /\$(?:[\p{L}_][\p{L}\d_]*)?\$/uy;
const UNQUOTED = [
  ["number", /(?:0[xob][\da-f_]+|(?:\d[\d_]*(?:\.[\d_]*)?|\.\d[\d_]*)(?:e[+-]?\d+)?)(?![\p{L}\d_.])/iuy],
  ["word", /[\p{L}_][\p{L}\p{M}\p{N}_$]*/uy],
  ["parameter", /\$\d+/y],
  ["symbol", /<->|->>?|::|<=|>=|<>|!=|=>|\|\||&&|@>|<@|!?~\*?|[-+*/%^=<>(),;:[\]@#&|?!]|\.(?!\d)/y],
] as const;

export function tokenize(source: string, complain: Complaint): Token[] {
  const tokens: Token[] = [];
  let at = 0;
  const match = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = at;
    return pattern.exec(source)?.[0];
  };
  const unclosed = (what: string): Error => complain(`the ${what} at character ${at + 1} is not closed`, at);
  const upTo = (kind: Token["kind"], end: number, text: string): Token => {
    const raw = source.slice(at, end);
    if (kind === "string" && raw.includes("\0")) throw complain("text cannot hold a NUL character", at);
    return { kind, raw, text, start: at };
  };
  const next = (): Token => {
    const first = source[at];
    if (first === "'" || first === '"') {
      let end = source.indexOf(first, at + 1);
      while (end >= 0 && source[end + 1] === first) end = source.indexOf(first, end + 2);
      if (end < 0) throw unclosed(first);
      const text = source.slice(at + 1, end).replaceAll(first + first, first);
      return upTo(first === "'" ? "string" : "quoted", end + 1, text);
    }
    if ((first === "e" || first === "E") && source[at + 1] === "'") {
      const end = endOfEscapedText(source, at + 2);
      if (end < 0) throw unclosed("'");
      return upTo("string", end, source.slice(at + 2, end - 1));
    }
    const tag = first === "$" && match(DOLLAR_QUOTE);
    if (tag) {
      const end = source.indexOf(tag, at + tag.length);
      if (end < 0) throw unclosed(tag);
      return upTo("string", end + tag.length, source.slice(at + tag.length, end));
    }
    if (match(/u&["']/iy)) throw complain("U& escapes are not supported", at);
    for (const [kind, pattern] of UNQUOTED) {
      const raw = match(pattern);
      if (raw) return { kind, raw, text: raw, start: at };
    }
    throw complain(`${shown(source.slice(at, at + 12))} at character ${at + 1} is not expected`, at);
  };
  while (at < source.length) {
    const space = match(SPACE);
    if (space) at += space.length;
    else if (source.startsWith("/*", at)) {
      const end = endOfComment(source, at);
      if (end < 0) throw unclosed("comment");
      at = end;
    } else {
      const token = next();
      if (tokens.push(token) > MOST_TOKENS)
        throw complain("it has over 1.2 million words and signs. Put its data in a file", at);
      at += token.raw.length;
    }
  }
  return tokens;
}

function endOfEscapedText(source: string, start: number): number {
  ESCAPE_OR_QUOTE.lastIndex = start;
  for (let found = ESCAPE_OR_QUOTE.exec(source); found; found = ESCAPE_OR_QUOTE.exec(source))
    if (found[0] === "'") return ESCAPE_OR_QUOTE.lastIndex;
  return -1;
}

/** Comments nest. */
function endOfComment(source: string, start: number): number {
  COMMENT_EDGE.lastIndex = start;
  let depth = 0;
  for (let edge = COMMENT_EDGE.exec(source); edge; edge = COMMENT_EDGE.exec(source)) {
    depth += edge[0] === "/*" ? 1 : -1;
    if (depth === 0) return COMMENT_EDGE.lastIndex;
  }
  return -1;
}

/** A symbol, or an unquoted word in lower case. Empty for anything else. */
export function keyword(token: Token | undefined): string {
  return token?.kind === "word" || token?.kind === "symbol" ? token.text.toLowerCase() : "";
}

export function isName(token: Token | undefined): boolean {
  return token?.kind === "word" || token?.kind === "quoted";
}

/** 1 for a token that opens brackets, -1 for one that closes them, and otherwise 0. */
export function nestingOf({ kind, text }: Token): number {
  if (kind !== "symbol") return 0;
  return text === "(" || text === "[" ? 1 : text === ")" || text === "]" ? -1 : 0;
}

/** Cuts at the commas that are outside brackets. */
export function splitList(tokens: readonly Token[]): Token[][] {
  const items: Token[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    depth += nestingOf(token);
    if (depth === 0 && keyword(token) === ",") items.push([]);
    else items[items.length - 1].push(token);
  }
  return items;
}
