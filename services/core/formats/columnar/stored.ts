/** The values of a page as they lie in its bytes. Whoever makes one has checked that the bytes hold them all. */
import { type Heap, heapOf } from "../../columns/vector.js";
import { check } from "./damage.js";
import { booleans, floats, integers, Span, type Values } from "./values.js";

/** Little-endian, and signed if they are integers. A bit has no width. */
export interface StoredNumbers {
  readonly storage: "bits" | "integers" | "floats";
  readonly count: number;
  readonly heap: Heap;
  readonly width: number;
}

/** Runs of bytes, end to end. */
export interface StoredBytes {
  readonly storage: "bytes";
  readonly count: number;
  readonly heap: Heap;
  /** The bytes before each value that are no part of it: Parquet's length. */
  readonly gap: 0 | 4;
  /** Where each gap starts, and then the end. Null where they are all `stride` apart. */
  readonly offsets: Int32Array | null;
  readonly stride: number;
}

/** Values that are put together one at a time, such as lists. */
export interface StoredCells {
  readonly storage: "cells";
  readonly count: number;
  readonly at: Values;
  /** The same as x and y in turn, where each is a pair of doubles and none of those is null. */
  readonly pairs?: () => Float64Array;
}

export type Stored = StoredNumbers | StoredBytes | StoredCells;

export const NO_VALUES: Stored = { storage: "cells", count: 0, at: () => null };

function checkHolds({ length }: Uint8Array, count: number, width: number): void {
  check(count >= 0 && width >= 0 && count * width <= length, `${length} bytes hold values that need ${count * width}`);
}

export function storedNumbers(storage: StoredNumbers["storage"], bytes: Uint8Array, count: number, width = 0): Stored {
  checkHolds(bytes, count, storage === "bits" ? 1 / 8 : width);
  return { storage, count, heap: heapOf(bytes), width };
}

export function storedEvenly(bytes: Uint8Array, count: number, stride: number, gap: 0 | 4 = 0): Stored {
  checkHolds(bytes, count, stride);
  return { storage: "bytes", count, heap: heapOf(bytes), gap, offsets: null, stride };
}

/** `offsets` rise, and lie within the bytes. */
export function storedSpans(bytes: Uint8Array, offsets: Int32Array, gap: 0 | 4 = 0): Stored {
  return { storage: "bytes", count: offsets.length - 1, heap: heapOf(bytes), gap, offsets, stride: 0 };
}

export function startOf({ offsets, stride, gap }: StoredBytes, slot: number): number {
  return (offsets === null ? slot * stride : offsets[slot]) + gap;
}

export function endOf({ offsets, stride }: StoredBytes, slot: number): number {
  return offsets === null ? (slot + 1) * stride : offsets[slot + 1];
}

/** One value at a time, for the types and the values that have no loop of their own. */
export function cellsOf(stored: Stored): Values {
  if (stored.storage === "cells") return stored.at;
  const { count, heap } = stored;
  if (stored.storage === "bytes") {
    const span = new Span(heap.bytes);
    return (slot) => span.moveTo(startOf(stored, slot), endOf(stored, slot));
  }
  if (stored.storage === "bits") return booleans(heap.bytes, count);
  return (stored.storage === "floats" ? floats : integers)(heap.bytes, count, stored.width);
}
