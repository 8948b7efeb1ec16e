/** A program's values as the parameters of a statement. */
import { intervalText } from "../core/columns/interval.js";
import type { FieldType } from "../core/columns/schema.js";
import { intervalOf, isInterval } from "../core/encoders/interval-value.js";
import { usageError } from "../core/errors.js";
import { GeometryError } from "../core/geometry/wkb.js";
import type * as wire from "../core/rpc/generated/index.js";
import { fieldTypes } from "../core/rpc/wire.js";
import { fromGeometry, isGeometry } from "../core/serializers/geometry.js";

const EWKB_HAS_SRID = 0x20000000;

/** `name` is such as `$1`. */
export function encodeParameter(value: unknown, name: string): wire.ParameterInit {
  const typed = (type: FieldType, value: wire.ValueInit): wire.ParameterInit => ({
    type: fieldTypes.encode(type),
    value,
  });
  if (value === null) return { value: {} };
  if (typeof value === "boolean") return { value: { boolean: value } };
  if (typeof value === "string") return { value: { text: value } };
  if (typeof value === "number") return { value: Number.isSafeInteger(value) ? { integer: value } : { number: value } };
  if (typeof value === "bigint") {
    if (BigInt.asIntN(64, value) !== value) throw usageError(`The parameter ${name} does not fit in 64 bits.`);
    return { value: { integer: String(value) } };
  }
  if (value instanceof Date) {
    if (Number.isNaN(value.getTime())) throw usageError(`The parameter ${name} is an invalid Date.`);
    return typed("timestamp", { integer: String(BigInt(value.getTime()) * 1000n) });
  }
  if (value instanceof Uint8Array) return typed("bytes", { binary: Uint8Array.from(value) });
  if (isInterval(value)) return typed("interval", { text: intervalText(intervalOf(value)) });
  if (isGeometry(value) || (typeof value === "object" && "type" in value))
    return typed("geometry", { binary: ewkbOf(value, name) });
  const what = value === undefined ? "undefined" : Array.isArray(value) ? "an array" : `of the type ${typeof value}`;
  throw usageError(
    `The parameter ${name} is ${what}. Pass null, a boolean, a number, a bigint, a string, a Date, bytes, a geometry or { months, days, seconds }. Many values go in a table, from geo.from().`,
  );
}

/** A `wkx` geometry may know its SRID, and must then not be taken to be in another system. */
function ewkbOf(geometry: object, name: string): Uint8Array {
  try {
    const wkb = Buffer.from(fromGeometry(geometry));
    if (!isGeometry(geometry) || !geometry.srid) return wkb;
    const ewkb = Buffer.concat([wkb.subarray(0, 5), Buffer.alloc(4), wkb.subarray(5)]);
    ewkb.writeUInt32LE(wkb.readUInt32LE(1) | EWKB_HAS_SRID, 1);
    ewkb.writeInt32LE(geometry.srid, 5);
    return ewkb;
  } catch (error) {
    throw error instanceof GeometryError
      ? usageError(`The parameter ${name} cannot be used: ${error.message}.`)
      : error;
  }
}
