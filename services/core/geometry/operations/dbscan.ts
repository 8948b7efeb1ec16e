/**
 * DBSCAN. An item with at least `least` items within `eps`, itself included, is a core. Cores within `eps` of each other
 * share a cluster. Any other item joins the cluster of the first core within `eps`, as in PostGIS, or else is noise.
 */
import { boxNeighbours } from "./box-neighbours.js";
import { DisjointSets } from "./disjoint-sets.js";

export const NOISE = -1;

export interface Clusters {
  /** For each item, the first core of its cluster. */
  readonly firsts: Int32Array;
  readonly isCore: Uint8Array;
}

/** For shapes of any kind, by an R-tree. `countOf` may know how many are within `eps` of an item. */
export function clusterShapes(
  { values, stride }: { readonly values: Float64Array; readonly stride: 2 | 4 },
  eps: number,
  least: number,
  areNear: (a: number, b: number) => boolean,
  countOf: (item: number) => number | null,
): Clusters {
  const count = values.length / stride;
  const around = boxNeighbours(values, stride, eps);
  const isCore = new Uint8Array(count).map((_, item) => {
    let near = countOf(item);
    if (near !== null) return +(near >= least);
    near = 0;
    around(item, (other) => {
      if (near !== null && near < least && (other === item || areNear(item, other))) near++;
    });
    return +(near >= least);
  });
  const sets = new DisjointSets(count);
  const joined = new Int32Array(count).fill(NOISE);
  for (let item = 0; item < count; item++) {
    if (isCore[item] === 0) continue;
    joined[item] = item;
    around(item, (other) => {
      const isOpen =
        isCore[other] === 1 ? other > item && sets.find(other) !== sets.find(item) : joined[other] === NOISE;
      if (!isOpen || !areNear(item, other)) return;
      if (isCore[other] === 1) sets.unite(item, other);
      else joined[other] = item;
    });
  }
  return { firsts: joined.map((core) => (core === NOISE ? NOISE : sets.find(core))), isCore };
}
