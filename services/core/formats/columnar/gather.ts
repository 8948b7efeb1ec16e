/** The common values, from a page to a vector in a kernel. Each function gives null for what it leaves to plain code. */
import { GeometryVector, POINT_BYTES } from "../../columns/geometry-vector.js";
import { NumberVector, type Vector } from "../../columns/vector.js";
import { nullsAt, type Room } from "./decoded.js";
import type { StoredBytes, StoredNumbers } from "./stored.js";
import { type Gather, isBorrowed, MOST_BYTES, STRIP_ROWS, workspace } from "./workspace.js";

const HAS_NULLS = 1;
const REFUSED = 2;

/** Where the kernels find a page, or -1 if it lies elsewhere and too few of its values are wanted to copy it. */
export function pageAddress({ heap: { bytes }, count }: StoredBytes | StoredNumbers, wanted: number): number {
  const isWorthIt = isBorrowed(bytes) || (wanted * 2 >= count && bytes.length <= MOST_BYTES);
  return isWorthIt ? workspace().addressOf(bytes) : -1;
}

/** `width` doubles for each slot. Returns the kernel's outcome. */
function gather(
  kernel: Gather,
  page: number,
  count: number,
  slots: Int32Array,
  into: Float64Array,
  by: number,
): number {
  const { buffer, output, slots: strip } = workspace();
  const width = into.length / slots.length;
  let outcome = 0;
  for (let from = 0; from < slots.length && outcome < REFUSED; from += STRIP_ROWS) {
    const rows = Math.min(STRIP_ROWS, slots.length - from);
    strip.set(slots.subarray(from, from + rows));
    outcome |= kernel(page, count, strip.byteOffset, strip.byteOffset + rows * 4, output.byteOffset, by);
    into.set(new Float64Array(buffer, output.byteOffset, rows * width), from * width);
  }
  return outcome;
}

/** Doubles, and integers of 4 or 8 bytes. Those of 8 are multiplied by `factor`, and must then be exact. */
export function gatherNumbers(
  stored: StoredNumbers,
  slots: Int32Array,
  factor: number,
  room: Room,
): NumberVector | null {
  const { storage, width } = stored;
  const page = width === 8 || (width === 4 && storage === "integers") ? pageAddress(stored, slots.length) : -1;
  if (page < 0) return null;
  const { gatherDoubles, gatherLongs, gatherInts } = workspace().kernels;
  const kernel = storage === "floats" ? gatherDoubles : width === 8 ? gatherLongs : gatherInts;
  const values = room.take(slots.length, 1);
  const outcome = gather(kernel, page, stored.count, slots, values, factor);
  return outcome < REFUSED ? new NumberVector(values, outcome === HAS_NULLS ? nullsAt(slots) : null) : null;
}

export function gatherPoints(stored: StoredBytes, slots: Int32Array, room: Room): GeometryVector | null {
  const { offsets, stride, gap, count } = stored;
  const page = offsets === null && stride - gap === POINT_BYTES ? pageAddress(stored, slots.length) : -1;
  if (page < 0) return null;
  const xy = room.take(slots.length, 2);
  const outcome = gather(workspace().kernels.gatherPoints, page + gap, count, slots, xy, stride);
  return outcome < REFUSED ? GeometryVector.ofPoints(xy, outcome === HAS_NULLS ? nullsAt(slots) : null) : null;
}

/** Numbers of a dictionary, by their codes. */
export function gatherCodes(dictionary: Vector, codes: Int32Array, room: Room): NumberVector | null {
  if (!(dictionary instanceof NumberVector) || dictionary.nulls || dictionary.rest) return null;
  const { buffer, byteOffset, byteLength, length } = dictionary.values;
  if (length > codes.length * 8 || byteLength > MOST_BYTES) return null;
  const space = workspace();
  const page = space.addressOf(new Uint8Array(buffer, byteOffset, byteLength));
  const values = room.take(codes.length, 1);
  const outcome = gather(space.kernels.gatherDoubles, page, length, codes, values, 1);
  return outcome < REFUSED ? new NumberVector(values, outcome === HAS_NULLS ? nullsAt(codes) : null) : null;
}
