/** The common rows of a CSV file, to binary rows and back. Whatever is rare or wrong is left to the general code. */
export { INPUT, INPUT_BYTES, MOST_CELLS, MOST_ROWS, OFFSETS, OUTPUT, PLAN } from "./layout";
export { BOXES, ORDINALS, readRows } from "./read";
export { STOP, writeRows } from "./write";
