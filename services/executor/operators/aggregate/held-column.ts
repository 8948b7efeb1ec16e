import { BytesBuilder, vectorOf } from "../../../core/columns/build.js";
import { concatVectors } from "../../../core/columns/concat.js";
import { GeometryVector, POINT_BYTES } from "../../../core/columns/geometry-vector.js";
import { grown } from "../../../core/columns/grow.js";
import { asGeometries, asNumbers } from "../../../core/columns/layouts.js";
import type { FieldType } from "../../../core/columns/schema.js";
import { BytesVector, NumberVector, type Vector } from "../../../core/columns/vector.js";

/** Rows are indexed in pages of 2^10. */
const PAGE_BITS = 10;

/** The values of one expression for all the rows so far, without the pages and blocks that they came in. */
export class HeldColumn {
  bytes = 0;
  private parts: Vector[] = [];
  /** Where each part starts, and then the length. */
  private offsets = new Int32Array(16);
  /** The part that holds the first row of each page. */
  private pages = new Int32Array(0);
  /** Whether the parts are plain numbers or plain points, which can be read where they are. */
  private isFlat = true;

  constructor(private readonly type: FieldType) {}

  add(vector: Vector): void {
    const part = detached(vector);
    const count = this.parts.push(part);
    this.offsets = grown(this.offsets, count + 1);
    this.offsets[count] = this.offsets[count - 1] + part.length;
    const [from, to] = [count - 1, count].map((i) => Math.ceil(this.offsets[i] / 2 ** PAGE_BITS));
    this.pages = grown(this.pages, to).fill(count - 1, from, to);
    this.bytes += part.byteSize();
    this.isFlat &&=
      !part.nulls && (part instanceof NumberVector ? !part.rest : part instanceof GeometryVector && part.xy !== null);
  }

  take(rows: Int32Array): Vector {
    if (rows.length === 0) return vectorOf(this.type, 0, () => null);
    if (this.isFlat) {
      const isPoints = this.type === "geometry";
      const arrays = this.parts.map((part) => (isPoints ? asGeometries(part).boxes() : asNumbers(part)).values);
      const values = this.gather(arrays, rows, isPoints ? 2 : 1);
      return isPoints ? GeometryVector.ofPoints(values) : new NumberVector(values);
    }
    this.parts = [concatVectors(this.parts)];
    return this.parts[0].take(rows);
  }

  private gather(arrays: readonly Float64Array[], rows: Int32Array, width: number): Float64Array {
    const { offsets, pages } = this;
    const values = new Float64Array(rows.length * width);
    for (let i = 0; i < rows.length; i++) {
      let part = pages[rows[i] >>> PAGE_BITS];
      while (offsets[part + 1] <= rows[i]) part++;
      const from = (rows[i] - offsets[part]) * width;
      values[i * width] = arrays[part][from];
      if (width === 2) values[i * 2 + 1] = arrays[part][from + 1];
    }
    return values;
  }
}

/** The vector itself, or a copy if it would keep much more than its values in memory. Points become x and y. */
function detached(vector: Vector): Vector {
  if (vector instanceof NumberVector) return new NumberVector(own(vector.values), vector.nulls, vector.rest);
  if (vector instanceof BytesVector) return ownBytes(vector);
  if (!(vector instanceof GeometryVector)) return vector;
  if (vector.xy || isFlatPoints(vector.wkb())) {
    const { stride, values } = vector.boxes();
    if (stride === 2) return GeometryVector.ofPoints(own(values), vector.nulls);
  }
  return GeometryVector.ofWkb(ownBytes(vector.wkb()));
}

/** No other geometry has the length of a point in two dimensions. */
function isFlatPoints({ starts, ends, nulls, length }: BytesVector): boolean {
  for (let row = 0; row < length; row++) if (ends[row] - starts[row] !== POINT_BYTES && !nulls?.[row]) return false;
  return true;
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
