const CUT_SHORT = -1;

/** Up to this many bits lie within the four bytes at their start. */
const MOST_LANE_BITS: u32 = 25;

/** For each of 8 values, the four bytes that hold it, and then the factor that moves it to the top of them. */
const BYTES = memory.data(32, 16);
const FACTORS = memory.data(32, 16);

/** Parquet's runs of one value and of bit-packed ones, as 32-bit integers. Returns the greatest, or -1 if cut short. */
export function unpackRuns(from: u32, end: u32, bits: u32, output: u32, count: u32): f64 {
  const mask = u32((u64(1) << bits) - 1);
  const half = bits >> 1;
  for (let i: u32 = 0; i < 8; i++) {
    const bit = i * bits - (i < 4 ? 0 : half * 8);
    store<u32>(i * 4, (bit >> 3) * 0x01010101 + 0x03020100, BYTES);
    store<u32>(i * 4, 1 << (32 - bits - (bit & 7)), FACTORS);
  }
  const lowBytes = v128.load(BYTES);
  const highBytes = v128.load(BYTES, 16);
  const lowFactors = v128.load(FACTORS);
  const highFactors = v128.load(FACTORS, 16);
  const full = output + count * 4;
  let at = from;
  let to = output;
  while (to < full) {
    let header: u64 = 0;
    for (let shift: u64 = 0, byte: u32 = 128; byte > 127; shift += 7) {
      if (at >= end || shift > 56) return CUT_SHORT;
      byte = load<u8>(at++);
      header |= u64(byte & 127) << shift;
    }
    const isPacked = (header & 1) === 1;
    const run = min<u64>(header >> 1, count);
    const length = u32(min<u64>(isPacked ? run * 8 : run, (full - to) >> 2));
    const bytes = u32((u64(isPacked ? length : 1) * bits + 7) >> 3);
    if (bytes > end - at) return CUT_SHORT;
    const stop = to + length * 4;
    if (!isPacked) {
      const value = i32x4.splat(load<u32>(at) & mask);
      for (; to < stop; to += 16) v128.store(to, value);
    } else if (bits <= MOST_LANE_BITS) {
      for (let group = at; to < stop; to += 32, group += bits) {
        const low = i32x4.mul(v128.swizzle(v128.load(group), lowBytes), lowFactors);
        const high = i32x4.mul(v128.swizzle(v128.load(group + half), highBytes), highFactors);
        v128.store(to, i32x4.shr_u(low, 32 - bits));
        v128.store(to, i32x4.shr_u(high, 32 - bits), 16);
      }
    } else {
      for (let bit: u64 = 0; to < stop; to += 4, bit += bits) {
        store<u32>(to, u32(load<u64>(at + u32(bit >> 3)) >> (bit & 7)) & mask);
      }
    }
    at += bytes;
    to = stop;
  }
  v128.store(full, i32x4.splat(0));
  return greatest(output, full);
}

function greatest(from: u32, end: u32): u32 {
  let most = i32x4.splat(0);
  for (let at = from; at < end; at += 16) most = i32x4.max_u(most, v128.load(at));
  most = i32x4.max_u(most, i32x4.shuffle(most, most, 2, 3, 0, 1));
  return max<u32>(i32x4.extract_lane(most, 0), i32x4.extract_lane(most, 1));
}
