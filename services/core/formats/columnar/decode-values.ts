/** Decodes every type but geometry. Bytes and text are views of their page. */
import { isAscii, isUtf8 } from "node:buffer";
import { vectorOf } from "../../columns/build.js";
import { layoutOf } from "../../columns/layouts.js";
import type { FieldType, Value } from "../../columns/schema.js";
import { BooleanVector, BytesVector, NumberVector } from "../../columns/vector.js";
import { widened } from "../../rows/conform.js";
import { decodeNumbers } from "./decode-numbers.js";
import { type Decoder, faultOf, nullsAt } from "./decoded.js";
import { cellsOf, type StoredBytes, type StoredNumbers, startOf } from "./stored.js";
import { type ColumnType, jsonOf, spanOf, TEXT } from "./types.js";
import type { Cell } from "./values.js";

export function valueDecoder(name: string, column: ColumnType): Decoder {
  const { type, convert } = column;
  const layout = layoutOf(type);
  const valueFrom = (cell: Cell): Value => {
    if (cell === null) return null;
    const value = convert ? convert(cell) : cell;
    if (type === "json") return jsonOf(value);
    return typeof value === "object" ? spanOf(value).slice() : value;
  };
  return (stored, slots, faults) => {
    if (type === "null") return new NumberVector(new Float64Array(slots.length), new Uint8Array(slots.length).fill(1));
    const spoil = (position: number, error: unknown): void => void faults.set(position, faultOf(error, name, column));
    const numbers = layout === "number" && decodeNumbers(stored, slots, column, spoil);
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
  return (stored, slots, faults) => {
    const vector = decode(stored, slots, faults);
    if (vector instanceof NumberVector && !vector.rest && layoutOf(to) === "number") return vector;
    return vectorOf(to, vector.length, (i) => (vector.nulls?.[i] ? null : widened(vector.get(i), from, to, where)));
  };
}

function decodeBits({ heap: { bytes } }: StoredNumbers, slots: Int32Array): BooleanVector {
  const values = new Uint8Array(slots.length);
  for (let i = 0; i < slots.length; i++) if (slots[i] >= 0) values[i] = (bytes[slots[i] >>> 3] >>> (slots[i] & 7)) & 1;
  return new BooleanVector(values, nullsAt(slots));
}

export function viewsOf({ heap, offsets, stride, gap }: StoredBytes, slots: Int32Array, isText: boolean): BytesVector {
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
