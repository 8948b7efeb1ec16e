import type { Field } from "../../core/columns/schema.js";
import type { Aggregation } from "../../core/expressions/tree.js";
import type { Block } from "../../core/rows/block.js";
import { BlockBuilder } from "../../core/rows/builder.js";
import { compareBytes, KeyTable, KeyWriter } from "../../core/rows/keys.js";
import { type Collection, groupsIn, type Input, type Reader } from "./accumulator.js";

const ORDER = 1;
const VALUE = 2;
const ROW_BYTES = 40;

/** Makes one geometry of a group's one or more. */
export type Combine = (geometries: readonly Uint8Array[]) => Uint8Array | null;

/** Keeps every geometry, and combines a group's in the order of `orderBy`, then ordinal, then bytes. */
export class GeometryList implements Collection {
  byteSize = 0;
  private size = 0;
  private readonly kept: BlockBuilder;
  private readonly orderValues: BlockBuilder;
  private readonly key = new KeyWriter();

  constructor(
    private readonly aggregation: Aggregation,
    state: readonly Field[],
    private readonly combine: Combine,
  ) {
    this.kept = new BlockBuilder([{ name: "group", type: "int32" }, ...state]);
    const types = [...aggregation.orderBy.map(({ expression }) => expression.type), "double" as const];
    this.orderValues = new BlockBuilder(types.map((type) => ({ name: "order", type })));
  }

  grow(size: number): void {
    this.size = size;
  }

  add({ groups, value, order }: Input): void {
    const { key, orderValues } = this;
    const { orderBy } = this.aggregation;
    for (let i = 0; i < groups.length; i++) {
      orderValues.beginRow();
      for (let field = 0; field < order.length; field++) orderValues.setValue(field, order[field](i));
      orderValues.endRow(0);
    }
    const block = orderValues.finish();
    for (let i = 0; i < groups.length; i++) {
      const wkb = value?.(i);
      if (!(wkb instanceof Uint8Array)) continue;
      key.length = 0;
      for (let field = 0; field < order.length; field++) {
        key.field(block, i, field, orderBy[field]?.descending, orderBy[field]?.nullsFirst);
      }
      this.keep(groups[i], key.bytes, key.length, wkb);
    }
  }

  merge(groups: Int32Array, [order, value]: readonly Reader[]): void {
    for (let i = 0; i < groups.length; i++) {
      const key = order(i);
      const wkb = value(i);
      if (key instanceof Uint8Array && wkb instanceof Uint8Array) this.keep(groups[i], key, key.length, wkb);
    }
  }

  rows(): Block {
    return this.kept.finish();
  }

  results(): Reader {
    const block = this.rows();
    const groups = groupsIn(block);
    const rowsOf = Array.from({ length: this.size }, (): number[] => []);
    for (let row = 0; row < groups.length; row++) rowsOf[groups[row]].push(row);
    const seen = new KeyTable();
    const isNew = (row: number): boolean => {
      this.key.length = 0;
      this.key.field(block, row, 0);
      this.key.field(block, row, VALUE);
      return seen.size === seen.numberOf(this.key);
    };
    return (group) => {
      const sorted = rowsOf[group].sort((a, b) => compare(block, a, b, ORDER) || compare(block, a, b, VALUE));
      const rows = this.aggregation.distinct ? sorted.filter(isNew) : sorted;
      return rows.length === 0 ? null : this.combine(rows.map((row) => block.getBytes(row, VALUE)));
    };
  }

  private keep(group: number, key: Uint8Array, keyLength: number, wkb: Uint8Array): void {
    const { kept } = this;
    kept.beginRow();
    kept.setInt32(0, group);
    kept.setBytes(ORDER, key, 0, keyLength);
    kept.setBytes(VALUE, wkb);
    kept.endRow(0);
    this.byteSize += ROW_BYTES + keyLength + wkb.length;
  }
}

function compare(block: Block, a: number, b: number, field: number): number {
  const { bytes } = block;
  const [aAt, bAt] = [block.start(a, field), block.start(b, field)];
  return compareBytes(bytes, aAt, block.length(a, field), bytes, bAt, block.length(b, field));
}
