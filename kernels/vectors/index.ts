/**
 * The loops that choose a batch's rows, for `core/columns/flags.ts`, which copies a strip of each vector in. A loop may
 * read or write a few values past the end of its strip.
 */
export const STRIP_ROWS: u32 = 1 << 15;

export const FIRST = memory.data(STRIP_ROWS * 32 + 64, 16);
export const SECOND = memory.data(STRIP_ROWS * 8 + 64, 16);
export const FLAGS = memory.data(STRIP_ROWS + 64, 16);
export const ROWS = memory.data(STRIP_ROWS * 4 + 64, 16);

/** For each byte, the positions of its bits. */
const POSITIONS = memory.data(256 * 8, 8);
for (let bits: u32 = 0; bits < 256; bits++) {
  for (let left = bits, to = bits * 8; left !== 0; left &= left - 1) store<u8>(to++, ctz(left), POSITIONS);
}

/** Writes the rows whose flag is `wanted`, numbered from `first`, and returns how many they are. */
export function rowsFlagged(count: u32, first: u32, wanted: u32): u32 {
  v128.store(count, i8x16.splat(i8(wanted ^ 1)), FLAGS);
  let to: u32 = 0;
  for (let row: u32 = 0; row < count; row += 16) {
    const bits = i8x16.bitmask(i8x16.eq(v128.load(row, FLAGS), i8x16.splat(i8(wanted))));
    if (bits === 0) continue;
    to = inline.always(addRows(to, first + row, bits & 255));
    to = inline.always(addRows(to, first + row + 8, bits >> 8));
  }
  return to / 4;
}

function addRows(to: u32, first: u32, bits: u32): u32 {
  const positions = v128.load8x8_u(bits * 8, POSITIONS);
  v128.store(to, i32x4.add(i32x4.extend_low_i16x8_u(positions), i32x4.splat(first)), ROWS);
  v128.store(to, i32x4.add(i32x4.extend_high_i16x8_u(positions), i32x4.splat(first)), ROWS + 16);
  return to + popcnt(bits) * 4;
}

/** Flags the doubles of `FIRST` that are less than those of `SECOND`, or the others. A NaN is the greatest. */
export function flagLess(count: u32, flip: u32): void {
  for (let row: u32 = 0; row < count; row += 8) {
    const low = i16x8.narrow_i32x4_s(inline.always(notLess(row * 8)), inline.always(notLess(row * 8 + 16)));
    const high = i16x8.narrow_i32x4_s(inline.always(notLess(row * 8 + 32)), inline.always(notLess(row * 8 + 48)));
    const words = i16x8.narrow_i32x4_s(low, high);
    const flags = v128.and(i8x16.narrow_i16x8_s(words, words), i8x16.splat(1));
    v128.store64_lane(row, v128.xor(flags, i8x16.splat(i8(flip ^ 1))), 0, FLAGS);
  }
}

function notLess(at: u32): v128 {
  const value = v128.load(at, FIRST);
  return v128.or(f64x2.ge(value, v128.load(at, SECOND)), f64x2.ne(value, value));
}

/** Flags the boxes of `FIRST`, of `stride` doubles each, that meet a box. */
export function flagMeeting(count: u32, stride: u32, minX: f64, minY: f64, maxX: f64, maxY: f64): void {
  const least = f64x2(minX, minY);
  const most = f64x2(maxX, maxY);
  const far = (stride - 2) * 8;
  for (let row: u32 = 0, at: u32 = 0; row < count; row++, at += stride * 8) {
    const meets = v128.and(f64x2.le(v128.load(at, FIRST), most), f64x2.ge(v128.load(at + far, FIRST), least));
    store<u8>(row, (i64x2.bitmask(meets) + 1) >> 2, FLAGS);
  }
}

/** Gives each row of `SECOND` the flag that it names in `FIRST`. Returns whether any was -1, whose flag is 0. */
export function takeFlags(count: u32): bool {
  let signs = 0;
  for (let row: u32 = 0; row < count; row++) {
    const from = load<i32>(row * 4, SECOND);
    signs |= from;
    store<u8>(row, load<u8>(from & ~(from >> 31), FIRST) & ~(from >> 31), FLAGS);
  }
  return signs < 0;
}
