/**
 * Cuts a slice of records at exact ranks along one axis without sorting it, for `core/index/rank-cut.ts`. Records are
 * counted into buckets and moved there, and only the buckets that straddle a cut are cut again.
 *
 * A record is a double for each axis, whose differences do not overflow, and then 8 bytes that move with them.
 */
const MOST_BUCKETS: u32 = 1 << 11;
const INSERTION_LIMIT: u32 = 12;
/** A double of this size has its whole part in its low bits. */
const WHOLE: f64 = 6755399441055744;

/** For each bucket its size, then where its next record goes, and so at last where it ends. All in bytes. */
const ENDS = memory.data(MOST_BUCKETS * 4, 16);

let size: u32 = 0;
let records: u32 = 0;
let spare: u32 = 0;
let buckets: u32 = 0;
/** The start and end of each range that is still to be cut. They do not overlap, and each has two records or more. */
let pending: u32 = 0;

/** Takes `capacity * (recordBytes * 2 + 6)` bytes, and returns where the records go. */
export function reserve(capacity: u32, recordBytes: u32): u32 {
  size = recordBytes;
  records = (u32(__heap_base) + 63) & ~63;
  spare = records + capacity * size;
  pending = spare + capacity * size;
  buckets = pending + capacity * 4;
  return records;
}

/** Makes `parts` parts of whole tiles, so that no record of a part lies beyond a record of a later one. */
export function cut(from: u32, to: u32, axis: u32, tileSize: u32, tiles: u32, parts: u32): void {
  const first = records + from * size;
  store<u32>(pending, first);
  store<u32>(pending, records + to * size, 4);
  for (let top = pending + 8; top > pending; ) {
    top -= 8;
    const start = load<u32>(top);
    const end = load<u32>(top, 4);
    if (end - start <= INSERTION_LIMIT * size) {
      insertionSort(start, end, axis * 8);
      continue;
    }
    if (!deal(start, end, axis * 8)) continue;
    for (let part: u32 = 1, bucket = u32(ENDS), cutUpTo = start; part < parts; part++) {
      const rank = first + ((tiles * part) / parts) * tileSize * size;
      if (rank <= cutUpTo) continue;
      if (rank >= end) break;
      while (load<u32>(bucket) <= rank) bucket += 4;
      const bucketStart = bucket === u32(ENDS) ? start : load<u32>(bucket - 4);
      if (bucketStart === rank) continue;
      cutUpTo = load<u32>(bucket);
      store<u32>(top, bucketStart);
      store<u32>(top, cutUpTo, 4);
      top += 8;
    }
  }
}

/** Orders a range by buckets of equal width. False if all its values are equal. */
function deal(start: u32, end: u32, key: u32): bool {
  const step = size;
  let least = v128.load64_splat(start + key);
  let most = least;
  for (let at = start + key; at < end; at += step) {
    const value = v128.load64_splat(at);
    least = f64x2.pmin(least, value);
    most = f64x2.pmax(most, value);
  }
  const low = f64x2.extract_lane(least, 0);
  const range = f64x2.extract_lane(most, 0) - low;
  if (range === 0) return false;
  const count = min(MOST_BUCKETS, (end - start) / step / 2);
  // A subnormal range would make the scale infinite, so it is magnified first.
  const magnify = range < 1e-290 ? 1e150 : 1.0;
  const scale = f64(count - 1) / (range * magnify);
  for (let bucket: u32 = 0; bucket < count * 4; bucket += 16) v128.store(bucket, i32x4.splat(0), ENDS);
  for (let at = start, own = buckets, copy = spare; at < end; at += step, own += 2, copy += step) {
    const bucket = u32(reinterpret<u64>((load<f64>(at + key) - low) * magnify * scale + WHOLE)) * 4;
    store<u16>(own, bucket);
    store<u32>(bucket, load<u32>(bucket, ENDS) + step, ENDS);
    inline.always(move(copy, at, step));
  }
  for (let bucket: u32 = 0, next = start; bucket < count * 4; bucket += 4) {
    const bytes = load<u32>(bucket, ENDS);
    store<u32>(bucket, next, ENDS);
    next += bytes;
  }
  for (let at = spare, own = buckets, stop = spare + end - start; at < stop; at += step, own += 2) {
    const bucket = u32(load<u16>(own));
    const to = load<u32>(bucket, ENDS);
    store<u32>(bucket, to + step, ENDS);
    inline.always(move(to, at, step));
  }
  return true;
}

function insertionSort(start: u32, end: u32, key: u32): void {
  const step = size;
  for (let next = start + step; next < end; next += step) {
    const value = load<f64>(next + key);
    const head = v128.load(next);
    const tail = v128.load(next + step - 16);
    let at = next;
    for (; at > start && load<f64>(at - step + key) > value; at -= step) inline.always(move(at, at - step, step));
    v128.store(at, head);
    v128.store(at + step - 16, tail);
  }
}

/** Of 16 to 32 bytes. */
function move(to: u32, from: u32, bytes: u32): void {
  v128.store(to, v128.load(from));
  v128.store(to + bytes - 16, v128.load(from + bytes - 16));
}
