/** Columns as the properties of a vector tile's features. */
import { asBytes } from "../columns/layouts.js";
import { type Field, isNested, isNumber, type Value } from "../columns/schema.js";
import { valueText } from "../columns/text.js";
import type { Heap, Vector } from "../columns/vector.js";
import { hasOpaque, nestedJson } from "../rows/nested-text.js";
import { ByteWriter, varintBytes } from "./byte-writer.js";

/** The tags of the format's `Value` message. */
const [STRING, FLOAT, DOUBLE, SIGNED, BOOLEAN] = [0x0a, 0x15, 0x19, 0x30, 0x38];

export function isProperty(field: Field): boolean {
  return field.type !== "geometry" && !hasOpaque(field);
}

/** The name of the property that says how many rows a feature stands for, where that is more than one. */
export function countName(fields: readonly Field[]): string {
  let name = "row_count";
  while (fields.some((field) => field.name.toLowerCase() === name)) name += "_";
  return name;
}

/** As TileJSON lists them. */
export function propertyTypes(fields: readonly Field[], count: string): Record<string, string> {
  const typeOf = ({ type }: Field): string => (type === "boolean" ? "Boolean" : isNumber(type) ? "Number" : "String");
  return Object.fromEntries([...fields.map((field) => [field.name, typeOf(field)]), [count, "Number"]]);
}

/** For each row, a `Value` for each field after its length, which is 0 for a null. */
export interface Properties {
  readonly heap: Heap;
  readonly offsets: Int32Array;
}

export function propertiesOf(fields: readonly Field[], vectors: readonly Vector[], count: number): Properties {
  const out = new ByteWriter();
  const offsets = new Int32Array(count + 1);
  for (let row = 0; row < count; offsets[++row] = out.length) {
    for (let i = 0; i < fields.length; i++) {
      if (vectors[i].nulls?.[row]) out.byte(0);
      else if (fields[i].type === "string") {
        const { heap, starts, ends } = asBytes(vectors[i]);
        writeString(out, heap, starts[row], ends[row]);
      } else writeValue(out, vectors[i].get(row), fields[i]);
    }
  }
  return { heap: out.heap, offsets };
}

const scratch = new ByteWriter();

function writeString(out: ByteWriter, heap: Heap, start: number, end: number): void {
  out.varint(1 + varintBytes(end - start) + end - start);
  out.byte(STRING);
  out.sized(heap, start, end);
}

export function writeValue(out: ByteWriter, value: Value, field: Field): void {
  const { type } = field;
  scratch.length = 0;
  if (type === "double" || type === "float") {
    scratch.byte(type === "float" ? FLOAT : DOUBLE);
    const at = scratch.reserve(type === "float" ? 4 : 8);
    if (type === "float") scratch.heap.view.setFloat32(at, Number(value), true);
    else scratch.heap.view.setFloat64(at, Number(value), true);
  } else if (type === "boolean") {
    scratch.byte(BOOLEAN);
    scratch.byte(Number(value));
  } else if (type === "int32" || type === "int64") {
    scratch.byte(SIGNED);
    writeSigned(scratch, typeof value === "bigint" ? value : Number(value));
  } else {
    scratch.byte(STRING);
    scratch.text(isNested(type) ? nestedJson(value, field) : valueText(value, type));
  }
  out.sized(scratch.heap, 0, scratch.length);
}

function writeSigned(out: ByteWriter, value: number | bigint): void {
  if (typeof value === "number" && Math.abs(value) < 2 ** 52) {
    out.varint(value < 0 ? -2 * value - 1 : 2 * value);
    return;
  }
  let rest = (BigInt(value) << 1n) ^ (BigInt(value) >> 63n);
  for (; rest > 127n; rest >>= 7n) out.byte(Number(rest & 127n) | 128);
  out.byte(Number(rest));
}
