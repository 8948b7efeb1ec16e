/** PostgreSQL's order: text by code point, and NaN equal to itself and above every number. */
import type { Value } from "../columns/schema.js";

/** Negative, zero or positive, for two values of one type that are not null. */
export function compareValues(a: NonNullable<Value>, b: NonNullable<Value>): number {
  if (a === b) return 0;
  if (typeof a === "string" && typeof b === "string") return compareText(a, b);
  if (typeof a === "object" && typeof b === "object") return Buffer.compare(a, b);
  return a < b ? -1 : a > b ? 1 : Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

function compareText(a: string, b: string): number {
  let i = 0;
  while (i < a.length && a.charCodeAt(i) === b.charCodeAt(i)) i++;
  return (a.codePointAt(i) ?? -1) - (b.codePointAt(i) ?? -1);
}
