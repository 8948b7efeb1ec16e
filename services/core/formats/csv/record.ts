/**
 * RFC 4180 records, found in place. A quote inside an unquoted cell is an ordinary character (5" pipe), but text after
 *  a closing quote is an error, as it is the sign of a quote that was left open. Many writers of tab-separated text never
 * quote, so there a cell may also start with an ordinary quote.
 */
import { MAX_COLUMNS } from "../contract/limits.js";
import { BadRecord, CR, HUGE_BYTES, INCOMPLETE, LF, nextLine } from "../text/window.js";

export const QUOTE = 0x22;
export const SPACE = 0x20;
const TAB = 0x09;

export const Quoting = { None: 0, Quoted: 1, Escaped: 2 } as const;

export function isPadding(byte: number): boolean {
  return byte === SPACE || byte === TAB;
}

/** The cells of the record that was scanned last, without their outer quotes. */
export class CsvRecord {
  bytes: Buffer = Buffer.alloc(0);
  count = 0;
  /** The lines that the record covers. */
  lines = 0;
  readonly starts: number[] = [];
  readonly ends: number[] = [];
  readonly quoting: number[] = [];

  /** `spaced` drops the spaces after a delimiter, for files that are typed as `a, "b", c`. `width` is 0 until it is known. */
  constructor(
    readonly delimiter: number,
    private readonly spaced = false,
    private readonly width = 0,
  ) {}

  /** Scans the record at `from`, and returns where the next one starts or `INCOMPLETE`. */
  scan(bytes: Buffer, from: number, isLast: boolean): number {
    const { delimiter, starts, ends, quoting } = this;
    const { length } = bytes;
    this.bytes = bytes;
    this.lines = 1;
    for (let at = from, cell = 0; cell < MAX_COLUMNS; at++) {
      if (this.spaced && delimiter !== SPACE) while (at < length && bytes[at] === SPACE) at++;
      let isQuoted = at < length && bytes[at] === QUOTE;
      if (isQuoted && delimiter === TAB) {
        const isBare = isBareQuote(bytes, from, at, this.width, isLast);
        if (isBare === undefined) return INCOMPLETE;
        isQuoted = !isBare;
      }
      if (isQuoted) {
        at = this.scanQuoted(cell, at + 1, isLast);
        if (at === INCOMPLETE) return INCOMPLETE;
      } else {
        starts[cell] = at;
        for (; at < length; at++) {
          const byte = bytes[at];
          if (byte === delimiter || (byte <= CR && (byte === LF || byte === CR))) break;
        }
        ends[cell] = at;
        quoting[cell] = Quoting.None;
      }
      this.count = ++cell;
      if (at === length) return isLast ? at : INCOMPLETE;
      const byte = bytes[at];
      if (byte === delimiter) continue;
      if (byte === LF) return at + 1;
      if (byte !== CR) throw new BadRecord('there is text after a closing quote. Write a quote inside a cell as "".');
      if (at + 1 === length) return isLast ? length : INCOMPLETE;
      return bytes[at + 1] === LF ? at + 2 : at + 1;
    }
    throw new BadRecord(`the row has more than ${MAX_COLUMNS} cells.`);
  }

  /** True for an empty line, and for the line of bare delimiters that a spreadsheet saves for an empty row. */
  isBlank(): boolean {
    for (let cell = 0; cell < this.count; cell++) {
      if (this.quoting[cell] !== Quoting.None) return false;
      for (let at = this.starts[cell]; at < this.ends[cell]; at++) if (!isPadding(this.bytes[at])) return false;
    }
    return true;
  }

  text(cell: number): string {
    const text = this.bytes.toString("utf8", this.starts[cell], this.ends[cell]);
    return this.quoting[cell] === Quoting.Escaped ? text.replaceAll('""', '"') : text;
  }

  /** Empties the cells that hold one of these. */
  clearCells(texts: ReadonlySet<string>): void {
    for (let cell = 0; cell < this.count; cell++) {
      if (!texts.has(this.text(cell).trim())) continue;
      this.ends[cell] = this.starts[cell];
      this.quoting[cell] = Quoting.None;
    }
  }

  texts(): string[] {
    return Array.from({ length: this.count }, (_, cell) => this.text(cell));
  }

  private scanQuoted(cell: number, start: number, isLast: boolean): number {
    const { bytes } = this;
    const { length } = bytes;
    this.starts[cell] = start;
    this.quoting[cell] = Quoting.Quoted;
    if (length > HUGE_BYTES && !isLast && !bytes.includes(QUOTE, start)) return INCOMPLETE;
    for (let at = start; at < length; at++) {
      const byte = bytes[at];
      if (byte > QUOTE) continue;
      if (byte === CR || (byte === LF && bytes[at - 1] !== CR)) this.lines++;
      if (byte !== QUOTE) continue;
      this.ends[cell] = at++;
      if (at === length || bytes[at] !== QUOTE) {
        while (at < length && bytes[at] === SPACE && this.delimiter !== SPACE) at++;
        return at;
      }
      this.quoting[cell] = Quoting.Escaped;
    }
    if (isLast) throw new BadRecord("a quote is never closed. Is the file cut short?");
    return INCOMPLETE;
  }
}

/**
 * Whether the quote that starts a cell of tab-separated text is an ordinary character. It is if it does not close with
 * its cell, and the line is a whole row without it. Undefined where the bytes end too soon to say.
 */
function isBareQuote(bytes: Buffer, row: number, quote: number, width: number, isLast: boolean): boolean | undefined {
  let at = quote + 1;
  for (; at < bytes.length && bytes[at] !== TAB && bytes[at] !== LF && bytes[at] !== CR; at++) {
    if (bytes[at] === QUOTE && bytes[++at] !== QUOTE) break;
  }
  const isClosed = at > quote + 1 && bytes[at - 1] === QUOTE && countOf(QUOTE, bytes, quote, at) % 2 === 0;
  while (isClosed && bytes[at] === SPACE) at++;
  if (isClosed && (at >= bytes.length || bytes[at] === TAB || bytes[at] === LF || bytes[at] === CR)) return false;
  const end = nextLine(bytes, row, isLast);
  const after = end === INCOMPLETE ? end : nextLine(bytes, end, isLast);
  if (after === INCOMPLETE) return undefined;
  const cellsIn = (from: number, to: number): number => countOf(TAB, bytes, from, to) + 1;
  const cells = cellsIn(row, end);
  if (width > 0 && cells !== width) return false;
  // A cell with a line break leaves too few cells for the next line.
  return isClosed || (cells > 1 && (end === after || cellsIn(end, after) === cells));
}

function countOf(byte: number, bytes: Buffer, from: number, to: number): number {
  let count = 0;
  for (let at = from; at < to; at++) if (bytes[at] === byte) count++;
  return count;
}
