/** Rows as a table for people. */

import type { Field, Row } from "../../client/index.js";
import { intervalText } from "../../core/columns/interval.js";
import { intervalOf, isInterval } from "../../core/encoders/interval-value.js";
import { printable } from "../../core/words.js";

/** Columns are sized by this many rows, so that a table streams. */
const MEASURED_ROWS = 1000;
const LONGEST_CELL = 60;

/** A message keeps its lines and tabs if it points into SQL with a caret. Any other stays on one line. */
export function printableMessage(message: string): string {
  return /\n[ \t|]*\^+(\n|$)/.test(message) ? message.replace(/[^\n\t]+/g, printable) : printable(message);
}

const WIDE = /[\p{Script=Han}\p{Script=Hangul}\p{Emoji_Presentation}\u3000-\u30ff\uff01-\uff60]/gu;

function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  return [...text.replace(/\p{Mn}/gu, "").replace(WIDE, "..")].length;
}

function cellOf(value: unknown, { type }: Field): string {
  if (value === null) return "";
  if (value instanceof Date) return value.toISOString().slice(0, type === "date" ? -14 : undefined);
  if (Buffer.isBuffer(value)) return value.toString("hex");
  if (typeof value !== "object") return String(value);
  if (type === "interval" && isInterval(value)) return intervalText(intervalOf(value));
  if (type === "geometry") return (value as { toWkt(): string }).toWkt();
  return JSON.stringify(value, (_, inner) => (typeof inner === "bigint" ? String(inner) : inner));
}

function clipped(text: string): string {
  return text.length > LONGEST_CELL ? `${text.slice(0, LONGEST_CELL - 1).replace(/\p{Surrogate}$/u, "")}…` : text;
}

type Layout = (rows: readonly (readonly string[])[]) => string;

/** Returns the heading, and a function that lays out rows under it. */
function layOut(
  names: readonly string[],
  rows: readonly (readonly string[])[],
  numeric: readonly boolean[],
): [string, Layout] {
  const widths = names.map((name, i) =>
    rows.reduce((most, row) => Math.max(most, widthOf(printable(row[i]))), widthOf(printable(name))),
  );
  const padded = (cell: string, i: number): string => {
    const gap = " ".repeat(Math.max(0, widths[i] - widthOf(cell)));
    return numeric[i] ? gap + cell : cell + gap;
  };
  const layout: Layout = (some) =>
    some.map((row) => `${row.map(printable).map(padded).join("  ").trimEnd()}\n`).join("");
  return [layout([names, widths.map((width) => "─".repeat(width))]), layout];
}

/** A small table. Columns that hold only numbers and sizes are aligned to the right. */
export function tableText(names: readonly string[], rows: readonly (readonly string[])[]): string {
  const [heading, layout] = layOut(
    names,
    rows,
    names.map((_, i) => rows.every((row) => /^[\d,.]+( \w+)?$/.test(row[i]))),
  );
  return heading + layout(rows);
}

/** `fields` is read once the first row has come, or the rows have ended. */
export async function* streamTable(rows: AsyncIterable<Row>, fields: () => readonly Field[]): AsyncGenerator<string> {
  let held: string[][] = [];
  let layout: Layout | undefined;
  const flush = (): string => {
    let heading = "";
    const numeric = fields().map(({ type }) => ["int32", "int64", "float", "double"].includes(type));
    if (!layout)
      [heading, layout] = layOut(
        fields().map(({ name }) => name),
        held,
        numeric,
      );
    const text = heading + layout(held);
    held = [];
    return text;
  };
  for await (const row of rows) {
    held.push(fields().map((field) => clipped(cellOf(row[field.name], field))));
    if (held.length === MEASURED_ROWS) yield flush();
  }
  yield flush();
}
