/**
 * The rows of an aggregate that needs each group whole. A group's rows are found, sorted and combined only when its
 * result is asked for, so a HAVING or a LIMIT above saves that work for the groups that it drops.
 */
import { compose } from "../../../core/columns/batch.js";
import { KeyTable } from "../../../core/columns/key-table.js";
import { asNumbers } from "../../../core/columns/layouts.js";
import { Ordering } from "../../../core/columns/order.js";
import { sequence } from "../../../core/columns/selection.js";
import { NumberVector, type Vector, type VectorSource } from "../../../core/columns/vector.js";
import type { CollectionOverload } from "../../../core/functions/entry.js";
import type { AggregateCall } from "../../../core/functions/expression.js";
import { grown } from "../../../core/grow.js";
import { HeldColumn } from "../held-column.js";
import { DistinctRows } from "./distinct-rows.js";

const ASCENDING = { descending: false, nullsFirst: false };

export class Collection {
  /** A list of each group's rows, from its last: one more than a row, or 0 at the end. */
  private heads = new Int32Array(0);
  private links = new Int32Array(0);
  private count = 0;
  private readonly args: readonly HeldColumn[];
  private readonly keys: readonly HeldColumn[];

  constructor(
    private readonly call: AggregateCall,
    private readonly overload: CollectionOverload,
    private readonly checkCancelled: () => void,
  ) {
    this.args = call.args.map(({ type }) => new HeldColumn(type));
    this.keys = overload.sortsItself ? [] : call.order.map(({ expression }) => new HeldColumn(expression.type));
  }

  /** `values` are the arguments, and then the keys of the order. */
  add(groups: Int32Array, size: number, values: readonly Vector[]): void {
    for (const [i, column] of [...this.args, ...this.keys].entries()) column.add(values[i]);
    this.heads = grown(this.heads, size);
    this.links = grown(this.links, this.count + groups.length);
    link(groups, this.count, this.heads, this.links);
    this.count += groups.length;
  }

  result(size: number): VectorSource {
    this.heads = grown(this.heads, size);
    let asked = 0;
    let whole: Vector | null = null;
    return {
      length: size,
      take: (groups) => {
        // V8 discards code that calls a closure once its task has ended, so this stays out of the long loops below.
        this.checkCancelled();
        // A join asks for the same groups again and again.
        if (groups && !whole && asked <= size * 2) {
          asked += groups.length;
          return this.combineOnce(groups);
        }
        whole ??= this.combine(sequence(0, size));
        return whole.take(groups);
      },
    };
  }

  byteSize(): number {
    return this.args.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  private combineOnce(groups: Int32Array): Vector {
    if (groups.every((group, i) => i === 0 || group > groups[i - 1])) return this.combine(groups);
    const table = new KeyTable(["int32"]);
    const numbers = table.insert([new NumberVector(new Float64Array(groups))], groups.length);
    return this.combine(new Int32Array(asNumbers(table.keys()[0]).values)).take(numbers);
  }

  private combine(groups: Int32Array): Vector {
    const { rows, owners } = this.rowsOf(groups);
    const args = this.args.map((column) => column.take(rows));
    let order = this.overload.sortsItself ? sequence(0, rows.length) : this.sort(rows, owners, args);
    if (this.call.distinct) {
      const sorted = args.map((vector) => vector.take(order));
      order = compose(order, new DistinctRows(this.call.args).firstRows(compose(owners, order), sorted));
    }
    const starts = new Int32Array(groups.length + 1);
    for (let i = 0; i < order.length; i++) starts[owners[order[i]] + 1]++;
    for (let i = 0; i < groups.length; i++) starts[i + 1] += starts[i];
    return this.overload.combine(this.call, args, order, starts).take(null);
  }

  /** The rows of these groups, one group after another, and for each row the position of its group among them. */
  private rowsOf(groups: Int32Array): { rows: Int32Array; owners: Int32Array } {
    const { heads, links } = this;
    let rows = new Int32Array(groups.length);
    let owners = new Int32Array(groups.length);
    let count = 0;
    // Everything is found backwards, and turned round at the end.
    for (let i = groups.length - 1; i >= 0; i--) {
      for (let next = groups[i] < 0 ? 0 : heads[groups[i]]; next !== 0; next = links[next - 1]) {
        if (count === rows.length) [rows, owners] = [grown(rows, count + 1), grown(owners, count + 1)];
        rows[count] = next - 1;
        owners[count++] = i;
      }
    }
    return { rows: rows.subarray(0, count).reverse(), owners: owners.subarray(0, count).reverse() };
  }

  /** Rows that tie on every key are ordered by their values, so that the order in which they came cannot show. */
  private sort(rows: Int32Array, owners: Int32Array, args: readonly Vector[]): Int32Array {
    const ordering = new Ordering(rows.length);
    for (let i = 1; i < rows.length; i++) if (owners[i] !== owners[i - 1]) ordering.breaks[i] = 1;
    for (const [i, column] of this.keys.entries()) {
      const { expression, descending, nullsFirst } = this.call.order[i];
      const direction = { type: expression.type, children: expression.children, descending, nullsFirst };
      ordering.refine(direction, (tied) => column.take(tied ? compose(rows, tied) : rows));
    }
    for (const [i, { type, children }] of this.call.args.entries()) {
      ordering.refine({ ...ASCENDING, type, children }, (tied) => args[i].take(tied));
    }
    return ordering.rows;
  }
}

/** Puts each row, counted from `first`, at the head of its group's list. */
function link(groups: Int32Array, first: number, heads: Int32Array, links: Int32Array): void {
  for (let row = 0; row < groups.length; row++) {
    links[first + row] = heads[groups[row]];
    heads[groups[row]] = first + row + 1;
  }
}
