/** Sorts rows by their bucket, and serializes each bucket's share. */
import { Batch, boundedBatches, concatBatches, Selection } from "../../../core/columns/batch.js";
import { GeometryVector } from "../../../core/columns/geometry-vector.js";
import type { Field } from "../../../core/columns/schema.js";
import { groupRows } from "../../../core/columns/selection.js";
import { serializeBatch } from "../../../core/columns/serialize.js";
import { NumberVector } from "../../../core/columns/vector.js";
import { detached } from "../held-column.js";

/** Batches wait for each other until a bucket's share of them is this many rows, since each part has a fixed cost. */
const ROWS_A_BUCKET = 1024;
const MOST_HELD_BYTES = 96 << 20;
/** The rows are held as they came, joined, and sorted. */
const COPIES = 4;

export interface BucketWriter {
  append(bucket: number, bytes: Uint8Array, rows: number): void;
}

export class Dealer {
  private held: Batch[] = [];
  private routes: Int32Array[] = [];
  private rows = 0;
  private bytes = 0;
  private least = Infinity;
  private most = -1;

  constructor(
    private readonly fields: readonly Field[],
    private readonly writer: BucketWriter,
    private readonly memory: number,
  ) {}

  add(batch: Batch, buckets: Int32Array): void {
    if (batch.count === 0) return;
    const own = Batch.of(batch.count, batch.vectors().map(detached));
    this.held.push(own);
    this.routes.push(buckets);
    this.rows += own.count;
    this.bytes += own.byteSize();
    const [least, most] = [Math.min(this.least, leastOf(buckets)), Math.max(this.most, mostOf(buckets))];
    [this.least, this.most] = [least, most];
    const isFull = this.bytes >= Math.min(MOST_HELD_BYTES, this.memory / COPIES);
    if (isFull || this.rows >= (most - least + 1) * ROWS_A_BUCKET) this.flush();
  }

  flush(): void {
    const { least, most, rows, writer } = this;
    if (rows === 0) return;
    const buckets = new Int32Array(rows);
    let at = 0;
    for (const route of this.routes) at = appendFrom(least, route, buckets, at);
    const { columns } = concatBatches(this.fields, this.held);
    [this.held, this.routes, this.rows, this.bytes, this.least, this.most] = [[], [], 0, 0, Infinity, -1];
    const { order, starts } = groupRows(buckets, most - least + 1);
    const sorted = columns.map((column) => dealt(column, buckets, starts) ?? new Selection(column.vector(), order));
    for (let bucket = least; bucket <= most; bucket++) {
      const [from, to] = [starts[bucket - least], starts[bucket - least + 1]];
      if (from === to) continue;
      const own = sorted.map((column) => column.slice(from, to));
      for (const part of boundedBatches(new Batch(to - from, own)))
        writer.append(bucket, serializeBatch(part), part.count);
    }
  }
}

// Loops over rows stand alone. Inside a method they would have V8 compile all that it calls, again for each new kind of batch.

function leastOf(buckets: Int32Array): number {
  let least = buckets[0];
  for (let row = 1; row < buckets.length; row++) if (buckets[row] < least) least = buckets[row];
  return least;
}

function mostOf(buckets: Int32Array): number {
  let most = buckets[0];
  for (let row = 1; row < buckets.length; row++) if (buckets[row] > most) most = buckets[row];
  return most;
}

/** Writes the buckets, counted from `least`, and returns where they end. */
function appendFrom(least: number, route: Int32Array, target: Int32Array, at: number): number {
  for (let row = 0; row < route.length; row++) target[at + row] = route[row] - least;
  return at + route.length;
}

/**
 * Plain numbers or points in the order of their buckets. Writing each to its bucket's end keeps to the cache, where
 * gathering each bucket would miss it for every row.
 */
function dealt(column: Selection, buckets: Int32Array, starts: Int32Array): Selection | null {
  const vector = column.vector();
  const isPoints = vector instanceof GeometryVector;
  const values = isPoints ? vector.xy : vector instanceof NumberVector && !vector.rest ? vector.values : null;
  if (!values || vector.nulls) return null;
  const sorted = new Float64Array(values.length);
  (isPoints ? dealPoints : dealNumbers)(values, buckets, starts.slice(), sorted);
  return new Selection(isPoints ? GeometryVector.ofPoints(sorted) : new NumberVector(sorted));
}

function dealNumbers(values: Float64Array, buckets: Int32Array, next: Int32Array, sorted: Float64Array): void {
  for (let row = 0; row < buckets.length; row++) sorted[next[buckets[row]]++] = values[row];
}

function dealPoints(xy: Float64Array, buckets: Int32Array, next: Int32Array, sorted: Float64Array): void {
  for (let row = 0; row < buckets.length; row++) {
    const at = next[buckets[row]]++ * 2;
    sorted[at] = xy[row * 2];
    sorted[at + 1] = xy[row * 2 + 1];
  }
}
