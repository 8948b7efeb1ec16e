import { KeyTable } from "../../../core/columns/key-table.js";
import type { Typed } from "../../../core/columns/schema.js";
import { NumberVector, type Vector } from "../../../core/columns/vector.js";

/** The DISTINCT of an aggregate: it lets each group's values through once. */
export class DistinctRows {
  private readonly seen: KeyTable;

  constructor(args: readonly Typed[]) {
    this.seen = new KeyTable(["int32", ...args.map(({ type }) => type)]);
  }

  /** The rows whose values are new to their group. */
  firstRows(groups: Int32Array, args: readonly Vector[]): Int32Array {
    const before = this.seen.size;
    const numbers = this.seen.insert([new NumberVector(new Float64Array(groups)), ...args], groups.length);
    const rows = new Int32Array(this.seen.size - before);
    for (let row = 0, found = 0; found < rows.length; row++) if (numbers[row] === before + found) rows[found++] = row;
    return rows;
  }
}
