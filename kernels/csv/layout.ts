export const INPUT_BYTES: u32 = 1 << 16;
export const MOST_CELLS: u32 = 1024;
export const MOST_ROWS: u32 = 2048;
/** Copies move whole vectors, and so go a little past the end of their data. */
const SLACK: u32 = 64;

/** A strip of text, or of binary rows. */
export const INPUT = memory.data(INPUT_BYTES + SLACK, 16);
/** A slot of 8 bytes is under 24 of text. */
export const OUTPUT_BYTES: u32 = INPUT_BYTES * 4;
export const OUTPUT = memory.data(OUTPUT_BYTES + SLACK, 16);
/** Where the binary rows start or end in their block. */
export const OFFSETS = memory.data(MOST_ROWS * 4 + 4, 4);
/** For each cell of a row, three words: its action, its field or -1, and its decimal mark or -1. */
export const PLAN = memory.data(MOST_CELLS * 12, 4);

/** The actions, as `csv/kernels.ts` numbers them. */
export const SKIP = 0;
export const TEXT = 1;
export const INTEGER = 2;
export const DOUBLE = 3;
export const OTHER = 4;
export const GEOMETRY = 5;

export const LF: u32 = 0x0a;
export const CR: u32 = 0x0d;
export const QUOTE: u32 = 0x22;
export const COMMA: u32 = 0x2c;
export const MINUS: u32 = 0x2d;
export const ZERO: u32 = 0x30;
export const POINT_BYTES: u32 = 21;

/** It may write a vector too many. */
export function copy(to: u32, from: u32, length: u32): void {
  for (let i: u32 = 0; i < length; i += 16) v128.store(to + i, v128.load(from + i));
}
