/** Rows as a table for people. */

import type { Dataset, Field, RunOptions } from "../../client/index.js";
import { intervalText } from "../../core/columns/interval.js";
import { isNumber } from "../../core/columns/schema.js";
import { intervalOf, isInterval } from "../../core/encoders/interval-value.js";
import { counted, grouped, printable, shortened } from "../../core/words.js";
import { type Alignment, clipped, fitted, GAP, leastWidth, widthOf } from "./fit.js";

/** Columns are sized by this many rows, so that a table streams. */
const MEASURED_ROWS = 1000;
const LONGEST_CELL = 60;
const LONGEST_GEOMETRY = 40;

/** A message keeps its lines and tabs if it points into SQL with a caret. Any other stays on one line. */
export function printableMessage(message: string): string {
  return /\n[ \t|]*\^+(\n|$)/.test(message) ? message.replace(/[^\n\t]+/g, printable) : printable(message);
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

type Lines = readonly (readonly string[])[];

interface Layout {
  readonly heading: string;
  readonly lines: (rows: Lines) => string;
  /** The names of the columns for which there is no room. */
  readonly omitted: readonly string[];
}

function layOut(names: readonly string[], rows: Lines, alignments: readonly Alignment[], room = Infinity): Layout {
  const widths = fitted(
    [names, ...rows].map((row) => row.map(printable)),
    alignments,
    room,
  );
  const padded = (cell: string, i: number, isHeading: boolean): string => {
    const least = isHeading ? 0 : leastWidth(cell, alignments[i]);
    const text = room === Infinity ? cell : clipped(cell, Math.max(widths[i], alignments[i] === "number" ? least : 0));
    const gap = " ".repeat(Math.max(0, widths[i] - widthOf(text)));
    return alignments[i] === "number" ? gap + text : text + gap;
  };
  const lines = (some: Lines, isHeading = false): string =>
    some
      .map((row) => row.flatMap((cell, i) => (widths[i] > 0 ? padded(printable(cell), i, isHeading) : [])))
      .map((cells) => `${cells.join(" ".repeat(GAP)).trimEnd()}\n`)
      .join("");
  const heading = lines([names, widths.map((width) => "─".repeat(width))], true);
  return { heading, lines, omitted: names.filter((_, i) => widths[i] === 0) };
}

/** A small table. Columns that hold only numbers and sizes are aligned to the right. */
export function tableText(names: readonly string[], rows: Lines): string {
  const alignments = names.map((_, i) => (rows.every((row) => /^[\d,.]+( \w+)?$/.test(row[i])) ? "number" : "text"));
  const { heading, lines } = layOut(names, rows, alignments);
  return heading + lines(rows);
}

export interface Screen {
  readonly width: number;
  /** The most rows to show. */
  readonly rows: number;
}

/** On a screen it fits the width, and ends with how many rows there are. */
export async function* streamTable(result: Dataset, run: RunOptions, screen?: Screen): AsyncGenerator<string> {
  const most = screen?.rows ?? Infinity;
  let fields: readonly Field[] = [];
  let held: string[][] = [];
  let layout: Layout | undefined;
  let [shown, total] = [0, 0];
  const flush = (): string => {
    const isFirst = !layout;
    layout ??= layOut(
      fields.map(({ name }) => name),
      held,
      fields.map(alignmentOf),
      screen?.width,
    );
    const text = (isFirst ? layout.heading : "") + layout.lines(held);
    held = [];
    return text;
  };
  const rows = result.rows({
    ...run,
    head: most < 2 ** 31 ? most : undefined,
    onSchema: (schema) => ({ fields } = schema),
    onStats(stats) {
      total = stats.rows;
      run.onStats?.(stats);
    },
  });
  for await (const row of rows) {
    if (shown === most) continue;
    shown++;
    held.push(fields.map((field) => shortCell(cellOf(row[field.name], field), field, screen)));
    if (held.length === MEASURED_ROWS) yield flush();
  }
  yield flush();
  if (!screen) return;
  const more = `${grouped(shown)} of ${counted(total, "row")}. For all of them, use --format table or -o FILE.`;
  yield `${clipped(shown < total ? more : counted(total, "row"), screen.width)}\n`;
  const omitted = layout?.omitted ?? [];
  const noRoom = `No room for ${counted(omitted.length, "column")}: ${printable(omitted.join(", "))}`;
  if (omitted.length > 0) yield `${clipped(noRoom, screen.width)}\n`;
}

function alignmentOf({ type }: Field): Alignment {
  return type === "geometry" ? type : isNumber(type) ? "number" : "text";
}

/** On a screen a coordinate has six significant digits, or all of its whole ones. A lone column may take the whole width. */
function shortCell(text: string, { type }: Field, screen?: Screen): string {
  if (!screen) return shortened(text, LONGEST_CELL);
  if (type !== "geometry") return shortened(text, screen.width);
  const rounded = (number: string): string =>
    String(Math.abs(+number) < 1e5 ? +Number(number).toPrecision(6) : Math.round(+number));
  return shortened(text.slice(0, 1000).replace(/\d+\.\d+(e-?\d+)?/g, rounded), LONGEST_GEOMETRY);
}
