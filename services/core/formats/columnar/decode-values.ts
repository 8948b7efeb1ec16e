/** Decodes every type but geometry. Bytes and text are views of their page, or of a copy if it is borrowed. */
import { isAscii, isUtf8 } from "node:buffer";
import { BytesBuilder, vectorOf } from "../../columns/build.js";
import { layoutOf } from "../../columns/layouts.js";
import type { FieldType, Value } from "../../columns/schema.js";
import { BooleanVector, BytesVector, type Heap, heapOf, NumberVector } from "../../columns/vector.js";
import { widened } from "../../rows/conform.js";
import { decodeNumbers } from "./decode-numbers.js";
import { type Decoder, faultOf, nullsAt } from "./decoded.js";
import { cellsOf, endOf, type StoredBytes, type StoredNumbers, startOf } from "./stored.js";
import { type ColumnType, jsonOf, spanOf, TEXT } from "./types.js";
import type { Cell } from "./values.js";
import { isBorrowed } from "./workspace.js";

export function valueDecoder(name: string, column: ColumnType): Decoder {
  const { type, convert } = column;
  const layout = layoutOf(type);
  const valueFrom = (cell: Cell): Value => {
    if (cell === null) return null;
    const value = convert ? convert(cell) : cell;
    if (value === null) return null;
    if (type === "json") return jsonOf(value);
    return typeof value === "object" ? spanOf(value).slice() : value;
  };
  return (stored, slots, faults, room) => {
    if (type === "null") return new NumberVector(new Float64Array(slots.length), new Uint8Array(slots.length).fill(1));
    const spoil = (position: number, error: unknown): void => void faults.set(position, faultOf(error, name, column));
    const numbers = layout === "number" && decodeNumbers(stored, slots, column, spoil, room);
    if (numbers) return numbers;
    if (stored.storage === "bits" && layout === "boolean") return decodeBits(stored, slots);
    if (stored.storage === "bytes" && type === "bytes") return viewsOf(stored, slots, false);
    if (stored.storage === "bytes" && column === TEXT && isAllText(stored)) return viewsOf(stored, slots, true);
    const cellAt = cellsOf(stored);
    return vectorOf(type, slots.length, (i) => {
      try {
        return slots[i] < 0 ? null : valueFrom(cellAt(slots[i]));
      } catch (error) {
        spoil(i, error);
        return null;
      }
    });
  };
}

/** For a file whose column is narrower than that of the other files. */
export function widening(decode: Decoder, from: FieldType, to: FieldType, where: string): Decoder {
  if (from === to) return decode;
  return (stored, slots, faults, room) => {
    const vector = decode(stored, slots, faults, room);
    if (vector instanceof NumberVector && !vector.rest && layoutOf(to) === "number") return vector;
    return vectorOf(to, vector.length, (i) => (vector.nulls?.[i] ? null : widened(vector.get(i), from, to, where)));
  };
}

function decodeBits({ heap: { bytes } }: StoredNumbers, slots: Int32Array): BooleanVector {
  const values = new Uint8Array(slots.length);
  for (let i = 0; i < slots.length; i++) if (slots[i] >= 0) values[i] = (bytes[slots[i] >>> 3] >>> (slots[i] & 7)) & 1;
  return new BooleanVector(values, nullsAt(slots));
}

/** With fewer than one value in this many, copying them is quicker than copying their page. */
const FEW = 16;

const copies = new WeakMap<Heap, Heap>();

export function viewsOf(stored: StoredBytes, slots: Int32Array, isText: boolean): BytesVector {
  const { offsets, stride, gap } = stored;
  let heap = isBorrowed(stored.heap.bytes) ? copies.get(stored.heap) : stored.heap;
  if (!heap && slots.length * FEW < stored.count) return copiesOf(stored, slots, isText);
  if (!heap) {
    heap = heapOf(new Uint8Array(stored.heap.bytes));
    copies.set(stored.heap, heap);
  }
  const starts = new Int32Array(slots.length);
  const ends = new Int32Array(slots.length);
  for (let i = 0; i < slots.length; i++) {
    const slot = slots[i];
    if (slot < 0) continue;
    starts[i] = (offsets === null ? slot * stride : offsets[slot]) + gap;
    ends[i] = offsets === null ? (slot + 1) * stride : offsets[slot + 1];
  }
  return new BytesVector(heap, starts, ends, nullsAt(slots), isText);
}

function copiesOf(stored: StoredBytes, slots: Int32Array, isText: boolean): BytesVector {
  const bytes = slots.reduce((sum, slot) => (slot < 0 ? sum : sum + endOf(stored, slot) - startOf(stored, slot)), 0);
  const builder = new BytesBuilder(slots.length, bytes);
  for (const slot of slots) {
    if (slot < 0) builder.addNull();
    else builder.addRange(stored.heap.view, startOf(stored, slot), endOf(stored, slot));
  }
  return builder.finish(isText);
}

const checked = new WeakMap<StoredBytes, boolean>();

function isAllText(stored: StoredBytes): boolean {
  const answer = checked.get(stored) ?? (isAscii(stored.heap.bytes) || isEachUtf8(stored));
  checked.set(stored, answer);
  return answer;
}

/** If the whole is UTF-8 and no value starts inside a character, each value is. */
function isEachUtf8(stored: StoredBytes): boolean {
  const { bytes, view } = stored.heap;
  for (let slot = 0; slot < stored.count; slot++) {
    const start = startOf(stored, slot);
    // The lengths have been read, and would not pass for text.
    if (stored.gap > 0) view.setInt32(start - 4, 0);
    else if (start < bytes.length && (bytes[start] & 0xc0) === 0x80) return false;
  }
  return isUtf8(bytes.subarray(0, startOf(stored, stored.count) - stored.gap));
}
