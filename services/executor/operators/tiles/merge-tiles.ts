/** Adds up the fragments of each tile, which come one after another, and gives it as a gzipped vector tile. */
import { gzipSync } from "node:zlib";
import type { Batch } from "../../../core/columns/batch.js";
import { asBytes, asNumbers } from "../../../core/columns/layouts.js";
import { heapOf } from "../../../core/columns/vector.js";
import { GeoshardError } from "../../../core/errors.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { ByteWriter } from "../../../core/tiles/byte-writer.js";
import { Draft, MOST_UNMERGED } from "../../../core/tiles/draft.js";
import { tileId } from "../../../core/tiles/grid.js";
import { writeVectorTile } from "../../../core/tiles/vector-tile.js";
import type { TaskContext } from "../context.js";
import type { Flow } from "../flow.js";
import { TileRows } from "./tile-rows.js";

export function mergeTiles(step: wire.MergeTilesStep, flow: Flow, { memory }: TaskContext): Flow {
  const output = new TileRows();
  const draft = new Draft(0);
  const firstDeepest = tileId({ z: step.deepestZoom, x: 0, y: 0 });
  let [plain, previous] = [new ByteWriter(), new ByteWriter()];
  let packed = heapOf(new Uint8Array(0));

  function finish(id: number): void {
    [plain, previous] = [previous, plain];
    plain.length = 0;
    writeVectorTile(plain, draft, step.layer, step.keys);
    // The tiles inside a large polygon are all the same.
    if (!plain.written().equals(previous.written()))
      packed = heapOf(gzipSync(plain.written(), { level: 1, chunkSize: Math.max(256, plain.length) }));
    output.out.copy(packed, 0, packed.bytes.length);
    output.end(id);
  }

  async function* batches(): AsyncGenerator<Batch> {
    let id = -1;
    for await (const batch of flow.batches) {
      const ids = asNumbers(batch.vector(0)).values;
      const { heap, starts, ends } = asBytes(batch.vector(1));
      for (let row = 0; row < batch.count; row++) {
        if (ids[row] !== id) {
          if (id >= 0) finish(id);
          if (output.isFull) yield* output.flush();
          id = ids[row];
          draft.clear(id >= firstDeepest ? step.deepestRows : MOST_UNMERGED);
        }
        draft.addFragment(heap, starts[row], ends[row]);
        if (draft.byteSize > memory / 2)
          throw new GeoshardError(
            "exhausted",
            "One tile's features do not fit in memory. Select fewer columns, write deeper tiles with --max-zoom, or raise --memory.",
          );
      }
    }
    if (id >= 0) finish(id);
    yield* output.flush();
  }
  return { columns: flow.columns, batches: batches() };
}
