/** The map side of a shuffle: each row is copied to one bucket. */
import { Batch, boundedBatches, Selection } from "../../../core/columns/batch.js";
import { GeometryVector } from "../../../core/columns/geometry-vector.js";
import { avalanche, hashRows } from "../../../core/columns/hash.js";
import { heightsOf } from "../../../core/columns/heights.js";
import { asGeometries, asNumbers } from "../../../core/columns/layouts.js";
import type { Column } from "../../../core/columns/schema.js";
import { groupRows } from "../../../core/columns/selection.js";
import { serializeBatch } from "../../../core/columns/serialize.js";
import { compareBytes } from "../../../core/columns/sort-keys.js";
import { type BytesVector, NumberVector } from "../../../core/columns/vector.js";
import { cellCount, cellRouter } from "../../../core/index/cells.js";
import { present } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { sumOf } from "../../../core/sum.js";
import type { TaskContext } from "../context.js";
import { coalesced, type Flow, mapFlow, positionOf } from "../flow.js";
import type { OutputWriter } from "../output.js";

/** Batches wait for each other until a bucket's share of them is this many rows, since each part has a fixed cost. */
const ROWS_A_BUCKET = 1024;
const MOST_HELD_BYTES = 16 << 20;

/** Gives the bucket of each row. */
type Router = (batch: Batch) => Int32Array;

export async function shuffle(
  sink: wire.ShuffleSink,
  flow: Flow,
  output: OutputWriter,
  context: TaskContext,
): Promise<number> {
  const route = await routerFor(sink, flow.columns, context);
  const isEnough = (rows: number, held: Batch[]): boolean =>
    rows >= sink.buckets * ROWS_A_BUCKET || sumOf(held, (batch) => batch.byteSize()) >= MOST_HELD_BYTES;
  let rows = 0;
  const compact = mapFlow(flow, flow.columns, (batch) => [gathered(batch)]);
  for await (const batch of coalesced(compact, isEnough)) {
    rows += batch.count;
    const buckets = route(batch);
    const { order, starts } = groupRows(buckets, sink.buckets);
    const sorted = batch.columns.map(
      (column) => dealt(column, buckets, starts) ?? new Selection(column.vector(), order),
    );
    for (let bucket = 0; bucket < sink.buckets; bucket++) {
      const [from, to] = [starts[bucket], starts[bucket + 1]];
      if (from === to) continue;
      const own = sorted.map((column) => column.slice(from, to));
      for (const part of boundedBatches(new Batch(to - from, own)))
        output.append(bucket, serializeBatch(part), part.count);
    }
  }
  return rows;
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

/** Gathering every column once beats decoding it for each bucket. */
function gathered(batch: Batch): Batch {
  const vectors = batch.vectors().map((vector) => (vector instanceof GeometryVector ? vector.compacted() : vector));
  return Batch.of(batch.count, vectors);
}

async function routerFor(sink: wire.ShuffleSink, columns: readonly Column[], context: TaskContext): Promise<Router> {
  const positions = sink.columns.map((id) => positionOf(columns, id));
  if (sink.given) return (batch) => new Int32Array(asNumbers(batch.vector(positions[0])).values);
  if (sink.cells !== undefined) {
    const cells = await context.broadcast(sink.cells, ({ cells }) => present(cells));
    return byCell(cells, positions[0], sink.buckets, context.task.index);
  }
  if (sink.ranges !== undefined) {
    const { borders } = await context.broadcast(sink.ranges, ({ ranges }) => present(ranges));
    const keysOf = await (await import("./order-keys.js")).orderKeys(sink.order, columns);
    return (batch) => rangesOf(keysOf(batch), borders);
  }
  const types = positions.map((position) => columns[position].type);
  return (batch) => {
    const hashes = hashRows(batch.project(positions).vectors(), types, batch.count);
    const buckets = new Int32Array(batch.count);
    for (let row = 0; row < batch.count; row++) buckets[row] = (hashes[row] >>> 1) % sink.buckets;
    return buckets;
  };
}

function byCell(cells: wire.PartitionCells, position: number, total: number, task: number): Router {
  const cellOf = cellRouter(cells);
  const first = cellCount(cells);
  const { widest, tallest } = cells;
  // Rows that could go to several cells take turns.
  let turn = task;
  return (batch) => {
    const geometries = asGeometries(batch.vector(position));
    const { values: boxes, stride } = geometries.boxes();
    const heights = cells.dimensions === 3 ? heightsOf(geometries) : null;
    const buckets = new Int32Array(batch.count);
    const far = stride - 2;
    const start = turn;
    for (let row = 0, at = 0; row < buckets.length; row++, at += stride) {
      const minX = boxes[at];
      const minY = boxes[at + 1];
      const maxX = boxes[at + far];
      const maxY = boxes[at + far + 1];
      if (first < total && (maxX - minX > widest || maxY - minY > tallest))
        buckets[row] = first + ((avalanche(start + row) >>> 1) % (total - first));
      else buckets[row] = cellOf(minX / 2 + maxX / 2, minY / 2 + maxY / 2, heights ? heights[row] : 0, start + row);
    }
    turn += buckets.length;
    return buckets;
  };
}

function rangesOf({ heap, starts, ends, length }: BytesVector, borders: readonly Uint8Array[]): Int32Array {
  const buckets = new Int32Array(length);
  for (let row = 0; row < length; row++) {
    let low = 0;
    for (let high = borders.length; low < high; ) {
      const middle = (low + high) >>> 1;
      const border = borders[middle];
      if (compareBytes(heap.bytes, starts[row], ends[row] - starts[row], border, 0, border.length) < 0) high = middle;
      else low = middle + 1;
    }
    buckets[row] = low;
  }
  return buckets;
}
