/** Builds messages. Each is a letter, a length and fields in network order. */
import { Fields } from "./reader.js";

/** A value in a row. Text goes as UTF-8. */
export type Cell = Uint8Array | string | null;

export const [TEXT, BINARY] = [0, 1];

export interface ResultColumn {
  readonly name: string;
  readonly type: number;
  /** Of a value, or -1 where it varies. */
  readonly size: number;
  readonly modifier: number;
  /** The table and the column of it that this is, or 0. */
  readonly table: number;
  readonly attribute: number;
}

export function int16(value: number): Buffer {
  return Buffer.of(value >> 8, value);
}

export function int32(value: number): Buffer {
  return Buffer.of(value >> 24, value >> 16, value >> 8, value);
}

/** A string is a field that ends with a NUL, and so cannot hold one. */
export function message(type: string, ...fields: (Uint8Array | string)[]): Buffer {
  const parts = fields.map((one) =>
    typeof one === "string" ? Buffer.from(`${one.replaceAll("\0", "\ufffd")}\0`) : one,
  );
  const body = Buffer.concat(parts);
  return Buffer.concat([Buffer.from(type), int32(body.length + 4), body]);
}

/** The number of cells, then each after its length. That is a row of a result, and one of a binary COPY. */
export function cellsOf(cells: readonly Cell[], before = 0): Buffer {
  let size = before + 2;
  for (const cell of cells) size += 4 + (typeof cell === "string" ? Buffer.byteLength(cell) : (cell?.length ?? 0));
  const bytes = Buffer.allocUnsafe(size);
  let at = bytes.writeUInt16BE(cells.length, before);
  for (const cell of cells) {
    const length = typeof cell === "string" ? bytes.write(cell, at + 4) : (cell?.length ?? -1);
    if (cell instanceof Uint8Array) bytes.set(cell, at + 4);
    at = bytes.writeInt32BE(length, at) + Math.max(0, length);
  }
  return bytes;
}

export function dataRow(cells: readonly Cell[]): Buffer {
  const bytes = cellsOf(cells, 5);
  bytes.write("D");
  bytes.writeInt32BE(bytes.length - 1, 1);
  return bytes;
}

/** No code means text, and one stands for all. */
export function formatAt(formats: readonly number[], position: number): number {
  return formats[formats.length === 1 ? 0 : position] ?? TEXT;
}

export function rowDescription(columns: readonly ResultColumn[] | null, formats: readonly number[]): Buffer {
  if (!columns) return message("n");
  const described = columns.map(({ name, table, attribute, type, size, modifier }, i) =>
    message(
      "",
      name,
      int32(table),
      int16(attribute),
      int32(type),
      int16(size),
      int32(modifier),
      int16(formatAt(formats, i)),
    ).subarray(4),
  );
  return message("T", int16(columns.length), Buffer.concat(described));
}

export function columnsIn(description: Fields): ResultColumn[] {
  return description.list(() => {
    const [name, table, attribute] = [description.text(), description.int32(), description.uint16()];
    const [type, size, modifier] = [description.int32(), description.uint16(), description.int32()];
    description.uint16();
    return { name, table, attribute, type, size, modifier };
  });
}

/** `position` counts characters from 1. */
export function report(severity: "FATAL" | "ERROR" | "WARNING", state: string, text: string, position = 0): Buffer {
  const fields = [`S${severity}`, `V${severity}`, `C${state}`, `M${text}`, ...(position ? [`P${position}`] : [])];
  return message(severity === "WARNING" ? "N" : "E", ...fields, "");
}

/** The messages that lie end to end in some bytes. */
export function* messagesIn(bytes: Uint8Array): Generator<[type: string, Fields]> {
  const all = new Fields(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  while (!all.isDone) yield [all.letter(), new Fields(all.bytes(all.int32() - 4))];
}
