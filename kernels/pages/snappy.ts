import { copyLiterals, copyMatch } from "./copy";

const LITERAL: u32 = 0;
const NEAR_COPY: u32 = 1;
const FAR_COPY: u32 = 3;

/** For each tag, the length of a copy that one vector holds, and otherwise more than any distance. */
const LENGTHS = memory.data(256 * 4, 4);
/** For each tag, the bits of the distance that it holds itself. */
const HIGH_BITS = memory.data(256 * 2, 2);

for (let tag: u32 = 0; tag < 256; tag++) {
  const kind = tag & 3;
  const length = kind === NEAR_COPY ? ((tag >> 2) & 7) + 4 : (tag >> 2) + 1;
  store<u32>(tag * 4, kind === LITERAL || kind === FAR_COPY || length > 16 ? u32.MAX_VALUE : length, LENGTHS);
  store<u16>(tag * 2, kind === NEAR_COPY ? (tag >> 5) << 8 : 0, HIGH_BITS);
}

/**
 * Unpacks the elements of a block until `wanted` of its `size` bytes are out. Returns how many are, or -1 for damage.
 *
 * Columns pack as a short literal and a short copy by turns, so one pass of the loop takes both. Which kind of copy
 * comes is not predictable, and is settled by tables instead of a branch.
 */
export function unpackSnappy(from: u32, end: u32, output: u32, size: u32, wanted: u32): i32 {
  const stop = wanted < size ? output + wanted : output + size + 1;
  const full = output + size;
  let at = from;
  let to = output;
  while (at < end && to < stop) {
    let tag: u32 = load<u8>(at);
    if ((tag & 0x83) === LITERAL) {
      const last = tag >> 2;
      v128.store(to, v128.load(at, 1));
      v128.store(to, v128.load(at, 17), 16);
      tag = load<u8>(at + last, 2);
      at += last + 2;
      to += last + 1;
      if (at >= end) break;
    }
    const kind = tag & 3;
    let length = load<u32>(tag * 4, LENGTHS);
    let distance = (u32(load<u16>(at, 1)) & ((1 << (kind << 3)) - 1)) + load<u16>(tag * 2, HIGH_BITS);
    if (distance >= length && distance <= to - output) {
      v128.store(to, v128.load(to - distance));
      at += kind + 1;
      to += length;
      if (distance !== 8 || length < 4 || length > 7) continue;
      // Rising 64-bit keys are each some new low bytes and the rest of the last. A load of that would wait for two stores.
      const fresh = 8 - length;
      const low = (u64(1) << (fresh * 8)) - 1;
      const tags = u64((fresh - 1) << 2) | (u64(0x0800 | ((length - 4) << 2) | NEAR_COPY) << (fresh * 8 + 8));
      const tagBits = u64(0xff) | (u64(0xffff) << (fresh * 8 + 8));
      const high = load<u64>(to - 8) & ~low;
      for (; at < end && to < stop && (load<u64>(at) & tagBits) === tags; at += fresh + 3, to += 8)
        store<u64>(to, high | (load<u64>(at, 1) & low));
      continue;
    }

    length = (tag >> 2) + 1;
    at++;
    if (kind === LITERAL) {
      if (length > 60) {
        const extra = length - 60;
        length = (load<u32>(at) & (u32.MAX_VALUE >> (32 - extra * 8))) + 1;
        at += extra;
      }
      if (length === 0 || at > end || to > full || length > end - at || length > full - to) return -1;
      inline.always(copyLiterals(to, at, length));
      at += length;
    } else {
      if (kind === NEAR_COPY) length = ((tag >> 2) & 7) + 4;
      if (kind === FAR_COPY) distance = load<u32>(at);
      if (distance === 0 || distance > to - output) return -1;
      inline.always(copyMatch(to, distance, length));
      at += 1 << (kind - 1);
    }
    to += length;
  }
  return at > end || to > full ? -1 : to - output;
}
