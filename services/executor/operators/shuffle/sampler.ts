import type { Batch } from "../../../core/columns/batch.js";
import type { Boxes, GeometryVector } from "../../../core/columns/geometry-vector.js";
import { avalanche } from "../../../core/columns/hash.js";
import { heightAt } from "../../../core/columns/heights.js";
import type { BytesVector } from "../../../core/columns/vector.js";
import { unionOf } from "../../../core/geometry/box.js";
import type * as wire from "../../../core/rpc/generated/index.js";

/** Enough of a sort key to cut ranges with. */
const KEY_BYTES = 256;

interface Sampled {
  readonly draw: number;
  readonly place: number[];
  readonly key: Uint8Array | null;
}

/**
 * Measures all the rows of a task and samples some. Each row draws a number from its position, and is sampled if that
 * is below the rate. Halving the rate keeps the sample uniform and small without knowing the row count beforehand.
 */
export class Sampler {
  private rate: number;
  private sampled: Sampled[] = [];
  private readonly extents: number[] = [];
  private widest = 0;
  private tallest = 0;
  private position: number;

  constructor(
    private readonly sink: wire.KeepSink,
    seed: number,
  ) {
    this.rate = sink.sampleRate;
    this.position = avalanche(seed + 1) | 0;
  }

  addPlaces(geometries: GeometryVector): void {
    const { values: boxes, stride } = geometries.boxes();
    this.measure(geometries.boxes());
    this.draw(geometries.length, (row) => {
      const [at, far] = [row * stride, (row + 1) * stride - 2];
      const [minX, minY, maxX, maxY] = [boxes[at], boxes[at + 1], boxes[far], boxes[far + 1]];
      if (Number.isNaN(minX)) return null;
      const z = heightAt(geometries, row) || 0;
      return { place: [minX / 2 + maxX / 2, minY / 2 + maxY / 2, z, maxX - minX, maxY - minY], key: null };
    });
  }

  addKeys(keys: BytesVector): void {
    this.draw(keys.length, (row) => ({ place: [], key: keys.bytes(row).slice(0, KEY_BYTES) }));
  }

  finish(): wire.Sample {
    const { rate, sampled, widest, tallest } = this;
    return {
      rate,
      draws: sampled.map(({ draw }) => draw),
      places: sampled.flatMap(({ place }) => place),
      keys: sampled.flatMap(({ key }) => (key ? [key] : [])),
      extent: [...(unionOf(this.extents) ?? [])],
      widest,
      tallest,
    };
  }

  private draw(count: number, take: (row: number) => Omit<Sampled, "draw"> | null): void {
    if (this.rate === 0) return;
    while (count * this.rate > this.sink.sampleLimit) this.rate /= 2;
    this.sampled = this.sampled.filter((sample) => sample.draw < this.rate);
    for (let row = 0; row < count; row++) {
      const draw = (avalanche(this.position + row) >>> 8) / 2 ** 24;
      const taken = draw < this.rate && take(row);
      if (!taken) continue;
      this.sampled.push({ ...taken, draw });
      while (this.sampled.length > this.sink.sampleLimit) {
        this.rate /= 2;
        this.sampled = this.sampled.filter((sample) => sample.draw < this.rate);
      }
    }
    this.position = (this.position + count) | 0;
  }

  private measure({ values: boxes, stride }: Boxes): void {
    const far = stride - 2;
    let [minX, minY, maxX, maxY] = [Infinity, Infinity, -Infinity, -Infinity];
    let { widest, tallest } = this;
    for (let at = 0; at < boxes.length; at += stride) {
      if (boxes[at] < minX) minX = boxes[at];
      if (boxes[at + 1] < minY) minY = boxes[at + 1];
      if (boxes[at + far] > maxX) maxX = boxes[at + far];
      if (boxes[at + far + 1] > maxY) maxY = boxes[at + far + 1];
      if (boxes[at + far] - boxes[at] > widest) widest = boxes[at + far] - boxes[at];
      if (boxes[at + far + 1] - boxes[at + 1] > tallest) tallest = boxes[at + far + 1] - boxes[at + 1];
    }
    this.extents.push(minX, minY, maxX, maxY);
    this.widest = widest;
    this.tallest = tallest;
  }
}

/** One batch in this many has all its columns decoded. */
const SIZED_EVERY = 16;

/** Estimates the size of rows of which only one column, the one at `known`, is read in any case. */
export class Sizer {
  bytes = 0;
  private batches = 0;
  private rowBytes = 0;

  constructor(private readonly known: number) {}

  add(batch: Batch): void {
    if (batch.count === 0) return;
    const own = this.known >= 0 ? batch.vector(this.known).byteSize() : 0;
    if (this.batches++ % SIZED_EVERY === 0) this.rowBytes = (batch.byteSize() - own) / batch.count;
    this.bytes += own + this.rowBytes * batch.count;
  }
}
