/**
 * A batch as bytes, for shuffles and broadcasts. It lives no longer than its job, and opens with no copy.
 *
 *   0   u32  magic "GSCB"
 *   4   u32  byte length, a multiple of 8
 *   8   u32  row count
 *   12  u32  column count
 *   16       for each column: u32 form, u32 flags, then its arrays, each padded to 8 bytes
 *
 * The bytes depend only on the values, since a task that is run again must give an output of the same size.
 */
import { Batch } from "./batch.js";
import { copyBytes } from "./copy-bytes.js";
import { fullBoxes, GeometryVector, isAllPoints } from "./geometry-vector.js";
import { asBytes } from "./layouts.js";
import { BooleanVector, BytesVector, heapOf, NumberVector, type Vector } from "./vector.js";

const MAGIC = 0x42435347;
const [NUMBERS, BOOLEANS, TEXT, BYTES, XY, POINTS, SHAPES] = [0, 1, 2, 3, 4, 5, 6];
const [HAS_NULLS, HAS_REST] = [1, 2];

/** An array, or values to be laid end to end after their offsets. */
type Section = ArrayBufferView | BytesVector;

const padded = (bytes: number): number => Math.ceil(bytes / 8) * 8;

export function isSerializedBatch(bytes: Uint8Array): boolean {
  return new DataView(bytes.buffer, bytes.byteOffset, 4).getUint32(0, true) === MAGIC;
}

export function serializeBatch(batch: Batch): Uint8Array {
  const sections = batch.vectors().flatMap(sectionsOf);
  const sizes = sections.map((section) =>
    section instanceof BytesVector
      ? padded((section.length + 1) * 4) + padded(section.valueBytes())
      : padded(section.byteLength),
  );
  const bytes = new Uint8Array(sizes.reduce((sum, size) => sum + size, 16));
  new Uint32Array(bytes.buffer, 0, 4).set([MAGIC, bytes.length, batch.count, batch.columns.length]);
  for (let i = 0, at = 16; i < sections.length; at += sizes[i++]) {
    const section = sections[i];
    if (section instanceof BytesVector) writeValues(section, bytes.buffer, at);
    else bytes.set(new Uint8Array(section.buffer, section.byteOffset, section.byteLength), at);
  }
  return bytes;
}

function sectionsOf(vector: Vector): Section[] {
  const nulls = vector.nulls?.includes(1) ? [vector.nulls] : [];
  const headed = (form: number, sections: Section[], flags = 0): Section[] => [
    Uint32Array.of(form, flags | (nulls.length * HAS_NULLS)),
    ...nulls,
    ...sections,
  ];
  if (vector instanceof NumberVector) {
    const { values, rest } = vector;
    const isWide = rest && values.some((value, row) => !Number.isSafeInteger(value) && !vector.nulls?.[row]);
    return isWide ? headed(NUMBERS, [values, rest], HAS_REST) : headed(NUMBERS, [values]);
  }
  if (vector instanceof BooleanVector) return headed(BOOLEANS, [vector.values]);
  if (!(vector instanceof GeometryVector)) return headed(asBytes(vector).isText ? TEXT : BYTES, [asBytes(vector)]);
  const { xy } = vector.compacted();
  if (xy) return headed(XY, [xy]);
  const wkb = vector.wkb();
  if (!isAllPoints(wkb)) return headed(SHAPES, [fullBoxes(vector.boxes()), wkb]);
  const { values } = (vector.boxes().stride === 2 ? vector : GeometryVector.ofWkb(wkb)).boxes();
  return headed(POINTS, [values, wkb]);
}

function writeValues({ heap, starts, ends, length }: BytesVector, buffer: ArrayBuffer, at: number): void {
  const offsets = new Int32Array(buffer, at, length + 1);
  const view = new DataView(buffer, at + padded(offsets.byteLength));
  for (let row = 0; row < length; ) {
    // Values that already lie end to end are copied as one.
    const first = row;
    do offsets[row + 1] = offsets[row] + ends[row] - starts[row];
    while (++row < length && starts[row] === ends[row - 1]);
    copyBytes(heap.view, starts[first], offsets[row] - offsets[first], view, offsets[first]);
  }
}

/** How many of these bytes are whole batches. */
export function wholeBatchBytes(bytes: Uint8Array): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let at = 0;
  while (
    at + 8 <= bytes.length &&
    view.getUint32(at, true) === MAGIC &&
    at + view.getUint32(at + 4, true) <= bytes.length
  )
    at += view.getUint32(at + 4, true);
  return at;
}

/** Opens batches that lie end to end. The bytes are copied only if they are not aligned. */
export function* deserializeBatches(source: Uint8Array): Generator<Batch> {
  const { buffer, byteOffset, length } = source.byteOffset % 8 === 0 ? source : new Uint8Array(source);
  let at = byteOffset;
  function next<T extends ArrayBufferView>(
    Kind: new (buffer: ArrayBuffer, at: number, length: number) => T,
    count: number,
  ): T {
    const array = new Kind(buffer as ArrayBuffer, at, count);
    at += padded(array.byteLength);
    return array;
  }
  function column(count: number): Vector {
    const [form, flags] = next(Uint32Array, 2);
    const nulls = flags & HAS_NULLS ? next(Uint8Array, count) : null;
    if (form === NUMBERS)
      return new NumberVector(next(Float64Array, count), nulls, flags & HAS_REST ? next(Int16Array, count) : null);
    if (form === BOOLEANS) return new BooleanVector(next(Uint8Array, count), nulls);
    if (form === XY) return GeometryVector.ofPoints(next(Float64Array, count * 2), nulls);
    const stride = form === POINTS ? 2 : 4;
    const boxes = form >= POINTS ? next(Float64Array, count * stride) : null;
    const offsets = next(Int32Array, count + 1);
    const heap = heapOf(next(Uint8Array, offsets[count]));
    const bytes = new BytesVector(heap, offsets.subarray(0, count), offsets.subarray(1), nulls, form === TEXT);
    return boxes ? GeometryVector.ofWkb(bytes, { stride, values: boxes }) : bytes;
  }
  while (at < byteOffset + length) {
    const [magic, , count, columns] = next(Uint32Array, 4);
    if (magic !== MAGIC) throw new Error("The output of a task is not a batch.");
    yield Batch.of(
      count,
      Array.from({ length: columns }, () => column(count)),
    );
  }
}
