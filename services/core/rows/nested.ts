/**
 * Nested values reuse the row format. A struct is a row. A list is a u32 count and a row of that many elements. A map is
 * a u32 count and a row of twice as many fields: a key, then its value.
 */

import { type Field, isNested, narrowInteger, type Value } from "../columns/schema.js";
import type { Heap } from "../columns/vector.js";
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

/** The value of a field that is not nested. Bytes are a view, not a copy. */
export function flatValueAt(row: RowAt, index: number, { type }: Field): Value {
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
  { bytes, view }: Heap,
  at: number,
  field: Field,
  leaf: (value: Value, field: Field) => T,
  branch: (parts: T[], field: Field) => T,
): T {
  const { type, children = [] } = field;
  const count = type === "struct" ? children.length : view.getUint32(at, true) * children.length;
  if (count * 8 > bytes.length) throw new RangeError("A nested value is longer than its row.");
  const inner = { bytes, view, start: type === "struct" ? at : at + 4, count };
  return branch(
    Array.from({ length: count }, (_, i) => foldField(inner, i, children[i % children.length], leaf, branch)),
    field,
  );
}

export function pairsOf<T>(parts: readonly T[]): [T, T][] {
  return Array.from({ length: parts.length / 2 }, (_, i) => [parts[i * 2], parts[i * 2 + 1]]);
}
