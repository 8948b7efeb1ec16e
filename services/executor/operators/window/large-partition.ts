/** A partition that does not fit in memory. Its rows wait on disk in parts, and each part is computed with what it needs of the rest. */
import { type Batch, boundedBatches } from "../../../core/columns/batch.js";
import type { Column } from "../../../core/columns/schema.js";
import { sequence } from "../../../core/columns/selection.js";
import type { Vector } from "../../../core/columns/vector.js";
import type { WindowRows } from "../../../core/functions/window/window-function.js";
import { joined } from "../sort/merge.js";
import { Spill, type SpillContext } from "../spill/spill.js";
import type { CompiledCall, Reach } from "./calls.js";

export class LargePartition {
  private readonly spill: Spill;
  /** The buckets of the spill at which each part starts, and then their number. */
  private readonly starts = [0];
  private rows = 0;
  /** For each call that has a summary, the state of each part. */
  private readonly states: Vector[][][];

  constructor(
    private readonly columns: readonly Column[],
    private readonly calls: readonly (CompiledCall & { readonly reach: Reach })[],
    private readonly rowsOf: (sorted: Batch) => WindowRows,
    context: SpillContext,
  ) {
    this.spill = new Spill(context);
    this.states = calls.map(() => []);
  }

  add(part: Batch): void {
    let bucket = this.starts[this.starts.length - 1];
    for (const batch of boundedBatches(part)) this.spill.add(bucket++, batch);
    this.starts.push(bucket);
    this.rows += part.count;
    for (const [i, { reach }] of this.calls.entries())
      if (reach.summary) this.states[i].push(reach.summary.stateOf(part));
  }

  /** Each part, with its results. */
  *finish(): Generator<Batch> {
    const { columns, starts } = this;
    const buckets = starts[starts.length - 1];
    const place = { rowsBefore: 0, peersBefore: 0, rows: this.rows };
    for (let part = 0; part + 1 < starts.length; part++) {
      const [first, end] = [starts[part], starts[part + 1]];
      const own = joined(columns, this.rowsFrom(first, end, Infinity));
      const rows = this.rowsOf(own);
      const results = this.calls.map(({ reach: { before, after, ends, summary }, compute }, i) => {
        const outside = this.states[i].filter((_, other) =>
          other < part ? summary?.earlier : other > part && summary?.later,
        );
        const earlier = ends ? this.rowsFrom(0, first, 1) : this.rowsUpTo(0, first, before);
        const later = ends ? this.rowsUpTo(end, buckets, 1) : this.rowsFrom(end, buckets, after);
        if (earlier.length + later.length === 0) return compute(own, { ...rows, place }, outside);
        const around = joined(columns, [...earlier, own, ...later]);
        const skipped = earlier.reduce((sum, { count }) => sum + count, 0);
        return compute(around, this.rowsOf(around)).take(sequence(skipped, skipped + own.count));
      });
      yield own.append(results);
      place.rowsBefore += own.count;
      place.peersBefore += rows.peers.starts.length - 1;
    }
    this.spill.close();
  }

  /** The first rows of a range of buckets. */
  private rowsFrom(first: number, end: number, count: number): Batch[] {
    const batches: Batch[] = [];
    for (let bucket = first, left = count; bucket < end && left > 0; bucket++) {
      const [batch] = this.spill.read(bucket);
      batches.push(batch.slice(0, left));
      left -= batch.count;
    }
    return batches;
  }

  /** The last ones. */
  private rowsUpTo(first: number, end: number, count: number): Batch[] {
    const batches: Batch[] = [];
    for (let bucket = end - 1, left = count; bucket >= first && left > 0; bucket--) {
      const [batch] = this.spill.read(bucket);
      batches.unshift(batch.slice(Math.max(0, batch.count - left), batch.count));
      left -= batch.count;
    }
    return batches;
  }
}
