/**
 * Nested values reuse the row format. A struct is a row. A list is a u32 count and a row of that many elements. A map is
 * a u32 count and a row of twice as many fields: a key, then its value.
 */

import { type Field, isNested, isVariable, narrowInteger, type Typed, type Value } from "../columns/schema.js";
import { type Heap, heapOf, type Vector } from "../columns/vector.js";
import { bitmapBytes } from "./block.js";

/** A row that may lie inside another. */
export interface RowAt extends Heap {
  readonly start: number;
  readonly count: number;
}

export function isNullAt({ bytes, start }: RowAt, index: number): boolean {
  return (bytes[start + (index >>> 3)] & (1 << (index & 7))) !== 0;
}

export function slotOf({ start, count }: RowAt, index: number): number {
  return start + bitmapBytes(count) + index * 8;
}

/** The value of a field. Bytes, and so nested values, are a view and not a copy. */
export function flatValueAt(row: RowAt, index: number, { type }: Typed): Value {
  if (isNullAt(row, index)) return null;
  const { view, bytes } = row;
  const slot = slotOf(row, index);
  switch (type) {
    case "boolean":
      return view.getInt32(slot, true) !== 0;
    case "int32":
    case "date":
      return view.getInt32(slot, true);
    case "int64":
    case "timestamp":
      return narrowInteger(view.getBigInt64(slot, true));
    case "float":
      return view.getFloat32(slot, true);
    case "double":
      return view.getFloat64(slot, true);
    default: {
      const start = row.start + view.getInt32(slot, true);
      const end = start + view.getInt32(slot + 4, true);
      return type === "string" || type === "json" ? bytes.toString("utf8", start, end) : bytes.subarray(start, end);
    }
  }
}

/** Reads a field, with `leaf` for flat values and `branch` for putting a nested value together from its parts. */
export function foldField<T>(
  row: RowAt,
  index: number,
  field: Field,
  leaf: (value: Value, field: Field) => T,
  branch: (parts: T[], field: Field) => T,
): T {
  if (!isNested(field.type) || isNullAt(row, index)) return leaf(flatValueAt(row, index, field), field);
  return foldNested(row, row.start + row.view.getInt32(slotOf(row, index), true), field, leaf, branch);
}

/** The same for the list, map or struct that starts at `at`. */
export function foldNested<T>(
  heap: Heap,
  at: number,
  field: Field,
  leaf: (value: Value, field: Field) => T,
  branch: (parts: T[], field: Field) => T,
): T {
  const { children = [] } = field;
  const inner = innerRow(heap, at, field);
  return branch(
    Array.from({ length: inner.count }, (_, i) => foldField(inner, i, children[i % children.length], leaf, branch)),
    field,
  );
}

export function pairsOf<T>(parts: readonly T[]): [T, T][] {
  return Array.from({ length: parts.length / 2 }, (_, i) => [parts[i * 2], parts[i * 2 + 1]]);
}

/** The row inside the list, map or struct that starts at `at`. */
export function innerRow({ bytes, view }: Heap, at: number, { type, children = [] }: Typed): RowAt {
  const count = type === "struct" ? children.length : view.getUint32(at, true) * children.length;
  if (count * 8 > bytes.length) throw new RangeError("A nested value is longer than its row.");
  return { bytes, view, start: type === "struct" ? at : at + 4, count };
}

/** A list's elements, a struct's fields, or a map's keys and values in turn. A null has none. */
export function membersOf(value: Value, typed: Typed): Value[] {
  if (!(value instanceof Uint8Array)) return [];
  const { children = [] } = typed;
  const row = innerRow(heapOf(value), 0, typed);
  return Array.from({ length: row.count }, (_, i) => flatValueAt(row, i, children[i % children.length]));
}

export function listOf(element: Typed, values: readonly Value[]): Uint8Array {
  const bytes = rowOf([element], values, 4);
  bytes.writeUint32LE(values.length);
  return bytes;
}

export function structOf(fields: readonly Typed[], values: readonly Value[]): Uint8Array {
  return rowOf(fields, values, 0);
}

/** A row after `start` free bytes. The types repeat. */
function rowOf(types: readonly Typed[], values: readonly Value[], start: number): Buffer {
  const count = values.length;
  const slots = start + bitmapBytes(count);
  let end = slots + count * 8;
  let size = end;
  if (types.some(({ type }) => isVariable(type))) {
    for (const value of values)
      size += typeof value === "string" || value instanceof Uint8Array ? Buffer.byteLength(value) : 0;
  }
  const { bytes, view } = heapOf(Buffer.allocUnsafe(size).fill(0));
  for (let i = 0, slot = slots; i < count; i++, slot += 8) {
    const value = values[i];
    const { type } = types[i % types.length];
    if (value === null) bytes[start + (i >>> 3)] |= 1 << (i & 7);
    else if (typeof value === "string" || typeof value === "object") {
      const length = typeof value === "string" ? bytes.write(value, end) : value.length;
      if (typeof value === "object") bytes.set(value, end);
      view.setInt32(slot, end - start, true);
      view.setInt32(slot + 4, length, true);
      end += length;
    } else if (type === "double") view.setFloat64(slot, Number(value), true);
    else if (type === "float") view.setFloat32(slot, Number(value), true);
    else if (type === "int64" || type === "timestamp") view.setBigInt64(slot, BigInt(value), true);
    else view.setInt32(slot, Number(value), true);
  }
  return bytes;
}

/** The list of a vector's values in these rows. */
export function listOfRows(element: Typed, vector: Vector, rows: Int32Array): Uint8Array {
  return listOf(
    element,
    Array.from(rows, (row) => vector.get(row)),
  );
}
