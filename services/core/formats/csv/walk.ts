import type { ByteSource } from "../../io/byte-source.js";
import type { Scan, Split } from "../contract/format.js";
import { MAX_CELL_BYTES } from "../contract/limits.js";
import type { Walk } from "../text/row-sink.js";
import { rejectRecord, walkWindows } from "../text/walk.js";
import { BadRecord, checkCellSize, INCOMPLETE, lineStart, nextLine, type TextWindow } from "../text/window.js";
import type { PlainRows } from "./plain-rows.js";
import { CsvRecord, QUOTE, Quoting } from "./record.js";

export interface Dialect {
  readonly delimiter: number;
  readonly spaced: boolean;
  /** The header's cells, trimmed. They may be empty or repeated. */
  readonly titles: readonly string[];
  /** The number of cells in the header. */
  readonly width: number;
  /** The bytes and lines before the first row. */
  readonly headerBytes: number;
  readonly headerLines: number;
  /** Whether a row of empty cells is a row of nulls, as in a table with no geometry. Otherwise it is passed over. */
  readonly keepsEmptyRows?: boolean;
  /** What places count. A row of a sheet is one, whatever line breaks its cells have. */
  readonly unit: "line" | "row";
  /** Texts that are read as empty cells. */
  readonly nulls?: ReadonlySet<string>;
}

const GUESS_BYTES = 128 << 10;
const GUESS_LINES = 2000;
const GUESS_RECORDS = 16;

/** After this many rows in a row, the fast path is not tried again until the next read. */
const MOST_DECLINED = 64;

/**
 * Visits the rows that begin in a split, except those that `plain` takes. An empty row, or the header over again as
 * in files that were joined end to end, counts as a record for the boundaries but is not visited.
 */
export async function* walkRows(
  source: ByteSource,
  dialect: Dialect,
  scan: Scan,
  visit: (record: CsvRecord) => void,
  plain?: PlainRows,
): Walk {
  const { split, progress } = scan;
  const record = new CsvRecord(dialect.delimiter, dialect.spaced, dialect.width);
  const isKnown = split.exact || split.start === 0;
  progress.start = isKnown ? split.start : await guessStart(source, dialect, record, split);
  progress.end = Math.max(progress.start, dialect.headerBytes);
  progress.places = progress.start === 0 ? dialect.headerLines : 0;
  const lastTitle = Buffer.from(dialect.titles[dialect.width - 1]);
  // In a table of one column, a value may well be the same as its title.
  const isLone = dialect.keepsEmptyRows === true && dialect.width === 1;

  /** Returns where the next record starts, or `INCOMPLETE`. */
  function visitRecord(window: TextWindow, at: number): number {
    const { bytes, isLast } = window;
    let next = INCOMPLETE;
    try {
      next = record.scan(bytes, at, isLast);
      if (next === INCOMPLETE) return next;
      if (!record.isBlank() || (dialect.keepsEmptyRows && record.count === dialect.width)) {
        window.checkUtf8(at, next);
        if (record.count !== dialect.width) throw wrongWidth(record.count, dialect.width);
        if (next - at > MAX_CELL_BYTES) checkCellSizes(record);
        if (isLone || !(mayEndWith(record, lastTitle) && repeats(record, dialect.titles))) {
          if (dialect.nulls) record.clearCells(dialect.nulls);
          visit(record);
        }
      }
    } catch (error) {
      if (next === INCOMPLETE) {
        // The quotes are wrong, so the lines that they took in may be good rows.
        next = nextLine(bytes, at, isLast);
        record.lines = 1;
        if (next === INCOMPLETE) return next;
      }
      rejectRecord(scan, error, window, [at, next], dialect.unit);
    }
    progress.places += dialect.unit === "row" ? 1 : record.lines;
    return next;
  }

  yield* walkWindows(
    source,
    scan,
    (window, stop) => {
      const { bytes } = window;
      const isPlain = plain?.applies && bytes.length <= MAX_CELL_BYTES;
      if (isPlain) plain.open(bytes.subarray(0, window.valid));
      let at = 0;
      let declined = 0;
      while (at < stop) {
        if (isPlain && declined < MOST_DECLINED) {
          const rows = plain.read(at, stop);
          declined = rows === 0 ? declined + 1 : 0;
          if (rows > 0) {
            progress.places += rows;
            at = plain.next;
            continue;
          }
        }
        const next = visitRecord(window, at);
        if (next === INCOMPLETE) break;
        at = next;
      }
      return at;
    },
    dialect.unit,
  );
}

function checkCellSizes({ count, starts, ends }: CsvRecord): void {
  for (let cell = 0; cell < count; cell++) checkCellSize(ends[cell] - starts[cell]);
}

/** A test on one byte, which spares nearly every row the full comparison. */
function mayEndWith({ bytes, count, starts, ends }: CsvRecord, title: Buffer): boolean {
  const first = bytes[starts[count - 1]];
  return (
    title.length === 0 ||
    first <= 0x20 ||
    first >= 0x80 ||
    (first === title[0] && ends[count - 1] - starts[count - 1] >= title.length)
  );
}

function repeats(record: CsvRecord, titles: readonly string[]): boolean {
  for (let cell = titles.length - 1; cell > 0; cell--) if (record.text(cell).trim() !== titles[cell]) return false;
  // A second file's byte-order mark is trimmed as white space, but hides the quotes after it from the scan.
  return [titles[0], `"${titles[0]}"`].includes(record.text(0).trim());
}

function wrongWidth(count: number, width: number): BadRecord {
  const advice = count > width ? "Put quotes around a cell that holds the delimiter." : "Is the row cut short?";
  return new BadRecord(`the row has ${count} ${count === 1 ? "cell" : "cells"} but the header has ${width}. ${advice}`);
}

/** The first line start that well-formed rows follow. One inside a quoted cell seldom passes for that. */
async function guessStart(
  source: ByteSource,
  dialect: Dialect,
  record: CsvRecord,
  { start, end }: Split,
): Promise<number> {
  if (start <= dialect.headerBytes) return dialect.headerBytes;
  const first = await lineStart(source, start, end);
  const bytes = await source.read(first, first + GUESS_BYTES);
  const isLast = first + bytes.length >= source.size;
  for (let at = 0, line = 0; at !== INCOMPLETE && line < GUESS_LINES; line++) {
    if (rowsFollow(record, dialect.width, bytes, at, isLast)) return first + at;
    at = nextLine(bytes, at, isLast);
  }
  return first;
}

function rowsFollow(record: CsvRecord, width: number, bytes: Buffer, from: number, isLast: boolean): boolean {
  try {
    for (let at = from, rows = 0; rows < GUESS_RECORDS && at < bytes.length; ) {
      at = record.scan(bytes, at, isLast);
      if (at === INCOMPLETE) break;
      if (record.isBlank()) continue;
      if (record.count !== width || (rows === 0 && closesUnopenedQuote(record))) return false;
      rows++;
    }
    return true;
  } catch (error) {
    if (error instanceof BadRecord) return false;
    throw error;
  }
}

function closesUnopenedQuote({ bytes, count, starts, ends, quoting }: CsvRecord): boolean {
  for (let cell = 0; cell < count; cell++) {
    if (quoting[cell] === Quoting.None && ends[cell] > starts[cell] && bytes[ends[cell] - 1] === QUOTE) return true;
  }
  return false;
}
