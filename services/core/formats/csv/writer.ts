import { lastAtOrBelow } from "../../columns/batch.js";
import { mainGeometry, type Schema } from "../../columns/schema.js";
import { valueText } from "../../columns/text.js";
import { formatWkt } from "../../geometry/wkt.js";
import type { Block } from "../../rows/block.js";
import type { TextOptions, TextWriter } from "../contract/format.js";
import { TextBuffer } from "../text/buffer.js";
import { ACTIONS, Action, csvKernels } from "./kernels.js";

type CellText = (row: number, field: number) => string;

interface Dialect {
  readonly delimiter: string;
  /** Text that is empty, starts with a space or a control character, or holds what would end its cell. */
  readonly needsQuotes: RegExp;
}

const COMMAS: Dialect = { delimiter: ",", needsQuotes: /^(?![!-\uffff])|[",\r\n]/ };
const TABS: Dialect = { delimiter: "\t", needsQuotes: /^(?![!-\uffff])|["\t\r\n]/ };

/** What a spreadsheet may run as a formula, as OWASP lists it, and the numbers and dashes that only start like one. */
const FORMULA = /^([\t\r]|\s*[=+\-@])/;
const HARMLESS = /^ *([+-](\d[\d.,]*|\.\d+)(e[+-]?\d+)?%?|-+) *$/i;

export function csvWriter(schema: Schema, { raw }: TextOptions): TextWriter {
  return delimitedWriter(schema, COMMAS, raw);
}

export function tsvWriter(schema: Schema, { raw }: TextOptions): TextWriter {
  return delimitedWriter(schema, TABS, raw);
}

/** A null is an empty cell, and the empty string is `""`. Unless `raw`, an apostrophe goes before a formula. */
function delimitedWriter({ fields }: Schema, { delimiter, needsQuotes }: Dialect, raw: boolean): TextWriter {
  const geometry = mainGeometry(fields);
  const names = fields.map(({ name }) => (!raw && isFormula(name) ? `'${name}` : name));
  let guarded = names.filter((name, field) => name !== fields[field].name).length;
  const actions = fields.map(({ type }) => (type === "geometry" ? Action.Geometry : (ACTIONS[type] ?? Action.Other)));
  const plan = Int32Array.from(actions.flatMap((action, field) => [action, field, -1]));
  return {
    get guarded() {
      return guarded;
    },
    // Other delimiters are quoted in the header, as that is where a reader looks for them.
    header: `${names.map((name) => quotedIf(/^$|[",;|\t\r\n]/, name)).join(delimiter)}\n`,
    separator: "",
    footer: "",
    encode(block) {
      const out = new TextBuffer(block.bytes.length);
      writeRows(block, plan, delimiter, out, (row, field) => {
        if (block.isNull(row, field)) {
          // Bare commas would read back as an empty row, which is skipped.
          return field === geometry && fields.every((_, other) => block.isNull(row, other)) ? '""' : "";
        }
        const { type } = fields[field];
        if (type === "geometry") return quotedIf(needsQuotes, formatWkt(block.view, block.start(row, field)));
        if (type !== "string" && type !== "json") return valueText(block.getValue(row, field), type) || '""';
        const text = block.getString(row, field);
        if (raw || !isFormula(text)) return quotedIf(needsQuotes, text);
        guarded++;
        return quote(`'${text}`);
      });
      return out.finish();
    },
  };
}

/** A kernel writes the common cells of CSV, a strip of rows at a time. `cellText` gives the others. */
function writeRows(block: Block, plan: Int32Array, delimiter: string, out: TextBuffer, cellText: CellText): void {
  const kernels = csvKernels();
  const { input, output, stop } = kernels;
  const { offsets, count } = block;
  const width = block.fields.length;
  const fits = delimiter === "," && width <= kernels.mostCells;
  if (fits) kernels.plan.set(plan);
  for (let first = 0, rows = 0; first < count; first += Math.max(1, rows)) {
    const near = offsets.subarray(first, first + kernels.offsets.length);
    rows = fits ? lastAtOrBelow(near, near[0] + input.length) : 0;
    if (rows === 0) {
      out.text(`${block.fields.map((_, field) => cellText(first, field)).join(delimiter)}\n`);
      continue;
    }
    kernels.offsets.set(near.subarray(0, rows + 1));
    input.set(block.bytes.subarray(block.rowStart(first), block.rowStart(first + rows)));
    for (let row = 0, field = 0; row < rows; ) {
      out.copy(output, 0, kernels.writeRows(row, field, rows, width));
      row = stop[0];
      field = stop[1];
      if (row < rows) out.text(cellText(first + row, field++));
    }
  }
}

function isFormula(text: string): boolean {
  return FORMULA.test(text) && !HARMLESS.test(text);
}

function quote(text: string): string {
  return `"${text.replaceAll('"', '""')}"`;
}

function quotedIf(pattern: RegExp, text: string): string {
  return pattern.test(text) ? quote(text) : text;
}
