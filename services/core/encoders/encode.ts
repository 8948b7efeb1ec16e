/** From a program's values to encoded rows. A value that its field cannot hold exactly is an error, never a guess. */

import { intervalBytes } from "../columns/interval.js";
import { type Field, type FieldType, isVariable } from "../columns/schema.js";
import { GeoshardError, messageOf } from "../errors.js";
import { GeometryError } from "../geometry/wkb.js";
import { bitmapBytes } from "../rows/block.js";
import { fromGeometry } from "../serializers/geometry.js";
import type { Serializers } from "../serializers/registry.js";
import { DAY_MS } from "./decode.js";
import { intervalOf, isInterval } from "./interval-value.js";

class Misfit extends GeoshardError {
  private path = "";

  constructor(private readonly problem: string) {
    super("usage", `A value does not fit its encoder: ${problem}.`);
  }

  inside(step: string): this {
    this.path = step + this.path;
    this.message = `A value does not fit its encoder at ${this.path.replace(/^\./, "")}: ${this.problem}.`;
    return this;
  }
}

function misfit(type: string, value: unknown): Misfit {
  const shown =
    typeof value === "string"
      ? JSON.stringify(value.slice(0, 40))
      : value instanceof Object
        ? `a ${value.constructor?.name}`
        : String(value);
  return new Misfit(`expected ${type}, got ${shown}`);
}

/** Writes a fixed-width value into its slot. */
export function writeFixed(view: DataView, slot: number, type: FieldType, value: unknown): void {
  const time = value instanceof Date ? value.getTime() : Number.NaN;
  const integer =
    type === "timestamp"
      ? Number.isNaN(time)
        ? null
        : BigInt(time) * 1000n
      : type === "int64" && Number.isSafeInteger(value)
        ? BigInt(Number(value))
        : value;
  if (type === "double" && typeof value === "number") view.setFloat64(slot, value, true);
  else if (type === "float" && typeof value === "number") view.setFloat32(slot, value, true);
  else if (type === "int32" && typeof value === "number" && (value | 0) === value) view.setInt32(slot, value, true);
  else if (type === "boolean" && typeof value === "boolean") view.setInt32(slot, Number(value), true);
  else if (type === "date" && !Number.isNaN(time)) view.setInt32(slot, Math.floor(time / DAY_MS), true);
  else if (
    (type === "int64" || type === "timestamp") &&
    typeof integer === "bigint" &&
    BigInt.asIntN(64, integer) === integer
  )
    view.setBigInt64(slot, integer, true);
  else throw misfit(type, value);
}

export class RowEncoder {
  private bytes = Buffer.allocUnsafeSlow(1024);
  private view = new DataView(this.bytes.buffer);
  private end = 0;

  /** If `bare`, a value is the row's only field instead of an object of fields. */
  constructor(
    private readonly fields: readonly Field[],
    private readonly bare: boolean,
    private readonly serializers: Serializers,
  ) {}

  /** The row's bytes, which are valid until the next call. */
  encode(value: unknown): Uint8Array {
    this.end = 0;
    if (this.bare) this.row([value], this.fields, () => "value");
    else this.struct(value, this.fields);
    return this.bytes.subarray(0, this.end);
  }

  private struct(value: unknown, fields: readonly Field[]): void {
    if (typeof value !== "object" || value === null) throw misfit("an object", value);
    // A missing "constructor" or "toString" is null, not what every object inherits.
    const values = fields.map(({ name }) =>
      name in Object.prototype && !Object.hasOwn(value, name) ? null : Reflect.get(value, name),
    );
    this.row(values, fields, (i) => `.${fields[i].name}`);
  }

  /** Field i of the row has the type `fields[i % fields.length]`. */
  private row(values: readonly unknown[], fields: readonly Field[], stepOf: (index: number) => string): void {
    const slotsAt = bitmapBytes(values.length);
    const start = this.take(slotsAt + values.length * 8);
    this.bytes.fill(0xff, start, start + slotsAt).fill(0, start + slotsAt, this.end);
    for (let i = 0; i < values.length; i++) {
      const field = fields[i % fields.length];
      if (values[i] === null || (values[i] === undefined && field.type !== "opaque")) continue;
      this.bytes[start + (i >>> 3)] &= ~(1 << (i & 7));
      const slot = start + slotsAt + i * 8;
      const at = this.end;
      try {
        if (!isVariable(field.type)) {
          writeFixed(this.view, slot, field.type, values[i]);
          continue;
        }
        this.variable(values[i], field);
      } catch (error) {
        const known = error instanceof GeometryError ? new Misfit(messageOf(error)) : error;
        throw known instanceof Misfit ? known.inside(stepOf(i)) : known;
      }
      this.view.setInt32(slot, at - start, true);
      this.view.setInt32(slot + 4, this.end - at, true);
    }
  }

  private variable(value: unknown, { type, children = [] }: Field): void {
    if (type === "string" && typeof value === "string") this.text(value);
    else if (type === "json") this.text(JSON.stringify(value));
    else if (type === "bytes" && value instanceof Uint8Array) this.append(value);
    else if (type === "geometry") this.append(fromGeometry(value));
    else if (type === "interval" && isInterval(value)) this.append(intervalBytes(intervalOf(value)));
    else if (type === "opaque") this.append(this.serializers.serialize(value, "value"));
    else if (type === "struct") this.struct(value, children);
    else if (type === "list" && Array.isArray(value)) this.repeated(value.length, value, children);
    else if (type === "map" && value instanceof Map) this.repeated(value.size, [...value].flat(), children);
    else throw misfit(type, value);
  }

  private repeated(count: number, values: readonly unknown[], fields: readonly Field[]): void {
    const at = this.take(4);
    this.view.setUint32(at, count, true);
    this.row(values, fields, (i) => `[${Math.floor(i / fields.length)}]`);
  }

  private text(value: string): void {
    const at = this.take(Buffer.byteLength(value));
    this.bytes.write(value, at);
  }

  private append(bytes: Uint8Array): void {
    const at = this.take(bytes.length);
    this.bytes.set(bytes, at);
  }

  /** Makes room at the end, and returns where it starts. `bytes` and `view` may be new afterwards. */
  private take(length: number): number {
    const at = this.end;
    this.end += length;
    if (this.end > this.bytes.length) {
      const bytes = Buffer.allocUnsafeSlow(this.end * 2);
      this.bytes.copy(bytes, 0, 0, at);
      this.bytes = bytes;
      this.view = new DataView(bytes.buffer);
    }
    return at;
  }
}
