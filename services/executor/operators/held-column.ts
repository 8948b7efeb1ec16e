import { Concatenation, Selection } from "../../core/columns/batch.js";
import { BytesBuilder, vectorOf } from "../../core/columns/build.js";
import { GeometryVector } from "../../core/columns/geometry-vector.js";
import type { FieldType } from "../../core/columns/schema.js";
import { BytesVector, heapOf, NumberVector, type Vector, type VectorSource } from "../../core/columns/vector.js";

/** Memory that is not written to costs nothing, so growing by much saves copies and wastes nothing. */
const GROWTH = 4;
/** Past this much, WKB moves into slabs that are large enough to get huge pages, since a join reads it at random. */
const SLAB_BYTES = 32 << 20;
/** Each new slab starts a full garbage collection, so they grow too, as far as a kernel's 32-bit offsets allow. */
const LARGEST_SLAB_BYTES = 1 << 30;

/** The values of one expression for all the rows so far, without the pages and blocks that they came in. */
export class HeldColumn {
  bytes = 0;
  /** The first values, for as long as they are plain numbers or plain points. Their batches can then be freed and reused. */
  private flat = new Float64Array(0);
  private used = 0;
  private readonly parts: Vector[] = [];
  private whole: VectorSource | null = null;
  private slab: Uint8Array = new Uint8Array(0);

  constructor(private readonly type: FieldType) {}

  add(vector: Vector): void {
    const part = detached(vector);
    const values = this.parts.length === 0 ? flatValues(part) : null;
    this.bytes += part.byteSize();
    this.whole = null;
    if (!values) return void this.parts.push(this.bytes > SLAB_BYTES ? this.inSlab(part) : part);
    if (this.used + values.length > this.flat.length) {
      const before = this.flat.subarray(0, this.used);
      this.flat = new Float64Array(Math.max(this.used * GROWTH, this.used + values.length));
      this.flat.set(before);
    }
    this.flat.set(values, this.used);
    this.used += values.length;
  }

  source(): VectorSource {
    this.whole ??= this.joined();
    return this.whole;
  }

  take(rows: Int32Array): Vector {
    return this.source().take(rows);
  }

  private inSlab(vector: Vector): Vector {
    if (!(vector instanceof GeometryVector) || vector.xy) return vector;
    const { heap, starts, ends, nulls } = vector.wkb();
    const { length } = heap.bytes;
    if (length > SLAB_BYTES / 2) return vector;
    if (length > this.slab.length)
      this.slab = Buffer.allocUnsafeSlow(Math.min(LARGEST_SLAB_BYTES, this.bytes * GROWTH));
    this.slab.set(heap.bytes);
    const wkb = new BytesVector(heapOf(this.slab.subarray(0, length)), starts, ends, nulls, false);
    this.slab = this.slab.subarray(length);
    return GeometryVector.ofWkb(wkb, vector.hasBoxes ? vector.boxes() : null);
  }

  private joined(): VectorSource {
    const flat = this.flat.subarray(0, this.used);
    const first = this.type === "geometry" ? GeometryVector.ofPoints(flat) : new NumberVector(flat);
    const parts = this.used > 0 ? [first, ...this.parts] : this.parts;
    if (parts.length <= 1) return parts[0] ?? vectorOf(this.type, 0, () => null);
    return new Concatenation(parts.map((part) => new Selection(part)));
  }
}

function flatValues(vector: Vector): Float64Array | null {
  if (vector.nulls) return null;
  if (vector instanceof NumberVector) return vector.rest ? null : vector.values;
  return vector instanceof GeometryVector ? vector.xy : null;
}

/** The vector itself, or a copy if it would keep much more than its values in memory. Points become x and y. */
export function detached(vector: Vector): Vector {
  if (vector instanceof NumberVector) return new NumberVector(own(vector.values), vector.nulls, vector.rest);
  if (vector instanceof BytesVector) return ownBytes(vector);
  if (!(vector instanceof GeometryVector)) return vector;
  const { xy } = vector.compacted();
  if (xy) return GeometryVector.ofPoints(own(xy), vector.nulls);
  const wkb = ownBytes(vector.wkb());
  return wkb === vector.wkb() ? vector : GeometryVector.ofWkb(wkb, vector.hasBoxes ? vector.boxes() : null);
}

function own(values: Float64Array): Float64Array {
  return values.buffer.byteLength > values.byteLength * 4 ? values.slice() : values;
}

function ownBytes(vector: BytesVector): BytesVector {
  const { heap, starts, ends, nulls, length } = vector;
  const bytes = vector.valueBytes();
  if (heap.bytes.buffer.byteLength <= bytes * 2) return vector;
  const builder = new BytesBuilder(length, bytes);
  for (let row = 0; row < length; row++) {
    if (nulls?.[row]) builder.addNull();
    else builder.addRange(heap.view, starts[row], ends[row]);
  }
  return builder.finish(vector.isText);
}
