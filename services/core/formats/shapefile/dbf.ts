/**
 * The table of a shapefile: a header of 32 bytes, a descriptor for each column, then records of one length, each after
 * a byte that says whether it is deleted. dBASE 7 has a longer header and descriptors, and big-endian binary numbers.
 */

import { isAscii } from "node:buffer";
import { daysOf, isDate, timestampOf } from "../../columns/calendar.js";
import type { Field, FieldType } from "../../columns/schema.js";
import { GeoshardError } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import { counted } from "../../words.js";
import { damagedFile } from "../records/byte-window.js";
import type { TypedRows } from "../records/typed-rows.js";
import { BadValue } from "../records/typed-values.js";
import { asUtf8, chooseEncoding, decodeText } from "./encoding.js";
import { openMemo, type ReadMemo } from "./memo.js";

export const DELETED = 0x2a;
const END_OF_HEADER = 0x0d;
const SPACE = 0x20;
const NULLABLE = 2;
const JULIAN_1970 = 2_440_588;
/** 1970 as dBASE 7 counts days. */
const DBASE_1970 = 719_163;
const DAY_MILLISECONDS = 86_400_000;
const DECIMAL = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i;

/** By the letter of a column: its type, and the width that it must have if it is binary. `B` may also be a memo. */
const TYPES: Readonly<Record<string, readonly [FieldType, number?]>> = {
  C: ["string"],
  V: ["string"],
  Q: ["bytes"],
  N: ["double"],
  F: ["double"],
  L: ["boolean"],
  D: ["date"],
  I: ["int32", 4],
  "+": ["int32", 4],
  O: ["double", 8],
  B: ["double", 8],
  Y: ["double", 8],
  T: ["timestamp", 8],
  "@": ["timestamp", 8],
};

interface DbfColumn extends Field {
  readonly letter: string;
  readonly at: number;
  readonly width: number;
  readonly isMemo: boolean;
  /** FoxPro's flags for a null and for a value shorter than its column, as bits of a hidden column, or -1. */
  readonly nullBit: number;
  readonly shortBit: number;
}

export interface Dbf {
  readonly source: ByteSource;
  readonly count: number;
  readonly recordsAt: number;
  readonly recordBytes: number;
  readonly columns: readonly DbfColumn[];
  /** Empty where nothing declares one. */
  readonly encoding: string;
  readonly level7: boolean;
  readonly flagsAt: number;
  readonly memo: ReadMemo | null;
  readonly names: readonly Buffer[];
  readonly warnings: readonly string[];
}

export async function openDbf(shp: ByteSource, source: ByteSource, given: string, cpg: string): Promise<Dbf> {
  const head = await source.read(0, 1 << 16);
  if (head.length < 32) throw damagedFile(source.name, "it has no header");
  const [count, recordsAt, recordBytes] = [head.readUInt32LE(4), head.readUInt16LE(8), head.readUInt16LE(10)];
  if (recordsAt < 32 || recordsAt + count * recordBytes > source.size) {
    throw damagedFile(source.name, `${source.size} bytes cannot hold its ${count} records`);
  }
  const encoding = chooseEncoding(shp.name, given, cpg, head[29]);
  const level7 = (head[0] & 7) === 4;
  const foxPro = head[0] >= 0x30 && head[0] <= 0x32;
  const [first, step, letterAt, widthAt] = level7 ? [68, 48, 32, 33] : [32, 32, 11, 16];
  const descriptors: Buffer[] = [];
  for (
    let at = first;
    at + step <= recordsAt && head[at] !== END_OF_HEADER && !isPadding(head.subarray(at, at + step));
    at += step
  ) {
    descriptors.push(head.subarray(at, at + step));
  }
  // Clipper keeps the high byte of a wide text column where the decimals go.
  const readings = [0, 256].map((high) =>
    descriptors.map((d) => d[widthAt] + (d[letterAt] === 0x43 ? d[widthAt + 1] * high : 0)),
  );
  const unused = (all: readonly number[]): number => all.reduce((left, width) => left - width, recordBytes - 1);
  // Records may end in padding.
  const widths = readings.find((all) => unused(all) === 0) ?? readings.find((all) => unused(all) > 0);
  if (!widths) throw damagedFile(source.name, `its columns do not add up to records of ${recordBytes} bytes`);

  const names = descriptors.map((d) => d.subarray(0, d.subarray(0, letterAt).includes(0) ? d.indexOf(0) : letterAt));
  const columns: DbfColumn[] = [];
  let [next, bits, flagsAt] = [1, 0, 0];
  for (const [i, descriptor] of descriptors.entries()) {
    const [at, width, letter] = [next, widths[i], String.fromCharCode(descriptor[letterAt]).toUpperCase()];
    next += width;
    if (letter === "0") {
      flagsAt = at;
      continue;
    }
    const name = columnName(source, names[i], encoding);
    const isMemo = "MGPW".includes(letter) || (letter === "B" && width !== 8);
    const [type, fixed = width] = isMemo ? ([letter === "M" ? "string" : "bytes"] as const) : (TYPES[letter] ?? []);
    if (!type || fixed !== width) {
      throw damagedFile(
        source.name,
        `column ${JSON.stringify(name)} has the unknown type ${JSON.stringify(letter + width)}`,
      );
    }
    const shortBit = foxPro && "VQ".includes(letter) ? bits++ : -1;
    const nullBit = foxPro && descriptor[18] & NULLABLE ? bits++ : -1;
    const isInteger = "NF".includes(letter) && descriptor[widthAt + 1] === 0;
    columns.push({ name, type: isInteger ? "int64" : type, letter, at, width, isMemo, nullBit, shortBit });
  }
  const memo = columns.some(({ isMemo }) => isMemo) ? await openMemo(shp, head[0]) : null;
  const lost = memo ? [] : columns.filter(({ isMemo }) => isMemo);
  const warnings = lost.map(
    ({ name }) =>
      `${shp.name}: column ${JSON.stringify(name)} is left out, as the .dbt or .fpt file with its values is missing.`,
  );
  if (unused(widths) > 0)
    warnings.push(
      `${source.name}: each record has ${counted(unused(widths), "byte")} past its columns, which were passed over.`,
    );
  const kept = columns.filter((column) => !lost.includes(column));
  return { source, count, recordsAt, recordBytes, columns: kept, encoding, level7, flagsAt, memo, names, warnings };
}

function isPadding(bytes: Buffer): boolean {
  return bytes.every((byte) => byte === 0 || byte === SPACE);
}

function columnName(source: ByteSource, bytes: Buffer, encoding: string): string {
  try {
    return decodeText(bytes, encoding, true).trim();
  } catch (error) {
    if (!(error instanceof BadValue)) throw error;
    throw new GeoshardError("bad-input", `${source.name}: in the names of the columns, ${error.message}.`);
  }
}

/** Whether every name and text in the table is UTF-8. */
export async function isAllUtf8({ source, count, recordsAt, recordBytes, columns, names }: Dbf): Promise<boolean> {
  if (names.some((name) => asUtf8(name, false) === null)) return false;
  const texts = columns.filter(({ letter }) => letter === "C");
  const step = Math.ceil((1 << 20) / recordBytes);
  for (let record = 0; record < count && texts.length > 0; record += step) {
    const bytes = await source.read(
      recordsAt + record * recordBytes,
      recordsAt + Math.min(record + step, count) * recordBytes,
    );
    if (isAscii(bytes)) continue;
    for (let from = 0; from < bytes.length; from += recordBytes) {
      if (texts.some(({ at, width }) => asUtf8(unpadded(bytes, from + at, width), false) === null)) return false;
    }
  }
  return true;
}

function unpadded(bytes: Buffer, at: number, width: number): Buffer {
  let end = at;
  for (let i = at; i < at + width && bytes[i] !== 0; i++) if (bytes[i] !== SPACE) end = i + 1;
  return bytes.subarray(at, end);
}

function flagged({ flagsAt }: Dbf, record: Buffer, bit: number): boolean {
  return bit >= 0 && flagsAt > 0 && (record[flagsAt + (bit >> 3)] & (1 << (bit & 7))) !== 0;
}

export function readValues(dbf: Dbf, record: Buffer, rows: TypedRows): void {
  for (let i = 0; i < dbf.columns.length; i++) {
    const column = dbf.columns[i];
    const { letter, at, width } = column;
    if (column.isMemo || flagged(dbf, record, column.nullBit)) continue;
    if (letter === "C") {
      const bytes = unpadded(record, at, width);
      if (bytes.length > 0) rows.set(i, "string", decodeText(bytes, dbf.encoding, bytes.length === width));
    } else if (letter === "V" || letter === "Q") {
      const length = flagged(dbf, record, column.shortBit) ? Math.min(width, record[at + width - 1]) : width;
      const bytes = record.subarray(at, at + length);
      rows.set(i, column.type, letter === "Q" ? bytes : decodeText(bytes, dbf.encoding, false));
    } else if ("NFLD".includes(letter)) {
      const text = record.toString("latin1", at, at + width).trim();
      readSpelled(column, text.includes("\0") ? text.replaceAll("\0", " ").trim() : text, rows, i);
    } else readBinary(column, record.subarray(at, at + width), dbf.level7, rows, i);
  }
}

export async function readMemos(dbf: Dbf, read: ReadMemo, record: Buffer, rows: TypedRows): Promise<void> {
  for (const [i, { isMemo, at, width, type, nullBit }] of dbf.columns.entries()) {
    if (!isMemo || flagged(dbf, record, nullBit)) continue;
    const block = width === 4 ? record.readUInt32LE(at) : Number(unpadded(record, at, width).toString("latin1"));
    if (block === 0) continue;
    const bytes = await read(block);
    rows.set(i, type, type === "string" ? decodeText(bytes, dbf.encoding, false) : bytes);
  }
}

/** Blanks and the stars of a number too wide for its column are null. What makes no sense for the type stays text. */
function readSpelled({ letter, type }: DbfColumn, text: string, rows: TypedRows, i: number): void {
  if (text === "" || text[0] === "*") return;
  if (letter === "L") {
    if (/^[ty1fn0]$/i.test(text)) rows.set(i, type, /[ty1]/i.test(text));
    else if (text !== "?") rows.set(i, "string", text);
  } else if (letter === "D") {
    const [year, month, day] = [text.slice(0, 4), text.slice(4, 6), text.slice(6)].map(Number);
    if (/^\d{8}$/.test(text) && isDate(year, month, day)) rows.set(i, type, daysOf(year, month, day));
    else if (Number(text) !== 0) rows.setText(i, type, text);
  } else if (type === "int64" && /^[+-]?\d+$/.test(text)) {
    if (text.length < 16) rows.set(i, type, Number(text) + 0);
    else rows.setInteger(i, BigInt(text));
  } else if (DECIMAL.test(text)) rows.set(i, "double", Number(text.replace(",", ".")), text);
  else if (/^[+-]?(nan|1\.#(qnan|ind)0*)$/i.test(text)) rows.set(i, "double", Number.NaN, text);
  else if (/^[+-]?(inf|1\.#inf0*)$/i.test(text)) rows.set(i, "double", text[0] === "-" ? -Infinity : Infinity, text);
  else rows.set(i, "string", text);
}

function readBinary({ letter, type }: DbfColumn, bytes: Buffer, level7: boolean, rows: TypedRows, i: number): void {
  const sortable = level7 || letter === "O" || letter === "+";
  if ((sortable || type === "timestamp") && bytes.every((byte) => byte === 0)) return;
  if (type === "int32") rows.set(i, type, sortable ? bytes.readInt32BE() ^ (1 << 31) : bytes.readInt32LE());
  else if (letter === "Y") rows.set(i, type, Number(bytes.readBigInt64LE()) / 10_000);
  else if (type === "double") rows.set(i, type, sortable ? sortableDouble(bytes) : bytes.readDoubleLE());
  else if (bytes.some((byte) => byte !== SPACE)) {
    const milliseconds = level7
      ? Math.abs(bytes.readDoubleBE()) - DBASE_1970 * DAY_MILLISECONDS
      : (bytes.readInt32LE() - JULIAN_1970) * DAY_MILLISECONDS + bytes.readInt32LE(4);
    const days = Math.floor(milliseconds / DAY_MILLISECONDS);
    if (!(days > -DBASE_1970 && days < daysOf(10_000, 1, 1)))
      throw new BadValue("a time is outside the years 1 to 9999");
    rows.set(i, type, timestampOf(days, Math.round((milliseconds - days * DAY_MILLISECONDS) * 1000)));
  }
}

/** So that bytes sort as numbers do, a positive number has its sign bit flipped and a negative one every bit. */
function sortableDouble(bytes: Buffer): number {
  return bytes[0] & 0x80 ? -bytes.readDoubleBE() : Buffer.from(bytes.map((byte) => ~byte)).readDoubleBE();
}
