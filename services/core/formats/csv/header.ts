import { GeoshardError, usageError } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import type { ReadOptions } from "../contract/format.js";
import { ANY_DECIMAL } from "../text/column-types.js";
import { BadRecord, INCOMPLETE, listed, nextLine, quoted, TextWindow, textStart } from "../text/window.js";
import { firstLineIs, namesWithoutHeader } from "./headerless.js";
import { findOpening } from "./preamble.js";
import { CsvRecord, Quoting, SPACE } from "./record.js";
import type { Dialect } from "./walk.js";

export interface Header extends Dialect {
  /** For a table with no header, whose titles are then made up. */
  readonly firstRow?: readonly string[];
  readonly warnings: readonly string[];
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
  options: Pick<ReadOptions, "delimiter" | "header">,
  unit: Dialect["unit"],
  namesGeometry: (titles: readonly string[]) => boolean,
): Promise<Header> {
  const { name: file } = source;
  const window = new TextWindow(source, await textStart(source), HEAD_BYTES);
  await window.advance(0);
  const sep = SEP_LINE.exec(window.bytes.toString("latin1", 0, 1024));
  const given = options.delimiter || sep?.[1];
  const delimiters = given ? [givenDelimiter(given)] : Array.from(DELIMITERS.values(), (text) => text.charCodeAt(0));
  const asked = givenLine(options.header);
  const from = Math.max(sep?.[0].length ?? 0, startOfLine(file, window, asked || 1));
  const opening = findOpening(window, from, delimiters, namesGeometry, asked !== undefined);
  const record = new CsvRecord(opening.delimiter, true);
  const above = window.bytes.toString("latin1", 0, opening.at);
  let lines = (unit === "row" ? above.replace(/"[^"]*"/g, "") : above).match(/\r\n?|\n/g)?.length ?? 0;

  function headerOf(at: number, next: number): Header {
    const cells = record.texts().map((title) => title.trim());
    const isNamed = namesGeometry(cells.filter((cell) => !ANY_DECIMAL.test(cell)));
    const kind = asked === 0 ? "data" : asked || isNamed ? "header" : firstLineIs(cells, opening.rows);
    const dialect = { delimiter: record.delimiter, spaced: isSpaced(record), width: record.count, unit };
    const warnings: string[] = [];
    if (opening.titleLines > 0) {
      warnings.push(`${file}: the header was taken to be line ${lines + 1}, and the text above it was left out.`);
    }
    if (kind === "doubtful")
      warnings.push(`${file}: line ${lines + 1} was read as the header. If it is a row, give --header none.`);
    if (kind !== "data") {
      return {
        ...dialect,
        headerBytes: window.base + next,
        headerLines: lines + (unit === "row" ? 1 : record.lines),
        titles: cells,
        warnings,
      };
    }
    const titles = namesWithoutHeader(cells);
    if (asked === undefined) {
      const names = `its columns are called ${listed(titles.slice(0, 2))}${titles.length > 2 ? " and so on" : ""}`;
      warnings.push(`${file} seems to have no header, so ${names}. If it has one, give --header ${lines + 1}.`);
    }
    return { ...dialect, headerBytes: window.base + at, headerLines: lines, titles, firstRow: cells, warnings };
  }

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
        return headerOf(at, next);
      }
    }
  } catch (error) {
    if (!(error instanceof BadRecord)) throw error;
    throw new GeoshardError("bad-input", `${file} line ${lines + 1}: ${error.message}`);
  }
  throw new GeoshardError("bad-input", `${file} is empty. A CSV file needs at least a header line.`);
}

/** 0 for no header. */
function givenLine(option: string): number | undefined {
  if (!option) return undefined;
  if (/^\d+$/.test(option)) return Number(option);
  if (/^(none|no|false)$/i.test(option)) return 0;
  if (/^(yes|true)$/i.test(option)) return 1;
  throw usageError(`--header takes the number of the header's line, or "none", not ${quoted(option)}.`);
}

function startOfLine(file: string, { bytes, isLast }: TextWindow, line: number): number {
  let at = 0;
  for (let passed = 1; passed < line; passed++) {
    at = nextLine(bytes, at, isLast);
    if (at !== INCOMPLETE && at < bytes.length) continue;
    throw usageError(`${file} has no line ${line} for --header in its first ${HEAD_BYTES >> 10} KiB.`);
  }
  return at;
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
