import type { FieldType, Typed } from "../../../../core/columns/schema.js";

const PLAIN: readonly FieldType[] = ["null", "boolean", "int32", "int64", "string", "date", "timestamp"];

/**
 * Whether one value may stand for all that equal it, and is cheap to hash. Zero equals minus zero and a month equals
 * 30 days, though an expression can tell them apart.
 */
export function isPlainKey({ type }: Typed): boolean {
  return PLAIN.includes(type);
}
