/** Files get lists, maps and structs as JSON. */

import { type Field, isNested, type Schema, type Typed, type Value } from "../columns/schema.js";
import { valueText } from "../columns/text.js";
import { heapOf } from "../columns/vector.js";
import { usageError } from "../errors.js";
import type { Block } from "./block.js";
import { BlockBuilder } from "./builder.js";
import { foldField, foldNested, pairsOf } from "./nested.js";

export function hasOpaque({ type, children = [] }: Typed): boolean {
  return type === "opaque" || children.some(hasOpaque);
}

/** The schema of `withNestedAsJson`. */
export function textSchema({ fields, crs }: Schema): Schema {
  const opaque = fields.find(hasOpaque);
  if (opaque)
    throw usageError(
      `The column "${opaque.name}" is opaque and cannot go into a file. Give the function that made it an encoder.`,
    );
  return { fields: fields.map((field) => (isNested(field.type) ? { name: field.name, type: "json" } : field)), crs };
}

export function withNestedAsJson(block: Block): Block {
  const { fields, bytes, view } = block;
  if (!fields.some(({ type }) => isNested(type))) return block;
  const builder = new BlockBuilder(textSchema({ fields, crs: null }).fields);
  for (let row = 0; row < block.count; row++) {
    builder.beginRow();
    const at = { bytes, view, start: block.rowStart(row), count: fields.length };
    for (const [i, field] of fields.entries()) {
      if (!isNested(field.type)) builder.copyField(i, block, row, i);
      else if (!block.isNull(row, i)) builder.setString(i, foldField(at, i, field, leafJson, branchJson));
    }
    builder.endRow(block.ordinals[row]);
  }
  return builder.finish();
}

/** A list, a map or a struct as JSON. */
export function nestedJson(value: Value, typed: Typed): string {
  if (!(value instanceof Uint8Array)) return "null";
  return foldNested(heapOf(value), 0, { ...typed, name: "" }, leafJson, branchJson);
}

function leafJson(value: Value, { type }: Field): string {
  if (value === null || (typeof value === "number" && !Number.isFinite(value))) return "null";
  const text = valueText(value, type);
  return ["boolean", "int32", "int64", "float", "double", "json"].includes(type) ? text : JSON.stringify(text);
}

function branchJson(parts: string[], { type, children = [] }: Field): string {
  if (type === "list") return `[${parts.join()}]`;
  const entries = type === "map" ? pairsOf(parts) : parts.map((part, i) => [JSON.stringify(children[i].name), part]);
  return `{${entries.map(([key, value]) => `${key.startsWith('"') ? key : JSON.stringify(key)}:${value}`).join()}}`;
}
