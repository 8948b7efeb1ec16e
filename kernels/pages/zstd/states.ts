/**
 * Decoding tables for finite state entropy. A state is the address of its entry, which holds all that decoding needs:
 *
 *     | least value: 4 | mask of its extra bits: 4 | least next state: 2 | mask of that: 2 | both bit counts: 1, 1 |
 */
import { bitsAt, DAMAGED, highestBit } from "./bits";

export const ENTRY_BYTES: u32 = 16;
const VALUE = 0;
const VALUE_MASK = 4;
const NEXT = 8;
const NEXT_MASK = 10;
export const VALUE_BITS = 12;
export const NEXT_BITS = 13;
/** Only in a table's first entry: how many bits the first state has, plus one. It is zero until the table is made. */
const ACCURACY = 14;

const MOST_SYMBOLS = 64;
/** The count of a symbol that is less likely than one state. */
const RARE = -1;

const COUNTS = memory.data(MOST_SYMBOLS * 2, 2);
const LEAST_VALUES = memory.data(MOST_SYMBOLS * 4, 4);
const SPREAD = memory.data(512);

/** An alphabet is the least value of its first symbol, its number of symbols, and the extra bits of each. */
function symbolsIn(alphabet: u32): u32 {
  return load<u8>(alphabet, 1);
}

export function forget(table: u32): void {
  store<u8>(table, 0, ACCURACY);
}

/** It is -1 for a table that is not made. */
export function accuracyOf(table: u32): i32 {
  return i32(load<u8>(table, ACCURACY)) - 1;
}

/** The state whose bits start at a position. */
export function firstState(table: u32, start: u32, position: i32): u32 {
  return table + bitsAt(start, position, accuracyOf(table)) * ENTRY_BYTES;
}

/** `counts` are a byte for each symbol. */
export function makeTable(table: u32, alphabet: u32, counts: u32, accuracy: u32): void {
  for (let symbol: u32 = 0; symbol < symbolsIn(alphabet); symbol++)
    store<i16>(symbol * 2, load<i8>(counts + symbol), COUNTS);
  fill(table, alphabet, accuracy);
}

/** A table whose one state stays where it is. Returns whether the alphabet has the symbol. */
export function makeConstantTable(table: u32, alphabet: u32, symbol: u32): bool {
  if (symbol >= symbolsIn(alphabet)) return false;
  memory.fill(COUNTS, 0, MOST_SYMBOLS * 2);
  store<i16>(symbol * 2, 1, COUNTS);
  fill(table, alphabet, 0);
  return true;
}

/** Makes a table from its description, and returns where that ends. */
export function readTable(table: u32, alphabet: u32, mostAccuracy: u32, start: u32, end: u32): u32 {
  const accuracy = bitsAt(start, 0, 4) + 5;
  if (accuracy > mostAccuracy) return DAMAGED;
  memory.fill(COUNTS, 0, MOST_SYMBOLS * 2);
  let position = 4;
  for (let symbol: u32 = 0, left: u32 = 1 << accuracy; left > 0; ) {
    if (symbol >= symbolsIn(alphabet)) return DAMAGED;
    // A count plus one comes next. The codes that it cannot have go to spell its smallest values in a bit less.
    const bits = highestBit(left + 1);
    const spare: u32 = (2 << bits) - left - 2;
    let value = bitsAt(start, position, bits);
    position += bits;
    if (value >= spare && bitsAt(start, position++, 1) === 1) value += (1 << bits) - spare;
    store<i16>(symbol++ * 2, value - 1, COUNTS);
    left -= value === 0 ? 1 : value - 1;
    for (let zeros: u32 = 3; value === 1 && zeros === 3 && symbol < symbolsIn(alphabet); position += 2) {
      zeros = bitsAt(start, position, 2);
      symbol += zeros;
    }
  }
  const stop = start + ((position + 7) >> 3);
  if (stop > end) return DAMAGED;
  fill(table, alphabet, accuracy);
  return stop;
}

/** Deals the states out to the symbols by their counts, which add up to all of them. */
function fill(table: u32, alphabet: u32, accuracy: u32): void {
  const size: u32 = 1 << accuracy;
  const symbols = symbolsIn(alphabet);
  let common = size;
  for (let symbol: u32 = 0, least: u32 = load<u8>(alphabet); symbol < symbols; symbol++) {
    if (load<i16>(symbol * 2, COUNTS) === RARE) store<u8>(--common, symbol, SPREAD);
    store<u32>(symbol * 4, least, LEAST_VALUES);
    least += 1 << u32(load<u8>(alphabet + symbol, 2));
  }
  const step = (size >> 1) + (size >> 3) + 3;
  for (let symbol: u32 = 0, state: u32 = 0; symbol < symbols; symbol++) {
    const count: i32 = load<i16>(symbol * 2, COUNTS);
    if (count === RARE) store<i16>(symbol * 2, 1, COUNTS);
    for (let i = 0; i < count; i++) {
      store<u8>(state, symbol, SPREAD);
      do state = (state + step) & (size - 1);
      while (state >= common);
    }
  }
  for (let state: u32 = 0, entry = table; state < size; state++, entry += ENTRY_BYTES) {
    const symbol: u32 = load<u8>(state, SPREAD);
    const rank: u32 = load<u16>(symbol * 2, COUNTS);
    store<u16>(symbol * 2, rank + 1, COUNTS);
    const valueBits: u32 = load<u8>(alphabet + symbol, 2);
    const nextBits = accuracy - highestBit(rank);
    store<u32>(entry, load<u32>(symbol * 4, LEAST_VALUES), VALUE);
    store<u32>(entry, (1 << valueBits) - 1, VALUE_MASK);
    store<u16>(entry, ((rank << nextBits) - size) * ENTRY_BYTES, NEXT);
    store<u16>(entry, (u32(1) << nextBits) - 1, NEXT_MASK);
    store<u8>(entry, valueBits, VALUE_BITS);
    store<u8>(entry, nextBits, NEXT_BITS);
  }
  store<u8>(table, accuracy + 1, ACCURACY);
}

/** The state after this one, given the stream's bits from where its own start. */
export function nextState(table: u32, state: u32, bits: u64): u32 {
  return table + load<u16>(state, NEXT) + (u32(bits) & load<u16>(state, NEXT_MASK)) * ENTRY_BYTES;
}

/** The state's value, given the stream's bits from where its extra ones start. */
export function valueIn(state: u32, bits: u64): u32 {
  return load<u32>(state, VALUE) + (u32(bits) & load<u32>(state, VALUE_MASK));
}
