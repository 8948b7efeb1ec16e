/**
 * Zstandard (RFC 8878) without dictionaries. The reference library as WebAssembly takes itself for a 32-bit machine, so
 * it reads bits half as many at a time, and it has a memory of its own that pages must be copied into and out of.
 */
import { DAMAGED } from "./bits";
import { checksum } from "./checksum";
import { BLOCK_BYTES, forgetCodes, readLiterals } from "./literals";
import { forgetSequences, runSequences } from "./sequences";

const MAGIC: u32 = 0xfd2fb528;
/** With any last four bits. */
const SKIPPABLE_MAGIC: u32 = 0x184d2a50;

const ONE_SEGMENT = 0x20;
const RESERVED = 0x08;
const HAS_CHECKSUM = 0x04;

const RAW: u32 = 0;
const RUN: u32 = 1;
const COMPRESSED: u32 = 2;

/** Where the next byte goes. */
let to: u32 = 0;

/** Unpacks blocks until `wanted` of the `size` bytes are out. Returns how many are, or -1 for damage. */
export function unpackZstd(from: u32, end: u32, output: u32, size: u32, wanted: u32): i32 {
  const stop = wanted < size ? output + wanted : output + size + 1;
  to = output;
  for (let at = from; at < end && to < stop; ) {
    if (end - at < 8) return -1;
    const magic = load<u32>(at);
    if (magic === MAGIC) at = frame(at + 4, end, output + size, stop);
    else if (magic >> 4 === SKIPPABLE_MAGIC >> 4 && load<u32>(at, 4) <= end - at - 8) at += 8 + load<u32>(at, 4);
    else return -1;
    if (at === DAMAGED) return -1;
  }
  return to - output;
}

function unsigned(at: u32, bytes: u32): u64 {
  return bytes === 0 ? 0 : load<u64>(at) & (u64.MAX_VALUE >> (64 - bytes * 8));
}

/** Returns where it ends. One with a checksum is unpacked whole, so that it can be checked. */
function frame(from: u32, end: u32, full: u32, stop: u32): u32 {
  const flags: u32 = load<u8>(from);
  const dictionaryBytes = (1 << (flags & 3)) >> 1;
  const sizeBytes: u32 = flags >> 6 === 0 ? u32((flags & ONE_SEGMENT) !== 0) : 1 << (flags >> 6);
  let at = from + (flags & ONE_SEGMENT ? 1 : 2);
  if (flags & RESERVED || unsigned(at, dictionaryBytes) !== 0) return DAMAGED;
  const stated = unsigned(at + dictionaryBytes, sizeBytes) + (sizeBytes === 2 ? 256 : 0);
  at += dictionaryBytes + sizeBytes;

  const first = to;
  forgetCodes();
  forgetSequences();
  for (let isLast = false; !isLast; ) {
    if (to >= stop && !(flags & HAS_CHECKSUM)) return at;
    isLast = (load<u8>(at) & 1) === 1;
    at = block(at, end, first, full);
    if (at === DAMAGED) return DAMAGED;
  }
  if (sizeBytes > 0 && stated !== u64(to - first)) return DAMAGED;
  if (!(flags & HAS_CHECKSUM)) return at;
  return at + 4 <= end && load<u32>(at) === checksum(first, to) ? at + 4 : DAMAGED;
}

/** Returns where it ends. */
function block(from: u32, end: u32, first: u32, full: u32): u32 {
  const header = u32(unsigned(from, 3));
  const kind = (header >> 1) & 3;
  const size = header >> 3;
  const start = from + 3;
  const stop = start + (kind === RUN ? 1 : size);
  if (stop > end || size > BLOCK_BYTES || kind > COMPRESSED) return DAMAGED;
  if (kind === COMPRESSED) {
    const sequences = readLiterals(start, stop);
    to = sequences === DAMAGED ? DAMAGED : runSequences(sequences, stop, first, to, full);
    return to === DAMAGED ? DAMAGED : stop;
  }
  if (size > full - to) return DAMAGED;
  if (kind === RAW) memory.copy(to, start, size);
  else memory.fill(to, load<u8>(start), size);
  to += size;
  return stop;
}
