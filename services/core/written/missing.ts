/** What R, pandas, database dumps and spreadsheets write for a value that is not there. */

const MARK =
  /^(n\/?a|n\.a\.|<na>|null|none|nan|nat|\\n|--?|[–—]|#(n\/a|value!|div\/0!|ref!|name\?|num!|null!|spill!|calc!))$/i;

export const LONGEST_MARK = 7;

/** `text` is trimmed. In a column of text such a mark is a value, as `NA` is Namibia's code. */
export function isMissingMark(text: string): boolean {
  return text.length <= LONGEST_MARK && MARK.test(text);
}
