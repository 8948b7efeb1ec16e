/** Checks WKB and finds its box in one pass. It accepts only what is already canonical, and says nothing of the rest. */
const POINT: u32 = 1;
const LINE_STRING: u32 = 2;
const POLYGON: u32 = 3;
const GEOMETRY_COLLECTION: u32 = 7;

const REFUSED: u32 = 0;

/** Writes minX, minY, maxX and maxY, which cross for an empty geometry. Returns whether the bytes are canonical. */
export function measureWkb(start: u32, end: u32, box: u32, mostNesting: u32): bool {
  v128.store(box, f64x2.splat(f64.POSITIVE_INFINITY));
  v128.store(box, f64x2.splat(f64.NEGATIVE_INFINITY), 16);
  const extras = load<u32>(start, 1) / 1000;
  return extras <= 3 && geometry(start, end, box, extras, 0, mostNesting) === end;
}

/** Returns where it ends. `wanted` is the type that it must have, or 0 for any. */
function geometry(start: u32, end: u32, box: u32, extras: u32, wanted: u32, nesting: u32): u32 {
  if (start + 9 > end || load<u8>(start) !== 1) return REFUSED;
  const type = load<u32>(start, 1) - extras * 1000;
  if (type < POINT || type > GEOMETRY_COLLECTION || (wanted !== 0 && type !== wanted)) return REFUSED;
  const step: u32 = extras === 0 ? 16 : extras === 3 ? 32 : 24;
  if (type === POINT) return vertices(start + 5, 1, step, end, box);
  const count = load<u32>(start, 5);
  if (type === LINE_STRING) return vertices(start + 9, count, step, end, box);
  if (nesting === 0) return REFUSED;
  const member = type === GEOMETRY_COLLECTION ? 0 : type - 3;
  let at = start + 9;
  for (let i: u32 = 0; i < count && at !== REFUSED; i++) {
    if (type !== POLYGON) at = geometry(at, end, box, extras, member, nesting - 1);
    else at = at + 4 > end ? REFUSED : vertices(at + 4, load<u32>(at), step, end, box);
  }
  return at;
}

function vertices(start: u32, count: u32, step: u32, end: u32, box: u32): u32 {
  if (u64(count) * step > u64(end - start)) return REFUSED;
  const stop = start + count * step;
  let least = v128.load(box);
  let most = v128.load(box, 16);
  // It stays finite only if every coordinate is.
  let sum = f64x2.splat(0);
  let at = start;
  for (; at + step < stop; at += step * 2) {
    const a = v128.load(at);
    const b = v128.load(at + step);
    least = f64x2.pmin(least, f64x2.pmin(a, b));
    most = f64x2.pmax(most, f64x2.pmax(a, b));
    sum = f64x2.add(sum, f64x2.add(a, b));
  }
  if (at < stop) {
    const last = v128.load(at);
    least = f64x2.pmin(least, last);
    most = f64x2.pmax(most, last);
    sum = f64x2.add(sum, last);
  }
  v128.store(box, least);
  v128.store(box, most, 16);
  return v128.any_true(f64x2.sub(sum, sum)) ? REFUSED : stop;
}
