/** Geohashes: longitude and latitude are halved in turn, and each five halvings are a letter. */
import { refuse } from "../../errors.js";
import { shown } from "../../words.js";
import type { Box } from "../box.js";

const LETTERS = "0123456789bcdefghjkmnpqrstuvwxyz";
const LETTER_BITS = 5;
const POINT_LETTERS = 20;
const MOST_LETTERS = 1024;

const world = (): [number, number, number, number] => [-180, -90, 180, 90];

function halve(cell: number[], axis: number, isUpper: boolean): void {
  cell[isUpper ? axis : axis + 2] = (cell[axis] + cell[axis + 2]) / 2;
}

/** Of the middle of a box. With no length, it has as many letters as all of the box shares. */
export function geohashOf(box: Box, length: number): string {
  if (length > MOST_LETTERS) refuse(`A geohash has at most ${MOST_LETTERS} letters, not ${length}.`);
  const cell = world();
  let hash = "";
  for (let bit = 0, letter = 0, bits = (length > 0 ? length : sharedLetters(box)) * LETTER_BITS; bit < bits; bit++) {
    const axis = bit % 2;
    const isUpper = box[axis] + (box[axis + 2] - box[axis]) / 2 >= (cell[axis] + cell[axis + 2]) / 2;
    halve(cell, axis, isUpper);
    letter = ((letter << 1) | +isUpper) & 31;
    if ((bit + 1) % LETTER_BITS === 0) hash += LETTERS[letter];
  }
  return hash;
}

function sharedLetters(box: Box): number {
  if (box[0] === box[2] && box[1] === box[3]) return POINT_LETTERS;
  const cell = world();
  for (let bits = 0; ; bits += 2) {
    for (const axis of [0, 1]) {
      const middle = (cell[axis] + cell[axis + 2]) / 2;
      if (box[axis] <= middle && box[axis + 2] >= middle) return Math.floor(bits / LETTER_BITS);
      halve(cell, axis, box[axis] > middle);
    }
  }
}

/** The cell of a geohash's first letters, or of all if the length is null or negative. */
export function cellOf(hash: string, length: number | null): Box {
  const cell = world();
  const letters = [...hash.toLowerCase()].slice(0, length === null || length < 0 ? undefined : length);
  for (const [i, letter] of letters.entries()) {
    const value = LETTERS.indexOf(letter);
    if (value < 0) refuse(`${shown(hash)} is not a geohash, which has no ${shown(letter)}.`);
    for (let bit = 0; bit < LETTER_BITS; bit++) halve(cell, (i + bit) % 2, (value & (16 >> bit)) !== 0);
  }
  return cell;
}
