/** What may be typed next in SQL, for the workbench and the shell. It goes by the words, as the text is seldom whole. */

import { identifier } from "./words.js";

export interface Names {
  readonly tables: readonly {
    readonly name: string;
    readonly columns: readonly { readonly name: string; readonly type: string }[];
  }[];
  readonly functions: readonly { readonly name: string }[];
}

export interface Suggestion {
  readonly kind: "table" | "column" | "function";
  readonly name: string;
  /** As it is written. */
  readonly text: string;
  readonly detail?: string;
}

const RESERVED =
  /^(all|analy[sz]e|and|any|array|as|asc|both|case|cast|check|collate|column|constraint|create|cross|current_\w+|default|desc|distinct|do|else|end|except|false|fetch|for|foreign|from|full|grant|group|having|i?like|in|inner|intersect|into|is|join|lateral|leading|left|limit|natural|not|null|offset|on|only|or|order|outer|overlaps|placing|primary|references|returning|right|select|similar|some|table|then|to|trailing|true|union|unique|user|using|when|where|window|with)$/;
const NAME = String.raw`(?:"(?:[^"]|"")+"|'[^']+'|[\p{L}_][\p{L}\p{N}_]*)`;

/** Quoted where it has to be. */
export function sqlName(name: string): string {
  return /^[a-z_][a-z\d_]*$/.test(name) && !RESERVED.test(name) ? name : identifier(name);
}

/** All that fits where the word under the cursor starts, which is `from`. The caller picks those that match the word. */
export function suggestionsAt(sql: string, cursor: number, names: Names): { from: number; suggestions: Suggestion[] } {
  const head = sql.slice(Math.max(0, cursor - 500), cursor);
  const before = head.replace(/[\p{L}\p{N}_]*$/u, "");
  const from = cursor - (head.length - before.length);
  const tables = names.tables.map(
    ({ name }): Suggestion => ({ kind: "table", name, text: sqlName(name), detail: "table" }),
  );
  if (/\b(from|join|table|into|describe)\s+$/i.test(before)) return { from, suggestions: tables };
  const used = tablesIn(sql, names);
  const qualifier = new RegExp(`(${NAME})\\.$`, "u").exec(before)?.[1];
  const chosen = qualifier
    ? [used.get(plain(qualifier)) ?? []].flat()
    : used.size > 0
      ? [...used.values()]
      : names.tables;
  const columns = [...new Map(chosen.flatMap((table) => table.columns.map(({ name, type }) => [name, type])))].map(
    ([name, detail]): Suggestion => ({ kind: "column", name, text: sqlName(name), detail }),
  );
  const functions = [...new Set(names.functions.map(({ name }) => name))].map(
    (name): Suggestion => ({ kind: "function", name, text: name }),
  );
  return { from, suggestions: qualifier ? columns : [...columns, ...tables, ...functions] };
}

/** The tables that the text mentions, by their names and by the words that follow them, which may be aliases. */
function tablesIn(sql: string, { tables }: Names): Map<string, Names["tables"][number]> {
  const used = new Map<string, Names["tables"][number]>();
  const words = [...sql.matchAll(new RegExp(`${NAME}|\\S`, "gu"))]
    .map(([word]) => plain(word))
    .filter((word) => word !== "as");
  for (const [i, word] of words.entries()) {
    const table = words[i - 1] !== "." && tables.find(({ name }) => name.toLowerCase() === word);
    if (table) for (const name of [word, words[i + 1] ?? word]) used.set(name, table);
  }
  return used;
}

function plain(word: string): string {
  return word
    .replace(/^(["'])(.+)\1$/s, "$2")
    .replaceAll('""', '"')
    .toLowerCase();
}
