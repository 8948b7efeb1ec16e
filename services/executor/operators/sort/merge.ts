/**
 * Merges sorted runs from disk. A run is in pieces, and the first row of each is kept as its fence. Pieces are read in
 * the order of their fences, many at a time, and are sorted together. What does not follow the next fence is final.
 */
import { Batch, boundedBatches, concatBatches } from "../../../core/columns/batch.js";
import type { Field } from "../../../core/columns/schema.js";
import { deserializeBatches, serializeBatch } from "../../../core/columns/serialize.js";
import { budgetOf, Gathered } from "../spill/gather.js";
import { Spill, type SpillContext } from "../spill/spill.js";
import { type Criterion, orderingOf } from "./criteria.js";

/** A round leaves over up to a piece of each run. */
const PIECES_A_RUN = 256;

export class SortedRuns {
  private readonly spill: Spill;
  private readonly fences: Batch[] = [];

  constructor(
    private readonly fields: readonly Field[],
    private readonly criteria: readonly Criterion[],
    private readonly context: SpillContext,
  ) {
    this.spill = new Spill(context);
  }

  add(run: Batch): void {
    const step = Math.max(64, Math.ceil(run.count / PIECES_A_RUN));
    for (let from = 0; from < run.count; from += step) {
      for (const piece of boundedBatches(run.slice(from, from + step))) {
        this.spill.add(this.fences.length, piece);
        this.fences.push(...deserializeBatches(serializeBatch(piece.slice(0, 1))));
      }
    }
  }

  *merged(): Generator<Batch> {
    const { fields, criteria, fences, spill } = this;
    const pieces = orderingOf(concatBatches(fields, fences), criteria).rows;
    const held = new Gathered();
    for (let next = 0; next < pieces.length; ) {
      const enough = Math.max(budgetOf(this.context) / 2, held.bytes * 2);
      do for (const piece of spill.read(pieces[next++])) held.add(piece);
      while (next < pieces.length && held.bytes < enough);
      const isLast = next === pieces.length;
      const whole = joined(fields, isLast ? held.take() : [...held.take(), fences[pieces[next]]]);
      const { rows } = orderingOf(whole, criteria);
      // The sort is stable, so the fence follows every row that ties with it.
      const end = isLast ? rows.length : rows.indexOf(whole.count - 1);
      held.add(whole.pick(rows.slice(end + 1)));
      yield whole.pick(rows.subarray(0, end));
    }
    spill.close();
  }
}

/** With every column gathered, so that the batches that the rows came in can be freed. */
export function joined(fields: readonly Field[], batches: readonly Batch[]): Batch {
  const whole = concatBatches(fields, batches);
  return Batch.of(whole.count, whole.vectors());
}
