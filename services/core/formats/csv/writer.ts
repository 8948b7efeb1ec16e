import { type FieldType, mainGeometry, type Schema } from "../../columns/schema.js";
import { valueText } from "../../columns/text.js";
import { POINT } from "../../geometry/wkb.js";
import { formatWkt } from "../../geometry/wkt.js";
import type { Block } from "../../rows/block.js";
import type { TextWriter } from "../contract/format.js";
import { TextBuffer } from "../text/buffer.js";
import { CR, LF } from "../text/window.js";
import { QUOTE } from "./record.js";

const COMMA = 0x2c;

/** What a spreadsheet may run as a formula, as OWASP lists it, and the numbers and dashes that only start like one. */
const FORMULA = /^([\t\r]|\s*[=+\-@])/;
const HARMLESS = /^ *([+-](\d[\d.,]*|\.\d+)(e[+-]?\d+)?%?|-+) *$/i;

/** A null is an empty cell, and the empty string is `""`. Unless `raw`, an apostrophe goes before a formula. */
export function csvWriter({ fields }: Schema, raw = false): TextWriter {
  const geometry = mainGeometry(fields);
  const names = fields.map(({ name }) => (!raw && isFormula(name) ? `'${name}` : name));
  let guarded = names.filter((name, field) => name !== fields[field].name).length;
  const isGuarded = fields.map(({ type }) => !raw && (type === "string" || type === "json"));
  return {
    get guarded() {
      return guarded;
    },
    // Other delimiters are quoted in the header, as that is where a reader looks for them.
    header: `${names.map((name) => (/^$|[",;|\t\r\n]/.test(name) ? quote(name) : name)).join(",")}\n`,
    separator: "",
    footer: "",
    encode(block) {
      const out = new TextBuffer(block.bytes.length);
      for (let row = 0; row < block.count; row++) {
        for (let field = 0; field < fields.length; field++) {
          if (field > 0) out.byte(COMMA);
          if (block.isNull(row, field)) {
            // Bare commas would read back as an empty row, which is skipped.
            if (field === geometry && fields.every((_, other) => block.isNull(row, other))) out.ascii('""');
          } else if (isGuarded[field] && holdsFormula(block, row, field)) {
            out.text(quote(`'${block.getString(row, field)}`));
            guarded++;
          } else writeCell(out, block, row, field, fields[field].type);
        }
        out.byte(LF);
      }
      return out.finish();
    },
  };
}

function isFormula(text: string): boolean {
  return FORMULA.test(text) && !HARMLESS.test(text);
}

function holdsFormula(block: Block, row: number, field: number): boolean {
  const first = block.bytes[block.start(row, field)];
  const mayBe = first <= 0x20 || first === 0x2b || first === 0x2d || first === 0x3d || first === 0x40;
  return mayBe && isFormula(block.getString(row, field));
}

function quote(text: string): string {
  return `"${text.replaceAll('"', '""')}"`;
}

function writeCell(out: TextBuffer, block: Block, row: number, field: number, type: FieldType): void {
  if (type === "double") out.double(block.getDouble(row, field));
  else if (type === "int64") out.integer(block.getInt64(row, field));
  else if (type === "string" || type === "json") writeText(out, block, row, field);
  else if (type === "geometry") writeGeometry(out, block.view, block.start(row, field));
  else out.ascii(valueText(block.getValue(row, field), type) || '""');
}

function writeText(out: TextBuffer, block: Block, row: number, field: number): void {
  const { bytes } = block;
  const start = block.start(row, field);
  const end = start + block.length(row, field);
  let needsQuotes = start === end || bytes[start] <= 0x20;
  for (let at = start; at < end; at++) {
    const byte = bytes[at];
    if (byte > COMMA) continue;
    if (byte === QUOTE) {
      out.text(quote(block.getString(row, field)));
      return;
    }
    if (byte === COMMA || byte === LF || byte === CR) needsQuotes = true;
  }
  if (needsQuotes) out.byte(QUOTE);
  out.copy(bytes, start, end);
  if (needsQuotes) out.byte(QUOTE);
}

function writeGeometry(out: TextBuffer, view: DataView, at: number): void {
  if (view.getUint32(at + 1, true) !== POINT || Number.isNaN(view.getFloat64(at + 5, true))) {
    const wkt = formatWkt(view, at);
    out.ascii(wkt.includes(",") ? `"${wkt}"` : wkt);
    return;
  }
  out.ascii("POINT(");
  out.ordinate(view.getFloat64(at + 5, true));
  out.byte(0x20);
  out.ordinate(view.getFloat64(at + 13, true));
  out.byte(0x29);
}
