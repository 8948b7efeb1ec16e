import { BytesVector, type Heap, type Nulls } from "../../columns/vector.js";

const offsetsByWidth = new Map<number, Int32Array>();

/** The values that a kernel has written at every `width` bytes of a heap. Such vectors share their offsets. */
export function fixedWidth(heap: Heap, width: number, count: number, nulls: Nulls): BytesVector {
  let offsets = offsetsByWidth.get(width);
  if (!offsets || offsets.length <= count) {
    offsets = new Int32Array(count + 1);
    for (let i = 0; i <= count; i++) offsets[i] = i * width;
    offsetsByWidth.set(width, offsets);
  }
  const starts = offsets.subarray(0, count);
  const ends = nulls ? offsets.slice(1, count + 1) : offsets.subarray(1, count + 1);
  if (nulls) for (let i = 0; i < count; i++) if (nulls[i] === 1) ends[i] = starts[i];
  return new BytesVector(heap, starts, ends, nulls, false);
}
