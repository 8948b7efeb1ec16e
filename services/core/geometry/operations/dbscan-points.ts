/**
 * DBSCAN of points, in time that does not grow with their density. They are sorted into square cells whose diagonal is
 * under `eps`. A cell that holds enough has only cores, the cores of a cell share a cluster, and two cells are joined by
 * the first pair of cores that are near. Whatever is near a point lies in the 5 × 5 cells around its own.
 */
import { sortByValue, sortSpace } from "../../index/radix-sort.js";
import { unionOf } from "../box.js";
import { type Clusters, NOISE } from "./dbscan.js";
import { DisjointSets } from "./disjoint-sets.js";

/** A little under the root of a half, which leaves room for rounding. */
const SIDE_PER_EPS = Math.SQRT1_2 * (1 - 1e-5);
const REACH = 2;
const SPAN = 2 * REACH + 1;
const MOST_CELLS_A_SIDE = 2 ** 26;
const NO_CORE = 2 ** 31 - 1;

/** Null where `eps` is too small for a grid over the points. A pair of NaNs is noise. */
export function clusterPoints(xy: Float64Array, eps: number, least: number): Clusters | null {
  const [minX, minY, maxX, maxY] = unionOf(xy, 2) ?? [0, 0, 0, 0];
  const side = eps * SIDE_PER_EPS;
  if (!(Math.max(maxX - minX, maxY - minY) / side < MOST_CELLS_A_SIDE)) return null;
  const grid = new Grid(xy, eps, minX, minY, Math.floor((maxX - minX) / side) + SPAN);
  grid.findCores(least);
  return grid.clusters(xy.length / 2, least);
}

class Grid {
  /** The point at each position, and its place. Positions go cell by cell, and cells row by row. */
  private readonly points: Int32Array;
  private readonly xy: Float64Array;
  private readonly isCore: Uint8Array;
  private readonly cells: number;
  private readonly keys: Float64Array;
  private readonly starts: Int32Array;
  /** For each cell, its first core in the order of the input. */
  private readonly firstCores: Int32Array;
  private readonly sets: DisjointSets;
  /** For each row around the cell being visited, its cells from one up to another. */
  private readonly around = new Int32Array(SPAN * 2);
  /** Each cell that has a core, and then what `around` was for it. */
  private readonly crowded: number[] = [];

  constructor(
    given: Float64Array,
    private readonly eps: number,
    minX: number,
    minY: number,
    private readonly columns: number,
  ) {
    const side = eps * SIDE_PER_EPS;
    const keys = new Float64Array(given.length / 2);
    const all = new Int32Array(keys.length);
    let count = 0;
    for (let i = 0; i < keys.length; i++) {
      keys[i] = Math.floor((given[i * 2 + 1] - minY) / side) * columns + Math.floor((given[i * 2] - minX) / side);
      if (!Number.isNaN(keys[i])) all[count++] = i;
    }
    sortByValue(all, 0, count, keys, sortSpace(count));
    this.points = all.subarray(0, count);
    this.xy = new Float64Array(count * 2);
    this.keys = new Float64Array(count + 1).fill(Infinity);
    this.starts = new Int32Array(count + 1);
    let cells = 0;
    for (let at = 0; at < count; at++) {
      const point = all[at];
      this.xy[at * 2] = given[point * 2];
      this.xy[at * 2 + 1] = given[point * 2 + 1];
      if (cells === 0 || keys[point] !== this.keys[cells - 1]) this.keys[cells++] = keys[point];
      this.starts[cells] = at + 1;
    }
    this.cells = cells;
    this.isCore = new Uint8Array(count);
    this.firstCores = new Int32Array(cells).fill(NO_CORE);
    this.sets = new DisjointSets(cells);
  }

  /** The cells around each only ever move forwards. */
  findCores(least: number): void {
    const { around, keys, columns, starts, firstCores, crowded } = this;
    for (let cell = 0; cell < this.cells; cell++) {
      let nearby = 0;
      for (let row = 0; row < SPAN; row++) {
        const middle = keys[cell] + (row - REACH) * columns;
        let from = around[row * 2];
        let to = around[row * 2 + 1];
        // Most moves are of one cell or none, which a branch would often guess wrong.
        from += +(keys[from] < middle - REACH);
        to += +(keys[to] <= middle + REACH);
        while (keys[from] < middle - REACH) from++;
        while (keys[to] <= middle + REACH) to++;
        around[row * 2] = from;
        around[row * 2 + 1] = to;
        nearby += starts[to] - starts[from];
      }
      if (nearby >= least) this.markCores(cell, least);
      if (firstCores[cell] === NO_CORE) continue;
      crowded.push(cell);
      for (let i = 0; i < around.length; i++) crowded.push(around[i]);
    }
  }

  private markCores(cell: number, least: number): void {
    const { starts, around, points, firstCores } = this;
    const isFull = starts[cell + 1] - starts[cell] >= least;
    for (let at = starts[cell]; at < starts[cell + 1]; at++) {
      let near = isFull ? least : 0;
      for (let row = 0; row < SPAN * 2 && near < least; row += 2) {
        for (let other = starts[around[row]], end = starts[around[row + 1]]; other < end && near < least; other++)
          near += +this.areNear(at, other);
      }
      if (near < least) continue;
      this.isCore[at] = 1;
      firstCores[cell] = Math.min(firstCores[cell], points[at]);
    }
  }

  clusters(count: number, least: number): Clusters {
    const { firstCores, sets, starts, points, crowded } = this;
    // For each point, a cell of its cluster. One that is no core has that of the first core to claim it.
    const homes = new Int32Array(points.length).fill(NOISE);
    const claims = new Int32Array(points.length).fill(NO_CORE);
    for (let at = 0; at < crowded.length; at += 1 + SPAN * 2) {
      const cell = crowded[at];
      for (let own = starts[cell]; own < starts[cell + 1]; own++) if (this.isCore[own] === 1) homes[own] = cell;
      for (let row = at + 1; row <= at + SPAN * 2; row += 2) {
        for (let other = crowded[row]; other < crowded[row + 1]; other++) {
          if (starts[other + 1] - starts[other] < least) this.claimBorders(cell, other, homes, claims);
          const isOpen = other > cell && firstCores[other] !== NO_CORE && sets.find(other) !== sets.find(cell);
          if (isOpen && this.haveNearCores(cell, other)) sets.unite(cell, other);
        }
      }
    }
    for (let at = 0; at < crowded.length; at += 1 + SPAN * 2) {
      const root = sets.find(crowded[at]);
      firstCores[root] = Math.min(firstCores[root], firstCores[crowded[at]]);
    }
    const firsts = new Int32Array(count).fill(NOISE);
    const isCore = new Uint8Array(count);
    for (let at = 0; at < points.length; at++) {
      if (homes[at] === NOISE) continue;
      firsts[points[at]] = firstCores[sets.find(homes[at])];
      isCore[points[at]] = this.isCore[at];
    }
    return { firsts, isCore };
  }

  private claimBorders(cell: number, other: number, homes: Int32Array, claims: Int32Array): void {
    const { starts, points, isCore } = this;
    for (let border = starts[other]; border < starts[other + 1]; border++) {
      if (isCore[border] === 1) continue;
      for (let core = starts[cell]; core < starts[cell + 1]; core++) {
        if (isCore[core] === 0 || points[core] >= claims[border] || !this.areNear(core, border)) continue;
        claims[border] = points[core];
        homes[border] = cell;
      }
    }
  }

  private areNear(a: number, b: number): boolean {
    const dx = this.xy[a * 2] - this.xy[b * 2];
    const dy = this.xy[a * 2 + 1] - this.xy[b * 2 + 1];
    return Math.sqrt(dx * dx + dy * dy) <= this.eps;
  }

  /** Two crowded cells that are apart would try every pair, so a core is first held against the box of the other cell. */
  private haveNearCores(cell: number, other: number): boolean {
    const { starts, isCore, xy } = this;
    const [from, to] = [starts[other], starts[other + 1]];
    const box = to - from > SPAN * SPAN ? unionOf(xy.subarray(from * 2, to * 2), 2) : null;
    for (let a = starts[cell]; a < starts[cell + 1]; a++) {
      if (isCore[a] === 0) continue;
      const dx = box ? Math.max(0, box[0] - xy[a * 2], xy[a * 2] - box[2]) : 0;
      const dy = box ? Math.max(0, box[1] - xy[a * 2 + 1], xy[a * 2 + 1] - box[3]) : 0;
      if (Math.sqrt(dx * dx + dy * dy) > this.eps) continue;
      for (let b = from; b < to; b++) if (isCore[b] === 1 && this.areNear(a, b)) return true;
    }
    return false;
  }
}
