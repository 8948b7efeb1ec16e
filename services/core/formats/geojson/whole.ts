/** A JSON file that is held whole, as TopoJSON and Esri's JSON must be. A value is parsed only when it is asked for. */
import { isUtf8 } from "node:buffer";
import type { FieldType } from "../../columns/schema.js";
import { GeoshardError } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import { MAX_RECORD_BYTES } from "../contract/limits.js";
import { Kind } from "../contract/widen.js";
import type { WriteRow } from "../records/document.js";
import type { TypedRows } from "../records/typed-rows.js";
import { parsed, parsedInteger } from "../text/number.js";
import { BadRecord, INCOMPLETE, lineAt, NOT_UTF8, textStart } from "../text/window.js";
import { Feature } from "./feature.js";
import { CLOSE_ARRAY, COMMA, isText, Members, OPEN_ARRAY, parseJson, skipSpace, unexpected, valueEnd } from "./json.js";

const ROWS_AT_ONCE = 1000;

/** Its methods throw `BadRecord`. */
export class JsonValue {
  constructor(
    readonly bytes: Buffer,
    readonly start: number,
    readonly end: number,
  ) {}

  parse(): unknown {
    return parseJson(this.bytes, this.start, this.end);
  }

  /** Those that are not null. */
  members(): Map<string, JsonValue> {
    const { bytes } = this;
    const members = new Members();
    const end = members.scan(bytes, this.start, this.end);
    if (end === INCOMPLETE) throw new BadRecord("the JSON ends too soon. Is the file cut short?", this.end);
    if (skipSpace(bytes, end, this.end) < this.end) throw unexpected(bytes, end, "its end");
    const { keys, starts, ends } = members;
    return new Map(
      keys.flatMap((key, i) =>
        isText(bytes, starts[i], ends[i], "null") ? [] : [[key, new JsonValue(bytes, starts[i], ends[i])]],
      ),
    );
  }

  *elements(): Generator<JsonValue> {
    const { bytes, end } = this;
    if (bytes[this.start] !== OPEN_ARRAY) throw unexpected(bytes, this.start, "an array");
    for (let at = skipSpace(bytes, this.start + 1, end); bytes[at] !== CLOSE_ARRAY; ) {
      const stop = at < end ? valueEnd(bytes, at, end) : INCOMPLETE;
      if (stop === INCOMPLETE) throw new BadRecord("the brackets of an array do not match.", at);
      yield new JsonValue(bytes, at, stop);
      at = skipSpace(bytes, stop, end);
      if (bytes[at] === COMMA) at = skipSpace(bytes, at + 1, end);
      else if (bytes[at] !== CLOSE_ARRAY) throw unexpected(bytes, at, 'a comma or "]"');
    }
  }
}

/** Words a fault in the syntax with its line. */
async function withLine(source: ByteSource, error: unknown): Promise<unknown> {
  if (!(error instanceof BadRecord)) return error;
  return new GeoshardError("bad-input", `${source.name} line ${await lineAt(source, error.at ?? 0)}: ${error.message}`);
}

/** Gives `open` the members of the top object. */
export async function openWhole<T>(source: ByteSource, open: (top: Map<string, JsonValue>) => Promise<T>): Promise<T> {
  if (source.size > MAX_RECORD_BYTES) {
    const advice = "Convert it to GeoJSON or GeoPackage with ogr2ogr.";
    throw new GeoshardError(
      "bad-input",
      `${source.name} is over ${MAX_RECORD_BYTES >> 20} MiB, the limit for its format. ${advice}`,
    );
  }
  const bytes = await source.read(0, source.size);
  try {
    if (!isUtf8(bytes)) {
      const at = Buffer.byteLength(bytes.toString().split("\ufffd", 1)[0]);
      throw new BadRecord(`${NOT_UTF8}. Name the encoding with --encoding.`, at);
    }
    return await open(
      new JsonValue(bytes, skipSpace(bytes, await textStart(source), bytes.length), bytes.length).members(),
    );
  } catch (error) {
    throw await withLine(source, error);
  }
}

/** A row for each value, some at a time. */
export async function* rowsOf(
  source: ByteSource,
  values: Iterable<JsonValue>,
  write: (members: Map<string, JsonValue>, rows: TypedRows) => void,
): AsyncGenerator<WriteRow[]> {
  const some: WriteRow[] = [];
  try {
    for (const value of values)
      if (some.push((rows) => write(value.members(), rows)) === ROWS_AT_ONCE) yield some.splice(0);
  } catch (error) {
    throw await withLine(source, error);
  }
  yield some;
}

const record = new Feature({ isRecords: true });

/** Sets a column for each member of an object. `special` may set one itself, and then returns true. */
export function writeMembers(
  { bytes, start, end }: JsonValue,
  rows: TypedRows,
  special: (name: string, text: string) => boolean,
): void {
  if (record.scan(bytes, start, end) === INCOMPLETE)
    throw new BadRecord("the brackets of an object do not match.", start);
  for (let value = 0; value < record.count; value++) {
    const text = record.text(value);
    const kind = record.kind(value, false);
    if (kind !== Kind.Null && special(record.names[value], text)) continue;
    const column = rows.column(record.names[value]);
    const type: FieldType = kind === Kind.Nested ? "json" : "string";
    if (kind === Kind.Double) rows.set(column, "double", parsed[0], text);
    else if (kind === Kind.Boolean) rows.set(column, "boolean", text === "true");
    else if (kind >= Kind.Text) rows.set(column, type, text);
    else if (kind !== Kind.Null)
      rows.set(column, "int64", parsedInteger(bytes, record.starts[value], record.ends[value]));
  }
}
