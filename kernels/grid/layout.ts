/**
 * A grid spans the sides that cross its cell, and its outer cells reach to infinity. A cell is 256 steps wide, and a list
 * holds each box as the steps that it covers there. A number's step only has to rise with the number, so no rounding can
 * lose a box.
 *
 *   cell    0 if it is empty | the address of a list | the address of a grid, plus 1
 *   grid    for x and y: origin, steps a unit, last step. Then how many cells a row has, and the cells
 *   list    length, patience, groups
 *   group   four boxes as (255 - minX, 255 - minY, maxX, maxY) in bytes, then their numbers. Zeros hold no point
 */
export const SCALE: u32 = 16;
export const LAST: u32 = 32;
export const ACROSS: u32 = 48;
export const CELLS: u32 = 52;

/** How many more tests a list may waste before it is divided. */
export const PATIENCE: u32 = 4;
export const GROUPS: u32 = 8;
export const GROUP_BYTES: u32 = 32;

export const BOX_BYTES: u32 = 32;

/** A double of this size has its whole part in its low bits. */
export const WHOLE: f64 = 6755399441055744;

/** The steps of x and y, in the lanes 0 and 2 of four. A NaN has the first. */
export function stepsOf(grid: u32, xy: v128): v128 {
  const scaled = f64x2.mul(f64x2.sub(xy, v128.load(grid)), v128.load(grid, SCALE));
  const rounded = f64x2.add(scaled, f64x2.splat(WHOLE + 256));
  return f64x2.pmin(f64x2.pmax(f64x2.splat(WHOLE), rounded), v128.load(grid, LAST));
}

export function cellAt(grid: u32, steps: v128): u32 {
  const column = u32(i32x4.extract_lane(steps, 0)) >> 8;
  const row = u32(i32x4.extract_lane(steps, 2)) >> 8;
  return grid + CELLS + (row * load<u32>(grid, ACROSS) + column) * 4;
}

let top: u32 = (u32(__heap_base) + 63) & ~63;

/** A list may be read a little past its end. */
export function freeBytes(): u64 {
  return (u64(memory.size()) << 16) - top - 64;
}

/** Zeros, which are never given back. */
export function allocate(bytes: u32): u32 {
  const start = top;
  top += (bytes + 15) & ~15;
  return start;
}
