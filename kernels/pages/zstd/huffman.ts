/** Prefix codes, which are decoded by looking up as many bits as the longest may have. */
import { bitsFrom, DAMAGED, endOfStream, highestBit } from "./bits";
import { accuracyOf, ENTRY_BYTES, firstState, NEXT_BITS, nextState, readTable, valueIn } from "./states";

const CODE_BITS: u32 = 11;
const MOST_WEIGHTS: u32 = 255;
const WEIGHT_ACCURACY = 6;
/** As many codes as one load of a stream is sure to hold. */
const ROUND: u32 = 5;

/** For each value of the next bits: the length of their code, and its byte. */
const CODES = memory.data(2 << CODE_BITS, 16);
const WEIGHTS = memory.data(MOST_WEIGHTS + 2);
const WEIGHT_STATES = memory.data(ENTRY_BYTES << WEIGHT_ACCURACY, 16);
const WEIGHT_ALPHABET = memory.data<u8>([0, 12, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]);

/** Makes the table of codes from its description, and returns where that ends. */
export function readCodes(start: u32, end: u32): u32 {
  const header: u32 = load<u8>(start);
  const isCoded = header < 128;
  const stop = start + 1 + (isCoded ? header : (header - 126) >> 1);
  if (stop > end) return DAMAGED;
  const count = isCoded ? decodeWeights(start + 1, stop) : header - 127;
  for (let i: u32 = 0; !isCoded && i < count; i++)
    store<u8>(i, (u32(load<u8>(start + (i >> 1), 1)) >> (i & 1 ? 0 : 4)) & 15, WEIGHTS);
  return fillCodes(count) ? stop : DAMAGED;
}

/** Two states take turns until the stream runs out. Returns how many weights there are, or 0 for damage. */
function decodeWeights(from: u32, end: u32): u32 {
  const start = readTable(WEIGHT_STATES, WEIGHT_ALPHABET, WEIGHT_ACCURACY, from, end);
  if (start === DAMAGED) return 0;
  const accuracy = accuracyOf(WEIGHT_STATES);
  let position = endOfStream(start, end) - 2 * accuracy;
  if (position < 0) return 0;
  let state = firstState(WEIGHT_STATES, start, position + accuracy);
  let other = firstState(WEIGHT_STATES, start, position);
  for (let count: u32 = 0; count < MOST_WEIGHTS; count++) {
    store<u8>(count, valueIn(state, 0), WEIGHTS);
    if (position < 0) return count + 1;
    position -= load<u8>(state, NEXT_BITS);
    const next = nextState(WEIGHT_STATES, state, bitsFrom(start, position));
    state = other;
    other = next;
  }
  return 0;
}

/** The last weight is not given: it is what brings their sum to a power of two. */
function fillCodes(count: u32): bool {
  let sum: u32 = 0;
  for (let i: u32 = 0; i < count; i++) sum += (1 << u32(load<u8>(i, WEIGHTS))) >> 1;
  if (sum === 0 || sum >= 1 << CODE_BITS) return false;
  const longest = highestBit(sum) + 1;
  const rest = (1 << longest) - sum;
  if (popcnt(rest) !== 1) return false;
  store<u8>(count, highestBit(rest) + 1, WEIGHTS);
  for (let weight: u32 = 1, at: u32 = 0; weight <= longest; weight++) {
    const length = longest + 1 - weight;
    for (let byte: u32 = 0; byte <= count; byte++) {
      if (load<u8>(byte, WEIGHTS) !== weight) continue;
      for (const end = at + (2 << (CODE_BITS - length)); at < end; at += 2) store<u16>(at, (byte << 8) | length, CODES);
    }
  }
  return true;
}

/**
 * The bits before a position, first at the top. A 1 is put below them, so that after codes are shifted out, the zeros
 * under it count how many bits they took.
 */
function window(start: u32, position: i32): u64 {
  return ((load<u64>(start + (position >> 3) - 7) << (8 - (position & 7))) & ~0xff) | 0x80;
}

/** A shift uses only the low six bits of its count, which are the code's length. */
function decodeOne(bits: u64, to: u32): u64 {
  const code = load<u16>(u32(bits >> (64 - CODE_BITS)) * 2, CODES);
  store<u8>(to, code >> 8);
  return bits << u64(code);
}

function bitsTaken(bits: u64): i32 {
  return i32(ctz(bits)) - 7;
}

/** Returns the position after it. */
function decodeRound(start: u32, position: i32, to: u32): i32 {
  let bits = decodeOne(window(start, position), to);
  bits = decodeOne(bits, to + 1);
  bits = decodeOne(bits, to + 2);
  bits = decodeOne(bits, to + 3);
  return position - bitsTaken(decodeOne(bits, to + 4));
}

/** Decodes the rest of a stream, and returns whether it ended just there. */
function finishStream(start: u32, from: i32, output: u32, full: u32): bool {
  let position = from;
  for (let to = output; to < full && position >= 0; to++) position -= bitsTaken(decodeOne(window(start, position), to));
  return position === 0;
}

export function decodeStream(start: u32, end: u32, output: u32, size: u32): bool {
  return finishStream(start, endOfStream(start, end), output, output + size);
}

/**
 * Four streams hold a quarter of the bytes each, and are decoded together so that their look-ups overlap. A damaged one
 * is found at the end. By then it may have read 44 kB before its start, where there is always memory.
 */
export function decodeFourStreams(from: u32, end: u32, output: u32, size: u32): bool {
  const start = from + 6;
  const second = start + load<u16>(from);
  const third = second + load<u16>(from, 2);
  const fourth = third + load<u16>(from, 4);
  const quarter = (size + 3) >> 2;
  if (fourth > end || quarter * 3 > size) return false;
  let a = endOfStream(start, second);
  let b = endOfStream(second, third);
  let c = endOfStream(third, fourth);
  let d = endOfStream(fourth, end);
  let to = output;
  for (const stop = output + size - quarter * 3; to + ROUND <= stop; to += ROUND) {
    a = inline.always(decodeRound(start, a, to));
    b = inline.always(decodeRound(second, b, to + quarter));
    c = inline.always(decodeRound(third, c, to + quarter * 2));
    d = inline.always(decodeRound(fourth, d, to + quarter * 3));
  }
  return (
    finishStream(start, a, to, output + quarter) &&
    finishStream(second, b, to + quarter, output + quarter * 2) &&
    finishStream(third, c, to + quarter * 2, output + quarter * 3) &&
    finishStream(fourth, d, to + quarter * 3, output + size)
  );
}
