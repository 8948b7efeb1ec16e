/**
 * An outline cuts a shape's rings into 16 runs of edges or fewer, and has one byte of each run in each of its vectors. A
 * byte is a step of the shape's box. A number's step only has to rise with the number, so no rounding can mislead.
 */
export const MOST_RUNS: u32 = 16;

/** After the least x and y, as doubles: the steps in a unit of each, as floats. */
export const SCALE: u32 = 16;
/** A bit for each run that is the last of a polygon. */
export const ENDS: u32 = 24;
/** The bytes from one vertex to the next. */
export const STRIDE: u32 = 26;
/** The buffer that holds the WKB, by the caller's number for it. */
export const BUFFER: u32 = 28;
/** The box of each run. Where there is no run, the box holds nothing. */
export const MIN_X: u32 = 32;
export const MIN_Y: u32 = 48;
export const MAX_X: u32 = 64;
export const MAX_Y: u32 = 80;
export const FIRST_Y: u32 = 96;
export const LAST_Y: u32 = 112;
/** Only a point in the box of a run needs the rest: its edges, and two bytes for where it starts in the WKB. */
export const EDGES: u32 = 128;
export const OFFSETS: u32 = 144;
/** Where the WKB starts in its buffer. The outline ends with this cache line. */
export const START: u32 = 176;

/** A longer run costs more to read than the shape's own index does to make. */
export const MOST_EDGES: u32 = 128;
export const MOST_WKB_BYTES: u32 = MOST_RUNS * MOST_EDGES * 16;

/** A double of this size has its whole part in its low bits. */
const WHOLE: f64 = 6755399441055744;

/** The steps of x and y, in the bytes 0 and 8. */
export function stepsOf(outline: u32, xy: v128): v128 {
  const scale = f64x2.promote_low_f32x4(v128.load64_zero(outline, SCALE));
  const rounded = f64x2.add(f64x2.mul(f64x2.sub(xy, v128.load(outline)), scale), f64x2.splat(WHOLE));
  return f64x2.pmin(f64x2.pmax(f64x2.splat(WHOLE), rounded), f64x2.splat(WHOLE + 255));
}
