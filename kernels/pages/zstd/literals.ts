/** The first part of a block: the bytes that are not copies of earlier ones. */
import { DAMAGED } from "./bits";
import { decodeFourStreams, decodeStream, readCodes } from "./huffman";

export const BLOCK_BYTES: u32 = 128 << 10;

const RAW: u32 = 0;
const RUN: u32 = 1;
const NEW_CODES: u32 = 2;

const DECODED = memory.data(BLOCK_BYTES, 16);

/** Where the last block's literals lie. */
export let literalsStart: u32 = 0;
export let literalsEnd: u32 = 0;
let hasCodes = false;

export function forgetCodes(): void {
  hasCodes = false;
}

/** Returns where they end in the block. */
export function readLiterals(from: u32, end: u32): u32 {
  const header = load<u64>(from);
  const kind = u32(header) & 3;
  const layout = (u32(header) >> 2) & 3;
  const isCoded = kind >= NEW_CODES;
  const headerBytes: u32 = isCoded ? max<u32>(layout, 1) + 2 : layout & 1 ? (layout >> 1) + 2 : 1;
  const sizeBits = isCoded ? headerBytes * 4 - 2 : headerBytes === 1 ? 5 : headerBytes * 8 - 4;
  const mask = (1 << sizeBits) - 1;
  const size = u32(header >> (headerBytes === 1 ? 3 : 4)) & mask;
  let start = from + headerBytes;
  const stop = start + (isCoded ? u32(header >> (4 + sizeBits)) & mask : kind === RAW ? size : 1);
  if (stop > end || size > BLOCK_BYTES) return DAMAGED;
  literalsStart = kind === RAW ? start : u32(DECODED);
  literalsEnd = literalsStart + size;
  if (kind === RUN) memory.fill(DECODED, load<u8>(start), size);
  if (!isCoded) return stop;
  if (kind === NEW_CODES) {
    start = readCodes(start, stop);
    hasCodes = start !== DAMAGED;
  }
  if (!hasCodes) return DAMAGED;
  const isWhole =
    layout === 0 ? decodeStream(start, stop, DECODED, size) : decodeFourStreams(start, stop, DECODED, size);
  return isWhole ? stop : DAMAGED;
}
