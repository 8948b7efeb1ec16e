import type { Field } from "../../core/columns/schema.js";
import { type Batch, type Column, columnNamed } from "../../core/rows/batch.js";
import type { Block } from "../../core/rows/block.js";
import { BlockBuilder } from "../../core/rows/builder.js";
import { KeyTable, KeyWriter, NO_ORDINAL } from "../../core/rows/keys.js";

/** Numbers the groups of rows that agree on some columns, and keeps each group's values of those columns. */
export class Groups {
  private readonly table = new KeyTable();
  private readonly key = new KeyWriter();
  private readonly values: BlockBuilder;
  /** For a block, one more than the group of each row seen so far. Its first entry is for the row of nulls. */
  private readonly known = new WeakMap<Block, Int32Array>();

  constructor(private readonly fields: readonly Field[]) {
    this.values = new BlockBuilder(fields);
    // With no columns there is one group, even of no rows.
    if (fields.length === 0) this.numberOf({ count: 0, sources: [], columns: [] }, [], 0);
  }

  get size(): number {
    return this.table.size;
  }

  get byteSize(): number {
    return this.table.byteSize * 2;
  }

  /** The group of each row. */
  numbersOf(batch: Batch): Int32Array {
    const columns = this.fields.map(({ name }) => columnNamed(batch, name));
    const numbers = new Int32Array(batch.count);
    const source = columns[0]?.source;
    if (source === undefined) return numbers;
    if (columns.some((column) => column.source !== source)) {
      for (let i = 0; i < numbers.length; i++) numbers[i] = this.numberOf(batch, columns, i);
    } else {
      // A join repeats the rows of its smaller side, and each of those is looked up once.
      const { block, rows } = batch.sources[source];
      const known = this.known.get(block) ?? new Int32Array(block.count + 1);
      this.known.set(block, known);
      for (let i = 0; i < numbers.length; i++) {
        const at = rows[i] + 1;
        if (known[at] === 0) known[at] = this.numberOf(batch, columns, i) + 1;
        numbers[i] = known[at] - 1;
      }
    }
    return numbers;
  }

  /** A row for each group. */
  finish(): Block {
    return this.values.finish();
  }

  private numberOf({ sources }: Batch, columns: readonly Column[], i: number): number {
    const { key, values } = this;
    key.length = 0;
    for (const { source, field } of columns) key.field(sources[source].block, sources[source].rows[i], field);
    const number = this.table.numberOf(key);
    if (number < values.count) return number;
    values.beginRow();
    for (const [to, { source, field, type }] of columns.entries()) {
      const { block, rows } = sources[source];
      if (rows[i] < 0) continue;
      // 0 and -0 are one group, whose value must not depend on which came first.
      if ((type === "double" || type === "float") && block.getValue(rows[i], field) === 0) values.setValue(to, 0);
      else values.copyField(to, block, rows[i], field);
    }
    values.endRow(NO_ORDINAL);
    return number;
  }
}
