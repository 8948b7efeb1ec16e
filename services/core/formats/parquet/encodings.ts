/** Parquet's encodings of values. The common ones are left in place, with every count checked first. */

import type { Encoding, SchemaElement } from "hyparquet";
import { viewOf } from "../../view.js";
import { check, checkExpansion } from "../columnar/damage.js";
import { NO_VALUES, type Stored, storedEvenly, storedNumbers, storedSpans } from "../columnar/stored.js";
import { isBorrowed, workspace } from "../columnar/workspace.js";
import { deltas, hybrid } from "./packed.js";

export function widthOf({ type, type_length }: SchemaElement): number {
  if (type === "FIXED_LEN_BYTE_ARRAY") return type_length ?? 0;
  return type === "INT96" ? 12 : type === "INT64" || type === "DOUBLE" ? 8 : 4;
}

export function plain(bytes: Uint8Array, count: number, element: SchemaElement): Stored {
  const { type } = element;
  if (type === "BOOLEAN") return storedNumbers("bits", bytes, count);
  if (type === "INT32" || type === "INT64") return storedNumbers("integers", bytes, count, widthOf(element));
  if (type === "FLOAT" || type === "DOUBLE") return storedNumbers("floats", bytes, count, widthOf(element));
  if (type !== "BYTE_ARRAY") return storedEvenly(bytes, count, widthOf(element));
  check(count >= 0 && count * 4 <= bytes.length, `a page of ${bytes.length} bytes counts ${count} values`);
  const view = viewOf(bytes);
  const stride = count > 0 ? view.getUint32(0, true) + 4 : 4;
  if (stride * count <= bytes.length && isEven(bytes, stride, stride * count))
    return storedEvenly(bytes, count, stride, 4);
  return storedSpans(bytes, offsetsOf(view, count), 4);
}

/** Points and codes are all of one length, and then need no offsets. */
function isEven(bytes: Uint8Array, stride: number, end: number): boolean {
  if (isBorrowed(bytes)) return workspace().kernels.isEven(bytes.byteOffset, bytes.byteOffset + end, stride) === 1;
  const view = viewOf(bytes);
  for (let at = 0; at < end; at += stride) if (view.getInt32(at, true) !== stride - 4) return false;
  return true;
}

function offsetsOf(view: DataView, count: number): Int32Array {
  const offsets = new Int32Array(count + 1);
  const end = view.byteLength;
  for (let i = 0, at = 0; i < count; i++) {
    const length = at + 4 <= end ? view.getInt32(at, true) : -1;
    if (length < 0 || length > end - at - 4) throw new Error("a value runs past its page");
    at += length + 4;
    offsets[i + 1] = at;
  }
  return offsets;
}

/** Each value is the start of the one before it, then bytes of its own. */
function deltaSpans(bytes: Uint8Array, count: number, hasPrefixes: boolean): Stored {
  const { values: prefixes, rest } = hasPrefixes
    ? deltas(bytes, count, 1)
    : { values: new Int32Array(count), rest: bytes };
  const { values: lengths, rest: suffixes } = deltas(rest, count, 1);
  const offsets = new Int32Array(count + 1);
  let stored = 0;
  let total = 0;
  for (let i = 0, last = 0; i < count; i++) {
    stored += lengths[i];
    check(prefixes[i] >= 0 && prefixes[i] <= last && lengths[i] >= 0, "a value has a bad length");
    last = prefixes[i] + lengths[i];
    total += last;
    offsets[i + 1] = total;
  }
  check(stored <= suffixes.length && total < 2 ** 31, "a value runs past its page");
  checkExpansion(bytes.length, total);
  const whole = hasPrefixes ? new Uint8Array(total) : suffixes;
  for (let i = 0, at = 0; hasPrefixes && i < count; i++) {
    let to = offsets[i];
    for (let k = 0; k < prefixes[i]; k++) whole[to++] = whole[offsets[i - 1] + k];
    while (to < offsets[i + 1]) whole[to++] = suffixes[at++];
  }
  return storedSpans(whole, offsets);
}

export function decodeValues(bytes: Uint8Array, count: number, encoding: Encoding, element: SchemaElement): Stored {
  if (count === 0) return NO_VALUES;
  const { type } = element;
  switch (encoding) {
    case "PLAIN":
      return plain(bytes, count, element);
    case "RLE": {
      check(type === "BOOLEAN", "a page of runs does not hold booleans");
      const flags = hybrid(bytes.subarray(4), 1, count);
      const bits = new Uint8Array(Math.ceil(count / 8));
      for (let i = 0; i < count; i++) bits[i >>> 3] |= flags[i] << (i & 7);
      return plain(bits, count, element);
    }
    case "DELTA_BINARY_PACKED":
      check(type === "INT32" || type === "INT64", "a page of deltas does not hold integers");
      return plain(new Uint8Array(deltas(bytes, count, type === "INT32" ? 1 : 2).values.buffer), count, element);
    case "DELTA_LENGTH_BYTE_ARRAY":
    case "DELTA_BYTE_ARRAY":
      check(type === "BYTE_ARRAY" || type === "FIXED_LEN_BYTE_ARRAY", "a page of lengths does not hold bytes");
      return deltaSpans(bytes, count, encoding === "DELTA_BYTE_ARRAY");
    case "BYTE_STREAM_SPLIT": {
      const width = widthOf(element);
      check(count * width === bytes.length, `a page of ${bytes.length} bytes counts ${count} values`);
      const joined = new Uint8Array(bytes.length);
      for (let k = 0; k < width; k++) for (let i = 0; i < count; i++) joined[i * width + k] = bytes[k * count + i];
      return plain(joined, count, element);
    }
    default:
      throw new Error(`the page encoding ${encoding} is not supported`);
  }
}
