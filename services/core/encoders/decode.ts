/** From encoded rows to the values that programs see. */
import type { Batch } from "../columns/batch.js";
import { readInterval } from "../columns/interval.js";
import { asBytes } from "../columns/layouts.js";
import { type Field, isNested, type Value } from "../columns/schema.js";
import { foldField, foldNested, pairsOf, type RowAt } from "../rows/nested.js";
import { toGeometry } from "../serializers/geometry.js";
import type { Serializers } from "../serializers/registry.js";

export const DAY_MS = 86_400_000;

function decodeFlat(value: Value, { type, bigint }: Field, serializers: Serializers): unknown {
  if (value === null) return null;
  if (value instanceof Uint8Array) {
    if (type === "geometry") return toGeometry(value);
    if (type === "interval") {
      const { months, days, micros } = readInterval(value);
      return { months, days, seconds: micros / 1e6 };
    }
    return type === "opaque" ? serializers.deserialize(value) : Buffer.from(value);
  }
  if (bigint) return BigInt(value);
  if (type === "json") return JSON.parse(String(value));
  if (type === "date") return new Date(Number(value) * DAY_MS);
  if (type !== "timestamp") return value;
  return new Date(
    typeof value === "bigint"
      ? Number((value - (((value % 1000n) + 1000n) % 1000n)) / 1000n)
      : Math.floor(Number(value) / 1000),
  );
}

function decodeNested(parts: unknown[], { type, children = [] }: Field): unknown {
  if (type === "list") return parts;
  return type === "map"
    ? new Map(pairsOf(parts))
    : Object.fromEntries(parts.map((part, i) => [children[i].name, part]));
}

export function decodeField(row: RowAt, index: number, field: Field, serializers: Serializers): unknown {
  return foldField(row, index, field, (value, leaf) => decodeFlat(value, leaf, serializers), decodeNested);
}

/** Reads a batch's rows as objects or, if `bare`, as the values of its only column. */
export function rowDecoder(
  columns: readonly Field[],
  batch: Batch,
  bare: boolean,
  serializers: Serializers,
): (row: number) => unknown {
  const leaf = (value: Value, field: Field): unknown => decodeFlat(value, field, serializers);
  const readers = columns.map((field, column): ((row: number) => unknown) => {
    const vector = batch.vector(column);
    if (!isNested(field.type)) return (row) => decodeFlat(vector.get(row), field, serializers);
    const { heap, starts, nulls } = asBytes(vector);
    return (row) => (nulls?.[row] ? null : foldNested(heap, starts[row], field, leaf, decodeNested));
  });
  if (bare) return readers[0];
  // Copies of a template have their columns as own properties, even one that is called `__proto__`.
  const template: Record<string, unknown> = Object.fromEntries(columns.map(({ name }) => [name, null]));
  return (i) => {
    const row = { ...template };
    for (let c = 0; c < columns.length; c++) row[columns[c].name] = readers[c](i);
    return row;
  };
}
