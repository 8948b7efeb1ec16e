/** Decimal text to correctly rounded doubles and exact integers, without a string for up to 22 digits. */
import { Kind } from "../contract/widen.js";

/** Every power of ten that a double holds exactly. */
const POWERS = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
const EXACT_DIGITS = 15;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const DECIMAL = /^-?((0|[1-9]\d*)(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** Holds the value of the last number that `parseNumber` accepted. A typed array keeps it off the heap. */
export const parsed = new Float64Array(1);

/** The kind of the bytes, which is `Text` for all but a number. A plus sign or a leading zero makes them text. */
export function parseNumber(bytes: Buffer, start: number, end: number): number {
  const negative = bytes[start] === MINUS;
  const first = negative ? start + 1 : start;
  let mantissa = 0;
  let point = -1;
  for (let at = first; at < end; at++) {
    const digit = bytes[at] - ZERO;
    if (digit >= 0 && digit <= 9) mantissa = mantissa * 10 + digit;
    else if (digit === POINT - ZERO && point < 0) point = at;
    else return at > first && (bytes[at] | 0x20) === 0x65 ? parseAnyDecimal(bytes, start, end) : Kind.Text;
  }
  const digits = point < 0 ? end - first : end - first - 1;
  if (digits <= 0 || (bytes[first] === ZERO && digits > 1 && point !== first + 1)) return Kind.Text;
  if (point < 0) {
    if (digits > EXACT_DIGITS) return parseLongInteger(bytes, start, end);
    parsed[0] = negative ? -mantissa : mantissa;
    return Kind.Integer;
  }
  if (digits >= POWERS.length) return parseAnyDecimal(bytes, start, end);
  // Both sides of the division are exact, so it rounds once.
  const scale = POWERS[end - point - 1];
  const value = digits <= EXACT_DIGITS ? mantissa / scale : longQuotient(bytes, first, end, scale);
  if (Number.isNaN(value)) return parseAnyDecimal(bytes, start, end);
  parsed[0] = negative ? -value : value;
  return Kind.Double;
}

/** The exact value of the integer that `parseNumber` has just accepted. */
export function parsedInteger(bytes: Buffer, start: number, end: number): number | bigint {
  return end - start <= EXACT_DIGITS ? parsed[0] : BigInt(bytes.toString("latin1", start, end));
}

function parseLongInteger(bytes: Buffer, start: number, end: number): number {
  const text = bytes.toString("latin1", start, end);
  parsed[0] = Number(text);
  if (Number.isSafeInteger(parsed[0])) return Kind.Integer;
  if (!Number.isFinite(parsed[0])) return Kind.Text;
  const value = BigInt(text);
  const exact = BigInt(parsed[0]) === value;
  if (BigInt.asIntN(64, value) === value) return exact ? Kind.Integer : Kind.LongInteger;
  return exact ? Kind.Double : Kind.Text;
}

function parseAnyDecimal(bytes: Buffer, start: number, end: number): number {
  const text = bytes.toString("latin1", start, end);
  if (!DECIMAL.test(text)) return Kind.Text;
  parsed[0] = Number(text);
  const underflows = parsed[0] === 0 && /^[^e]*[1-9]/i.test(text);
  return Number.isFinite(parsed[0]) && !underflows ? Kind.Double : Kind.Text;
}

/** 16 to 22 digits over `scale`, in twice a double's precision. NaN when that is too near a tie to round. */
function longQuotient(bytes: Buffer, start: number, end: number, scale: number): number {
  let head = 0;
  let tail = 0;
  let digits = 0;
  for (let at = start; at < end; at++) {
    if (bytes[at] === POINT) continue;
    if (digits++ < EXACT_DIGITS) head = head * 10 + (bytes[at] - ZERO);
    else tail = tail * 10 + (bytes[at] - ZERO);
  }
  const shift = POWERS[digits - EXACT_DIGITS];
  const high = head * shift;
  const low = productError(head, shift) + tail;
  const quotient = high / scale;
  const correction = (high - quotient * scale - productError(quotient, scale) + low) / scale;
  const value = quotient + correction * (1 + 2 ** -48);
  return value === quotient + correction * (1 - 2 ** -48) ? value : Number.NaN;
}

/** What rounding takes from `a * b`, exactly (Dekker's product). */
function productError(a: number, b: number): number {
  const aHigh = a * 134217729 - (a * 134217729 - a);
  const bHigh = b * 134217729 - (b * 134217729 - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - a * b + aHigh * bLow + aLow * bHigh + aLow * bLow;
}
