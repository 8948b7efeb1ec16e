/** The entries of a method's lists. Each string is exactly a column's name, or else a comma-separated list in SQL. */
import type { SortBy } from "libpg-query";
import { usageError } from "../../../core/errors.js";
import { shown } from "../../../core/words.js";
import type { Scope } from "../context/scope.js";
import { type Fragment, parseFragment, tokenizeFragment } from "../parse/fragment.js";
import { isName, keyword, splitList, type Token } from "../parse/tokens.js";
import { bodyOf } from "../parse/tree.js";

export interface Entry {
  readonly tokens: readonly Token[];
  /** The whole string, for errors. */
  readonly source: string;
}

/** After these, a last word is an operand or part of a type, and not an alias. */
const NO_ALIAS_AFTER = /^([-+*/%^=<>|:.!&~@]+|and|or|not|is|like|ilike|between|from|when|then|else|distinct)$/;
const NOT_AN_ALIAS = /^(as|and|or|not|is|null|isnull|notnull|asc|desc|from)$/;
const TWO_WORDS = ["double precision", "character varying", "time zone"];
const INTERVAL_UNIT = /^(year|month|day|hour|minute|second)$/;

export function entryOf(source: string, { columns }: Scope): Entry {
  const isColumn = columns.some(({ name }) => name === source);
  return {
    source,
    tokens: isColumn ? [{ kind: "quoted", raw: source, text: source, start: 0 }] : tokenizeFragment(source),
  };
}

export function* entriesOf(lists: readonly string[], scope: Scope): Generator<Entry> {
  for (const source of lists) for (const tokens of splitList(entryOf(source, scope).tokens)) yield { tokens, source };
}

/** `expression`, `expression AS name` or `expression name`. */
export async function parseAliased({ tokens, source }: Entry): Promise<Fragment & { alias?: string }> {
  const [before, last] = [keyword(tokens.at(-2)), keyword(tokens.at(-1))];
  let cut = 0;
  if (tokens.length > 1 && isName(tokens.at(-1))) {
    const closes = last === "end" && tokens.some((token) => keyword(token) === "case");
    const isUnit =
      keyword(tokens.at(-3)) === "interval" &&
      INTERVAL_UNIT.test(last) &&
      !/[a-z:]/i.test(tokens[tokens.length - 2].text);
    const continues = NO_ALIAS_AFTER.test(before) || TWO_WORDS.includes(`${before} ${last}`) || isUnit;
    if (before === "as" && tokens.length > 2) cut = 2;
    else if (!closes && !continues && !NOT_AN_ALIAS.test(last)) cut = 1;
  }
  const fragment = await parseFragment(tokens.slice(0, tokens.length - cut), source);
  return { ...fragment, alias: cut > 0 ? tokens[tokens.length - 1].text : undefined };
}

/** `expression [ASC | DESC] [NULLS FIRST | LAST]`. */
export async function parseSortKey({ tokens, source }: Entry): Promise<Fragment & { direction: SortBy }> {
  const direction: SortBy = {};
  let end = tokens.length;
  const nulls = end > 2 && keyword(tokens[end - 2]) === "nulls" ? keyword(tokens[end - 1]) : "";
  if (nulls === "first" || nulls === "last") {
    direction.sortby_nulls = nulls === "first" ? "SORTBY_NULLS_FIRST" : "SORTBY_NULLS_LAST";
    end -= 2;
  }
  const word = end > 1 ? keyword(tokens[end - 1]) : "";
  if (word === "asc" || word === "desc") end--;
  if (word === "desc") direction.sortby_dir = "SORTBY_DESC";
  const fragment = await parseFragment(tokens.slice(0, end), source);
  const constant = bodyOf(fragment.node, "A_Const");
  if (end === 1 && (constant?.ival || constant?.fval || constant?.sval))
    throw usageError(
      `The sort key ${shown(tokens[0].text)} is a constant. Name a column, in "double quotes" if need be.`,
    );
  return { ...fragment, direction };
}
