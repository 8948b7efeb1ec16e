/**
 * The fast path for a file of points: one pass over a row that has no quotes and whose coordinates are plain numbers.
 * It declines any other row, which then takes the general path, so it reports no errors of its own.
 */
import { geometryField } from "../../columns/schema.js";
import { Kind } from "../contract/widen.js";
import { parsed, parseNumber } from "../text/number.js";
import type { RowSink } from "../text/row-sink.js";
import { CR, LF } from "../text/window.js";
import type { Cells } from "./cells.js";
import type { Layout, PairLayout } from "./layout.js";
import { QUOTE } from "./record.js";

export const DECLINED = -1;
const SKIP = 0;
const TEXT = 1;
const INTEGER = 2;
const DOUBLE = 3;
const OTHER = 4;
const ACTIONS: Readonly<Record<string, number>> = { string: TEXT, int64: INTEGER, double: DOUBLE };

/** Nine digits stay in 32-bit arithmetic. */
const POWERS = Float64Array.of(1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9);

export class PlainRows {
  private readonly fields: Int32Array;
  private readonly actions: Int32Array;
  /** The decimal mark of each cell, or -1 where that is the delimiter. */
  private readonly marks: Int32Array;
  private readonly geometry: number;
  private readonly xCell: number;
  private readonly yCell: number;
  private readonly isLonLat: boolean;

  constructor(
    layout: Layout & PairLayout,
    { styles, types, spare }: Cells,
    private readonly delimiter: number,
    private readonly sink: RowSink,
  ) {
    const { builder } = sink;
    const positions = new Map(builder.fields.map(({ name }, field) => [name, field]));
    this.fields = Int32Array.from(layout.names, (name) => positions.get(name) ?? -1);
    this.actions = this.fields.map((field, cell) => {
      if (field >= 0) return ACTIONS[builder.fields[field].type] ?? OTHER;
      if ((types[cell] ?? "string") !== "string" || spare.includes(cell)) return OTHER;
      return cell === layout.x || cell === layout.y ? DOUBLE : SKIP;
    });
    this.marks = Int32Array.from(styles, ({ mark }) => (mark.charCodeAt(0) === delimiter ? -1 : mark.charCodeAt(0)));
    this.geometry = geometryField(builder.fields);
    this.xCell = layout.x;
    this.yCell = layout.y;
    this.isLonLat = layout.crs?.geographic === true;
  }

  /** Whether a row could be accepted at all. */
  get applies(): boolean {
    const { actions, delimiter } = this;
    const isNumeric = (cell: number): boolean => actions[cell] === INTEGER || actions[cell] === DOUBLE;
    return isNumeric(this.xCell) && isNumeric(this.yCell) && !/[\d.-]/.test(String.fromCharCode(delimiter));
  }

  /** Writes the row and returns where the next starts, or `DECLINED`. Only a line feed after `from` bounds it. */
  write(bytes: Buffer, from: number): number {
    const { fields, actions, marks, delimiter } = this;
    const { builder } = this.sink;
    let x = Number.NaN;
    let y = Number.NaN;
    let at = from;
    let byte = delimiter;
    builder.beginRow();
    for (let cell = 0; cell < actions.length; cell++, at++) {
      if (byte !== delimiter) return DECLINED;
      const action = actions[cell];
      const field = fields[cell];
      const start = at;
      byte = bytes[at];
      if (byte === QUOTE) return DECLINED;
      if (action !== INTEGER && action !== DOUBLE) {
        while (byte !== delimiter && (byte > CR || (byte !== LF && byte !== CR))) byte = bytes[++at];
        if (at === start || action === SKIP) continue;
        if (action === OTHER) return DECLINED;
        builder.setBytes(field, bytes, start, at);
        continue;
      }

      const negative = byte === 0x2d;
      if (negative) byte = bytes[++at];
      const first = at;
      let mantissa = 0;
      for (; byte >= 0x30 && byte <= 0x39; byte = bytes[++at]) mantissa = (Math.imul(mantissa, 10) + byte - 0x30) | 0;
      const whole = at - first;
      let decimals = 0;
      if (byte === marks[cell] && action === DOUBLE) {
        for (byte = bytes[++at]; byte >= 0x30 && byte <= 0x39; byte = bytes[++at], decimals++) {
          mantissa = (Math.imul(mantissa, 10) + byte - 0x30) | 0;
        }
      }
      if (at === start) continue;
      let value: number;
      if (whole > 0 && whole + decimals <= 9 && (whole === 1 || bytes[first] !== 0x30)) {
        value = mantissa / POWERS[decimals];
        if (negative) value = -value;
      } else {
        const kind = parseNumber(bytes, start, at);
        value = parsed[0];
        if (kind === Kind.Text || Math.abs(value) > Number.MAX_SAFE_INTEGER) return DECLINED;
      }
      if (cell === this.xCell) x = value;
      else if (cell === this.yCell) y = value;
      if (action === INTEGER) builder.setInt64(field, value);
      else if (field >= 0) builder.setDouble(field, value);
    }
    if (byte === CR && bytes[at] === LF) at++;
    else if (byte !== LF) return DECLINED;
    if (Number.isNaN(x) || Number.isNaN(y)) return DECLINED;
    if (this.isLonLat && (Math.abs(x) > 360 || Math.abs(y) > 90)) return DECLINED;
    if (this.geometry >= 0) builder.setPoint(this.geometry, x, y);
    this.sink.endRow();
    return at;
  }
}
