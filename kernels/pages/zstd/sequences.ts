/** The second part of a block. Each sequence is so many literals, and then a copy of so many bytes from so far back. */
import { copyLiterals, copyMatch } from "../copy";
import { bitsFrom, DAMAGED, endOfStream } from "./bits";
import { literalsEnd, literalsStart } from "./literals";
import {
  accuracyOf,
  ENTRY_BYTES,
  firstState,
  forget,
  makeConstantTable,
  makeTable,
  NEXT_BITS,
  nextState,
  readTable,
  VALUE_BITS,
  valueIn,
} from "./states";

const LITERAL_STATES = memory.data(ENTRY_BYTES << 9, 16);
const DISTANCE_STATES = memory.data(ENTRY_BYTES << 8, 16);
const MATCH_STATES = memory.data(ENTRY_BYTES << 9, 16);

/** The alphabets of the three numbers, and the counts of their symbols where a block gives none. */
const LITERAL_ALPHABET = memory.data<u8>([
  0, 36, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 3, 3, 4, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15,
  16,
]);
const LITERAL_COUNTS = memory.data<i8>([
  4, 3, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 3, 2, 1, 1, 1, 1, 1, -1, -1, -1, -1,
]);
const DISTANCE_ALPHABET = memory.data<u8>([
  1, 32, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29,
  30, 31,
]);
const DISTANCE_COUNTS = memory.data<i8>([
  1, 1, 1, 1, 1, 1, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1, 0, 0, 0,
]);
const MATCH_ALPHABET = memory.data<u8>([
  3, 53, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2,
  2, 3, 3, 4, 4, 5, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16,
]);
const MATCH_COUNTS = memory.data<i8>([
  1, 4, 3, 2, 2, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1,
  1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1, -1, -1,
]);

const DEFAULT_TABLE = 0;
const CONSTANT_TABLE = 1;
const DESCRIBED_TABLE = 2;

/** The last three distances, which the values 1 to 3 stand for. */
let latest: u32 = 0;
let second: u32 = 0;
let third: u32 = 0;

export function forgetSequences(): void {
  forget(LITERAL_STATES);
  forget(DISTANCE_STATES);
  forget(MATCH_STATES);
  latest = 1;
  second = 4;
  third = 8;
}

/** Writes the block from `to` on, in a frame whose bytes start at `first`. Returns where it ends. */
export function runSequences(from: u32, end: u32, first: u32, to: u32, full: u32): u32 {
  const lead: u32 = load<u8>(from);
  const count =
    lead < 128 ? lead : lead < 255 ? ((lead - 128) << 8) + load<u8>(from, 1) : u32(load<u16>(from, 1)) + 0x7f00;
  let at = from + (lead < 128 ? 1 : lead < 255 ? 2 : 3);
  if (count === 0) return at === end ? lastLiterals(literalsStart, to, full) : DAMAGED;
  const modes: u32 = load<u8>(at);
  if ((modes & 3) !== 0) return DAMAGED;
  at = chooseTable(modes >> 6, LITERAL_STATES, LITERAL_ALPHABET, LITERAL_COUNTS, 6, at + 1, end);
  at = chooseTable((modes >> 4) & 3, DISTANCE_STATES, DISTANCE_ALPHABET, DISTANCE_COUNTS, 5, at, end);
  at = chooseTable((modes >> 2) & 3, MATCH_STATES, MATCH_ALPHABET, MATCH_COUNTS, 6, at, end);
  return at === DAMAGED ? DAMAGED : run(count, at, end, first, to, full);
}

/** `accuracy` is the default table's, and a described one may have three bits more. Returns where the choice ends. */
function chooseTable(mode: u32, table: u32, alphabet: u32, counts: u32, accuracy: u32, at: u32, end: u32): u32 {
  if (at === DAMAGED || at >= end) return DAMAGED;
  if (mode === DESCRIBED_TABLE) return readTable(table, alphabet, accuracy + 3, at, end);
  if (mode === CONSTANT_TABLE) return makeConstantTable(table, alphabet, load<u8>(at)) ? at + 1 : DAMAGED;
  if (mode === DEFAULT_TABLE) makeTable(table, alphabet, counts, accuracy);
  return accuracyOf(table) < 0 ? DAMAGED : at;
}

function run(count: u32, start: u32, end: u32, first: u32, output: u32, full: u32): u32 {
  let position = endOfStream(start, end) - accuracyOf(LITERAL_STATES);
  let literalState = firstState(LITERAL_STATES, start, position);
  position -= accuracyOf(DISTANCE_STATES);
  let distanceState = firstState(DISTANCE_STATES, start, position);
  position -= accuracyOf(MATCH_STATES);
  let matchState = firstState(MATCH_STATES, start, position);
  let literal = literalsStart;
  let to = output;
  let stateBits = 0;
  for (let left = count; left > 0; left--) {
    if (position < 0) return DAMAGED;
    const matchBits = load<u8>(matchState, VALUE_BITS);
    position -= i32(load<u8>(distanceState, VALUE_BITS)) + matchBits;
    let bits = bitsFrom(start, position);
    const length = valueIn(matchState, bits);
    const code = valueIn(distanceState, bits >> matchBits);

    const distanceNext: i32 = load<u8>(distanceState, NEXT_BITS);
    const matchNext = distanceNext + load<u8>(matchState, NEXT_BITS);
    stateBits = matchNext + load<u8>(literalState, NEXT_BITS);
    position -= stateBits + load<u8>(literalState, VALUE_BITS);
    bits = bitsFrom(start, position);
    const literals = valueIn(literalState, bits >> stateBits);
    distanceState = nextState(DISTANCE_STATES, distanceState, bits);
    matchState = nextState(MATCH_STATES, matchState, bits >> distanceNext);
    literalState = nextState(LITERAL_STATES, literalState, bits >> matchNext);

    const distance = distanceOf(code + u32(code <= 3 && literals === 0), code > 3);
    if (literals > literalsEnd - literal || literals + length > full - to) return DAMAGED;
    v128.store(to, v128.load(literal));
    v128.store(to, v128.load(literal, 16), 16);
    if (literals > 32) copyLiterals(to, literal, literals);
    literal += literals;
    to += literals;
    if (distance - 1 >= to - first) return DAMAGED;
    if (length <= min<u32>(distance, 16)) v128.store(to, v128.load(to - distance));
    else copyMatch(to, distance, length);
    to += length;
  }
  // The last sequence has no bits for next states.
  return position + stateBits === 0 ? lastLiterals(literal, to, full) : DAMAGED;
}

/** Unless it `isNew`, a code picks among the last three distances, and 4 is one less than the latest. */
function distanceOf(code: u32, isNew: bool): u32 {
  if (code === 1) return latest;
  const distance = isNew ? code - 3 : code === 2 ? second : code === 3 ? third : latest - 1;
  if (code !== 2) third = second;
  second = latest;
  latest = distance;
  return distance;
}

function lastLiterals(from: u32, to: u32, full: u32): u32 {
  const length = literalsEnd - from;
  if (length > full - to) return DAMAGED;
  copyLiterals(to, from, length);
  return to + length;
}
