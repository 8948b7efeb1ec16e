/**
 * Parses the SQL of a flag or of an SDK method: one expression. Wherever an operand is due, a word is a column's name,
 * even `end` or `select`, and after an operand only the words of an expression may come. So it cannot open a query.
 */
import type { Node } from "libpg-query";
import { type GeoshardError, usageError } from "../../../core/errors.js";
import { identifier, shown } from "../../../core/words.js";
import { checkNesting, parse } from "./parser.js";
import { SqlText } from "./text.js";
import { isName, keyword, nestingOf, type Token, tokenize } from "./tokens.js";

export interface Fragment {
  readonly node: Node;
  readonly text: SqlText;
}

export const DEEPEST_FRAGMENT = 90;
const MOST_CHARACTERS = 4_000_000;

const words = (list: string): Set<string> => new Set(list.split(" "));
const CONSTANTS = words("null true false");
const PREFIXES = words("not case - +");
const LITERAL_TYPES = words("date timestamp timestamptz interval geometry");
const TRIMMED_SIDES = words("both leading trailing");
const PLAIN_AGGREGATES = words("count sum avg min max");
const COMPARISONS = words("= <> != < <= > >=");
/** The words that may follow an operand, by whether another operand comes next. */
const BEFORE_OPERAND = words("and or like ilike escape between in when then else from for by placing");
const AFTER_OPERAND = words(
  "end is isnull notnull not null true false unknown distinct order asc desc nulls first last filter within group " +
    "as precision varying with without at time zone year month day hour minute second",
);

export function fragmentError(source: string, cause: string): GeoshardError {
  return usageError(
    `Cannot read the SQL ${shown(source)}: ${cause}. Put text in 'single quotes', and a column name that is a keyword or has other characters in "double quotes".`,
  );
}

export function tokenizeFragment(source: string): Token[] {
  if (source.length > MOST_CHARACTERS) throw usageError("An expression has over 4 million characters. Use a join.");
  return tokenize(source, (cause) => fragmentError(source, cause));
}

/** `source` is the text that errors show. */
export async function parseFragment(tokens: readonly Token[], source: string): Promise<Fragment> {
  checkNesting(tokens, DEEPEST_FRAGMENT, (cause) => fragmentError(source, cause));
  const spellings = shield(tokens, source).map((spelling) => `${spelling} `);
  spellings[0] = `select (${spellings[0]}`;
  spellings[spellings.length - 1] += ")";
  const text = new SqlText(tokens, spellings);
  const plain = plainNode(text);
  if (plain) return { node: plain, text };
  const [{ stmt }] = await parse(text, (token, message) => {
    const chained = COMPARISONS.has(keyword(token)) ? "two comparisons need an AND" : "";
    return fragmentError(source, message || chained || "its parts do not make one expression");
  });
  const target = stmt && "SelectStmt" in stmt ? stmt.SelectStmt.targetList?.[0] : undefined;
  const node = target && "ResTarget" in target ? target.ResTarget.val : undefined;
  if (!node) throw fragmentError(source, "its parts do not make one expression");
  return { node, text };
}

/** The tree of `fare`, `*`, `count(*)` or `sum(fare)`, which are not worth loading the parser for. */
function plainNode(text: SqlText): Node | undefined {
  const { tokens } = text;
  const column = (index: number): Node | undefined => {
    const word = keyword(tokens[index]);
    const location = text.locationOf(index);
    if (word === "*") return { ColumnRef: { fields: [{ A_Star: {} }], location } };
    if (!isName(tokens[index]) || CONSTANTS.has(word) || word === "distinct") return undefined;
    return { ColumnRef: { fields: [{ String: { sval: tokens[index].text } }], location } };
  };
  if (tokens.length === 1) return column(0);
  const [name, open, inner, close] = tokens.slice(0, 4).map(keyword);
  const argument = tokens.length === 4 && PLAIN_AGGREGATES.has(name) && open === "(" && close === ")" && column(2);
  if (!argument) return undefined;
  const args = inner === "*" ? { agg_star: true } : { args: [argument] };
  return { FuncCall: { funcname: [{ String: { sval: name } }], location: 0, ...args } };
}

/** What the parser sees for each token. */
function shield(tokens: readonly Token[], source: string): string[] {
  let operandIsDue = true;
  let depth = 0;
  const spellings = tokens.map((token, i) => {
    const word = keyword(token);
    depth += nestingOf(token);
    const isStray = depth < 0 || word === ";" || token.kind === "parameter" || (word === "," && depth === 0);
    const step = isStray ? undefined : operandIsDue ? beforeOperand(tokens, i) : afterOperand(tokens, i);
    if (!step) throw fragmentError(source, `${shown(token.text)} is not expected there`);
    operandIsDue = step === "operator";
    return step === "name" ? identifier(token.text.replaceAll("\0", "") || "_") : token.raw;
  });
  if (operandIsDue || depth > 0) throw fragmentError(source, "it ends too early");
  return spellings;
}

/** An operand is due after an `operator`, and not after a `name` or another `operand`. */
type Step = "name" | "operand" | "operator" | undefined;

function beforeOperand(tokens: readonly Token[], i: number): Step {
  const { kind } = tokens[i];
  if (kind !== "word" && kind !== "symbol") return kind === "quoted" ? "name" : "operand";
  const [opener, previous, word, next] = [-2, -1, 0, 1].map((offset) => keyword(tokens[i + offset]));
  if (kind === "symbol") {
    if (word === "*" || nestingOf(tokens[i]) < 0) return "operand";
    return nestingOf(tokens[i]) > 0 || PREFIXES.has(word) || word === ":" ? "operator" : undefined;
  }
  if (previous === ".") return "name";
  if (CONSTANTS.has(word)) return "operand";
  const opensCall = previous === "(" && isName(tokens[i - 2]);
  const isSyntax =
    PREFIXES.has(word) ||
    next === "(" ||
    (word === "when" && previous === "case") ||
    (word === "array" && next === "[") ||
    (word === "symmetric" && previous === "between" && next !== "and") ||
    (word === "from" && TRIMMED_SIDES.has(previous) && keyword(tokens[i - 3]) === "trim") ||
    (LITERAL_TYPES.has(word) && tokens[i + 1]?.kind === "string") ||
    (opensCall && word === "distinct" && !BEFORE_OPERAND.has(opener) && !PREFIXES.has(opener)) ||
    (opensCall && word === "where" && opener === "filter") ||
    (opensCall && TRIMMED_SIDES.has(word) && opener === "trim" && next !== ")");
  if (opensCall && opener === "group" && word === "order") return "operand";
  return isSyntax ? "operator" : "name";
}

function afterOperand(tokens: readonly Token[], i: number): Step {
  const [previous, word] = [keyword(tokens[i - 1]), keyword(tokens[i])];
  if (tokens[i].kind === "symbol") return nestingOf(tokens[i]) < 0 || word === "::" ? "operand" : "operator";
  if (previous === "::" || previous === "as") return isName(tokens[i]) ? "operand" : undefined;
  if (BEFORE_OPERAND.has(word) || (word === "zone" && keyword(tokens[i - 2]) === "at")) return "operator";
  return AFTER_OPERAND.has(word) ? "operand" : undefined;
}
