import { Batch, compose } from "../../../core/columns/batch.js";
import { rowsWhere } from "../../../core/columns/flags.js";
import { KeyTable } from "../../../core/columns/key-table.js";
import { asNumbers } from "../../../core/columns/layouts.js";
import type { Typed } from "../../../core/columns/schema.js";
import { NumberVector, type Vector } from "../../../core/columns/vector.js";
import { HashSpill, MOST_LEVELS, type SpillContext } from "../spill/spill.js";

/** The DISTINCT of an aggregate: it lets each group's values through once. */
export class DistinctRows {
  private seen: KeyTable;
  /** Once the table is full, the values that it lacks wait here. */
  private waiting: HashSpill | null = null;

  constructor(
    private readonly args: readonly Typed[],
    /** Without it, every value is held in memory. */
    private readonly limit?: { readonly bytes: number; readonly context: SpillContext },
    private readonly level = 0,
  ) {
    this.seen = new KeyTable(["int32", ...args.map(({ type }) => type)]);
  }

  /** The rows whose values are new to their group, apart from those that `deferred` will give. */
  firstRows(groups: Int32Array, args: readonly Vector[]): Int32Array {
    const vectors = [new NumberVector(new Float64Array(groups)), ...args];
    const { seen, limit, level } = this;
    if (limit && !this.waiting && level < MOST_LEVELS && seen.size > 0 && seen.byteSize() > limit.bytes) {
      const fields = [{ type: "int32" } as const, ...this.args].map((typed) => ({ ...typed, name: "" }));
      this.waiting = new HashSpill(fields, [...fields.keys()], level, limit.context);
    }
    if (this.waiting) {
      const isNew = Uint8Array.from(
        seen.find(vectors, groups.length).subarray(0, groups.length),
        (number) => number >>> 31,
      );
      this.waiting.add(Batch.of(groups.length, vectors).pick(rowsWhere(isNew, 1)));
      return new Int32Array(0);
    }
    const before = seen.size;
    const numbers = seen.insert(vectors, groups.length);
    const rows = new Int32Array(seen.size - before);
    for (let row = 0, found = 0; found < rows.length; row++) if (numbers[row] === before + found) rows[found++] = row;
    return rows;
  }

  /** After the last row, the new values that had to wait, with their groups. */
  *deferred(): Generator<[Int32Array, Vector[]]> {
    this.seen = new KeyTable([]);
    for (const bucket of this.waiting?.buckets() ?? []) {
      const inner = new DistinctRows(this.args, this.limit, this.level + 1);
      for (const batch of bucket) {
        const [numbers, ...args] = batch.vectors();
        const groups = new Int32Array(asNumbers(numbers).values);
        const rows = inner.firstRows(groups, args);
        yield [compose(groups, rows), args.map((vector) => vector.take(rows))];
      }
      yield* inner.deferred();
    }
    this.waiting?.close();
  }
}
