/** The rows of a build side, by their keys. With no keys, every row has the same one. */
import type { Batch } from "../../../core/columns/batch.js";
import { KeyTable } from "../../../core/columns/key-table.js";
import type { FieldType } from "../../../core/columns/schema.js";
import { groupRows } from "../../../core/columns/selection.js";
import { MATCHES_AT_ONCE, type Matches } from "../matches.js";

export interface Key {
  /** Its position on each side. */
  readonly probe: number;
  readonly build: number;
  readonly type: FieldType;
  readonly nullsMatch: boolean;
}

export class HashTable {
  /** The rows with key k are `order[starts[k]]` up to `order[starts[k + 1]]`. */
  readonly order: Int32Array;
  readonly starts: Int32Array;
  private readonly table: KeyTable;

  constructor(build: Batch, keys: readonly Key[]) {
    this.table = new KeyTable(keys.map(({ type }) => type));
    const numbers = this.table.insert(
      keys.map((key) => build.vector(key.build)),
      build.count,
    );
    ({ order: this.order, starts: this.starts } = groupRows(numbers.subarray(0, build.count), this.table.size));
  }

  get size(): number {
    return this.table.size;
  }

  /** The key of each probe row, or -1 where no build row matches it. */
  find(probe: Batch, keys: readonly Key[]): Int32Array {
    if (this.order.length === 0) return new Int32Array(probe.count).fill(-1);
    const vectors = keys.map((key) => probe.vector(key.probe));
    const found = this.table.find(vectors, probe.count);
    for (const [i, { nulls }] of vectors.entries()) {
      if (nulls && !keys[i].nullsMatch) for (let row = 0; row < probe.count; row++) if (nulls[row]) found[row] = -1;
    }
    return found;
  }

  /** Each probe row with each build row of its key, or with just the first. One hot key is cut into many batches. */
  *pairs(found: Int32Array, count: number, firstOnly: boolean): Generator<Matches> {
    if (firstOnly || this.order.length === this.size) return yield this.firstPairs(found, count);
    const { order, starts } = this;
    let left = 0;
    for (let row = 0; row < count; row++) if (found[row] >= 0) left += starts[found[row] + 1] - starts[found[row]];
    let row = -1;
    let next = 0;
    let end = 0;
    for (; left > 0; left -= MATCHES_AT_ONCE) {
      const probe = new Int32Array(Math.min(left, MATCHES_AT_ONCE));
      const build = new Int32Array(probe.length);
      for (let i = 0; i < probe.length; i++) {
        while (next === end) {
          if (found[++row] < 0) continue;
          next = starts[found[row]];
          end = starts[found[row] + 1];
        }
        probe[i] = row;
        build[i] = order[next++];
      }
      yield { probe, build, partition: 0 };
    }
  }

  private firstPairs(found: Int32Array, count: number): Matches {
    const { order, starts } = this;
    let matched = 0;
    for (let row = 0; row < count; row++) matched += ~found[row] >>> 31;
    const probe = new Int32Array(matched);
    const build = new Int32Array(matched);
    const isUnique = order.length === this.size;
    for (let row = 0, i = 0; i < matched; row++) {
      const key = found[row];
      if (key < 0) continue;
      probe[i] = row;
      // Keys are numbered as they first appear, so where none repeats, a key's number is its row.
      build[i++] = isUnique ? key : order[starts[key]];
    }
    return { probe, build, partition: 0 };
  }
}
