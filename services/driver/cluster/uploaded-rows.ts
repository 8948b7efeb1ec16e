import { intervalBytes } from "../../core/columns/interval.js";
import { type Crs, type Field, isNested, narrowInteger, type Value } from "../../core/columns/schema.js";
import { crsOfDefinition, crsOfName } from "../../core/crs/names.js";
import { GeoshardError, messageOf, usageError } from "../../core/errors.js";
import { blocksFooter } from "../../core/formats/blocks/blocks.js";
import { parseInterval } from "../../core/functions/typing/interval-input.js";
import { canonicalWkb } from "../../core/geometry/wkb.js";
import { parseWkt } from "../../core/geometry/wkt.js";
import { BlockBuilder } from "../../core/rows/builder.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { decodeFields } from "../../core/rpc/wire.js";

/** Turns rows of plain protobuf values into a file of blocks. */
export class UploadedRows {
  private readonly fields: Field[];
  private readonly crs: string;
  private readonly builder: BlockBuilder;
  private readonly lengths: number[] = [];
  private count = 0;

  constructor({ fields, crs }: wire.Schema) {
    this.fields = decodeFields(fields).map(uploadedField);
    this.crs = crs?.definition || crs?.name || "";
    this.builder = new BlockBuilder(this.fields);
    const odd = this.fields.find(({ type }) => type === "null" || type === "opaque" || isNested(type));
    if (odd)
      throw usageError(
        `The field "${odd.name}" needs a type that is not null, nested or opaque. Send nested values as JSON.`,
      );
    if (new Set(fields.map(({ name }) => name)).size < fields.length)
      throw usageError("Two fields of the schema have one name.");
  }

  *add(rows: readonly wire.Row[]): Generator<Uint8Array> {
    const { builder, fields } = this;
    for (const { values } of rows) {
      this.count++;
      if (values.length !== fields.length) throw this.bad(`it has ${values.length} values for ${fields.length} fields`);
      builder.beginRow();
      for (const [i, field] of fields.entries()) {
        try {
          builder.setValue(i, engineValue(values[i], field, this.crs));
        } catch (error) {
          throw this.bad(`in "${field.name}", ${messageOf(error)}`);
        }
      }
      builder.endRow(0);
      if (builder.isFull) yield this.flush();
    }
  }

  /** The last block goes out even if it is empty, since a block at the start is what marks the format. */
  *finish(): Generator<Uint8Array> {
    yield this.flush();
    yield blocksFooter({ fields: this.fields, lengths: this.lengths, crs: this.crs });
  }

  private flush(): Uint8Array {
    const { bytes } = this.builder.finish();
    this.lengths.push(bytes.length);
    return bytes;
  }

  private bad(cause: string): GeoshardError {
    return new GeoshardError("bad-input", `Row ${this.count} of the upload: ${cause}.`);
  }
}

/** A client gives a system by its name or its definition, and the rest of it is looked up. */
function uploadedField({ name, type, bigint, crs }: Field): Field {
  const known = (given: Crs): Crs => crsOfDefinition(given.definition) ?? crsOfName(given.name || given.definition);
  const hasOwnCrs = type === "geometry" && crs !== undefined;
  return { name, type, ...(bigint && { bigint }), ...(hasOwnCrs && { crs: crs && known(crs) }) };
}

function engineValue({ boolean, integer, number, text, binary }: wire.Value, field: Field, crs: string): Value {
  const { type, crs: own } = field;
  if ((boolean ?? integer ?? number ?? text ?? binary) === undefined) return null;
  const whole = integer === undefined ? undefined : narrowInteger(BigInt(integer));
  if (type === "geometry" && (binary ?? text) !== undefined) {
    const { wkb, srid } = binary ? canonicalWkb(binary) : parseWkt(text ?? "");
    const [owner, system] = own === undefined ? ["schema", crs] : ["field", own?.name];
    if (srid !== 0 && system !== `EPSG:${srid}`)
      throw new Error(`the SRID is ${srid}, so the ${owner}'s crs must be EPSG:${srid}`);
    return wkb;
  }
  if (type === "interval" && text !== undefined) return intervalBytes(parseInterval(text));
  if (type === "json" && text !== undefined) JSON.parse(text);
  const fitting: Partial<Record<typeof type, Value | undefined>> = {
    boolean,
    int64: whole,
    timestamp: whole,
    string: text,
    json: text,
    bytes: binary,
  };
  const small = typeof whole === "number" ? whole : undefined;
  if (type === "int32" || type === "date")
    fitting[type] = small !== undefined && (small | 0) === small ? small : undefined;
  if (type === "double" || type === "float") fitting[type] = number ?? small;
  const value = fitting[type];
  if (value === undefined) throw new Error(`the value does not fit the type ${type}`);
  return value;
}
