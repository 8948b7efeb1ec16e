/** Zstandard's coded streams are read from their ends. A position counts the bits that are left before it. */

/** What a step returns for damage, in place of an address. */
export const DAMAGED: u32 = 0;

export function highestBit(value: u32): u32 {
  return 31 - clz(value);
}

/** The position of the bit that marks the end of a stream, or a negative number if there is none. */
export function endOfStream(start: u32, end: u32): i32 {
  if (end <= start || load<u8>(end - 1) === 0) return -1;
  return (end - start - 1) * 8 + highestBit(load<u8>(end - 1));
}

/** At least 57 bits from a position on. Those before the stream's start are whatever lies there. */
export function bitsFrom(start: u32, position: i32): u64 {
  return load<u64>(start + (position >> 3)) >> (position & 7);
}

export function bitsAt(start: u32, position: i32, count: u32): u32 {
  return u32(bitsFrom(start, position)) & ((1 << count) - 1);
}
