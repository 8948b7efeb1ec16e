import { brotliDecompressSync, gunzipSync } from "node:zlib";
import { viewOf } from "../../view.js";
import { check, checkExpansion } from "./damage.js";
import { snappy, zstd } from "./wasm-codecs.js";

/**
 * What it returns is new memory, so `packed` may be used again. If it is offered `length` bytes of a loan it may return
 * those instead, and it may stop once it has the first `wanted` bytes.
 */
export type Unpack = (packed: Uint8Array, length: number, into?: Uint8Array, wanted?: number) => Uint8Array;

const loaded = new Map<string, Unpack>();

/** Takes Parquet's names for codecs, and `LZ4_FRAME` for Arrow's. */
export async function unpacker(codec: string): Promise<Unpack> {
  const unpack = loaded.get(codec) ?? (await load(codec));
  loaded.set(codec, unpack);
  return (packed, length, into, wanted = length) => {
    checkExpansion(packed.length, length);
    const bytes = length === 0 ? new Uint8Array(0) : unpack(packed, length, into, wanted);
    const fits = bytes.length >= wanted && bytes.length <= length;
    check(fits, `a ${codec} buffer unpacks to ${bytes.length} bytes, not ${length}`);
    return bytes;
  };
}

async function load(codec: string): Promise<Unpack> {
  if (codec === "GZIP") return (packed, maxOutputLength) => gunzipSync(packed, { maxOutputLength });
  if (codec === "BROTLI") return (packed, maxOutputLength) => brotliDecompressSync(packed, { maxOutputLength });
  if (codec === "LZ4_FRAME") return lz4Frame;
  if (codec === "LZ4_RAW") {
    return (packed, length) => {
      const output = new Uint8Array(length);
      return output.subarray(0, lz4Block(packed, output, 0));
    };
  }
  if (codec === "SNAPPY") return snappy;
  if (codec === "ZSTD") return zstd;
  check(codec === "LZ4", `its codec ${codec} is not one of snappy, gzip, zstd, brotli and LZ4`);
  return (await import("hyparquet-compressors")).decompressLz4;
}

/** Arrow links the blocks of a frame, so a match may reach into the block before. */
function lz4Frame(packed: Uint8Array, length: number): Uint8Array {
  const view = viewOf(packed);
  check(view.getUint32(0, true) === 0x184d2204, "an LZ4 frame has no signature");
  const flags = packed[4];
  const output = new Uint8Array(length);
  let end = 0;
  for (let at = 7 + (flags & 8 ? 8 : 0) + (flags & 1 ? 4 : 0); ; ) {
    const word = view.getUint32(at, true);
    if (word === 0) return output.subarray(0, end);
    const size = word & 0x7fffffff;
    const block = packed.subarray(at + 4, at + 4 + size);
    if (word === size) end = lz4Block(block, output, end);
    else {
      output.set(block, end);
      end += size;
    }
    at += 4 + size + (flags & 16 ? 4 : 0);
  }
}

function lz4Block(block: Uint8Array, output: Uint8Array, from: number): number {
  let at = 0;
  let end = from;
  const extended = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15; more; more = block[at++] === 255) length += block[at];
    return length;
  };
  while (at < block.length) {
    const token = block[at++];
    const literals = extended(token >> 4);
    check(at + literals <= block.length && end + literals <= output.length, "an LZ4 block overruns its buffer");
    for (const stop = end + literals; end < stop; ) output[end++] = block[at++];
    if (at === block.length) break;
    const distance = block[at++] | (block[at++] << 8);
    const stop = end + extended(token & 15) + 4;
    check(distance > 0 && distance <= end && stop <= output.length, "an LZ4 block overruns its buffer");
    for (; end < stop; end++) output[end] = output[end - distance];
  }
  return end;
}
