import type { Field } from "../../core/columns/schema.js";
import { batchOf } from "../../core/rows/batch.js";
import type { Block } from "../../core/rows/block.js";
import { BlockBuilder } from "../../core/rows/builder.js";
import { Groups } from "../operators/groups.js";
import { type Collection, groupsIn, type Input, type Reader, type Summary } from "./accumulator.js";

/** Keeps each value once for each group, and at the end hands those to another accumulator. */
export class Distinct implements Collection {
  private readonly pairs: Groups;
  private readonly pending: BlockBuilder;
  private size = 0;

  constructor(
    state: readonly Field[],
    private readonly summary: Summary,
  ) {
    const fields: Field[] = [{ name: "group", type: "int32" }, ...state];
    this.pairs = new Groups(fields);
    this.pending = new BlockBuilder(fields);
  }

  get byteSize(): number {
    return this.pairs.byteSize;
  }

  grow(size: number): void {
    this.size = size;
  }

  add({ groups, value }: Input): void {
    if (value !== null) this.merge(groups, [value]);
  }

  merge(groups: Int32Array, [read]: readonly Reader[]): void {
    const { pending, pairs } = this;
    for (let i = 0; i < groups.length; i++) {
      const value = read(i);
      if (value === null) continue;
      pending.beginRow();
      pending.setInt32(0, groups[i]);
      pending.setValue(1, value);
      pending.endRow(0);
      if (pending.isFull) pairs.numbersOf(batchOf(pending.finish()));
    }
    pairs.numbersOf(batchOf(pending.finish()));
  }

  rows(): Block {
    return this.pairs.finish();
  }

  results(): Reader {
    const block = this.rows();
    this.summary.grow(this.size);
    this.summary.add({ groups: groupsIn(block), value: (row) => block.getValue(row, 1), order: [] });
    return this.summary.results();
  }
}
