import type { Value } from "../../columns/schema.js";
import { isMissingMark, LONGEST_MARK } from "../../written/missing.js";
import { Kind } from "../contract/widen.js";
import { type Axis, coordinateOf, notCoordinate } from "../geometry-columns/coordinates.js";
import type { Layout } from "../geometry-columns/layout.js";
import { ANY_DECIMAL, type Given } from "../text/column-types.js";
import { parsed, parsedInteger, parseNumber } from "../text/number.js";
import { type NumberStyle, withPoint } from "./decimals.js";
import { type CsvRecord, isPadding } from "./record.js";

const POINT_STYLE: NumberStyle = { mark: ".", grouped: false };

/** The first byte of the typographic minus, U+2212. */
const MINUS_SIGN_LEAD = 0xe2;

/** Reads cells as values, each by the number style and the given type of its column. */
export class Cells {
  private readonly isPlain: readonly boolean[];
  /** The last number of another style, rewritten with a decimal point. */
  private readonly rewritten = Buffer.alloc(64);
  private rewrittenEnd = 0;

  constructor(
    readonly layout: Layout,
    readonly styles: readonly NumberStyle[],
    readonly types: readonly (Given | undefined)[],
    /** The cells that only trailing delimiters make. They are not columns unless a value turns up in them. */
    readonly spare: readonly number[],
  ) {
    this.isPlain = styles.map(({ mark, grouped }) => mark === "." && !grouped);
  }

  /** The kind of a cell, whatever its quotes and padding. A number or a boolean is left in `parsed`. */
  kind(record: CsvRecord, cell: number): number {
    const { bytes } = record;
    let start = record.starts[cell];
    let end = record.ends[cell];
    while (start < end && isPadding(bytes[start])) start++;
    if (start === end) return Kind.Null;
    while (isPadding(bytes[end - 1])) end--;
    const kind = this.valueKind(bytes, start, end, cell);
    const mayBeMark = kind === Kind.Text && end - start <= LONGEST_MARK;
    return mayBeMark && isMissingMark(bytes.toString("utf8", start, end)) ? Kind.Missing : kind;
  }

  private valueKind(bytes: Buffer, start: number, end: number, cell: number): number {
    this.rewrittenEnd = 0;
    if (bytes[start] <= 0x39 || bytes[start] === MINUS_SIGN_LEAD) {
      if (this.isPlain[cell] && bytes[start] <= 0x39) return parseNumber(bytes, start, end);
      if (end - start >= this.rewritten.length) return Kind.Text;
      this.rewrittenEnd = this.rewritten.write(withPoint(bytes.toString("utf8", start, end), this.styles[cell]));
      return this.rewrittenEnd === 0 ? Kind.Text : parseNumber(this.rewritten, 0, this.rewrittenEnd);
    }
    const isTrue = isWord(bytes, start, end, "true");
    parsed[0] = isTrue ? 1 : 0;
    return isTrue || isWord(bytes, start, end, "false") ? Kind.Boolean : Kind.Text;
  }

  /** The exact value of the cell that `kind` has just found to be an integer. */
  integer(record: CsvRecord, cell: number): number | bigint {
    if (this.rewrittenEnd > 0) return parsedInteger(this.rewritten, 0, this.rewrittenEnd);
    return parsedInteger(record.bytes, record.starts[cell], record.ends[cell]);
  }

  given(record: CsvRecord, cell: number, { type, read }: Given): Value {
    const written = record.text(cell);
    return read(
      type === "int64" || type === "double" ? withPoint(written.trim(), this.styles[cell]) : written,
      written,
    );
  }

  /** NaN for an empty cell. `+12.5`, `007.5` and `73.9 W` are text as columns, but are still coordinates. */
  coordinate(record: CsvRecord, cell: number, axis: Axis): number {
    const kind = this.kind(record, cell);
    if (kind === Kind.Null) return Number.NaN;
    if (kind > Kind.Boolean && kind < Kind.Text) return parsed[0];
    const written = record.text(cell).trim();
    const isDegrees = axis !== "z" && this.layout.crs?.geographic;
    const text = isDegrees ? withPoint(written.replace(",", "."), POINT_STYLE) : withPoint(written, this.styles[cell]);
    if (ANY_DECIMAL.test(text) && Number.isFinite(Number(text))) return Number(text);
    const name = this.layout.names[cell];
    const value = ANY_DECIMAL.test(written) ? undefined : coordinateOf(written, name, axis);
    if (value === undefined) throw notCoordinate(written, name, this.styles[cell].mark);
    return value;
  }
}

function isWord(bytes: Buffer, start: number, end: number, word: string): boolean {
  if (end - start !== word.length) return false;
  for (let i = 0; i < word.length; i++) if ((bytes[start + i] | 0x20) !== word.charCodeAt(i)) return false;
  return true;
}
