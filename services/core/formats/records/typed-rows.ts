/**
 * Rows of a format whose columns have declared types that its values may break: text in an SQLite integer column, an
 * unsigned integer past 2^63, a date that is none. Each value arrives with the type that it really has, and a column
 * that cannot hold it exactly is widened as it would be in a text file.
 */
import { isUtf8 } from "node:buffer";
import { DAY, dayOf, parseTime, timeOfDay, timestampOf } from "../../columns/calendar.js";
import { type Field, type FieldType, GEOMETRY, narrowInteger, type Value } from "../../columns/schema.js";
import { forEachSequence, GeometryError } from "../../geometry/wkb.js";
import type { Block } from "../../rows/block.js";
import { FieldsTooNarrow, type FileReader, RecordError, type Scan } from "../contract/format.js";
import { MAX_CELL_BYTES, MAX_VERTICES } from "../contract/limits.js";
import { mergeFields } from "../contract/widen.js";
import { RowSink, runWalk, type Walk } from "../text/row-sink.js";

/** A record holds at most a geometry of the most vertices, with Z and M, and a cell of the greatest size. */
export const MAX_FEATURE_BYTES: number = MAX_VERTICES * 32 + MAX_CELL_BYTES;

/** Spoils one row and no other. The message is the cause alone. */
export class BadValue extends Error {}

/** Gives each column a name of its own, and adds the geometry column. */
export function tableFields(columns: readonly Field[], geometry = GEOMETRY): Field[] {
  const given = new Set(columns.map(({ name }) => name));
  const taken = new Set([geometry]);
  const suffixes = new Map<string, number>();
  const fields = columns.map(({ name: wanted, type }, i): Field => {
    const stem = wanted || `column_${i + 1}`;
    let name = stem;
    while (taken.has(name) || (name !== wanted && given.has(name))) {
      suffixes.set(stem, (suffixes.get(stem) ?? 1) + 1);
      name = `${stem}_${suffixes.get(stem)}`;
    }
    taken.add(name);
    return { name, type };
  });
  return [...fields, { name: geometry, type: "geometry" }];
}

export function utf8Text(bytes: Buffer, start = 0, end = bytes.length): string {
  if (end - start > MAX_CELL_BYTES) throw new BadValue(`a value is longer than the limit of ${MAX_CELL_BYTES} bytes`);
  const text = bytes.toString("utf8", start, end);
  if (text.includes("\ufffd") && !isUtf8(bytes.subarray(start, end))) throw new BadValue("a text is not valid UTF-8");
  return text;
}

/** ISO 8601 in UTC. */
export function timeText(type: "date" | "timestamp", value: number | bigint): string {
  const day = new Date(((type === "date" ? Number(value) : dayOf(value)) * DAY) / 1000);
  if (Number.isNaN(day.getTime())) throw new BadValue("a date is out of range");
  const date = day.toISOString().slice(0, -14);
  if (type === "date") return date;
  const micros = timeOfDay(value);
  const fraction = `.${String(micros % 1e6).padStart(6, "0")}`.replace(/\.?(000)+$/, "");
  return `${date}T${new Date(Math.floor(micros / 1000)).toISOString().slice(11, 19)}${fraction}Z`;
}

function textOf(type: FieldType, value: NonNullable<Value>): string {
  if (typeof value === "object") return Buffer.from(value).toString("hex");
  const isTime = type === "date" || type === "timestamp";
  return isTime && (typeof value === "number" || typeof value === "bigint") ? timeText(type, value) : String(value);
}

function isExactDouble(value: NonNullable<Value>): boolean {
  return typeof value !== "bigint" || BigInt(Number(value)) === value;
}

function widerType(held: FieldType, type: FieldType, value: NonNullable<Value>): FieldType {
  const [merged] = mergeFields([{ name: "", type: held }], [{ name: "", type }]);
  return merged.type === "double" && !isExactDouble(value) ? "string" : merged.type;
}

export class TypedRows {
  /** The type of each of the scan's fields, which grows when there is no sink. */
  readonly types: FieldType[];
  /** For each of the file's columns, its place among the scan's fields or -1. */
  private readonly targets: number[];
  /** Which of the scan's fields have held an integer that a double would round. */
  private readonly long = new Set<number>();

  constructor(
    columns: readonly Field[],
    readonly scan: Scan,
    private readonly sink: RowSink | null,
  ) {
    const places = new Map(scan.fields.map(({ name }, i) => [name, i]));
    this.targets = columns.map(({ name }) => places.get(name) ?? -1);
    this.types = scan.fields.map(({ type }) => type);
  }

  begin(): void {
    this.scan.progress.places++;
    this.sink?.builder.beginRow();
  }

  end(): void {
    this.sink?.endRow();
  }

  /** Reports the row that was begun as bad, if that is what the error means. */
  fail(error: unknown): void {
    if (!(error instanceof BadValue || error instanceof GeometryError)) throw error;
    const bad = new RecordError("feature", this.scan.progress.places, error.message);
    if (!this.scan.reject) throw bad;
    if (this.sink) this.scan.reject(bad, "");
  }

  /** `text` is how the file spelled the value, for a column that has become text. */
  set(column: number, type: FieldType, value: Value, text?: string): void {
    const field = this.targets[column];
    if (field < 0 || value === null) return;
    const held = this.types[field];
    if (!this.sink) {
      if (!isExactDouble(value)) this.long.add(field);
      const wider = held === type ? held : widerType(held, type, value);
      this.types[field] = wider === "double" && this.long.has(field) ? "string" : wider;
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
      if (time && declared === "timestamp") this.set(column, declared, timestampOf(time.days, time.micros), text);
      else if (time?.micros === 0) this.set(column, declared, time.days, text);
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
    this.set(this.targets.length - 1, "geometry", wkb);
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

/** Both passes of a reader from one walk. `columns` come from `tableFields`. */
export function typedPasses(
  columns: readonly Field[],
  walk: (rows: TypedRows) => Walk,
): Pick<FileReader, "read" | "widen"> {
  return {
    read(scan): AsyncIterable<Block> {
      const sink = new RowSink(scan);
      return sink.blocks(walk(new TypedRows(columns, scan, sink)));
    },
    async widen(scan): Promise<Field[]> {
      const rows = new TypedRows(columns, scan, null);
      await runWalk(walk(rows));
      return scan.fields.map((field, i) => ({ ...field, type: rows.types[i] }));
    },
  };
}

/** Cuts `units` records or subtrees, which take `size` bytes in all, into runs of about `bytes`. */
export function evenSplits(units: number, size: number, bytes: number): ReturnType<FileReader["splits"]> {
  const count = Math.max(1, Math.min(units, Math.ceil(size / bytes)));
  const border = (i: number): number => Math.round((units * i) / count);
  return Array.from({ length: count }, (_, i) => ({ start: border(i), end: border(i + 1), exact: true }));
}
