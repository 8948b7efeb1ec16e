/**
 * Finds the rows of one partition that are nearest to a point on the plane: depth first, and nearest child first.
 *
 * Where nodes overlap, as those along a Hilbert curve do, the first leaf that this reaches may be far off, and many rows
 * would get in only to be pushed out. So the search goes in rings, the first a little wider than the last point's radius.
 */
import type { Best } from "./best.js";
import { rankRanges } from "./derived-trees.js";
import { EdgeTable } from "./edge-table.js";
import type { Side } from "./side.js";

/** Keeps rounding from dropping a tie. */
const SLACK = 1 + 1e-12;
/** The outer edge of each ring but the last, which has none, as a multiple of the last point's radius. */
const RINGS = [1.5, 5];

export class PlanarSearch {
  private readonly edges: EdgeTable | null;
  private readonly ranks: Float64Array;
  /** For the open node of each level: its children that are still within reach, and the squares of their gaps. */
  private readonly children: Int32Array;
  private readonly gaps: Float64Array;
  private place = 0;
  private x = 0.5;
  private y = 0.5;
  /** The squares of the ring's edges, and of how far the search still has to look. */
  private inner = 0.5;
  private outer = 0.5;
  private limit = 0.5;
  private lastRadius = Infinity;

  constructor(
    private readonly probe: Side,
    private readonly build: Side,
    private readonly partition: number,
    private readonly best: Best,
  ) {
    const { levels, nodeSize } = build.tree;
    this.edges = build.isPoints ? null : EdgeTable.of(build);
    this.ranks = build.ranks;
    this.children = new Int32Array(levels.length * nodeSize);
    this.gaps = new Float64Array(this.children.length);
  }

  /** `place` is the item's in `best`. */
  run(item: number, place: number): void {
    this.place = place;
    this.x = this.probe.tree.items[item * 2];
    this.y = this.probe.tree.items[item * 2 + 1];
    this.outer = -1;
    for (let ring = 0; this.outer < this.reach(); ring++) {
      const edge = ring < RINGS.length ? this.lastRadius * RINGS[ring] : Infinity;
      this.inner = this.outer;
      this.outer = edge * edge;
      this.limit = Math.min(this.outer, this.reach());
      this.visit(this.build.tree.levels.length - 2, 0, 1);
    }
    this.lastRadius = this.best.radius(place);
  }

  /** The square of the radius. */
  private reach(): number {
    const radius = this.best.radius(this.place);
    return radius * radius * SLACK;
  }

  /** Takes some nodes of a level, where -1 is that of the items. */
  private visit(level: number, from: number, to: number): void {
    if (level < 0 && this.edges === null) {
      this.scanPoints(from, to);
      return;
    }
    const { children, gaps } = this;
    const { levels, nodeSize, count } = this.build.tree;
    const base = (level + 1) * nodeSize;
    const below = level <= 0 ? count : levels[level] - levels[level - 1];
    for (let end = this.list(level, from, to, base); end > base; ) {
      let next = base;
      for (let i = base + 1; i < end; i++) if (gaps[i] < gaps[next]) next = i;
      const child = children[next];
      if (level < 0) this.offer(child, gaps[next]);
      else if (gaps[next] * SLACK * SLACK < this.limit || !this.losesTies(levels[level] + child, next))
        this.visit(level - 1, child * nodeSize, Math.min((child + 1) * nodeSize, below));
      gaps[next] = Number.NaN;
      const { limit } = this;
      let kept = base;
      for (let i = base; i < end; i++) {
        children[kept] = children[i];
        gaps[kept] = gaps[i];
        kept += +(gaps[i] <= limit);
      }
      end = kept;
    }
  }

  /** Lists those within reach, with no branch to mispredict, and returns where the list ends. */
  private list(level: number, from: number, to: number, base: number): number {
    const { children, gaps, x, y, limit } = this;
    const { levels, nodes, items, stride } = this.build.tree;
    const boxes = level < 0 ? items : nodes;
    const step = level < 0 ? stride : 4;
    let end = base;
    for (let i = from, at = (level < 0 ? from : levels[level] + from) * step; i < to; i++, at += step) {
      const left = boxes[at] - x;
      const right = x - boxes[at + step - 2];
      const under = boxes[at + 1] - y;
      const over = y - boxes[at + step - 1];
      const dx = positive(left) + positive(right);
      const dy = positive(under) + positive(over);
      children[end] = i;
      gaps[end] = dx * dx + dy * dy;
      end += +(gaps[end] <= limit);
    }
    return end;
  }

  /** A point costs less to measure than to put in order. */
  private scanPoints(from: number, to: number): void {
    const { x, y } = this;
    const { items } = this.build.tree;
    for (let item = from; item < to; item++) {
      const dx = items[item * 2] - x;
      const dy = items[item * 2 + 1] - y;
      if (dx * dx + dy * dy <= this.limit) this.offer(item, dx * dx + dy * dy);
    }
  }

  private offer(item: number, squaredGap: number): void {
    if (squaredGap <= this.inner) return;
    const { best, place, edges } = this;
    const gap = Math.sqrt(squaredGap);
    const distance = edges ? edges.distanceTo(item, this.x, this.y, gap > 0, best.radius(place)) : gap;
    if (!best.admits(place, distance, this.ranks[item])) return;
    best.add(place, distance, this.ranks[item], this.partition, this.build.rows[item]);
    this.limit = Math.min(this.outer, this.reach());
  }

  /** With a million rows on one spot, this is what keeps each search from looking at them all. */
  private losesTies(node: number, slot: number): boolean {
    return !this.best.admits(this.place, Math.sqrt(this.gaps[slot]), rankRanges(this.build).nodes[node * 4]);
  }
}

/** The number or 0, whichever is greater. The one branch is for a difference that overflowed, and is never taken otherwise. */
function positive(value: number): number {
  return value === -Infinity ? 0 : (value + Math.abs(value)) / 2;
}
