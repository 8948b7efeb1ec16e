/**
 * Trees of the same shape as a side's own, over other numbers: node n of each covers the same rows. They are made on
 * first use and last as long as that tree, so a cached partition pays for each once.
 */

import { heightsOf } from "../../../core/columns/heights.js";
import { checkOnGlobe } from "../../../core/geometry/lon-lat.js";
import { SPHERE } from "../../../core/geometry/sphere.js";
import { type PackedTree, packTree } from "../../../core/index/packed-tree.js";
import type { Side } from "./side.js";

const RADIANS = Math.PI / 180;

function derived<T>(make: (side: Side) => T, keyOf = (side: Side): object => side.tree): (side: Side) => T {
  const known = new WeakMap<object, T>();
  return (side) => {
    const made = known.get(keyOf(side)) ?? make(side);
    known.set(keyOf(side), made);
    return made;
  };
}

/** Each node has the least value of its items first and the greatest last. */
function rangeTree({ count, nodeSize }: PackedTree, value: (item: number) => number): PackedTree {
  const items = new Float64Array(count * 2);
  for (let i = 0; i < count; i++) items[i * 2] = items[i * 2 + 1] = value(i);
  return packTree(items, 2, count, nodeSize);
}

/** The covers on the sphere, which hold the bulge of great-circle edges and have longitudes within ±180. */
export const sphereCovers = derived(({ tree, isPoints }): PackedTree => {
  const { items, stride, count, nodeSize } = tree;
  const [west, south, east, north] = tree.nodes.subarray(-4);
  checkOnGlobe(west, south, east, north);
  if (isPoints && west >= -180 && east <= 180) return tree;
  const covers = new Float64Array(count * 4);
  for (let i = 0; i < count; i++) {
    for (let k = 0; k < 4; k++) covers[i * 4 + k] = items[i * stride + (k % stride)];
    SPHERE.cover(covers, i * 4, isPoints);
  }
  return packTree(covers, 4, count, nodeSize);
});

export const heightRanges = derived(({ tree, rows, geometries }): PackedTree => {
  const heights = heightsOf(geometries.vector.take(rows.subarray(0, tree.count)));
  return rangeTree(tree, (item) => heights[item]);
});

export const rankRanges = derived(
  ({ tree, ranks }): PackedTree => rangeTree(tree, (item) => ranks[item]),
  ({ ranks }) => ranks,
);

/** Points in three dimensions. */
export interface Cloud {
  readonly flat: PackedTree;
  readonly heights: PackedTree;
}

/** Lon/lat points as unit vectors, where the straight line ranks them as the arc does and nothing wraps. */
export const unitVectors = derived(({ tree }): Cloud => {
  const { items, count, nodeSize } = tree;
  const flat = new Float64Array(count * 2);
  for (let at = 0; at < flat.length; at += 2) {
    const ring = Math.cos(items[at + 1] * RADIANS);
    flat[at] = ring * Math.cos(items[at] * RADIANS);
    flat[at + 1] = ring * Math.sin(items[at] * RADIANS);
  }
  return {
    flat: packTree(flat, 2, count, nodeSize),
    heights: rangeTree(tree, (item) => Math.sin(items[item * 2 + 1] * RADIANS)),
  };
});
