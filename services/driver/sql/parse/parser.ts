/** PostgreSQL's own parser. It is WebAssembly that takes a while to load, so only text that needs it loads it. */
import { createRequire } from "node:module";
import { cachedDataVersionTag, setFlagsFromString } from "node:v8";
import type * as Library from "libpg-query";
import type { SqlText } from "./text.js";
import { type Complaint, keyword, nestingOf, type Token } from "./tokens.js";

/** The parser recurses to write its tree, and overflows the stack at some thousands of levels. */
const DEEPEST_TREE = 1000;
/** The parser makes a flat list of what these separate. */
const SEPARATORS = new Set([",", "and", "or", "when", "then", ";"]);
/** Like an operator, each of these makes the tree one level deeper. The clauses do so across commas too. */
const CHAINED = new Set(["not", "is", "isnull", "notnull", "at", "collate", "in"]);
const CHAINED_CLAUSES = new Set(["join", "union", "intersect", "except"]);

/** How much of a WebAssembly function runs before V8 optimizes it: ours, and the defaults of V8's versions. */
const TIERING_BUDGET = 2_000_000_000;
const DEFAULT_BUDGETS = [1_800_000, 13_000_000];

let loading: Promise<typeof Library> | undefined;

export function loadParser(): Promise<typeof Library> {
  loading ??= load().catch((error: unknown) => {
    loading = undefined;
    throw error;
  });
  return loading;
}

/**
 * The grammar is one huge function, which V8 would start to optimize during the first statement. That takes a core for
 * 300 ms, and the process cannot end before it has. An instance takes its budget from the flag as it is made.
 */
async function load(): Promise<typeof Library> {
  // As a module it takes twice as long to load.
  const library = createRequire(import.meta.url)("libpg-query") as typeof Library;
  const flags = cachedDataVersionTag();
  setFlagsFromString(`--wasm-tiering-budget=${TIERING_BUDGET}`);
  try {
    await library.loadModule();
    return library;
  } finally {
    // V8 does not tell a flag's value, and refuses cached code while any differs.
    for (const budget of DEFAULT_BUDGETS) {
      setFlagsFromString(`--wasm-tiering-budget=${budget}`);
      if (cachedDataVersionTag() === flags) break;
    }
  }
}

/** `explain` words a syntax error, given the token at which it is, if it is not at the end. */
export async function parse(
  text: SqlText,
  explain: (token: Token | undefined, message: string) => Error,
): Promise<Library.RawStmt[]> {
  const library = await loadParser();
  try {
    // After a crash, the asynchronous call waits for a fresh instance.
    return (await library.parse(text.rewritten)).stmts ?? [];
  } catch (error) {
    if (error instanceof RangeError) throw explain(text.tokens[0], "it is nested too deeply");
    if (!library.hasSqlDetails(error)) throw error;
    if (error.message.endsWith("at end of input")) throw explain(undefined, "it ends too early");
    // Unlike the tree's locations, this one counts characters.
    const before = [...text.rewritten].slice(0, error.sqlDetails?.cursorPosition).join("");
    const token = text.tokenAt(Buffer.byteLength(before));
    const isGeneral = error.message.startsWith("syntax error");
    throw explain(token, isGeneral ? "" : error.message.replace(/ at or near .*/s, ""));
  }
}

/** Refuses brackets and CASEs more than `deepest` deep, and chains of operators that the parser's stack could not hold. */
export function checkNesting(tokens: readonly Token[], deepest: number, complain: Complaint): void {
  const outer: { operators: number; clauses: number }[] = [];
  let cases = 0;
  let level = { operators: 0, clauses: 0 };
  let depth = 0;
  for (const [i, token] of tokens.entries()) {
    const word = keyword(token);
    const nesting = nestingOf(token);
    if (word === "case" && !/^(\.|as)$/.test(keyword(tokens[i - 1]))) cases++;
    if (word === "end" && cases > 0) cases--;
    if (nesting > 0) {
      outer.push(level);
      level = { operators: 0, clauses: 0 };
    } else if (nesting < 0) {
      depth -= level.operators + level.clauses;
      level = outer.pop() ?? { operators: 0, clauses: 0 };
    } else if (SEPARATORS.has(word)) {
      depth -= level.operators + (word === ";" ? level.clauses : 0);
      level = { operators: 0, clauses: word === ";" ? 0 : level.clauses };
    } else if (CHAINED_CLAUSES.has(word)) {
      depth += 1 - level.operators;
      level = { operators: 0, clauses: level.clauses + 1 };
    } else if ((token.kind === "symbol" && word !== ".") || CHAINED.has(word)) {
      level.operators++;
      depth++;
    }
    if (outer.length + cases > deepest) throw complain(`it is nested more than ${deepest} deep`, token.start);
    if (depth > DEEPEST_TREE) throw complain(`over ${DEEPEST_TREE} operators are nested in one another`, token.start);
  }
}
