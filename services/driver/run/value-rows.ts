import type { Field, FieldType, Value } from "../../core/columns/schema.js";
import { valueText } from "../../core/columns/text.js";
import { BlockAssembler } from "../../core/rows/block-assembler.js";
import { CHUNK_BYTES } from "../../core/rpc/contract.js";
import type * as wire from "../../core/rpc/generated/index.js";

/** Turns a stream of blocks into messages of plain protobuf values. */
export class ValueRows {
  private readonly assembler = new BlockAssembler();

  constructor(private readonly fields: readonly Field[]) {}

  *push(bytes: Uint8Array): Generator<wire.RowInit[]> {
    for (const block of this.assembler.push(this.fields, bytes)) {
      for (let row = 0; row < block.count; ) {
        const rows: wire.RowInit[] = [];
        const end = block.offsets[row] + CHUNK_BYTES;
        do {
          rows.push({ values: this.fields.map(({ type }, field) => wireValue(block.getValue(row, field), type)) });
        } while (++row < block.count && block.offsets[row + 1] <= end);
        yield rows;
      }
    }
  }
}

function wireValue(value: Value, type: FieldType): wire.ValueInit {
  if (value === null) return {};
  if (type === "interval") return { text: valueText(value, type) };
  if (typeof value === "boolean") return { boolean: value };
  if (typeof value === "string") return { text: value };
  if (typeof value === "bigint") return { integer: String(value) };
  if (typeof value !== "number") return { binary: value };
  return type === "double" || type === "float" ? { number: value } : { integer: value };
}
