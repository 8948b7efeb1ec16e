/** The functions by which a plan deals geometries to square tiles, so that near ones meet in a task. SQL cannot call them. */
import { BytesBuilder } from "../../columns/build.js";
import { asGeometries, asNumbers } from "../../columns/layouts.js";
import { NumberVector } from "../../columns/vector.js";
import { reachOf } from "../../geometry/planar.js";
import { bitmapBytes } from "../../rows/block.js";
import type { Kernel } from "../entry.js";
import { type ScalarEntry, safe } from "../scalar/define.js";
import { listType } from "../typing/types.js";

/** So a tile's number is below 2 ** 24. */
const MOST_TILES_A_SIDE = 4096;
/** In distances of DBSCAN: with a wider tile fewer rows are copied, and with a narrower one the work is spread more evenly. */
const [NARROWEST, WIDEST] = [8, 256];
const ENOUGH_TILES_A_SIDE = 32;
/** A union's rows are dealt to at most 4 ** 4 tiles, of about so many each. */
const [MOST_LEVELS, ROWS_PER_TILE] = [4, 500];

const longerSides: Kernel = ([vector], count) => {
  const { stride, values } = asGeometries(vector).boxes();
  const sides = new Float64Array(count);
  for (let row = 0, at = 0; stride === 4 && row < count; row++, at += 4)
    sides[row] = Math.max(values[at + 2] - values[at], values[at + 3] - values[at + 1]) || 0;
  return new NumberVector(sides);
};

/** Of a geometry, a distance, the extent of all the geometries and their usual size. The last three are the same in each row. */
const tilesInReach: Kernel = ([vector, distances, extents, sizes], count) => {
  const { stride, values } = asGeometries(vector).boxes();
  const whole = asGeometries(extents.take(Int32Array.of(0))).boxes().values;
  const [originX, originY] = whole;
  const extent = Math.max(whole[whole.length - 2] - originX, whole[whole.length - 1] - originY);
  const eps = asNumbers(distances).values[0];
  const wanted = Math.min(WIDEST * eps, Math.max(NARROWEST * eps, extent / ENOUGH_TILES_A_SIDE));
  const side = Math.max(wanted, extent / MOST_TILES_A_SIDE, 2 * Number(sizes.get(0) ?? 0), 1e-300);
  // Whether a row's neighbour is a core depends on that neighbour's own.
  const reach = reachOf(2 * reachOf(eps));
  const scale = 1 / side;
  const indexOf = (offset: number): number => (offset > 0 ? Math.min(MOST_TILES_A_SIDE - 1, offset * scale) | 0 : 0);
  const lists = new BytesBuilder(count, count * 16);
  for (let row = 0, low = 0, high = stride - 2; row < count; row++, low += stride, high += stride) {
    const left = indexOf(values[low] - reach - originX);
    const bottom = indexOf(values[low + 1] - reach - originY);
    const width = indexOf(values[high] + reach - originX) - left + 1;
    const tiles = width * (indexOf(values[high + 1] + reach - originY) - bottom + 1);
    const home = (indexOf(values[low + 1] - originY) - bottom) * width + indexOf(values[low] - originX) - left;
    const slots = 4 + bitmapBytes(tiles);
    const at = lists.reserve(slots + tiles * 8);
    const { view } = lists.heap;
    view.setUint32(at, tiles, true);
    for (let byte = 4; byte < slots; byte++) view.setUint8(at + byte, 0);
    for (let i = 0; i < tiles; i++) {
      const place = (home + i) % tiles;
      view.setFloat64(
        at + slots + i * 8,
        (bottom + ((place / width) | 0)) * MOST_TILES_A_SIDE + left + (place % width),
        true,
      );
    }
    lists.commit(slots + tiles * 8);
  }
  return lists.finish(false);
};

/** Of a geometry, the extent of its group and the number of its rows. */
const quadrants: Kernel = ([vector, extents, counts], count) => {
  const own = asGeometries(vector).boxes();
  const whole = asGeometries(extents).boxes();
  const rows = asNumbers(counts).values;
  const keys = new Float64Array(count);
  for (let row = 0; row < count; row++) {
    const [x, y] = [0, 1].map((axis) => {
      const [low, high] = [0, whole.stride - 2].map((side) => whole.values[row * whole.stride + side + axis]);
      const middle = (own.values[row * own.stride + axis] + own.values[(row + 1) * own.stride - 2 + axis]) / 2;
      return Math.min(2 ** MOST_LEVELS - 1, ((middle - low) / (high - low)) * 2 ** MOST_LEVELS);
    });
    for (let level = 0; level < MOST_LEVELS && ROWS_PER_TILE * 4 ** level < rows[row]; level++) {
      const bit = MOST_LEVELS - 1 - level;
      keys[row] += (((x >> bit) & 1) + 2 * ((y >> bit) & 1)) * 4 ** bit;
    }
  }
  return new NumberVector(keys);
};

export const TILE_STEPS: readonly Pick<ScalarEntry, "name" | "overloads">[] = [
  // Of its box. It is 0 for a point, and for a null or empty geometry.
  {
    name: "longer side",
    overloads: [safe({ parameters: ["geometry"], result: "double", takesNulls: true, kernel: () => longerSides })],
  },
  // A list of the tiles that DBSCAN needs a geometry in. The first is its home.
  {
    name: "tiles in reach",
    overloads: [
      safe({
        parameters: ["geometry", "double", "geometry", "double"],
        result: () => listType({ type: "double" }),
        takesNulls: true,
        kernel: () => tilesInReach,
      }),
    ],
  },
  // Its place in a quadtree, as a digit from 0 to 3 for each level, so that a division gives a coarser tile.
  {
    name: "quadrant",
    overloads: [
      safe({
        parameters: ["geometry", "geometry", "int64"],
        result: "int64",
        takesNulls: true,
        kernel: () => quadrants,
      }),
    ],
  },
];
