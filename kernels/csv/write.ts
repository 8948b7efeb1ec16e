/** Writes the cells that are integers, short decimals, points of those, or text that needs no quote doubled or guard. */
import {
  COMMA,
  CR,
  copy,
  DOUBLE,
  GEOMETRY,
  INPUT,
  INTEGER,
  LF,
  MINUS,
  OFFSETS,
  OUTPUT,
  PLAN,
  QUOTE,
  TEXT,
  ZERO,
} from "./layout";

/** The row and the field of the cell that was declined. */
export const STOP = memory.data(8, 4);

const DECLINED: u32 = 0;
const ZEROS: u64 = (u64(0x30303030) << 32) | 0x30303030;
const EIGHT_DIGITS: u64 = 100_000_000;
const DECIMALS: f64 = 1e7;

/**
 * Writes the strip's rows from a cell on, each cell after the comma or the line feed that ends the one before. It stops
 * at the first that it declines, and returns how many bytes it wrote.
 */
export function writeRows(firstRow: u32, firstField: u32, rows: u32, fields: u32): u32 {
  const bitmap = (fields + 7) >> 3;
  let to = u32(OUTPUT);
  for (let row = firstRow, field = firstField; row < rows; row++, field = 0) {
    const at = u32(INPUT) + load<u32>(row * 4, OFFSETS) - load<u32>(OFFSETS);
    for (; field < fields; field++) {
      store<u8>(to, COMMA);
      to += u32(field > 0);
      const action = load<i32>(field * 12, PLAN);
      const slot = at + bitmap + field * 8;
      let end = DECLINED;
      if ((load<u8>(at + (field >> 3)) >> u8(field & 7)) & 1) end = action === GEOMETRY ? DECLINED : to;
      else if (action === DOUBLE) end = inline.always(writeDouble(to, load<f64>(slot)));
      else if (action === INTEGER) end = writeInteger(to, load<i64>(slot));
      else if (action === TEXT) end = writeText(to, at + load<u32>(slot), load<u32>(slot, 4));
      else if (action === GEOMETRY) end = writePoint(to, at + load<u32>(slot));
      if (end === DECLINED) {
        store<u32>(STOP, row);
        store<u32>(STOP, field, 4);
        return to - OUTPUT;
      }
      to = end;
    }
    store<u8>(to++, LF);
  }
  store<u32>(STOP, rows);
  return to - OUTPUT;
}

/** A byte for each of the eight digits of a number, the first lowest, by halving them three times. */
function digitsOf(value: u32): u64 {
  const halves = u64(value / 10000) | (u64(value % 10000) << 32);
  const hundreds = ((halves * 10486) >> 20) & 0x7f0000007f;
  const pairs = ((halves - hundreds * 100) << 16) | hundreds;
  const tens = ((pairs * 103) >> 10) & 0xf000f000f000f;
  return ((pairs - tens * 10) << 8) | tens;
}

/** Of up to eight digits. */
function writeWhole(to: u32, value: u32): u32 {
  const digits = inline.always(digitsOf(value));
  const zeros = u32(ctz(digits | (u64(1) << 56))) >> 3;
  store<u64>(to, (digits | ZEROS) >> (zeros * 8));
  return to + 8 - zeros;
}

function writeInteger(to: u32, value: i64): u32 {
  store<u8>(to, MINUS);
  return writeUnsigned(to + u32(value < 0), u64(value < 0 ? -value : value));
}

function writeUnsigned(to: u32, value: u64): u32 {
  if (value < EIGHT_DIGITS) return inline.always(writeWhole(to, u32(value)));
  const at = writeUnsigned(to, value / EIGHT_DIGITS);
  store<u64>(at, digitsOf(u32(value % EIGHT_DIGITS)) | ZEROS);
  return at + 8;
}

/** Up to 15 digits, only one decimal gives a double, so those need no search. Under a millionth has an exponent. */
function writeDouble(to: u32, value: f64): u32 {
  const size = abs(value);
  const scaled = nearest(size * DECIMALS);
  if (!(size < 1e8 && scaled / DECIMALS === size && (scaled >= 10 || scaled === 0))) return DECLINED;
  store<u8>(to, MINUS);
  const end = inline.always(writeWhole(to + u32(value < 0), u32(i32(size))));
  const fraction = inline.always(digitsOf(u32(i32(scaled - floor(size) * DECIMALS))));
  // The first of the eight digits is a 0, which becomes the point.
  store<u64>(end, (fraction | ZEROS) - (ZERO - 0x2e));
  return end + 8 - (u32(clz(fraction)) >> 3);
}

function writePoint(to: u32, wkb: u32): u32 {
  const x = load<f64>(wkb, 5);
  const y = load<f64>(wkb, 13);
  // A zero may have a sign here.
  if (load<u32>(wkb, 1) !== 1 || x === 0 || y === 0) return DECLINED;
  store<u64>(to, 0x28544e494f50);
  const middle = inline.always(writeDouble(to + 6, x));
  if (middle === DECLINED) return DECLINED;
  store<u8>(middle, 0x20);
  const end = inline.always(writeDouble(middle + 1, y));
  if (end === DECLINED) return DECLINED;
  store<u8>(end, 0x29);
  return end + 1;
}

function writeText(to: u32, from: u32, length: u32): u32 {
  const first: u32 = load<u8>(from);
  if (length === 0 || first <= 0x20 || first === 0x2b || first === MINUS || first === 0x3d || first === 0x40)
    return DECLINED;
  let quotes: u32 = 0;
  for (let at = from; at < from + length; at++) {
    const byte: u32 = load<u8>(at);
    if (byte > COMMA) continue;
    if (byte === QUOTE) return DECLINED;
    if (byte === COMMA || byte === LF || byte === CR) quotes = 1;
  }
  store<u8>(to, QUOTE);
  inline.always(copy(to + quotes, from, length));
  store<u8>(to + quotes + length, QUOTE);
  return to + length + quotes * 2;
}
