/** Tilings of the plane from its origin, by squares or by hexagons with flat tops. Cell (i, j) is in column i and row j. */
import type { Box } from "../box.js";
import type { Path, Vertex } from "../parts.js";

/** The first and the last. */
type Range = readonly [number, number];

export interface Tiling {
  /** Of the cells that may meet a box. */
  columns(size: number, box: Box): Range;
  rows(size: number, box: Box, column: number): Range;
  ring(size: number, column: number, row: number): Path;
}

const SQUARE_CORNERS = [
  [0, 0],
  [0, 1],
  [1, 1],
  [1, 0],
  [0, 0],
];

export const SQUARES: Tiling = {
  columns: (size, box) => [Math.floor(box[0] / size), Math.floor(box[2] / size)],
  rows: (size, box) => [Math.floor(box[1] / size), Math.floor(box[3] / size)],
  ring: (size, i, j) => SQUARE_CORNERS.map(([x, y]): Vertex => [size * (i + x), size * (j + y), 0, 0]),
};

/** In edges across, and in rows up. */
const HEXAGON_CORNERS = [
  [-1, 0],
  [-0.5, -0.5],
  [0.5, -0.5],
  [1, 0],
  [0.5, 0.5],
  [-0.5, 0.5],
  [-1, 0],
];
const ROW_HEIGHT = Math.sqrt(3);

/** Odd columns are half a row higher. */
const liftOf = (column: number): number => Math.abs(column % 2) / 2;

export const HEXAGONS: Tiling = {
  columns(size, [minX, , maxX]) {
    const width = 1.5 * size;
    const [first, last] = [Math.floor(minX / width), Math.ceil(maxX / width)];
    return [first + +(minX - first * width > size), last - +(last * width - maxX > size)];
  },
  rows(size, box, column) {
    const rowAt = (y: number): number => Math.floor(y / (size * ROW_HEIGHT) + (0.5 - liftOf(column)));
    return [rowAt(box[1]), rowAt(box[3])];
  },
  ring: (size, i, j) =>
    HEXAGON_CORNERS.map(([x, y]): Vertex => [size * (1.5 * i + x), size * ROW_HEIGHT * (j + liftOf(i) + y), 0, 0]),
};
