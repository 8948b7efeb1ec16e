/**
 * Finds where a table's rows end: above its notes, and above a last row of totals. A line is left out only if it cannot
 * be a row, so one that is cut short stays an error, and a fuel station called Total stays a row.
 */
import { usageError } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import { BadRecord, quoted } from "../text/window.js";
import { CsvRecord } from "./record.js";
import type { Dialect } from "./walk.js";

export interface Footer {
  /** Where the last row ends. */
  readonly end: number;
  readonly warnings: readonly string[];
}

interface Line {
  readonly at: number;
  readonly text: string;
  /** Trimmed. There are none where the quotes are wrong. */
  readonly cells: readonly string[];
}

const TAIL_BYTES = 16 << 10;
const MOST_NOTES = 30;
const TOTALS = /^((grand |sub)?totals?|sum|summe|gesamt|insgesamt|totale|totaal|合计|总计|合計):?$/i;
const NOTE =
  /^([#*†©]|\(c\)|\(?\d+ (rows?|records?)\b|(sources?|notes?|quelle|fuente|数据来源)\s*[:：]|(copyright|generated|exported|downloaded|printed|created|last updated|end of)\s)/i;

async function tailOf(source: ByteSource, { delimiter, spaced, headerBytes }: Dialect): Promise<Line[]> {
  const from = Math.max(headerBytes, source.size - TAIL_BYTES);
  const bytes = await source.read(from, source.size);
  const record = new CsvRecord(delimiter, spaced);
  const lines = Array.from(
    bytes.toString("latin1").matchAll(/[^\r\n]*(\r\n?|\n)|[^\r\n]+/g),
    ({ 0: { length }, index }) => {
      const own = bytes.subarray(index, index + length);
      const line = { at: from + index, text: own.toString().trim() };
      try {
        record.scan(own, 0, true);
        const isWhole = line.text.split('"').length % 2 === 1;
        return { ...line, cells: isWhole ? record.texts().map((text) => text.trim()) : [] };
      } catch (error) {
        if (error instanceof BadRecord) return { ...line, cells: [] };
        throw error;
      }
    },
  );
  return lines.slice(from > headerBytes ? 1 : 0);
}

function filled({ cells }: Line): string[] {
  return cells.filter((cell) => cell !== "");
}

function isBlank(line: Line): boolean {
  return line.cells.length > 0 && filled(line).length === 0;
}

/** The position of the first note, or the number of lines. Notes say that they are, or are set off by an empty line. */
function notesStart(lines: readonly Line[], width: number): number {
  const mayBeNote = (line: Line): boolean =>
    width > 1 && /\p{L}/u.test(line.cells[0] ?? "") && (line.cells.length !== width || filled(line).length === 1);
  let start = lines.length;
  for (let i = lines.length - 1; i >= 0 && lines.length - i <= MOST_NOTES; i--) {
    if (isBlank(lines[i])) continue;
    if (!mayBeNote(lines[i])) break;
    // A file with an empty line after every row sets nothing off.
    const isSetOff = i > 0 && isBlank(lines[i - 1]) && !lines.slice(Math.max(0, i - 3), i - 1).some(isBlank);
    if (NOTE.test(lines[i].cells[0]) || (isSetOff && filled(lines[i]).length * 2 <= width + 1)) start = i;
  }
  return start;
}

/** `isPlace` says whether a row has a geometry that could be real, and `option` is `--footer`. */
export async function findFooter(
  source: ByteSource,
  dialect: Dialect,
  isPlace: (cells: readonly string[]) => boolean,
  option = "",
): Promise<Footer> {
  const lines = await tailOf(source, dialect);
  if (option !== "") return { end: givenEnd(source, lines, option), warnings: [] };
  const warnings: string[] = [];
  const advice = "If it is data, give --footer 0.";
  const start = notesStart(lines, dialect.width);
  let end = lines[start]?.at ?? source.size;
  if (start < lines.length) {
    warnings.push(`${source.name}: the text from ${quoted(lines[start].text)} on was left out as a footer. ${advice}`);
  }
  const rows = lines.slice(0, start).filter((line) => !isBlank(line));
  const last = rows.pop();
  const label = last && dialect.width > 1 && rows.length > 0 ? last.cells.findIndex((cell) => cell !== "") : -1;
  if (!last || !TOTALS.test(last.cells[label] ?? "") || rows.some(({ cells }) => cells[label] === last.cells[label])) {
    return { end, warnings };
  }
  if (last.cells.length === dialect.width && isPlace(last.cells) && !addsUp(last, rows)) {
    warnings.push(
      `${source.name}: the last row looks like totals, and was read as data. If it is not, give --footer 1.`,
    );
  } else {
    warnings.push(`${source.name}: the last row, ${quoted(last.text)}, was left out as totals. ${advice}`);
    end = last.at;
  }
  return { end, warnings };
}

/** Whether each of its numbers is the sum of those above it. */
function addsUp(last: Line, rows: readonly Line[]): boolean {
  const numberAt = ({ cells }: Line, cell: number): number => Number(cells[cell]?.replace(",", "."));
  return last.cells.every((text, cell) => {
    const total = numberAt(last, cell);
    const sum = rows.reduce((all, row) => all + numberAt(row, cell), 0);
    return text === "" || Number.isNaN(total) || Math.abs(sum - total) <= 1e-6 * Math.abs(total);
  });
}

function givenEnd({ name, size }: ByteSource, lines: readonly Line[], option: string): number {
  if (!/^\d+$/.test(option)) throw usageError(`--footer takes a number of lines, not ${quoted(option)}.`);
  const written = lines.filter((line) => !isBlank(line));
  const first = written.length - Number(option);
  if (first >= 0) return written[first]?.at ?? size;
  throw usageError(
    `${name} has fewer lines than --footer ${option} in the last ${TAIL_BYTES >> 10} KiB below its header.`,
  );
}
