/**
 * Keeps the first N rows. Survivors stay picks of the batches that they came in, so a column is decoded only when a tie
 * needs it or the row is in the result. A pick keeps its whole source alive, so past a budget the survivors are copied.
 */
import { Batch, compose, concatBatches, lastAtOrBelow } from "../../../core/columns/batch.js";
import { BytesBuilder } from "../../../core/columns/build.js";
import { GeometryVector } from "../../../core/columns/geometry-vector.js";
import { Ordering } from "../../../core/columns/order.js";
import type { Field } from "../../../core/columns/schema.js";
import { sequence } from "../../../core/columns/selection.js";
import { BytesVector, type Vector } from "../../../core/columns/vector.js";
import { type Criterion, refine } from "./criteria.js";
import { rowsWithin, type Threshold } from "./threshold.js";

/** The rows are cut back when they have doubled and grown by this many more. */
const SLACK_ROWS = 1024;
/** How many rows may tie for the last place before the next criterion is computed to part them. */
const MOST_TIES = 1 << 14;
const MOST_PINNED_BYTES = 256 << 20;
/** One batch in this many has some rows decoded, to learn the size of a row. */
const MEASURE_EVERY = 32;
const MEASURED_ROWS = 16;

interface Survivors {
  /** It has one more column than the flow: the first criterion. */
  readonly batch: Batch;
  /** How many rows of their source they keep alive, which is none for a copy. */
  readonly pinnedRows: number;
}

export class TopN {
  private readonly parts: Survivors[] = [];
  private rows = 0;
  private mostRows: number;
  private pinnedRows = 0;
  private rowBytes = 0;
  private batches = 0;
  private threshold: Threshold | null = null;
  private readonly fields: readonly Field[];
  private readonly budget: number;

  /** There is at least one criterion, and the limit is at least 1. */
  constructor(
    private readonly columns: readonly Field[],
    private readonly criteria: readonly Criterion[],
    private readonly limit: number,
    memory: number,
  ) {
    this.fields = [...columns, { name: "", type: criteria[0].type }];
    this.budget = Math.min(MOST_PINNED_BYTES, memory / 4);
    this.mostRows = limit;
  }

  add(batch: Batch): void {
    if (batch.count === 0) return;
    const first = this.criteria[0].valuesOf(batch);
    const rows = this.entrants(batch, first);
    if (rows.length === 0) return;
    const pinnedRows = Math.max(batch.count, ...batch.columns.map((own) => (own.isShared ? 0 : own.source.length)));
    const part = batch.pick(rows).append([first.take(rows)]);
    if (this.batches++ % MEASURE_EVERY === 0) {
      const sample = part.slice(0, MEASURED_ROWS);
      this.rowBytes = Math.max(this.rowBytes / 2, sample.byteSize() / sample.count);
    }
    this.hold({ batch: part, pinnedRows });
    const isFull = this.pinnedRows * this.rowBytes > this.budget;
    if (this.rows > (isFull && this.holdsFew() ? this.limit : this.mostRows)) this.cutBack();
    if (isFull && this.pinnedRows * this.rowBytes > this.budget / 2) this.copySurvivors();
  }

  /** Whether the rows that it must keep pass its budget. */
  get isTooLarge(): boolean {
    return Math.min(this.rows, this.limit) * this.rowBytes > this.budget;
  }

  /** The first rows, in order. */
  finish(): Batch {
    if (this.rows > this.limit) this.cutBack();
    const order = this.rank(this.whole(), 0).ordering.rows.subarray(0, this.limit);
    const kept = order.toSorted();
    this.retain(kept);
    const vectors = this.whole()
      .project(this.columns.map((_, at) => at))
      .vectors();
    this.release();
    return Batch.of(kept.length, vectors).pick(order.map((row) => lastAtOrBelow(kept, row)));
  }

  /** Whether a pass over all the survivors costs no more than reading the batches that they pin did. */
  private holdsFew(): boolean {
    return this.rows <= this.pinnedRows;
  }

  /** The rows of a batch that may be among the first. */
  private entrants(batch: Batch, first: Vector): Int32Array {
    const { threshold, criteria, limit } = this;
    const rows = threshold ? rowsWithin(threshold, criteria, batch, first) : sequence(0, batch.count);
    if (rows.length < limit * 16 + SLACK_ROWS) return rows;
    // Input that arrives worst first passes every threshold. The Nth of a sample is a cheaper bound than a sort.
    const size = Math.ceil(Math.sqrt(limit * rows.length));
    const sample = first.take(sequence(0, size).map((i) => rows[Math.floor((i * rows.length) / size)]));
    const ordering = new Ordering(size);
    ordering.refine(criteria[0], () => sample);
    const bound = sample.take(ordering.rows.slice(limit - 1, limit));
    return compose(rows, rowsWithin([bound], criteria, batch, first.take(rows)));
  }

  private hold(survivors: Survivors): void {
    this.parts.push(survivors);
    this.rows += survivors.batch.count;
    this.pinnedRows += survivors.pinnedRows;
  }

  private release(): Survivors[] {
    this.rows = 0;
    this.pinnedRows = 0;
    return this.parts.splice(0);
  }

  private whole(): Batch {
    return concatBatches(
      this.fields,
      this.parts.map(({ batch }) => batch),
    );
  }

  /** Orders the rows by as many criteria as leave at most `most` in the running, and says how many that took. */
  private rank(whole: Batch, most: number): { ordering: Ordering; depth: number } {
    const { criteria, limit } = this;
    const ordering = new Ordering(whole.count);
    ordering.refine(criteria[0], () => whole.vector(this.columns.length));
    ordering.keepFirst(limit);
    let depth = 1;
    for (; depth < criteria.length && ordering.rows.length > most; depth++) {
      refine(ordering, whole, [criteria[depth]]);
      ordering.keepFirst(limit);
    }
    return { ordering, depth };
  }

  private cutBack(): void {
    const { criteria, limit } = this;
    const whole = this.whole();
    const { ordering, depth } = this.rank(whole, limit + this.fitting(MOST_TIES));
    const last = whole.pick(ordering.rows.slice(limit - 1, limit));
    this.threshold = criteria
      .slice(0, depth)
      .map((criterion, k) => copyOf(k === 0 ? last.vector(this.columns.length) : criterion.valuesOf(last)));
    // Rows that tie on every criterion are identical, so any of them will do.
    this.retain(ordering.rows.subarray(0, depth === criteria.length ? limit : undefined).toSorted());
    this.mostRows = this.rows * 2 + this.fitting(SLACK_ROWS);
  }

  /** So many rows, or fewer if they are large. */
  private fitting(rows: number): number {
    return Math.min(rows, Math.floor(this.budget / 4 / (this.rowBytes + 1)));
  }

  /** Drops all but these rows, which are in ascending order, and lets go of the batches that have none. */
  private retain(kept: Int32Array): void {
    let offset = 0;
    let from = 0;
    for (const { batch, pinnedRows } of this.release()) {
      const start = offset;
      offset += batch.count;
      let to = from;
      while (to < kept.length && kept[to] < offset) to++;
      if (to - from === batch.count) this.hold({ batch, pinnedRows });
      else if (to > from) this.hold({ batch: batch.pick(kept.slice(from, to).map((row) => row - start)), pinnedRows });
      from = to;
    }
  }

  /** A copy that has lost rows still holds their bytes, so the copies are made anew while that is cheap. */
  private copySurvivors(): void {
    const isCheap = this.holdsFew();
    const copies: Batch[] = [];
    for (const part of this.release()) {
      if (part.pinnedRows === 0 && !isCheap) this.hold(part);
      else copies.push(Batch.of(part.batch.count, part.batch.vectors().map(copyOf)));
    }
    const joined = concatBatches(this.fields, copies);
    this.hold({ batch: Batch.of(joined.count, joined.vectors()), pinnedRows: 0 });
  }
}

/** The same values, with no view of the page or the block that they lie in. */
function copyOf(vector: Vector): Vector {
  if (vector instanceof BytesVector) return copyOfBytes(vector);
  return vector instanceof GeometryVector && !vector.xy ? GeometryVector.ofWkb(copyOfBytes(vector.wkb())) : vector;
}

function copyOfBytes(vector: BytesVector): BytesVector {
  const { heap, starts, ends, nulls, length } = vector;
  const builder = new BytesBuilder(length, vector.valueBytes());
  for (let row = 0; row < length; row++) {
    if (nulls?.[row]) builder.addNull();
    else builder.addRange(heap.view, starts[row], ends[row]);
  }
  return builder.finish(vector.isText);
}
