/** The map side of a shuffle: each row is copied to one bucket. */

import { type Batch, boundedBatches } from "../../../core/columns/batch.js";
import { avalanche, hashRows } from "../../../core/columns/hash.js";
import { heightsOf } from "../../../core/columns/heights.js";
import { asGeometries, asNumbers } from "../../../core/columns/layouts.js";
import type { Column } from "../../../core/columns/schema.js";
import { compareBytes } from "../../../core/columns/sort-keys.js";
import { type BytesVector, NumberVector } from "../../../core/columns/vector.js";
import { cellCount, cellRouter } from "../../../core/index/cells.js";
import { present } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import type { TaskContext } from "../context.js";
import { type Flow, positionOf } from "../flow.js";
import type { OutputWriter } from "../output.js";
import { Dealer } from "./deal.js";

const BUCKET = { name: "", type: "int32" } as const;

/** Gives the bucket of each row. */
type Router = (batch: Batch) => Int32Array;

export async function shuffle(
  sink: wire.ShuffleSink,
  flow: Flow,
  output: OutputWriter,
  context: TaskContext,
): Promise<number> {
  const route = await routerFor(sink, flow.columns, context);
  const { span, carried } = sink;
  const kept = [...flow.columns.keys()].slice(0, carried ? -1 : undefined);
  const fields = [...kept.map((at) => flow.columns[at]), ...(span ? [BUCKET] : [])];
  const dealer = new Dealer(fields, output, context.memory);
  let rows = 0;
  for await (const whole of flow.batches) {
    rows += whole.count;
    for (const batch of boundedBatches(whole)) {
      const buckets = route(batch);
      if (!span) dealer.add(batch.project(kept), buckets);
      else
        dealer.add(
          batch.append([new NumberVector(new Float64Array(buckets))]),
          buckets.map((bucket) => bucket / span),
        );
    }
  }
  dealer.flush();
  return rows;
}

async function routerFor(sink: wire.ShuffleSink, columns: readonly Column[], context: TaskContext): Promise<Router> {
  const positions = sink.columns.map((id) => positionOf(columns, id));
  if (sink.given || sink.carried) return (batch) => new Int32Array(asNumbers(batch.vector(positions[0])).values);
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
