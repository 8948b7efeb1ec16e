/**
 * Top-down sort-tile-recursive ordering. Each tile is cut into slabs by x, and the slabs into smaller tiles by y (and z).
 * Cuts go by rank, so skew, outliers and identical points cannot unbalance them, and they need no full sort.
 */

import { GeoshardError } from "../errors.js";
import { grouped } from "../words.js";
import { checkNodeSize } from "./node-size.js";
import { gatherBoxes } from "./packed-tree.js";
import { sortable } from "./radix-sort.js";
import { Cutter } from "./rank-cut.js";

export interface StrOrder {
  /** Row numbers in tree order. */
  order: Int32Array;
  /** How many rows have a place. The others follow them in input order. */
  placed: number;
}

export interface Sorted extends StrOrder {
  /** The boxes of the rows that have a place, in their order. */
  readonly items: Float64Array;
}

const KEPT_ROWS = 1 << 18;
/** So many fit the kernel's 4 GiB. */
const MOST_ROWS = 60_000_000;

// Fresh memory costs as much as the cuts, so what a block needs is kept between calls.
let kept: Cutter | undefined;

/** A permutation in which every aligned run of nodeSize^k rows is a compact tile. Rows with a NaN come last. */
export function strOrder(
  boxes: Float64Array,
  stride: 2 | 4,
  count: number,
  nodeSize: number,
  z?: Float64Array,
): StrOrder {
  const { order, placed } = cutTiles(boxes, stride, count, nodeSize, z);
  return { order, placed };
}

/** The same with the boxes in their order. Points are their own centres, so they need not be gathered from all over. */
export function strSort(boxes: Float64Array, stride: 2 | 4, count: number, nodeSize: number): Sorted {
  const { order, placed, records } = cutTiles(boxes, stride, count, nodeSize);
  const areCentres = records && stride === 2 && areOwnCentres(boxes, count * 2);
  return { order, placed, items: areCentres ? centresOf(records, placed) : gatherBoxes(boxes, stride, order, placed) };
}

/** Huge and subnormal coordinates are not. */
function areOwnCentres(xy: Float64Array, length: number): boolean {
  for (let at = 0; at < length; at++) if (centre(xy[at], xy[at]) !== xy[at] && !Number.isNaN(xy[at])) return false;
  return true;
}

function centre(least: number, most: number): number {
  return sortable(least * 0.5 + most * 0.5);
}

function centresOf(records: Float64Array, count: number): Float64Array {
  const xy = new Float64Array(count * 2);
  for (let i = 0; i < count; i++) {
    xy[i * 2] = records[i * 3];
    xy[i * 2 + 1] = records[i * 3 + 1];
  }
  return xy;
}

/** The cutter's `records` hold until the next call. */
function cutTiles(
  ...[boxes, stride, count, nodeSize, z]: Parameters<typeof strOrder>
): StrOrder & { records?: Float64Array } {
  checkNodeSize(nodeSize);
  const order = new Int32Array(count);
  const placed = findPlaced(boxes, stride, order);
  if (placed <= nodeSize) return { order, placed };

  const axes = z ? 3 : 2;
  if (placed > MOST_ROWS)
    throw new GeoshardError("exhausted", `One tree cannot hold ${grouped(placed)} rows. Use more --partitions.`);
  if (placed <= KEPT_ROWS && kept?.axes !== axes) kept = new Cutter(KEPT_ROWS, axes);
  const cutter = placed <= KEPT_ROWS && kept ? kept : new Cutter(placed, axes);
  const { records } = cutter;
  writeRecords(boxes, stride, order.subarray(0, placed), z, records);
  let tileSize = nodeSize;
  while (tileSize * nodeSize < placed) tileSize *= nodeSize;
  tile(cutter, 0, placed, 0, tileSize, nodeSize);
  readRows(records, axes, order.subarray(0, placed));
  return { order, placed, records };
}

function writeRecords(
  boxes: Float64Array,
  stride: 2 | 4,
  rows: Int32Array,
  z: Float64Array | undefined,
  records: Float64Array,
): void {
  const axes = z ? 3 : 2;
  const far = stride - 2;
  for (let i = 0, to = 0; i < rows.length; i++, to += axes + 1) {
    const at = rows[i] * stride;
    records[to] = centre(boxes[at], boxes[at + far]);
    records[to + 1] = centre(boxes[at + 1], boxes[at + far + 1]);
    if (z) records[to + 2] = sortable(z[rows[i]]);
    records[to + axes] = rows[i];
  }
}

function readRows(records: Float64Array, axes: number, rows: Int32Array): void {
  for (let i = 0; i < rows.length; i++) rows[i] = records[i * (axes + 1) + axes];
}

/** Cuts a slice along one axis at multiples of `tileSize`, and its parts along the next axis or into smaller tiles. */
function tile(cutter: Cutter, from: number, to: number, axis: number, tileSize: number, nodeSize: number): void {
  const tiles = Math.ceil((to - from) / tileSize);
  const last = axis === cutter.axes - 1;
  let parts = tiles;
  if (!last && tiles > 1) {
    const depth = cutter.axes === 3 ? cutter.spread(from, to, 2) : 0;
    parts = partCount(axis, tiles, cutter.spread(from, to, 0), cutter.spread(from, to, 1), depth);
  }
  if (parts > 1) cutter.cut(from, to, axis, tileSize, tiles, parts);
  if (last && tileSize === nodeSize) return;
  for (let part = 0, start = from; part < parts; part++) {
    const end = Math.min(to, from + Math.floor((tiles * (part + 1)) / parts) * tileSize);
    if (last) tile(cutter, start, end, 0, tileSize / nodeSize, nodeSize);
    else tile(cutter, start, end, axis + 1, tileSize, nodeSize);
    start = end;
  }
}

/** How many parts to cut along an axis before the last, given the region's spread along each. */
function partCount(axis: number, tiles: number, width: number, height: number, depth: number): number {
  // z is seldom in the unit of x and y, so it takes an even share of the cuts whatever its extent.
  if (axis === 1) return depth > 0 ? slabCount(tiles, height > 0 ? 1 : 0, 1) : tiles;
  return slabCount(depth > 0 ? Math.round(Math.cbrt(tiles * tiles)) : tiles, width, height);
}

/** How many slabs make `tiles` tiles of a region about square. */
export function slabCount(tiles: number, width: number, height: number): number {
  const aspect = width === height ? 1 : width / height;
  return Math.max(1, Math.min(tiles, Math.round(Math.sqrt(tiles * aspect))));
}

/** The extent of the sorted `list[from..to)` without its outer eighths, where outliers are. */
export function spread(list: Int32Array, from: number, to: number, values: Float64Array): number {
  const trim = (to - from) >> 3;
  return values[list[to - 1 - trim]] - values[list[from + trim]];
}

export function hasPlace(boxes: Float64Array, at: number, stride: 2 | 4): boolean {
  return boxes[at] <= boxes[at + stride - 2] && boxes[at + 1] <= boxes[at + stride - 1];
}

/** Fills `order` with the rows that have a place and then the others, each in input order, and counts the former. */
export function findPlaced(boxes: Float64Array, stride: 2 | 4, order: Int32Array): number {
  let placed = 0;
  let back = order.length;
  for (let row = 0, at = 0; row < order.length; row++, at += stride) {
    if (hasPlace(boxes, at, stride)) order[placed++] = row;
    else order[--back] = row;
  }
  if (placed < order.length) order.subarray(placed).reverse();
  return placed;
}
