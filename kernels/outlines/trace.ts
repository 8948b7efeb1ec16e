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
  MOST_EDGES,
  MOST_RUNS,
  MOST_WKB_BYTES,
  OFFSETS,
  SCALE,
  START,
  STRIDE,
  stepsOf,
} from "./layout";

const POLYGON: u32 = 3;
const MULTI_POLYGON: u32 = 6;

/** The canonical WKB that is to be traced. */
export const WKB = memory.data(MOST_WKB_BYTES, 16);

/** For each ring: where its vertices start, how many edges it has, and whether it is the last of its polygon. */
const RINGS = memory.data(MOST_RUNS * 12, 4);
/** For each run: its least x and y, and its greatest. */
const BOXES = memory.data(MOST_RUNS * 32, 16);

/** Writes the outline. Returns false for what has none: all but a few closed rings that are not too long. */
export function trace(outline: u32, buffer: u32, start: u32): bool {
  const code = load<u32>(WKB, 1);
  const type = code % 1000;
  if (type !== POLYGON && type !== MULTI_POLYGON) return false;
  const stride: u32 = code < 1000 ? 16 : code < 3000 ? 24 : 32;
  const rings = type === POLYGON ? findRings(u32(WKB), 1, stride) : findRings(WKB + 9, load<u32>(WKB, 5), stride);
  let edges: u32 = 0;
  for (let ring: u32 = 0; ring < rings; ring++) edges += load<u32>(ring * 12, RINGS + 4);
  // Each ring may end with a run that is not full.
  const runEdges = (edges + MOST_RUNS - rings) / (MOST_RUNS - rings + 1);
  if (rings === 0 || runEdges > MOST_EDGES) return false;
  store<u8>(outline, stride, STRIDE);
  store<u32>(outline, buffer, BUFFER);
  store<u32>(outline, start, START);
  writeSteps(outline, cutRuns(outline, rings, runEdges, stride), stride);
  return true;
}

/** Returns how many there are, or 0. */
function findRings(first: u32, polygons: u32, stride: u32): u32 {
  let rings: u32 = 0;
  for (let polygon: u32 = 0, at = first; polygon < polygons; polygon++) {
    let left = load<u32>(at, 5);
    for (at += 9; left > 0; left--) {
      const vertices = load<u32>(at);
      if (rings === MOST_RUNS || vertices < 2) return 0;
      if (!i64x2.all_true(f64x2.eq(v128.load(at, 4), v128.load(at + (vertices - 1) * stride, 4)))) return 0;
      store<u32>(rings * 12, at + 4, RINGS);
      store<u32>(rings * 12, vertices - 1, RINGS + 4);
      store<u32>(rings++ * 12, u32(left === 1), RINGS + 8);
      at += 4 + vertices * stride;
    }
  }
  return rings;
}

/** Returns how many there are. */
function cutRuns(outline: u32, rings: u32, runEdges: u32, stride: u32): u32 {
  let runs: u32 = 0;
  let ends: u32 = 0;
  for (let ring: u32 = 0; ring < rings; ring++) {
    let at = load<u32>(ring * 12, RINGS);
    for (let left = load<u32>(ring * 12, RINGS + 4); left > 0; runs++) {
      const edges = min(left, runEdges);
      left -= edges;
      store<u8>(outline + runs, edges, EDGES);
      store<u16>(outline + runs * 2, at - WKB, OFFSETS);
      let least = v128.load(at);
      let most = least;
      for (const end = at + edges * stride; at < end; at += stride) {
        least = f64x2.pmin(least, v128.load(at + stride));
        most = f64x2.pmax(most, v128.load(at + stride));
      }
      v128.store(runs * 32, least, BOXES);
      v128.store(runs * 32, most, BOXES + 16);
    }
    ends |= load<u32>(ring * 12, RINGS + 8) << (runs - 1);
  }
  store<u16>(outline, ends, ENDS);
  return runs;
}

function writeSteps(outline: u32, runs: u32, stride: u32): void {
  let least = v128.load(BOXES);
  let most = v128.load(BOXES, 16);
  for (let run: u32 = 1; run < runs; run++) {
    least = f64x2.pmin(least, v128.load(run * 32, BOXES));
    most = f64x2.pmax(most, v128.load(run * 32, BOXES + 16));
  }
  v128.store(outline, least);
  v128.store64_lane(outline, f32x4.demote_f64x2_zero(f64x2.div(f64x2.splat(255), f64x2.sub(most, least))), 0, SCALE);
  v128.store(outline, i8x16.splat(-1), MIN_Y);
  for (let run: u32 = 0; run < runs; run++) {
    const first = WKB + load<u16>(outline + run * 2, OFFSETS);
    const last = first + load<u8>(outline + run, EDGES) * stride;
    const low = inline.always(stepsOf(outline, v128.load(run * 32, BOXES)));
    const high = inline.always(stepsOf(outline, v128.load(run * 32, BOXES + 16)));
    v128.store8_lane(outline + run, low, 0, MIN_X);
    v128.store8_lane(outline + run, low, 8, MIN_Y);
    v128.store8_lane(outline + run, high, 0, MAX_X);
    v128.store8_lane(outline + run, high, 8, MAX_Y);
    v128.store8_lane(outline + run, inline.always(stepsOf(outline, v128.load(first))), 8, FIRST_Y);
    v128.store8_lane(outline + run, inline.always(stepsOf(outline, v128.load(last))), 8, LAST_Y);
  }
}
