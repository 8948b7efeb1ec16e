import { Batch } from "../../../core/columns/batch.js";
import { BytesVector, NumberVector } from "../../../core/columns/vector.js";
import { ByteWriter } from "../../../core/tiles/byte-writer.js";

const MOST_BYTES = 2 << 20;
const MOST_ROWS = 8192;

/** Gathers batches of a tile's id and some bytes of it. */
export class TileRows {
  out = new ByteWriter();
  private ids: number[] = [];
  private offsets = [0];

  get isFull(): boolean {
    return this.out.length >= MOST_BYTES || this.ids.length >= MOST_ROWS;
  }

  /** Ends the row that has been written to `out`. One with no bytes is left out. */
  end(id: number): void {
    if (this.out.length === this.offsets[this.ids.length]) return;
    this.ids.push(id);
    this.offsets.push(this.out.length);
  }

  *flush(): Generator<Batch> {
    const { out, ids } = this;
    const offsets = Int32Array.from(this.offsets);
    [this.out, this.ids, this.offsets] = [new ByteWriter(), [], [0]];
    const bytes = new BytesVector(out.heap, offsets.subarray(0, -1), offsets.subarray(1), null, false);
    if (ids.length > 0) yield Batch.of(ids.length, [new NumberVector(Float64Array.from(ids)), bytes]);
  }
}
