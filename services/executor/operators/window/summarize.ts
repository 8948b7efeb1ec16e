/**
 * Computes an aggregate that has partial states over many frames, with accumulators that work a vector at a time. No
 * row is ever taken out of a state, so a sum stays exact. Frames that barely overlap are added up one by one, frames
 * that grow from a fixed end are a prefix scan, and any others are put together from a segment tree.
 */
import { concatVectors } from "../../../core/columns/concat.js";
import { sequence } from "../../../core/columns/selection.js";
import type { Vector } from "../../../core/columns/vector.js";
import type { Accumulator } from "../../../core/functions/entry.js";
import type { Frames, Ranges } from "../../../core/functions/window/window-function.js";
import { expansions, frameSize } from "./expansions.js";

/** Adding a row is so much cheaper than merging a state that short frames are best added up one by one. */
const MOST_REPEATS = 20;

type Create = () => Accumulator;
type Finish = (accumulator: Accumulator, groups: number) => Vector;

/** The result for each frame. `args` have `count` rows. `outside` are states of further rows that every frame has. */
export function summarize(
  create: Create,
  args: readonly Vector[],
  count: number,
  frames: Frames,
  outside: readonly Vector[][],
): Vector {
  const all = create();
  for (const state of outside) all.merge(new Int32Array(1), 1, state);
  const shared = outside.length > 0 ? all.state(1) : null;
  const finish: Finish = (accumulator, groups) => {
    if (shared) accumulator.merge(sequence(0, groups), groups, taken(shared, new Int32Array(groups)));
    return accumulator.result(groups);
  };
  const size = frames[0].starts.length;
  let total = 0;
  for (let frame = 0; frame < size; frame++) total += frameSize(frames, frame);
  if (total <= count * MOST_REPEATS) return addEach(create, finish, args, frames);
  const results = create();
  for (const ranges of frames) {
    const growth = growthOf(ranges, 1, count) ?? growthOf(ranges, -1, count);
    if (growth) mergeGrowing(results, create, args, growth);
    else mergeFromTree(results, create, args, count, ranges);
  }
  return finish(results, size);
}

function taken(vectors: readonly Vector[], rows: Int32Array): Vector[] {
  return vectors.map((vector) => vector.take(rows));
}

/** The number of its run for each position. */
function numbered(starts: Int32Array): Int32Array {
  const numbers = new Int32Array(starts[starts.length - 1]);
  for (let run = 0, at = 0; at < numbers.length; run++) while (at < starts[run + 1]) numbers[at++] = run;
  return numbers;
}

function addEach(create: Create, finish: Finish, args: readonly Vector[], frames: Frames): Vector {
  const results: Vector[] = [];
  for (const { rows, starts } of expansions(frames)) {
    const accumulator = create();
    accumulator.add(numbered(starts), starts.length - 1, taken(args, rows));
    results.push(finish(accumulator, starts.length - 1));
  }
  return concatVectors(results);
}

/** Frames as steps that each add some rows to the step before, or start afresh. */
interface Growth {
  /** The frame of each step. */
  readonly frames: Int32Array;
  /** How many steps lie between each step and the one that last started afresh. */
  readonly ranks: Int32Array;
  /** The rows that are added, and the step of each. */
  readonly rows: Int32Array;
  readonly steps: Int32Array;
}

/** Walks the frames forwards or backwards. It gives null if the steps would add more rows than there are. */
function growthOf({ starts, ends }: Ranges, direction: 1 | -1, count: number): Growth | null {
  const size = starts.length;
  const frames = new Int32Array(size);
  const ranks = new Int32Array(size);
  const rows = new Int32Array(count);
  const steps = new Int32Array(count);
  let added = 0;
  for (let step = 0; step < size; step++) {
    const frame = direction > 0 ? step : size - 1 - step;
    const last = frame - direction;
    let from = starts[frame];
    let to = ends[frame];
    frames[step] = frame;
    if (step > 0 && from <= starts[last] && to >= ends[last] && (from === starts[last] || to === ends[last])) {
      ranks[step] = ranks[step - 1] + 1;
      if (from === starts[last]) from = ends[last];
      else to = starts[last];
    }
    if (added + to - from > count) return null;
    for (let row = from; row < to; row++) {
      rows[added] = row;
      steps[added++] = step;
    }
  }
  return { frames, ranks, rows: rows.subarray(0, added), steps: steps.subarray(0, added) };
}

function mergeGrowing(results: Accumulator, create: Create, args: readonly Vector[], growth: Growth): void {
  const { frames, ranks, rows, steps } = growth;
  const size = frames.length;
  const added = create();
  added.add(steps, size, taken(args, rows));
  scan(results, frames, size, create, added.state(size), ranks);
}

/**
 * Merges into `groups[i]` state i and the `ranks[i]` states before it, in linear time: it scans the merged pairs of
 * states, and then each state needs the last pair that it completes or follows, and itself if it is in none of those.
 */
function scan(
  results: Accumulator,
  groups: Int32Array,
  size: number,
  create: Create,
  states: readonly Vector[],
  ranks: Int32Array,
): void {
  const count = ranks.length;
  const members = new Picks(count);
  const singles = new Picks(count);
  const prefixes = new Picks(count);
  const pairRanks = new Int32Array(count >> 1);
  let pairs = 0;
  for (let i = 0; i < count; i++) {
    if (ranks[i] % 2 === 0) singles.add(i, groups[i]);
    else {
      members.add(i - 1, pairs);
      members.add(i, pairs);
      pairRanks[pairs++] = ranks[i] >> 1;
    }
    if (ranks[i] > 0) prefixes.add(pairs - 1, groups[i]);
  }
  if (pairs > 0) {
    const paired = create();
    members.merge(paired, pairs, states);
    const scanned = create();
    scan(scanned, sequence(0, pairs), pairs, create, paired.state(pairs), pairRanks.subarray(0, pairs));
    prefixes.merge(results, size, scanned.state(pairs));
  }
  singles.merge(results, size, states);
}

/** Climbs the tree a level at a time for all the frames at once, so only one level is ever held. */
function mergeFromTree(
  results: Accumulator,
  create: Create,
  args: readonly Vector[],
  count: number,
  ranges: Ranges,
): void {
  const size = ranges.starts.length;
  const lows = ranges.starts.slice();
  const highs = ranges.ends.slice();
  const picks = new Picks(size * 2);
  const parents = sequence(0, count).map((node) => node >> 1);
  let level = args;
  for (let nodes = count, isLeaves = true; ; nodes = (nodes + 1) >> 1, isLeaves = false) {
    let isDone = true;
    picks.count = 0;
    for (let frame = 0; frame < size; frame++) {
      let low = lows[frame];
      let high = highs[frame];
      if (low >= high) continue;
      if (low & 1) picks.add(low++, frame);
      if (high & 1) picks.add(--high, frame);
      lows[frame] = low >> 1;
      highs[frame] = high >> 1;
      if (low < high) isDone = false;
    }
    picks.merge(results, size, level, isLeaves);
    if (isDone) return;
    const above = create();
    above[isLeaves ? "add" : "merge"](parents.subarray(0, nodes), (nodes + 1) >> 1, level);
    level = above.state((nodes + 1) >> 1);
  }
}

const MERGED_AT_ONCE = 1 << 14;

/** Rows of some vectors, each with the group that it goes to. */
class Picks {
  count = 0;
  private readonly rows: Int32Array;
  private readonly groups: Int32Array;

  constructor(capacity: number) {
    this.rows = new Int32Array(capacity);
    this.groups = new Int32Array(capacity);
  }

  add(row: number, group: number): void {
    this.rows[this.count] = row;
    this.groups[this.count++] = group;
  }

  /** The vectors are states, or else the aggregate's arguments. */
  merge(into: Accumulator, size: number, vectors: readonly Vector[], areArguments = false): void {
    for (let from = 0; from < this.count; from += MERGED_AT_ONCE) {
      const to = Math.min(this.count, from + MERGED_AT_ONCE);
      const picked = taken(vectors, this.rows.slice(from, to));
      into[areArguments ? "add" : "merge"](this.groups.subarray(from, to), size, picked);
    }
  }
}
