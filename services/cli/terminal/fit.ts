/** Makes a table no wider than the terminal: first by shortening cells, and then by leaving out columns. */

const WIDE = /[\p{Script=Han}\p{Script=Hangul}\p{Emoji_Presentation}\u3000-\u30ff\uff01-\uff60]/gu;
export const GAP = 2;
const LEAST_TEXT = 10;

export type Alignment = "text" | "number" | "geometry";

export function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  return [...text.replace(/\p{Mn}/gu, "").replace(WIDE, "..")].length;
}

export function clipped(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  let kept = "";
  for (const { segment } of new Intl.Segmenter().segment(text.slice(0, width * 8))) {
    if (widthOf(kept + segment) >= width) break;
    kept += segment;
  }
  return `${kept}…`;
}

/** A number loses only the later digits of its fraction. */
export function leastWidth(cell: string, alignment: Alignment): number {
  if (alignment !== "number") return Math.min(LEAST_TEXT, widthOf(cell));
  const kept = /^-?(?:0\.0*|\d+\.)\d{4}(?=\d{2,}$)/.exec(cell)?.[0];
  return kept ? kept.length + 1 : widthOf(cell);
}

/** The width of each column, or 0 for one that is left out. The first row is the heading. */
export function fitted(rows: readonly (readonly string[])[], alignments: readonly Alignment[], room: number): number[] {
  const widest = (measure: (cell: string, column: number, row: number) => number): number[] =>
    alignments.map((_, column) => rows.reduce((most, row, i) => Math.max(most, measure(row[column], column, i)), 1));
  const widths = widest(widthOf);
  const least = widest((cell, column, row) => leastWidth(cell, row === 0 ? "text" : alignments[column]));
  const total = (own: readonly number[]): number => own.reduce((sum, width) => sum + (width && width + GAP), -GAP);
  // The last column is often the answer, so those before it go first.
  for (let column = widths.length - 2; column >= 0 && total(least) > room; column--) {
    const gone = column === 0 ? widths.length - 1 : column;
    widths[gone] = least[gone] = 0;
  }
  for (let over = total(widths) - room; over > 0; over--) {
    const spare = widths.map((width, i) => (width > least[i] ? width * (alignments[i] === "geometry" ? 1.5 : 1) : 0));
    const most = Math.max(...spare);
    if (most === 0) break;
    widths[spare.lastIndexOf(most)]--;
  }
  return widths;
}
