import { snappyUncompressor } from "hysnappy";
import { check } from "./damage.js";

/** A WebAssembly heap never shrinks, so one that a page has made larger than this is let go. */
const MOST_HEAP_BYTES = 64 << 20;

/** A page that packed no smaller than this is nearly all literals, as coordinates of polygons are. */
const LITERAL_RATIO = 0.98;

let idle: ReturnType<typeof snappyUncompressor> | undefined;

export function snappy(packed: Uint8Array, length: number): Uint8Array {
  let stated = 0;
  let at = 0;
  do stated += (packed[at] & 127) * 128 ** at;
  while (packed[at++] > 127 && at < 5);
  check(stated === length, `a SNAPPY buffer unpacks to ${stated} bytes, not ${length}`);
  if (packed.length > length * LITERAL_RATIO) return mostlyLiterals(packed, at, Buffer.allocUnsafeSlow(length));
  // An instance that has failed is not used again.
  const uncompress = idle ?? snappyUncompressor();
  idle = undefined;
  const bytes = uncompress(packed, length);
  if (length < MOST_HEAP_BYTES) idle = uncompress;
  return bytes;
}

/** Copies each byte once. Going into WebAssembly's heap, across it and out again would copy it three times. */
function mostlyLiterals(packed: Uint8Array, from: number, output: Uint8Array): Uint8Array {
  let to = 0;
  for (let at = from; at < packed.length; ) {
    const tag = packed[at++];
    const kind = tag & 3;
    let length = kind === 1 ? ((tag >>> 2) & 7) + 4 : (tag >>> 2) + 1;
    const extra = kind === 0 ? Math.max(0, length - 60) : 1 << (kind - 1);
    let number = kind === 1 ? (tag >>> 5) << 8 : 0;
    for (let i = 0; i < extra; i++) number += (packed[at++] << (i * 8)) >>> 0;
    if (kind === 0 && extra > 0) length = number + 1;
    const isInside = kind === 0 ? at + length <= packed.length : at <= packed.length && number > 0 && number <= to;
    check(isInside && to + length <= output.length, "a SNAPPY block overruns its buffer");
    if (kind !== 0) for (let i = 0; i < length; i++) output[to + i] = output[to + i - number];
    else if (length < 64) for (let i = 0; i < length; i++) output[to + i] = packed[at + i];
    else output.set(new Uint8Array(packed.buffer, packed.byteOffset + at, length), to);
    if (kind === 0) at += length;
    to += length;
  }
  return output.subarray(0, to);
}
