import {
  BUFFER,
  EDGES,
  ENDS,
  FIRST_Y,
  LAST_Y,
  MAX_X,
  MAX_Y,
  MIN_X,
  MIN_Y,
  MOST_RUNS,
  OFFSETS,
  START,
  STRIDE,
  stepsOf,
} from "./layout";

export const STRIP_POINTS: u32 = 512;
/** For each point of a strip: its x and y, and the address of its outline. */
export const POINTS = memory.data(STRIP_POINTS * 16, 16);
export const OUTLINES = memory.data(STRIP_POINTS * 4, 4);
/** For each point, a bit for each run that its ray is known to cross an odd number of times, and above those `ENDS`. */
export const CROSSINGS = memory.data(STRIP_POINTS * 4, 4);
/** The runs whose edges must be read. Each is six words: point, bit, buffer, first vertex, last vertex and stride. */
export const RUNS = memory.data(STRIP_POINTS * MOST_RUNS * 24, 4);

/** A point's number, and above it a bit for each of its runs that must be read. */
const DOUBTS = memory.data(STRIP_POINTS * 4 + 4, 4);
/** Never read: storing what was loaded keeps the compiler from dropping the loads. */
const FETCHED = memory.data(4, 4);

/** Casts a ray from each point towards +x. Returns how many runs must be read. */
export function cross(count: u32): u32 {
  // These loads overlap, so the outlines come into the cache together.
  let sum: u32 = 0;
  for (let point: u32 = 0; point < count; point++) {
    const outline = load<u32>(point * 4, OUTLINES);
    sum += load<u32>(outline) + load<u32>(outline, 64);
  }
  let doubts: u32 = 0;
  for (let point: u32 = 0; point < count; point++) {
    const outline = load<u32>(point * 4, OUTLINES);
    const steps = inline.always(stepsOf(outline, v128.load(point * 16, POINTS)));
    const x = i8x16.swizzle(steps, i8x16.splat(0));
    const y = i8x16.swizzle(steps, i8x16.splat(8));
    const firstY = v128.load(outline, FIRST_Y);
    const lastY = v128.load(outline, LAST_Y);
    const isLevel = v128.and(i8x16.ge_u(y, v128.load(outline, MIN_Y)), i8x16.le_u(y, v128.load(outline, MAX_Y)));
    const mayMeet = v128.and(isLevel, i8x16.le_u(x, v128.load(outline, MAX_X)));
    // A run that lies wholly to the right is crossed an odd number of times if just one of its ends is above.
    const isNear = v128.or(i8x16.ge_u(x, v128.load(outline, MIN_X)), v128.or(i8x16.eq(y, firstY), i8x16.eq(y, lastY)));
    const isOdd = v128.xor(i8x16.le_u(firstY, y), i8x16.le_u(lastY, y));
    const crossed = i8x16.bitmask(v128.and(v128.andnot(mayMeet, isNear), isOdd));
    const doubtful = i8x16.bitmask(v128.and(mayMeet, isNear));
    store<u32>(point * 4, crossed | (u32(load<u16>(outline, ENDS)) << 16), CROSSINGS);
    store<u32>(doubts * 4, point | (doubtful << 16), DOUBTS);
    doubts += u32(doubtful !== 0);
  }
  for (let i: u32 = 0; i < doubts; i++) sum += load<u32>(load<u32>(u32(load<u16>(i * 4, DOUBTS)) * 4, OUTLINES), EDGES);
  store<u32>(FETCHED, sum);
  let to = u32(RUNS);
  for (let i: u32 = 0; i < doubts; i++) {
    const point = u32(load<u16>(i * 4, DOUBTS));
    const outline = load<u32>(point * 4, OUTLINES);
    const stride = u32(load<u8>(outline, STRIDE));
    for (let runs = u32(load<u16>(i * 4, DOUBTS + 2)); runs !== 0; runs &= runs - 1, to += 24) {
      const run = ctz(runs);
      const first = load<u32>(outline, START) + load<u16>(outline + run * 2, OFFSETS);
      store<u32>(to, point);
      store<u32>(to, 1 << run, 4);
      store<u32>(to, load<u32>(outline, BUFFER), 8);
      store<u32>(to, first, 12);
      store<u32>(to, first + load<u8>(outline + run, EDGES) * stride, 16);
      store<u32>(to, stride, 20);
    }
  }
  return (to - RUNS) / 24;
}
