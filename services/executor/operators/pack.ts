import { Batch, concatBatches, Selection } from "../../core/columns/batch.js";
import { heightsOf } from "../../core/columns/heights.js";
import { asGeometries } from "../../core/columns/layouts.js";
import { GeoshardError } from "../../core/errors.js";
import { packTree } from "../../core/index/packed-tree.js";
import { strOrder } from "../../core/index/str.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { sizeText } from "../../core/words.js";
import type { TaskContext } from "./context.js";
import { type Flow, positionOf } from "./flow.js";

/** Packing holds the rows as they came, joined, and sorted. */
const COPIES = 3;
/** The driver's own choice of partitions stays below this, and is never refused. */
const ALWAYS_BYTES = 128 << 20;

/** Turns all the rows into exactly one batch in STR order, whose geometry has a local R-tree. */
export function pack(step: wire.PackStep, flow: Flow, { memory }: TaskContext): Flow {
  async function gathered(): Promise<Batch> {
    const batches: Batch[] = [];
    let bytes = 0;
    for await (const batch of flow.batches) {
      batches.push(batch);
      bytes += batch.byteSize();
      if (bytes <= Math.max(ALWAYS_BYTES, memory / COPIES)) continue;
      throw new GeoshardError(
        "exhausted",
        `A partition of over ${sizeText(bytes)} does not fit an executor. Use more --partitions, or raise --memory.`,
      );
    }
    return concatBatches(flow.columns, batches);
  }
  async function* batches(): AsyncGenerator<Batch> {
    const rows = await gathered();
    yield step.geometry ? packBatch(rows, positionOf(flow.columns, step.geometry), step.nodeSize, step.heights) : rows;
  }
  return { columns: flow.columns, batches: batches() };
}

function packBatch(rows: Batch, position: number, nodeSize: number, withHeights: boolean): Batch {
  const unsorted = asGeometries(rows.vector(position));
  const { values, stride } = unsorted.boxes();
  const { order, placed } = strOrder(
    values,
    stride,
    rows.count,
    nodeSize,
    withHeights ? heightsOf(unsorted) : undefined,
  );
  const geometries = unsorted.take(order);
  const tree = packTree(geometries.boxes().values, stride, placed, nodeSize);
  const column = new Selection({ length: rows.count, tree, take: (picked) => geometries.take(picked) });
  return new Batch(rows.count, rows.pick(order).columns.with(position, column));
}
