/** Numbers, from a page straight to doubles. The rare value that doubles cannot compute exactly goes through its cell. */
import { NumberVector } from "../../columns/vector.js";
import { nullsAt, type Room } from "./decoded.js";
import { gatherNumbers } from "./gather.js";
import { cellsOf, endOf, type Stored, type StoredBytes, type StoredNumbers, startOf } from "./stored.js";
import type { ColumnType } from "./types.js";

const WORD = 2 ** 32;
const SAFE = Number.MAX_SAFE_INTEGER;

export const JULIAN_DAY_OF_1970 = 2_440_588;

/** Null if these values have no loop here. `spoil` gets the error of each value that its type cannot hold. */
export function decodeNumbers(
  stored: Stored,
  slots: Int32Array,
  { convert, scaling }: ColumnType,
  spoil: (position: number, error: unknown) => void,
  room: Room,
): NumberVector | null {
  if (stored.storage === "cells" || stored.storage === "bits" || (convert && !scaling)) return null;
  const factor = scaling?.kind === "multiply" ? scaling.by : 1;
  const isPlain = !scaling || scaling.kind === "multiply" || scaling.kind === "divide";
  const gathered = stored.storage !== "bytes" && isPlain && gatherNumbers(stored, slots, factor, room);
  if (gathered) {
    if (scaling?.kind === "divide" && stored.storage === "integers") divide(gathered.values, scaling.by);
    return gathered;
  }
  const values = new Float64Array(slots.length);
  const nulls = nullsAt(slots);
  let hasLeftOver: boolean;
  if (stored.storage === "floats") {
    if (stored.width === 2) return null;
    readFloats(stored, slots, values);
    return new NumberVector(values, nulls);
  }
  if (stored.storage === "bytes") {
    hasLeftOver = (scaling?.kind === "int96" ? readInt96 : readBigEndian)(stored, slots, values);
  } else if (stored.width !== 8) hasLeftOver = readIntegers(stored, slots, values);
  else if (scaling?.kind === "nanos") hasLeftOver = readNanos(stored, slots, values);
  else {
    hasLeftOver = readLongs(stored, slots, values, factor);
    if (hasLeftOver && !convert) return new NumberVector(values, nulls, readRests(stored, slots, values));
  }
  if (scaling?.kind === "divide") divide(values, scaling.by);
  if (scaling?.kind === "unsigned" && unsign(values, scaling.by)) hasLeftOver = true;
  if (!hasLeftOver) return new NumberVector(values, nulls);

  const cellAt = cellsOf(stored);
  let rest: Int16Array | null = null;
  for (let i = 0; i < values.length; i++) {
    if (!Number.isNaN(values[i])) continue;
    try {
      const cell = convert ? convert(cellAt(slots[i])) : cellAt(slots[i]);
      values[i] = Number(cell);
      if (typeof cell !== "bigint" || Number.isSafeInteger(values[i])) continue;
      rest ??= new Int16Array(values.length);
      rest[i] = Number(cell - BigInt(values[i]));
    } catch (error) {
      values[i] = 0;
      spoil(i, error);
    }
  }
  return new NumberVector(values, nulls, rest);
}

function readFloats({ heap: { view }, width }: StoredNumbers, slots: Int32Array, values: Float64Array): void {
  for (let i = 0; i < slots.length; i++) {
    const slot = slots[i];
    if (slot >= 0) values[i] = width === 8 ? view.getFloat64(slot * 8, true) : view.getFloat32(slot * 4, true);
  }
}

/** This and the other readers of integers write NaN for a value that they leave over, and return whether they did. */
function readLongs({ heap: { view } }: StoredNumbers, slots: Int32Array, values: Float64Array, by: number): boolean {
  const most = Math.floor(2 ** 21 / by) | 0;
  let hasLeftOver = false;
  for (let i = 0; i < slots.length; i++) {
    const at = slots[i] * 8;
    if (at < 0) continue;
    const high = view.getInt32(at + 4, true);
    if (high < most && high > -most) values[i] = (high * WORD + view.getUint32(at, true)) * by;
    else {
      values[i] = Number.NaN;
      hasLeftOver = true;
    }
  }
  return hasLeftOver;
}

/** Gives each integer that was left over its nearest double, and returns what remains of each. */
function readRests({ heap: { view } }: StoredNumbers, slots: Int32Array, values: Float64Array): Int16Array {
  const rest = new Int16Array(slots.length);
  for (let i = 0; i < slots.length; i++) {
    if (!Number.isNaN(values[i])) continue;
    const high = view.getInt32(slots[i] * 8 + 4, true) * WORD;
    const low = view.getUint32(slots[i] * 8, true);
    values[i] = high + low;
    rest[i] = high - values[i] + low;
  }
  return rest;
}

function readIntegers({ heap: { view }, width }: StoredNumbers, slots: Int32Array, values: Float64Array): boolean {
  let hasLeftOver = false;
  for (let i = 0; i < slots.length; i++) {
    const at = slots[i] * width;
    if (at < 0) continue;
    if (width === 4) values[i] = view.getInt32(at, true);
    else if (width === 2) values[i] = view.getInt16(at, true);
    else if (width === 1) values[i] = view.getInt8(at);
    else {
      let value = view.getInt32(at + width - 4, true);
      for (let word = at + width - 8; word >= at; word -= 4) value = value * WORD + view.getUint32(word, true);
      values[i] = Math.abs(value) <= SAFE ? value : Number.NaN;
      hasLeftOver ||= Math.abs(value) > SAFE;
    }
  }
  return hasLeftOver;
}

/** Parquet's decimals. */
function readBigEndian(stored: StoredBytes, slots: Int32Array, values: Float64Array): boolean {
  const { view } = stored.heap;
  let hasLeftOver = false;
  for (let i = 0; i < slots.length; i++) {
    if (slots[i] < 0) continue;
    let at = startOf(stored, slots[i]);
    const end = endOf(stored, slots[i]);
    let value = at < end ? view.getInt8(at++) : 0;
    for (; at + 4 <= end; at += 4) value = value * WORD + view.getUint32(at);
    for (; at < end; at++) value = value * 256 + view.getUint8(at);
    values[i] = Math.abs(value) <= SAFE ? value : Number.NaN;
    hasLeftOver ||= Math.abs(value) > SAFE;
  }
  return hasLeftOver;
}

/** Nanoseconds since 1970 are past 2^53, so each half is divided alone: 2^32 is 4,294,967 thousands and 296. */
function readNanos({ heap: { view } }: StoredNumbers, slots: Int32Array, values: Float64Array): boolean {
  let hasLeftOver = false;
  for (let i = 0; i < slots.length; i++) {
    const at = slots[i] * 8;
    if (at < 0) continue;
    const high = view.getInt32(at + 4, true);
    const low = (high * 296 + view.getUint32(at, true)) / 1000;
    const isExact = Math.floor(low) === low && Math.abs(high) < 2e9;
    values[i] = isExact ? high * 4_294_967 + low : Number.NaN;
    hasLeftOver ||= !isExact;
  }
  return hasLeftOver;
}

/** Nanoseconds of the day, and then the Julian day. */
function readInt96(stored: StoredBytes, slots: Int32Array, values: Float64Array): boolean {
  const { view } = stored.heap;
  let hasLeftOver = false;
  for (let i = 0; i < slots.length; i++) {
    if (slots[i] < 0) continue;
    const at = startOf(stored, slots[i]);
    const micros = (view.getInt32(at + 4, true) * WORD + view.getUint32(at, true)) / 1000;
    const days = view.getInt32(at + 8, true) - JULIAN_DAY_OF_1970;
    const isExact = Math.floor(micros) === micros && Math.abs(micros) < 1e11 && Math.abs(days) < 1e5;
    values[i] = isExact ? days * 86_400_000_000 + micros : Number.NaN;
    hasLeftOver ||= !isExact;
  }
  return hasLeftOver;
}

function divide(values: Float64Array, by: number): void {
  for (let i = 0; i < values.length; i++) values[i] /= by;
}

function unsign(values: Float64Array, range: number): boolean {
  let hasLeftOver = false;
  for (let i = 0; i < values.length; i++) {
    if (values[i] < 0) values[i] = range <= WORD ? values[i] + range : Number.NaN;
    hasLeftOver ||= Number.isNaN(values[i]);
  }
  return hasLeftOver;
}
