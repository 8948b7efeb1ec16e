import { type Field, type FieldType, sameFields, type Value } from "../columns/schema.js";
import { valueText } from "../columns/text.js";
import { GeoshardError } from "../errors.js";
import type { Block } from "./block.js";
import { BlockBuilder } from "./builder.js";

/** The rows of one file under the fields of all: columns by name, missing ones null or constant, and types widened. */
export function conform(
  block: Block,
  fields: readonly Field[],
  file: string,
  constants?: ReadonlyMap<string, Value>,
): Block {
  if (sameFields(block.fields, fields)) return block;
  const sources = fields.map(({ name }) => block.fields.findIndex((field) => field.name === name));
  const builder = new BlockBuilder(fields);
  for (let row = 0; row < block.count; row++) {
    builder.beginRow();
    for (const [to, from] of sources.entries()) {
      if (from < 0 && constants) builder.setValue(to, constants.get(fields[to].name) ?? null);
      if (from < 0 || block.isNull(row, from)) continue;
      const { type, name } = block.fields[from];
      if (type === fields[to].type) builder.copyField(to, block, row, from);
      else builder.setValue(to, widened(block.getValue(row, from), type, fields[to].type, `${file}, column "${name}"`));
    }
    builder.endRow(block.ordinals[row]);
  }
  return builder.finish();
}

export function widened(value: Value, from: FieldType, to: FieldType, where: string): Value {
  if (to === "string") return valueText(value, from);
  if (to === "json")
    return ["boolean", "int32", "int64"].includes(from) || Number.isFinite(from === "double" && value)
      ? valueText(value, from)
      : JSON.stringify(valueText(value, from));
  if (typeof value !== "bigint" || BigInt(Number(value)) === value) return value;
  throw new GeoshardError(
    "bad-input",
    `${where}: ${value} would be rounded, as another file has decimals there. Read the files one by one.`,
  );
}
