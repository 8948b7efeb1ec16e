/** PostgreSQL's text for a list, `{1,"a b",NULL}`, and for a struct, `(1,"a b",)`. */
import type { Value } from "../../columns/schema.js";
import { refuse } from "../../errors.js";
import { shown } from "../../words.js";

/** `areLists` says that the texts are those of inner lists, which are not quoted. */
export function listText(texts: readonly Value[], areLists: boolean): string {
  const quoted = (text: string): string =>
    !areLists && /^$|^null$|[{},"\\ \t\n\r\v\f]/i.test(text) ? `"${text.replace(/["\\]/g, "\\$&")}"` : text;
  return `{${texts.map((text) => (text === null ? "NULL" : quoted(String(text)))).join()}}`;
}

export function structText(texts: readonly Value[]): string {
  const quoted = (text: string): string =>
    /^$|[(),"\\ \t\n\r\v\f]/.test(text) ? `"${text.replace(/["\\]/g, "$&$&")}"` : text;
  return `(${texts.map((text) => (text === null ? "" : quoted(String(text)))).join()})`;
}

/** The elements of a list that has no inner lists. */
export function parseList(text: string): (string | null)[] {
  const whole = text.trim();
  if (/^\{\s*\}$/.test(whole)) return [];
  const element = /\s*(?:"([^"\\]*(?:\\.[^"\\]*)*)"\s*|([^\s{},"\\][^{},"\\]*))(?:,(?!$)|\}$)/sy;
  const elements: (string | null)[] = [];
  element.lastIndex = 1;
  do {
    const match = whole.startsWith("{") && element.exec(whole);
    if (!match) return refuse(`The text ${shown(text)} is not a list, such as {1,2}. Write one as ARRAY[1, 2].`);
    const bare = match[2]?.trimEnd();
    elements.push(bare === undefined ? match[1].replace(/\\(.)/gs, "$1") : /^null$/i.test(bare) ? null : bare);
  } while (element.lastIndex < whole.length);
  return elements;
}
