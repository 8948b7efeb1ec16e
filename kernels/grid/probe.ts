/**
 * Points go through each step a strip at a time, and mostly with no branch to mispredict, so that their loads from memory
 * overlap instead of waiting in turn.
 */
import { boxes, CANDIDATES, EXTENT, foundBoxes, foundPoints, root, settle } from "./divide";
import { BOX_BYTES, cellAt, GROUP_BYTES, GROUPS, PATIENCE, stepsOf } from "./layout";

export const STRIP_POINTS: u32 = 1024;
/** The x and y of the strip. */
export const POINTS = memory.data(STRIP_POINTS * 16, 16);

/** For each point of the strip: its cell, and its steps there in the form of a list's boxes. */
const CELL = memory.data(STRIP_POINTS * 4, 4);
const STEPS = memory.data(STRIP_POINTS * 4, 4);
/** The points that are still in the running, and those of them that are in a grid. */
const LIVE = memory.data(STRIP_POINTS * 4 + 4, 4);
const OPEN = memory.data(STRIP_POINTS * 4 + 4, 4);

/** For each set of four lanes, the shuffle that brings them to the front. */
const PACKING = memory.data(16 * 16, 16);
for (let lanes: u32 = 0; lanes < 16; lanes++) {
  for (let lane: u32 = 0, to = lanes * 16; lane < 4; to += ((lanes >> lane++) & 1) * 4)
    store<u32>(to, 0x03020100 + lane * 0x04040404, PACKING);
}

/** A candidate that is no pair wastes as much as this many tests of a list's boxes. */
const FALSE_CANDIDATE = 8;

let live: u32 = 0;
let done: u32 = 0;
/** Never read: storing what was loaded keeps the compiler from dropping the loads. */
const FETCHED = memory.data(4, 4);

function isWithin(xy: v128, box: u32): u32 {
  return u32(i64x2.all_true(v128.and(f64x2.ge(xy, v128.load(box)), f64x2.le(xy, v128.load(box, 16)))));
}

/** Takes a point one level down. */
function enter(grid: u32, point: u32): u32 {
  const steps = inline.always(stepsOf(grid, v128.load(point * 16, POINTS)));
  const cell = load<u32>(inline.always(cellAt(grid, steps)));
  const own = i32x4.extract_lane(i8x16.shuffle(steps, steps, 0, 8, 0, 8, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0), 0);
  store<u32>(point * 4, own ^ 0xffff, STEPS);
  store<u32>(point * 4, cell, CELL);
  return cell;
}

/** Starts a strip: takes it down the grids a level at a time, and drops the points whose cells are empty. */
export function findLists(count: u32): void {
  let inside: u32 = 0;
  for (let point: u32 = 0; point < count; point++) {
    store<u32>(inside * 4, point, LIVE);
    inside += inline.always(isWithin(v128.load(point * 16, POINTS), u32(EXTENT)));
  }
  for (let i: u32 = 0; i < inside; i++) inline.always(enter(root, load<u32>(i * 4, LIVE)));
  let open = keep(u32(LIVE), inside, u32(OPEN), 1);
  while (open > 0) {
    for (let i: u32 = 0; i < open; i++) {
      const point = load<u32>(i * 4, OPEN);
      inline.always(enter(load<u32>(point * 4, CELL) - 1, point));
    }
    open = keep(u32(OPEN), open, u32(OPEN), 1);
  }
  live = keep(u32(LIVE), inside, u32(LIVE), u32.MAX_VALUE);
  done = 0;
  let sum: u32 = 0;
  for (let i: u32 = 0; i < live; i++) {
    const list = load<u32>(load<u32>(i * 4, LIVE) * 4, CELL);
    sum += load<u32>(list) + load<u32>(list, 60);
  }
  store<u32>(FETCHED, sum);
}

/** Keeps the points whose cells have any of these bits. */
function keep(from: u32, count: u32, to: u32, bits: u32): u32 {
  let kept: u32 = 0;
  for (let i: u32 = 0; i < count; i++) {
    const point = load<u32>(from + i * 4);
    store<u32>(to + kept * 4, point);
    kept += u32((load<u32>(point * 4, CELL) & bits) !== 0);
  }
  return kept;
}

/** The first point of the strip that has yet to be paired, or -1. */
export function nextPoint(): i32 {
  return done < live ? load<i32>(done * 4, LIVE) : -1;
}

/** Writes the pairs of the strip's next points, which are numbered from `first`, and returns how many there are. */
export function pair(first: u32): u32 {
  const points = foundPoints;
  const found = foundBoxes;
  const count = findCandidates(points, found);
  let sum: u32 = 0;
  for (let i: u32 = 0; i < count; i++) sum += load<u32>(boxes + load<u32>(found + i * 4) * BOX_BYTES);
  store<u32>(FETCHED, sum);
  let pairs: u32 = 0;
  for (let i: u32 = 0; i < count; i++) {
    const point = load<u32>(points + i * 4);
    const box = load<u32>(found + i * 4);
    const isPair = inline.always(isWithin(v128.load(point * 16, POINTS), boxes + box * BOX_BYTES));
    const list = load<u32>(point * 4, CELL);
    store<i32>(list, load<i32>(list, PATIENCE) - (FALSE_CANDIDATE & (isPair - 1)), PATIENCE);
    store<u32>(points + pairs * 4, first + point);
    store<u32>(found + pairs * 4, box);
    pairs += isPair;
  }
  return pairs;
}

function findCandidates(points: u32, found: u32): u32 {
  let count: u32 = 0;
  let i = done;
  for (; i < live && count < CANDIDATES; i++) {
    const point = load<u32>(i * 4, LIVE);
    let list = load<u32>(point * 4, CELL);
    if (load<i32>(list, PATIENCE) < 0) list = enter(settle(v128.load(point * 16, POINTS)), point);
    if (list === 0) continue;
    const steps = v128.load32_splat(point * 4, STEPS);
    const length = load<i32>(list);
    const before = count;
    let group = list + GROUPS;
    for (let left = length; left > 0; left -= 4, group += GROUP_BYTES) {
      const lanes = i32x4.bitmask(i32x4.eq(i8x16.sub_sat_u(steps, v128.load(group)), i32x4.splat(0)));
      v128.store(found + count * 4, i8x16.swizzle(v128.load(group, 16), v128.load(lanes * 16, PACKING)));
      v128.store(points + count * 4, i32x4.splat(point));
      count += popcnt(lanes);
    }
    // The first group costs nothing more, and a few tests for each candidate are not worth saving.
    const wasted = length - 4 - 4 * i32(count - before);
    store<i32>(list, load<i32>(list, PATIENCE) - (wasted & ~(wasted >> 31)), PATIENCE);
  }
  done = i;
  return count;
}
