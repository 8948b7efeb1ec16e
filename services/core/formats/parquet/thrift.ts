import { deserializeTCompactProtocol } from "hyparquet/src/thrift.js";
import { viewOf } from "../../view.js";
import { check } from "../columnar/damage.js";

/** Returns the unsigned varint at the reader's offset, and moves past it. */
export function varint(bytes: Uint8Array, reader: { offset: number }): number {
  for (let value = 0, scale = 1; ; scale *= 128) {
    check(reader.offset < bytes.length && scale < 2 ** 70, "a number is cut short");
    const byte = bytes[reader.offset++];
    value += (byte & 127) * scale;
    if (byte < 128) return value;
  }
}

/** Checks the counts in a struct of Thrift's compact protocol, since the parser allocates whatever they say. */
export function checkThrift(bytes: Uint8Array): void {
  const reader = { offset: 0 };
  const take = (length: number): number => {
    check(reader.offset + length <= bytes.length, "its metadata counts more than it holds");
    reader.offset += length;
    return bytes[reader.offset - length];
  };
  const skip = (type: number, depth: number): void => {
    check(depth < 32, "its metadata is nested too deeply");
    if (type === 3) take(1);
    else if (type >= 4 && type <= 6) varint(bytes, reader);
    else if (type === 7) take(8);
    else if (type === 8) take(varint(bytes, reader));
    else if (type === 9) {
      const head = take(1);
      const count = head >> 4 === 15 ? varint(bytes, reader) : head >> 4;
      // In a list, a boolean takes a byte.
      for (let i = 0; i < count; i++) skip(Math.max(head & 15, 3), depth + 1);
    } else if (type === 12) {
      for (let head = take(1); head & 15; head = take(1)) {
        if (head < 16) varint(bytes, reader);
        skip(head & 15, depth + 1);
      }
    } else check(type === 1 || type === 2, "its metadata has a value of no known type");
  };
  skip(12, 0);
}

/** A struct as the parser gives it, with `field_1` and so on. */
export type Struct = Readonly<Record<string, unknown>>;

export function parseThrift(bytes: Uint8Array): Struct {
  checkThrift(bytes);
  return deserializeTCompactProtocol({ view: viewOf(bytes), offset: 0 });
}

function isStruct(value: unknown): value is Struct {
  return typeof value === "object" && value !== null;
}

export function structIn(struct: Struct | undefined, field: number): Struct | undefined {
  const value = struct?.[`field_${field}`];
  return isStruct(value) ? value : undefined;
}

export function structsIn(struct: Struct, field: number): Struct[] {
  const list = struct[`field_${field}`];
  return Array.isArray(list) ? list.map((item) => (isStruct(item) ? item : {})) : [];
}

export function bytesIn(struct: Struct | undefined, field: number): Uint8Array | undefined {
  const value = struct?.[`field_${field}`];
  return value instanceof Uint8Array ? value : undefined;
}

/** NaN if it is missing. */
export function numberIn(struct: Struct, field: number): number {
  const value = struct[`field_${field}`];
  return typeof value === "bigint" || typeof value === "number" ? Number(value) : Number.NaN;
}
