/**
 * Points that lie close together, compared with how far their neighbours are, have nearly the same neighbours. So once
 * one has been searched for, those that follow it in space order share one list of candidates, and walk no tree.
 *
 * If the anchor's K-th neighbour is at R, that of a point within d of it is within R + d. So all its neighbours are
 * within R + 2d of the anchor, and a candidate at g from the anchor is no nearer to it than g - d.
 */
import { PLANAR } from "../../../core/geometry/planar.js";
import type { Best } from "./best.js";
import { EdgeTable } from "./edge-table.js";
import type { Side } from "./side.js";

const MOST_FOLLOWERS = 64;
const LEAST_FOLLOWERS = 2;
/** Followers lie within this share of the anchor's radius. The candidates then cover four times the area. */
const SPREAD = 0.5;
/** A list may have this many candidates for each neighbour that is wanted, and the same again. */
const CANDIDATES_EACH = 12;
/** Keeps rounding from dropping a tie. */
const SLACK = 1 + 1e-9;

export class SharedCandidates {
  private count = 0;
  private readonly items: Int32Array;
  /** Each candidate's gap to the anchor, in ascending order. */
  private readonly gaps: Float64Array;
  private readonly edges: EdgeTable | null;
  private spread = SPREAD;

  static suits(nearest: number): boolean {
    return nearest <= MOST_FOLLOWERS;
  }

  constructor(
    private readonly probe: Side,
    private readonly build: Side,
    private readonly partition: number,
    private readonly best: Best,
  ) {
    this.items = new Int32Array((best.k + 1) * CANDIDATES_EACH);
    this.gaps = new Float64Array(this.items.length);
    this.edges = build.isPoints ? null : EdgeTable.of(build);
  }

  /** Searches for some items after the anchor and before `to`, and returns the last that has been searched for. */
  follow(anchor: number, to: number, first: number): number {
    const xy = this.probe.tree.items;
    const x = xy[anchor * 2];
    const y = xy[anchor * 2 + 1];
    const radius = this.best.radius(anchor - first);
    if (radius === Infinity) return anchor;
    let last = anchor;
    let farthest = 0;
    for (const end = Math.min(to - 1, anchor + MOST_FOLLOWERS); last < end; last++) {
      const away = PLANAR.points(x, y, xy[last * 2 + 2], xy[last * 2 + 3]);
      if (!(away <= radius * this.spread)) break;
      farthest = Math.max(farthest, away);
    }
    if (last - anchor < LEAST_FOLLOWERS) return anchor;
    this.count = 0;
    const fits = this.gather(this.build.tree.levels.length - 2, 0, 1, x, y, (radius + 2 * farthest) * SLACK);
    // Far from a dense crowd, even a thin ring has too many candidates.
    this.spread = fits
      ? Math.min(SPREAD, this.spread * 1.25)
      : Math.max(1e-6, Math.min(this.spread, farthest / radius) / 4);
    if (!fits) return anchor;
    for (let item = anchor + 1; item <= last; item++)
      this.choose(xy[item * 2], xy[item * 2 + 1], item - first, PLANAR.points(x, y, xy[item * 2], xy[item * 2 + 1]));
    return last;
  }

  /** Lists the items within reach, unless they are too many. */
  private gather(level: number, from: number, to: number, x: number, y: number, reach: number): boolean {
    const { nodes, levels, nodeSize, count, items, stride } = this.build.tree;
    const boxes = level < 0 ? items : nodes;
    const step = level < 0 ? stride : 4;
    for (let i = from, at = (level < 0 ? from : levels[level] + from) * step; i < to; i++, at += step) {
      const dx = Math.max(boxes[at] - x, x - boxes[at + step - 2], 0);
      const dy = Math.max(boxes[at + 1] - y, y - boxes[at + step - 1], 0);
      if (dx * dx + dy * dy > reach * reach) continue;
      if (level < 0) {
        if (!this.insert(i, Math.sqrt(dx * dx + dy * dy))) return false;
        continue;
      }
      const below = level === 0 ? count : levels[level] - levels[level - 1];
      if (!this.gather(level - 1, i * nodeSize, Math.min((i + 1) * nodeSize, below), x, y, reach)) return false;
    }
    return true;
  }

  private insert(item: number, gap: number): boolean {
    const { items, gaps } = this;
    if (this.count === items.length) return false;
    let at = this.count++;
    for (; at > 0 && gaps[at - 1] > gap; at--) {
      gaps[at] = gaps[at - 1];
      items[at] = items[at - 1];
    }
    gaps[at] = gap;
    items[at] = item;
    return true;
  }

  private choose(x: number, y: number, place: number, away: number): void {
    const { items, gaps, best, build, edges, count } = this;
    const { items: boxes, stride } = build.tree;
    const { ranks, rows } = build;
    let radius = best.radius(place);
    for (let i = 0; i < count && gaps[i] <= (radius + away) * SLACK; i++) {
      const item = items[i];
      const at = item * stride;
      const dx = Math.max(boxes[at] - x, x - boxes[at + stride - 2], 0);
      const dy = Math.max(boxes[at + 1] - y, y - boxes[at + stride - 1], 0);
      let distance = Math.sqrt(dx * dx + dy * dy);
      if (distance > radius) continue;
      if (edges) distance = edges.distanceTo(item, x, y, distance > 0, radius);
      if (!best.admits(place, distance, ranks[item])) continue;
      best.add(place, distance, ranks[item], this.partition, rows[item]);
      radius = best.radius(place);
    }
  }
}
