/**
 * Finds the delimiter and the header together, as each depends on the other. A line is passed over as a title only if
 * it cannot be a row or the header: it has another width or is mostly empty, and holds no geometry.
 */

import { looksLikeGeometry } from "../geometry-columns/geometry-cell.js";
import { BadRecord, INCOMPLETE, nextLine, type TextWindow } from "../text/window.js";
import { CsvRecord } from "./record.js";

const HEAD_ROWS = 40;

interface Line {
  readonly at: number;
  /** Trimmed. There are none where the quotes are wrong. */
  readonly cells: readonly string[];
}

export interface Opening {
  readonly delimiter: number;
  /** Where the header starts in the window, and how many lines of text come before it. */
  readonly at: number;
  readonly titleLines: number;
  /** Some of the lines below it that are as wide. */
  readonly rows: readonly (readonly string[])[];
}

type NamesGeometry = (titles: readonly string[]) => boolean;

/** Prefers the delimiter whose header names a geometry, then the one that gives the most rows its width. */
export function findOpening(
  window: TextWindow,
  from: number,
  delimiters: readonly number[],
  names: NamesGeometry,
  startsAtHeader: boolean,
): Opening {
  const trials = delimiters.map((delimiter) => {
    const lines = headLines(window, from, delimiter);
    const titleLines = startsAtHeader ? 0 : headerIndex(lines, names);
    const { at, cells } = lines[titleLines] ?? { at: from, cells: [] };
    const width = cells.length;
    const rows = lines.slice(titleLines + 1).flatMap((line) => (line.cells.length === width ? [line.cells] : []));
    return {
      delimiter,
      at,
      titleLines,
      width,
      rows,
      fit: width > 1 ? rows.length + 1 : 0,
      named: Number(names(cells)),
    };
  });
  const [best] = trials.toSorted((a, b) => b.named - a.named || b.fit - a.fit || b.width - a.width);
  return best.width > 1 || best.named ? best : trials[0];
}

function headLines({ bytes, isLast }: TextWindow, from: number, delimiter: number): Line[] {
  const record = new CsvRecord(delimiter, true);
  const lines: Line[] = [];
  for (let at = from, next = from; at !== INCOMPLETE && at < bytes.length && lines.length < HEAD_ROWS; at = next) {
    try {
      record.count = 0;
      next = record.scan(bytes, at, isLast);
      if (record.isBlank() || (next === INCOMPLETE && lines.length > 0)) continue;
      lines.push({ at, cells: record.texts().map((text) => text.trim()) });
    } catch (error) {
      if (!(error instanceof BadRecord)) throw error;
      lines.push({ at, cells: [] });
      next = nextLine(bytes, at, isLast);
    }
  }
  return lines;
}

function filled({ cells }: Line): number {
  return cells.filter((cell) => cell !== "").length;
}

function headerIndex(lines: readonly Line[], names: NamesGeometry): number {
  const firstData = lines.findIndex(({ cells }) => cells.some(looksLikeGeometry));
  const candidates = lines.slice(0, firstData < 0 ? undefined : firstData).map((_, i) => i);
  const width = (i: number): number | undefined => lines[i]?.cells.length;
  const isFollowed = (i: number): boolean => i + 1 === lines.length || width(i + 1) === width(i);
  const isNote = (line: Line): boolean => filled(line) <= 1 || line.cells[0].startsWith("#");
  const named = candidates.filter(
    (i) =>
      lines
        .slice(0, i)
        .every((line, above) => width(above) !== width(i) || isNote(line) || filled(line) * 2 <= filled(lines[i])) &&
      names(lines[i].cells),
  );
  if (named.length > 0) return named.find(isFollowed) ?? named[0];
  // With no telling name to go by, only a note is passed over, and only for a line that has no number in it.
  const first = candidates.find((i) => !isNote(lines[i]));
  const isHeader =
    first !== undefined && isFollowed(first) && !lines[first].cells.some((cell) => /^-?[\d.,]+$/.test(cell));
  const isAboveNote = (i: number): boolean => width(i) !== 0 && lines[i].cells[0] !== "";
  return isHeader && candidates.slice(0, first).every(isAboveNote) ? first : 0;
}
