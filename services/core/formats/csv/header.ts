import { GeoshardError, usageError } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import { BadRecord, INCOMPLETE, quoted, TextWindow, textStart } from "../text/window.js";
import { findOpening } from "./preamble.js";
import { CsvRecord, Quoting, SPACE } from "./record.js";
import type { Dialect } from "./walk.js";

export interface Header extends Dialect {
  /** The line on which the header starts, and how many above it have text. */
  readonly firstLine: number;
  readonly titleLines: number;
}

export const DELIMITERS: ReadonlyMap<string, string> = new Map([
  ["comma", ","],
  ["semicolon", ";"],
  ["tab", "\t"],
  ["pipe", "|"],
]);

const HEAD_BYTES = 64 << 10;

/** Excel's way to name the delimiter, on a line of its own. Saving it again pads the line. */
const SEP_LINE = /^"?sep=([\t !#-~])"?[,;\t]*(\r\n?|\n)/i;

export async function readHeader(
  source: ByteSource,
  delimiterOption: string,
  namesGeometry: (titles: readonly string[]) => boolean,
): Promise<Header> {
  const window = new TextWindow(source, await textStart(source), HEAD_BYTES);
  await window.advance(0);
  const sep = SEP_LINE.exec(window.bytes.toString("latin1", 0, 1024));
  const given = delimiterOption || sep?.[1];
  const delimiters = given ? [givenDelimiter(given)] : Array.from(DELIMITERS.values(), (text) => text.charCodeAt(0));
  const opening = findOpening(window, sep?.[0].length ?? 0, delimiters, namesGeometry);
  const record = new CsvRecord(opening.delimiter, true);
  let lines = window.bytes.toString("latin1", 0, opening.at).match(/\r\n?|\n/g)?.length ?? 0;
  try {
    for (let at = opening.at; window.base + at < source.size; ) {
      const next = record.scan(window.bytes, at, window.isLast);
      if (next === INCOMPLETE) {
        await window.advance(at);
        at = 0;
      } else if (record.isBlank()) {
        lines++;
        at = next;
      } else {
        window.checkUtf8(at, next);
        return {
          delimiter: record.delimiter,
          spaced: isSpaced(record),
          width: record.count,
          firstLine: lines + 1,
          titleLines: opening.titleLines,
          headerBytes: window.base + next,
          headerLines: lines + record.lines,
          titles: record.texts().map((title) => title.trim()),
        };
      }
    }
  } catch (error) {
    if (!(error instanceof BadRecord)) throw error;
    throw new GeoshardError("bad-input", `${source.name} line ${lines + 1}: ${error.message}`);
  }
  throw new GeoshardError("bad-input", `${source.name} is empty. A CSV file needs at least a header line.`);
}

/** Names an empty title by its position, and numbers one that is repeated or `reserved`. */
export function uniqueNames(titles: readonly string[], reserved: readonly string[] = []): string[] {
  const written = new Set(titles);
  const taken = new Set(reserved);
  const copies = new Map<string, number>();
  return titles.map((title, i) => {
    const stem = title || `column_${i + 1}`;
    let name = stem;
    while (taken.has(name) || (name !== title && written.has(name))) {
      copies.set(stem, (copies.get(stem) ?? 1) + 1);
      name = `${stem}_${copies.get(stem)}`;
    }
    taken.add(name);
    return name;
  });
}

function givenDelimiter(option: string): number {
  const text = option === "\\t" ? "\t" : (DELIMITERS.get(option.toLowerCase()) ?? option);
  if (/^[\t !#-~]$/.test(text)) return text.charCodeAt(0);
  throw usageError(`${quoted(option)} cannot be a delimiter. Give --delimiter one ASCII character, or "tab".`);
}

/** Whether a space follows every delimiter of the header. */
function isSpaced({ bytes, count, starts, quoting, delimiter }: CsvRecord): boolean {
  for (let cell = 1; cell < count; cell++) {
    if (bytes[starts[cell] - (quoting[cell] === Quoting.None ? 1 : 2)] !== SPACE) return false;
  }
  return count > 1 && delimiter !== SPACE;
}
