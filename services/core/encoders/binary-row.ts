import type { Geometry } from "wkx";
import type { Field, FieldType } from "../columns/schema.js";
import { usageError } from "../errors.js";
import { isNullAt, type RowAt, slotOf } from "../rows/nested.js";
import type { Serializers } from "../serializers/registry.js";
import { decodeField } from "./decode.js";
import { writeFixed } from "./encode.js";

/** One encoded row. A getter or a setter touches only its own field, and refuses a field of another type. */
export class BinaryRow {
  readonly numFields: number;
  readonly bytes: Uint8Array;
  private readonly fields: readonly Field[];
  private readonly serializers: Serializers;
  private readonly at: RowAt;

  /** @internal */
  constructor(fields: readonly Field[], bytes: Buffer, serializers: Serializers) {
    this.numFields = fields.length;
    this.bytes = bytes;
    this.fields = fields;
    this.serializers = serializers;
    this.at = {
      bytes,
      view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length),
      start: 0,
      count: fields.length,
    };
  }

  isNull(i: number): boolean {
    this.field(i);
    return isNullAt(this.at, i);
  }

  /** A field of any type. */
  get(i: number): unknown {
    return decodeField(this.at, i, this.field(i), this.serializers);
  }

  getBoolean(i: number): boolean | null {
    return this.typed(i, "boolean");
  }

  getInt32(i: number): number | null {
    return this.typed(i, "int32");
  }

  getInt64(i: number): bigint | null {
    return this.typed(i, "int64");
  }

  getFloat(i: number): number | null {
    return this.typed(i, "float");
  }

  getDouble(i: number): number | null {
    return this.typed(i, "double");
  }

  getDate(i: number): Date | null {
    return this.typed(i, "date");
  }

  getTimestamp(i: number): Date | null {
    return this.typed(i, "timestamp");
  }

  getString(i: number): string | null {
    return this.typed(i, "string");
  }

  getBytes(i: number): Uint8Array | null {
    return this.typed(i, "bytes");
  }

  getGeometry(i: number): Geometry | null {
    return this.typed(i, "geometry");
  }

  setBoolean(i: number, value: boolean): void {
    this.set(i, "boolean", value);
  }

  setInt32(i: number, value: number): void {
    this.set(i, "int32", value);
  }

  setInt64(i: number, value: bigint): void {
    this.set(i, "int64", value);
  }

  setFloat(i: number, value: number): void {
    this.set(i, "float", value);
  }

  setDouble(i: number, value: number): void {
    this.set(i, "double", value);
  }

  setDate(i: number, value: Date): void {
    this.set(i, "date", value);
  }

  setTimestamp(i: number, value: Date): void {
    this.set(i, "timestamp", value);
  }

  setNull(i: number): void {
    this.field(i);
    this.bytes[i >>> 3] |= 1 << (i & 7);
  }

  private typed<T>(i: number, type: FieldType): T | null {
    return decodeField(this.at, i, this.field(i, type), this.serializers) as T | null;
  }

  private set(i: number, type: FieldType, value: unknown): void {
    writeFixed(this.at.view, slotOf(this.at, i), this.field(i, type).type, value);
    this.bytes[i >>> 3] &= ~(1 << (i & 7));
  }

  private field(i: number, type?: FieldType): Field {
    const field = this.fields[i];
    if (!field) throw usageError(`There is no field ${i} in a row of ${this.numFields}.`);
    if (type && field.type !== type) throw usageError(`Field ${i} ("${field.name}") is ${field.type}, not ${type}.`);
    return field;
  }
}
