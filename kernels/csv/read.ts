/** Rows whose numbers are plain and whose text is bare or simply quoted, as `rows/block.ts` lays them out. */
import {
  CR,
  copy,
  DOUBLE,
  INTEGER,
  LF,
  MINUS,
  MOST_ROWS,
  OFFSETS,
  OTHER,
  OUTPUT,
  OUTPUT_BYTES,
  PLAN,
  POINT_BYTES,
  QUOTE,
  SKIP,
  ZERO,
} from "./layout";

export const BOXES = memory.data(MOST_ROWS * 32, 16);
export const ORDINALS = memory.data(MOST_ROWS * 8, 8);

/** So many digits are exact in a double, and so many in 63 bits. */
const EXACT_DIGITS: u32 = 15;
const MOST_DIGITS: u32 = 18;
const POWERS = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17,
]);
const SPLITTER: f64 = 134217729;
const DOUBT: f64 = 3.552713678800501e-15;

/**
 * Reads rows from `from` until it declines one or comes to `stop`, after which there must be a line feed. Returns how
 * many it read, and leaves where the next starts in the first of the offsets. `base` and `ordinal` are the first row's.
 */
export function readRows(
  from: u32,
  stop: u32,
  cells: u32,
  fields: u32,
  delimiter: u32,
  xCell: u32,
  yCell: u32,
  geometry: i32,
  isLonLat: bool,
  base: u32,
  ordinal: f64,
): u32 {
  const bitmap = (fields + 7) >> 3;
  const fixed = bitmap + fields * 8;
  let count: u32 = 0;
  let next = from;
  for (let row = u32(OUTPUT); next < stop && count < MOST_ROWS && row < OUTPUT + OUTPUT_BYTES / 2; count++) {
    for (let i: u32 = 0; i < bitmap; i += 8) store<i64>(row + i, -1);
    for (let i = bitmap; i < fixed; i += 16) v128.store(row + i, i32x4.splat(0));
    let end = row + fixed;
    let x = f64.NaN;
    let y = f64.NaN;
    let at = next;
    let byte = delimiter;
    let cell: u32 = 0;
    for (; cell < cells && byte === delimiter; cell++, at++) {
      const action = load<i32>(cell * 12, PLAN);
      const field = load<i32>(cell * 12, PLAN + 4);
      const slot = row + bitmap + field * 8;
      const start = at;
      byte = load<u8>(at);
      if (action !== INTEGER && action !== DOUBLE) {
        const quotes = u32(byte === QUOTE);
        if (quotes) {
          // A control character ends the attempt, as a line break or a tab inside quotes needs the general path.
          do byte = load<u8>(++at);
          while (byte !== QUOTE && byte > CR);
          if (byte !== QUOTE) break;
          byte = load<u8>(++at);
          if (byte !== delimiter && byte !== LF && byte !== CR) break;
        } else while (byte !== delimiter && byte !== LF && byte !== CR) byte = load<u8>(++at);
        if (at === start || action === SKIP) continue;
        if (action === OTHER) break;
        const length = at - start - quotes * 2;
        store<u32>(slot, end - row);
        store<u32>(slot, length, 4);
        inline.always(copy(end, start + quotes, length));
        end += length;
        inline.always(setPresent(row, field));
        continue;
      }

      if (byte === QUOTE) break;
      const isNegative = byte === MINUS;
      at += u32(isNegative);
      const first = at;
      let mantissa: i64 = 0;
      for (byte = load<u8>(at); byte - ZERO < 10; byte = load<u8>(++at)) mantissa = mantissa * 10 + (byte - ZERO);
      const whole = at - first;
      let decimals: u32 = 0;
      if (action === DOUBLE && byte === load<u32>(cell * 12, PLAN + 8)) {
        for (byte = load<u8>(++at); byte - ZERO < 10; byte = load<u8>(++at), decimals++)
          mantissa = mantissa * 10 + (byte - ZERO);
      }
      if (at === start) continue;
      if (whole - 1 >= EXACT_DIGITS || whole + decimals > MOST_DIGITS || (whole > 1 && load<u8>(first) === ZERO)) break;
      const scale = load<f64>(decimals * 8, POWERS);
      let value = whole + decimals <= EXACT_DIGITS ? f64(mantissa) / scale : longQuotient(mantissa, scale);
      if (F64.isNaN(value)) break;
      if (isNegative) value = -value;
      if (cell === xCell) x = value;
      else if (cell === yCell) y = value;
      if (field < 0) continue;
      if (action === INTEGER) store<i64>(slot, isNegative ? -mantissa : mantissa);
      else store<f64>(slot, value);
      inline.always(setPresent(row, field));
    }
    if (cell < cells) break;
    if (byte === CR && load<u8>(at) === LF) at++;
    else if (byte !== LF) break;
    if (F64.isNaN(x + y) || (isLonLat && (abs(x) > 360 || abs(y) > 90))) break;
    const xy = f64x2(x, y);
    if (geometry >= 0) {
      store<u32>(row + bitmap + geometry * 8, end - row);
      store<u32>(row + bitmap + geometry * 8, POINT_BYTES, 4);
      store<u64>(end, 0x0101);
      v128.store(end, xy, 5);
      end += POINT_BYTES;
      inline.always(setPresent(row, geometry));
    }
    v128.store(count * 32, xy, BOXES);
    v128.store(count * 32, xy, BOXES + 16);
    store<f64>(count * 8, ordinal + count, ORDINALS);
    store<u32>(count * 4, base + end - OUTPUT, OFFSETS + 4);
    row = end;
    next = at;
  }
  store<u32>(OFFSETS, next);
  return count;
}

function setPresent(row: u32, field: u32): void {
  store<u8>(row + (field >> 3), load<u8>(row + (field >> 3)) & ~(1 << u8(field & 7)));
}

/** In twice a double's precision. NaN when that is too near a tie to round. */
function longQuotient(mantissa: i64, scale: f64): f64 {
  const high = f64(mantissa);
  const quotient = high / scale;
  const correction = (high - quotient * scale - productError(quotient, scale) + f64(mantissa - i64(high))) / scale;
  const value = quotient + correction * (1 + DOUBT);
  return value === quotient + correction * (1 - DOUBT) ? value : f64.NaN;
}

/** What rounding takes from `a * b`, exactly (Dekker's product). */
function productError(a: f64, b: f64): f64 {
  const aHigh = a * SPLITTER - (a * SPLITTER - a);
  const bHigh = b * SPLITTER - (b * SPLITTER - b);
  return aHigh * bHigh - a * b + aHigh * (b - bHigh) + (a - aHigh) * bHigh + (a - aHigh) * (b - bHigh);
}
