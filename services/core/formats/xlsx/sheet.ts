/** Turns a sheet of an Excel workbook into CSV, which is then read with all that is known of tables as people lay them out. */
import { DAY, daysOf, SECOND, timestampOf } from "../../columns/calendar.js";
import { valueText } from "../../columns/text.js";
import { GeoshardError, usageError } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import { findColumn } from "../text/names.js";
import { checkExpansion } from "../text/stream.js";
import { listed, quoted } from "../text/window.js";
import { childOf, childrenOf, type Element, recordsOf } from "../xml/elements.js";
import type { Member } from "../zip/archive.js";
import { readWorkbook, richText, type Sheet, type Style, type Workbook } from "./workbook.js";

/** Excel's own limits. */
const MOST_ROWS = 1 << 20;
const MOST_COLUMNS = 1 << 14;
const WORKSHEET = { format: "a worksheet", roots: ["worksheet"], records: ["row"] };
const ABOUT = /^(read ?me|notes?|about|cover|contents|info(rmation)?|metadata)$/i;
const CHUNK_CHARACTERS = 1 << 18;
const LAST_DAY = daysOf(9999, 12, 31);

export interface SheetText {
  readonly sheet: string;
  readonly text: AsyncIterable<Uint8Array>;
  /** Complete once the text has been read. */
  readonly warnings: string[];
}

export async function sheetAsCsv(source: ByteSource, members: readonly Member[], layer: string): Promise<SheetText> {
  const workbook = await readWorkbook(source.name, members);
  const names = workbook.sheets.map(({ name }) => name);
  const shown = workbook.sheets.filter(({ isHidden }) => !isHidden);
  const sheet = layer
    ? workbook.sheets[findColumn(names, layer)]
    : (shown.find(({ name }) => !ABOUT.test(name)) ?? workbook.sheets[0]);
  if (names.length === 0) throw new GeoshardError("bad-input", `${source.name} has no sheet of cells. Is it damaged?`);
  if (!sheet) throw usageError(`${source.name} has no sheet ${quoted(layer)} for --layer. It has ${listed(names)}.`);
  const choice = `${source.name} has the sheets ${listed(names)}, and ${quoted(sheet.name)} was read. Choose one with --layer.`;
  const warnings = !layer && shown.length > 1 ? [choice] : [];
  return { sheet: sheet.name, text: new SheetReader(source, workbook, sheet, warnings).csv(), warnings };
}

class SheetReader {
  private hasWarned = false;

  constructor(
    private readonly source: ByteSource,
    private readonly workbook: Workbook,
    private readonly sheet: Sheet,
    private readonly warnings: string[],
  ) {}

  /** A sheet's stated size is often wrong, so a first pass finds the columns that are used. An empty row is an empty line. */
  async *csv(): AsyncGenerator<Uint8Array> {
    let [first, width] = [MOST_COLUMNS, 0];
    for await (const rows of this.rows()) {
      for (const [, cells] of rows) {
        for (const column of cells.keys()) [first, width] = [Math.min(first, column), Math.max(width, column + 1)];
      }
    }
    let [text, written, last] = ["", 0, 0];
    for await (const rows of this.rows()) {
      for (const [number, cells] of rows) {
        text += "\n".repeat(number - last - 1);
        last = number;
        for (let column = first; column < width && cells.size > 0; column++) {
          text += (column > first ? "," : "") + (cells.get(column) ?? "");
          if (text.length < CHUNK_CHARACTERS) continue;
          written += text.length;
          checkExpansion(this.source.name, this.source.size, written);
          yield Buffer.from(text);
          text = "";
        }
        text += "\n";
      }
    }
    yield Buffer.from(text);
  }

  /** Each row's number, and its cells that have a value by their columns. */
  private async *rows(): AsyncGenerator<[number, Map<number, string>][]> {
    const { member } = this.sheet;
    let number = 0;
    for await (const rows of recordsOf(`${this.source.name}/${member.path}`, member.contents(), WORKSHEET)) {
      yield rows.map((row) => {
        const own = Number(row.attributes.get("r") ?? number + 1);
        if (!(Number.isInteger(own) && own > number && own <= MOST_ROWS))
          throw this.fault(number + 1, "the rows are out of order");
        number = own;
        return [number, this.cells(row, number)];
      });
    }
  }

  private cells(row: Element, number: number): Map<number, string> {
    const cells = new Map<number, string>();
    let column = -1;
    for (const cell of childrenOf(row, "c")) {
      const letters = /^[A-Z]{1,4}/.exec(cell.attributes.get("r") ?? "")?.[0];
      const own = letters
        ? [...letters].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0) - 1
        : column + 1;
      if (own <= column || own >= MOST_COLUMNS) throw this.fault(number, "the cells are out of order");
      column = own;
      const text = this.cellText(cell, number);
      if (text !== "") cells.set(column, text);
    }
    return cells;
  }

  private cellText(cell: Element, row: number): string {
    const type = cell.attributes.get("t") ?? "n";
    const value = childOf(cell, "v")?.text ?? "";
    if (type === "inlineStr") return csvCell(richText(childOf(cell, "is")));
    if (value === "") {
      if (childOf(cell, "f") && type !== "str" && !this.hasWarned) {
        this.hasWarned = true;
        this.warnings.push(
          `${this.source.name} row ${row}: a formula has no saved value, and is null. Open and save the workbook.`,
        );
      }
      return "";
    }
    if (type === "b") return String(value === "1" || value === "true");
    if (type === "n") {
      if (!Number.isFinite(Number(value))) throw this.fault(row, `${quoted(value)} is not a number`);
      return this.numberText(value, this.workbook.styles[Number(cell.attributes.get("s") ?? 0)] ?? "number");
    }
    const text = type === "s" ? this.workbook.strings[Number(value)] : value;
    if (text === undefined) throw this.fault(row, `there is no shared string ${quoted(value)}`);
    return csvCell(text);
  }

  private numberText(written: string, style: Style): string {
    const serial = Number(written);
    if (style === "number" || serial < 0 || serial > LAST_DAY)
      return /^-?[1-9]\d*$/.test(written) ? written : valueText(serial, "double");
    const micros = Math.round((serial % 1) * (DAY / 1000)) * 1000;
    if (style === "duration" || serial < 1) {
      const seconds = Math.round((Math.floor(serial) * DAY + micros) / SECOND);
      return [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60]
        .map((part) => String(part).padStart(2, "0"))
        .join(":");
    }
    // Excel counts a February 29 that 1900 did not have.
    const days =
      Math.floor(serial) + (this.workbook.isFrom1904 ? daysOf(1904, 1, 1) : daysOf(1899, 12, serial < 60 ? 31 : 30));
    return micros === 0 ? valueText(days, "date") : valueText(timestampOf(days, micros), "timestamp");
  }

  private fault(row: number, cause: string): GeoshardError {
    return new GeoshardError("bad-input", `${this.source.name} row ${row}: ${cause}. Save the workbook again.`);
  }
}

function csvCell(text: string): string {
  return /[",\r\n]|^\s/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
