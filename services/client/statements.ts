/**
 * Sorts a text's statements by their words, for what a client must decide before it has any answer: whether a job may be
 * run again, and where its output goes. The driver's parser alone judges what the text means.
 */

/** A `query` gives rows and changes nothing. An `explain` gives a plan, and may run what it explains. */
export type StatementKind = "query" | "explain" | "effect";

const QUERY_START = /^(select|with|values|table|show|describe|desc|\()$/;
/** A statement that starts as a query still writes if it has one of these words, as `WITH ... INSERT INTO` does. */
const WRITING = "into";

const TOKEN = new RegExp(
  [
    /--[^\n\r]*/,
    /\/\*/,
    /e'(?:[^'\\]+|\\[\s\S]|'')*'?/,
    /'[^']*(?:''[^']*)*'?/,
    /"[^"]*"?/,
    /\$(?<tag>[\p{L}_][\p{L}\d_]*|)\$[\s\S]*?(?:\$\k<tag>\$|$)/u,
    /[\p{L}\p{N}_][\p{L}\p{M}\p{N}_$]*/u,
    /\S/,
  ]
    .map(({ source }) => source)
    .join("|"),
  "giu",
);

export function statementKinds(text: string): StatementKind[] {
  const kinds: StatementKind[] = [];
  let last = ";";
  for (const written of tokensOf(text)) {
    const token = written.toLowerCase();
    if (last === ";" && token !== ";")
      kinds.push(token === "explain" ? "explain" : QUERY_START.test(token) ? "query" : "effect");
    // After a dot or AS, even a reserved word is a name.
    else if (token === WRITING && last !== "." && last !== "as" && kinds.at(-1) === "query")
      kinds[kinds.length - 1] = "effect";
    last = token;
  }
  return kinds;
}

/** Whether the text ends with the semicolon of a statement. */
export function isFinished(text: string): boolean {
  return [...tokensOf(text)].at(-1) === ";";
}

/** Null if joining its lines would change it. */
export function onOneLine(text: string): string | null {
  const joins =
    !text.includes("\n") || !(text.includes("--") || [...tokensOf(text)].some((token) => token.includes("\n")));
  return joins ? text.replace(/\s*\n\s*/g, " ").trim() : null;
}

/** The quoted texts that stand where a path may, or look like one. */
export function pathsIn(text: string): { read: string[]; written: string[] } {
  const paths = { read: [] as string[], written: [] as string[] };
  let last = "";
  for (const token of tokensOf(text)) {
    const path = /^(['"]).+\1$/s.test(token) ? token.slice(1, -1).replaceAll("''", "'") : "";
    if (path && last === "to") paths.written.push(path);
    else if (path && (/^(from|join)$/.test(last) || /\w\/|\.\w/.test(path) || last === "read(")) paths.read.push(path);
    last = (last === "read" ? last : "") + token.toLowerCase();
  }
  return paths;
}

/** Without the comments. */
function* tokensOf(text: string): Generator<string> {
  const tokens = new RegExp(TOKEN);
  for (let match = tokens.exec(text); match; match = tokens.exec(text)) {
    if (match[0] === "/*") tokens.lastIndex = commentEnd(text, tokens.lastIndex);
    else if (!match[0].startsWith("--")) yield match[0];
  }
}

/** Comments nest. */
function commentEnd(text: string, from: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = from;
  for (let depth = 1, mark = marks.exec(text); mark; mark = marks.exec(text)) {
    depth += mark[0] === "/*" ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return text.length;
}
