/**
 * Rows of a format whose columns have declared types that its values may break: text in an SQLite integer column, an
 * unsigned integer past 2^63, a date that is none. Each value arrives with the type that it really has, and a column
 * that cannot hold it exactly is widened as it would be in a text file.
 */
import { timestampOf } from "../../columns/calendar.js";
import { type Field, type FieldType, GEOMETRY, narrowInteger, type Value } from "../../columns/schema.js";
import { forEachSequence, GeometryError } from "../../geometry/wkb.js";
import { isMissingMark } from "../../written/missing.js";
import { parseTime } from "../../written/times.js";
import { FieldsTooNarrow, RecordError, type Scan } from "../contract/format.js";
import { MAX_CELL_BYTES, MAX_COLUMNS, MAX_VERTICES } from "../contract/limits.js";
import { Kind, mergeFields } from "../contract/widen.js";
import { columnsOf, type Layout } from "../geometry-columns/layout.js";
import { RowGeometry } from "../geometry-columns/row-geometry.js";
import type { Given } from "../text/column-types.js";
import { parsed, parsedInteger, parseNumber } from "../text/number.js";
import type { RowSink } from "../text/row-sink.js";
import { BadRecord } from "../text/window.js";
import { BadValue, textOf } from "./typed-values.js";

/** What the reading options ask of the rows. */
export interface Asked {
  readonly types: ReadonlyMap<string, Given>;
  readonly nulls?: ReadonlySet<string>;
  /** Where columns make the geometry, in place of the file's own. The layout counts columns as `titles` has them. */
  readonly geometry?: { readonly layout: Layout; readonly titles: readonly string[] };
  /** Hears the texts of each row, by column. */
  readonly keep?: (texts: ReadonlyMap<string, string>) => void;
}

function isExactDouble(value: NonNullable<Value>): boolean {
  return typeof value !== "bigint" || BigInt(Number(value)) === value;
}

function widerType(held: FieldType, type: FieldType, value: NonNullable<Value>): FieldType {
  const [merged] = mergeFields([{ name: "", type: held }], [{ name: "", type }]);
  return merged.type === "double" && !isExactDouble(value) ? "string" : merged.type;
}

export class TypedRows {
  /** The scan's fields, which grow when there is no sink. */
  readonly fields: Field[];
  /** The file's columns, and the place of each among the fields or -1. */
  private readonly columns: Field[];
  private readonly targets: number[];
  private readonly byName: Map<string, number>;
  private readonly geometry: number;
  /** Which of the fields have held an integer that a double would round. */
  private readonly long = new Set<number>();
  private readonly isAsked: boolean;
  /** The columns that make the geometry, and what this row has in them. */
  private readonly sources: ReadonlySet<string>;
  private readonly texts = new Map<string, string>();
  private readonly shapes?: RowGeometry;

  constructor(
    columns: readonly Field[],
    readonly scan: Scan,
    private readonly asked: Asked,
    private readonly sink: RowSink | null,
  ) {
    const places = new Map(scan.fields.map(({ name }, i) => [name, i]));
    const { layout, titles = [] } = asked.geometry ?? {};
    this.fields = [...scan.fields];
    this.columns = [...columns];
    this.byName = new Map(columns.map(({ name }, i) => [name, i]));
    this.targets = columns.map(({ name }) => (this.isReplaced(name) ? -1 : (places.get(name) ?? -1)));
    this.geometry = places.get(layout ? GEOMETRY : columns[columns.length - 1].name) ?? -1;
    this.isAsked = asked.types.size > 0 || Boolean(asked.nulls ?? layout ?? asked.keep);
    this.sources = new Set(layout && layout.kind !== "none" ? columnsOf(layout).map((i) => titles[i]) : []);
    this.shapes = layout && new RowGeometry(layout, { text: (i) => this.texts.get(titles[i]) ?? "" });
  }

  /** The number of a column that a row names, in a format that does not list them first. */
  column(title: string): number {
    const name = title === GEOMETRY ? "geometry_property" : title || "column";
    const known = this.byName.get(name);
    if (known !== undefined) return known;
    if (this.columns.length > MAX_COLUMNS) throw new BadValue(`there are more than ${MAX_COLUMNS} columns`);
    let field = this.fields.findIndex((one) => one.name === name);
    if (field < 0 && !this.isReplaced(name)) {
      if (this.sink) throw new FieldsTooNarrow();
      field = this.fields.push({ name, type: "null" }) - 1;
    }
    this.targets.push(this.isReplaced(name) ? -1 : field);
    this.byName.set(name, this.columns.length);
    return this.columns.push({ name, type: "null" }) - 1;
  }

  begin(): void {
    this.scan.progress.places++;
    this.sink?.builder.beginRow();
    if (this.isAsked) this.texts.clear();
  }

  end(): void {
    if (this.shapes) this.write(this.geometry, "geometry", this.shapes.wkb());
    this.asked.keep?.(this.texts);
    this.sink?.endRow();
  }

  /** Reports the row that was begun as bad, if that is what the error means. */
  fail(error: unknown): void {
    if (!(error instanceof BadValue || error instanceof GeometryError || error instanceof BadRecord)) throw error;
    const bad = new RecordError("feature", this.scan.progress.places, error.message);
    if (!this.scan.reject) throw bad;
    if (this.sink) this.scan.reject(bad, "");
  }

  /** `text` is how the file spelled the value, for a column that has become text. */
  set(column: number, type: FieldType, value: Value, text?: string): void {
    if (value === null) return;
    const field = this.targets[column];
    if (this.isAsked) {
      const { name } = this.columns[column];
      const written = text ?? textOf(type, value);
      if (this.asked.nulls?.has(written.trim())) return;
      if (this.asked.keep || this.sources.has(name)) this.texts.set(name, written.trim());
      const given = this.asked.types.get(name);
      if (given) {
        this.write(field, given.type, given.read(written));
        return;
      }
    }
    const held = this.fields[field]?.type;
    const isMark = type === "string" && held !== "string" && held !== "json" && isMissingMark(String(value).trim());
    if (isMark) this.scan.notes?.missing(this.columns[column].name, String(value).trim());
    else this.write(field, type, value, text);
  }

  /** Sets text whose type nothing declares, as a cell of CSV is read. */
  setUntyped(column: number, text: string): void {
    const bytes = Buffer.from(text.length < 64 ? text.trim() : "?");
    if (bytes.length === 0) return;
    const kind = parseNumber(bytes, 0, bytes.length);
    if (kind === Kind.Double) this.set(column, "double", parsed[0], text);
    else if (kind !== Kind.Text) this.set(column, "int64", parsedInteger(bytes, 0, bytes.length), text);
    else if (/^(true|false)$/i.test(text)) this.set(column, "boolean", text.length === 4, text);
    else this.set(column, "string", text);
  }

  /** Whether the geometry takes the column's place. */
  private isReplaced(name: string): boolean {
    const { layout, titles = [] } = this.asked.geometry ?? {};
    return layout?.kind === "cell" && titles[layout.column] === name;
  }

  private write(field: number, type: FieldType, value: Value, text?: string): void {
    if (field < 0 || value === null) return;
    const held = this.fields[field].type;
    if (!this.sink) {
      if (!isExactDouble(value)) this.long.add(field);
      const merged = held === type ? held : widerType(held, type, value);
      const wider = merged === "double" && this.long.has(field) ? "string" : merged;
      if (wider !== held) this.fields[field] = { ...this.fields[field], type: wider };
      return;
    }
    const { builder } = this.sink;
    const isInteger = type === "int32" || type === "int64";
    if (held === type || (held === "int64" && isInteger)) builder.setValue(field, value);
    else if (held === "double" && (type === "float" || (isInteger && isExactDouble(value)))) {
      builder.setValue(field, value);
    } else if (held === "string" && type !== "json") builder.setString(field, text ?? textOf(type, value));
    else if (held === "json") {
      const bare =
        isInteger || type === "boolean" || ((type === "double" || type === "float") && Number.isFinite(value));
      builder.setString(field, bare ? String(value) : JSON.stringify(text ?? textOf(type, value)));
    } else throw new FieldsTooNarrow();
  }

  setInteger(column: number, value: bigint): void {
    if (BigInt.asIntN(64, value) === value) this.set(column, "int64", narrowInteger(value));
    else this.set(column, "string", String(value));
  }

  setBytes(column: number, bytes: Uint8Array): void {
    if (bytes.length > MAX_CELL_BYTES)
      throw new BadValue(`a value is longer than the limit of ${MAX_CELL_BYTES} bytes`);
    this.set(column, "bytes", bytes);
  }

  /** Sets text from a column that is declared to hold dates, times or JSON. Text that is no such thing stays text. */
  setText(column: number, declared: FieldType, text: string): void {
    if (declared === "date" || declared === "timestamp") {
      if (text === "") return;
      const time = /^\d{4}\D/.test(text) ? parseTime(text) : undefined;
      if (typeof time !== "object") this.set(column, "string", text);
      else if (declared === "timestamp") this.set(column, declared, timestampOf(time.days, time.micros), text);
      else if (time.micros === 0) this.set(column, declared, time.days, text);
      else this.set(column, "string", text);
    } else if (declared === "json" && isJson(text)) this.set(column, "json", text.replace(/[\r\n]\s*/g, ""));
    else this.set(column, "string", text);
  }

  /** Takes canonical WKB. */
  setGeometry(wkb: Uint8Array | null): void {
    if (wkb && wkb.length > MAX_VERTICES * 16) {
      let vertices = 0;
      forEachSequence(new DataView(wkb.buffer, wkb.byteOffset, wkb.length), 0, (_, count) => {
        vertices += count;
      });
      if (vertices > MAX_VERTICES)
        throw new BadValue(`the geometry has more than the limit of ${MAX_VERTICES} vertices`);
    }
    if (!this.shapes) this.write(this.geometry, "geometry", wkb);
  }
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
