/** The dBASE table of a shapefile, in UTF-8. Its columns are as wide as their values, so it sees the rows twice. */
import { civilOf } from "../../columns/calendar.js";
import type { Field, FieldType } from "../../columns/schema.js";
import { valueText } from "../../columns/text.js";
import { usageError } from "../../errors.js";
import type { Block } from "../../rows/block.js";
import type { Warn } from "../../warnings.js";
import { counted } from "../../words.js";
import { cutToBytes, storableNames } from "../records/column-names.js";
import { quoted } from "../text/window.js";

const NAME_BYTES = 10;
const TEXT_BYTES = 254;
const MOST_COLUMNS = 255;
/** GDAL reads a wider integer as a double. */
const INTEGER_DIGITS = 18;
const [REAL_WIDTH, REAL_DECIMALS] = [24, 15];
const [END_OF_HEADER, END_OF_FILE] = [0x0d, 0x1a];

const LETTERS: Partial<Record<FieldType, string>> = {
  boolean: "L",
  int32: "N",
  int64: "N",
  float: "N",
  double: "N",
  date: "D",
};

interface Column extends Field {
  /** Its place in a block, or -1 for the row number that stands in a table with no other column. */
  readonly field: number;
  letter: string;
  width: number;
  /** How many values were changed for each cause, and the row of the first. */
  readonly losses: Map<string, { count: number; row: number }>;
}

export class TableWriter {
  private readonly columns: Column[];
  private measured = 0;
  private written = 0;

  constructor(fields: readonly Field[], geometry: number) {
    const own = fields.flatMap((field, i) => (i === geometry ? [] : { ...field, field: i }));
    if (own.length > MOST_COLUMNS)
      throw usageError(`A shapefile holds at most ${MOST_COLUMNS} columns. Select fewer, or write a GeoPackage.`);
    this.columns = (own.length > 0 ? own : [{ name: "FID", type: "int64" as const, field: -1 }]).map((column) => ({
      ...column,
      letter: LETTERS[column.type] ?? "C",
      width: isReal(column) ? REAL_WIDTH : column.type === "date" ? 8 : 1,
      losses: new Map(),
    }));
  }

  measure(block: Block): void {
    for (let row = 0; row < block.count; row++, this.measured++) {
      for (const column of this.columns) {
        const [text, loss] = cellOf(column, block, row, this.measured);
        column.width = Math.max(column.width, Buffer.byteLength(text));
        if (!loss) continue;
        const known = column.losses.get(loss) ?? { count: 0, row: this.measured + 1 };
        column.losses.set(loss, { ...known, count: known.count + 1 });
      }
    }
  }

  /** Settles the columns, and tells of all that they lose. */
  header(warn: Warn): Buffer {
    const { columns } = this;
    const names = storableNames(
      columns.map(({ name }) => name),
      "a shapefile",
      warn,
      NAME_BYTES,
    );
    const header = Buffer.alloc(32 + columns.length * 32 + 1);
    for (const [i, column] of columns.entries()) {
      if (column.type === "int64" && column.width > INTEGER_DIGITS) column.letter = "C";
      if (column.letter === "C" && column.type !== "string" && column.type !== "null") {
        warn(`type ${column.name}`, `A shapefile has no type for ${quoted(column.name)}, so it is text.`);
      }
      for (const [loss, { count, row }] of column.losses) {
        warn(
          `${loss} ${column.name}`,
          `In the shapefile, ${quoted(column.name)} has ${counted(count, "value")} ${loss}. The first is in row ${row}.`,
        );
      }
      const at = 32 + i * 32;
      header.write(names[i], at);
      header.write(column.letter, at + 11);
      header.set([column.width, isReal(column) ? REAL_DECIMALS : 0], at + 16);
    }
    const today = new Date();
    header.set([3, today.getUTCFullYear() - 1900, today.getUTCMonth() + 1, today.getUTCDate()]);
    header.writeUInt32LE(this.measured, 4);
    header.writeUInt16LE(header.length, 8);
    header.writeUInt16LE(this.recordBytes, 10);
    header[header.length - 1] = END_OF_HEADER;
    return header;
  }

  records(block: Block): Buffer {
    const bytes = Buffer.alloc(block.count * this.recordBytes, " ");
    for (let row = 0, at = 0; row < block.count; row++, this.written++) {
      at++;
      for (const column of this.columns) {
        const [text] = cellOf(column, block, row, this.written);
        bytes.write(text, column.letter === "N" ? at + column.width - text.length : at);
        at += column.width;
      }
    }
    return bytes;
  }

  footer(): Buffer {
    return Buffer.of(END_OF_FILE);
  }

  private get recordBytes(): number {
    return this.columns.reduce((sum, { width }) => sum + width, 1);
  }
}

function isReal({ type }: Field): boolean {
  return type === "double" || type === "float";
}

/** Its text, and what was lost of it if anything. */
function cellOf(column: Column, block: Block, row: number, number: number): [text: string, loss?: string] {
  const { type, field } = column;
  const value = field < 0 ? number : block.getValue(row, field);
  if (value === null) return [type === "boolean" ? "?" : type === "date" ? "00000000" : ""];
  if (type === "boolean") return [value ? "T" : "F"];
  if (type === "date") {
    const { year } = civilOf(Number(value));
    return year > 0 && year < 10_000
      ? [valueText(value, type).replaceAll("-", "")]
      : ["00000000", "outside the years 1 to 9999, made null"];
  }
  const text = valueText(value, type);
  if (isReal(column)) {
    if (!Number.isFinite(value)) return ["", "of NaN or infinity, made null"];
    return [text.length > REAL_WIDTH ? Number(value).toExponential() : text];
  }
  const cut = cutToBytes(text.split("\0", 1)[0], TEXT_BYTES);
  if (cut !== text) return [cut, `cut to ${TEXT_BYTES} bytes or at a NUL`];
  return text === ""
    ? [text, "empty, which reads as null"]
    : /^ | $/.test(text)
      ? [text, "with spaces at an end, which readers drop"]
      : [text];
}
