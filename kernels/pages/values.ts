/**
 * Each gather writes, as doubles, those of a page's `count` values that the slots name, where -1 is a null. It returns
 * whether it met a null, or that it met something that it leaves to the general code.
 */
const HAS_NULLS = 1;
const REFUSED = 2;

export function gatherLongs(page: u32, count: u32, slots: u32, end: u32, output: u32, factor: f64): i32 {
  const most = i64(f64.MAX_SAFE_INTEGER / factor) - 1;
  let outcome = 0;
  for (let at = slots, to = output; at < end; at += 4, to += 8) {
    const slot = load<u32>(at);
    let value: i64 = 0;
    if (slot < count) value = load<i64>(page + slot * 8);
    else outcome |= slot === u32.MAX_VALUE ? HAS_NULLS : REFUSED;
    if (u64(value + most) > u64(most * 2)) return REFUSED;
    store<f64>(to, f64(value) * factor);
  }
  return outcome;
}

export function gatherInts(page: u32, count: u32, slots: u32, end: u32, output: u32): i32 {
  let outcome = 0;
  for (let at = slots, to = output; at < end; at += 4, to += 8) {
    const slot = load<u32>(at);
    let value = 0;
    if (slot < count) value = load<i32>(page + slot * 4);
    else outcome |= slot === u32.MAX_VALUE ? HAS_NULLS : REFUSED;
    store<f64>(to, f64(value));
  }
  return outcome;
}

export function gatherDoubles(page: u32, count: u32, slots: u32, end: u32, output: u32): i32 {
  let outcome = 0;
  for (let at = slots, to = output; at < end; at += 4, to += 8) {
    const slot = load<u32>(at);
    let value: u64 = 0;
    if (slot < count) value = load<u64>(page + slot * 8);
    else outcome |= slot === u32.MAX_VALUE ? HAS_NULLS : REFUSED;
    store<u64>(to, value);
  }
  return outcome;
}

/** The x and y of little-endian WKB points that lie `stride` apart. It refuses any that is not finite. */
export function gatherPoints(page: u32, count: u32, slots: u32, end: u32, output: u32, stride: u32): i32 {
  let outcome = 0;
  let wrong: u64 = 0;
  let infinite = f64x2.splat(0);
  for (let at = slots, to = output; at < end; at += 4, to += 16) {
    const slot = load<u32>(at);
    if (slot < count) {
      const point = page + slot * stride;
      const xy = v128.load(point, 5);
      wrong |= load<u64>(point) ^ 0x0101;
      infinite = v128.or(infinite, f64x2.sub(xy, xy));
      v128.store(to, xy);
    } else {
      outcome |= slot === u32.MAX_VALUE ? HAS_NULLS : REFUSED;
      v128.store(to, f64x2.splat(f64.NaN));
    }
  }
  return wrong << 24 !== 0 || v128.any_true(infinite) ? REFUSED : outcome;
}

/** Whether each value, after its four bytes of length, ends where the next stride starts. */
export function isEven(from: u32, end: u32, stride: u32): bool {
  for (let at = from; at < end; at += stride) if (load<u32>(at) !== stride - 4) return false;
  return true;
}
