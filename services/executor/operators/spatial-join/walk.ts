/**
 * Walks one tree against another. Each leaf of the outer tree finds the nodes of the inner tree that it can reach, and
 * its items start from those instead of the root. For each item the matcher judges whole nodes, so that a node deep
 * inside a polygon is accepted, and one outside it is dropped, with no test of its rows.
 */
import { BOUNDARY, INTERIOR, type Location } from "../../../core/geometry/location.js";
import { type PackedTree, searchTree } from "../../../core/index/packed-tree.js";
import type { Pairs } from "./pairs.js";

/** The condition of a join, between the items of an outer and an inner tree. */
export interface Matcher {
  /** Grows a box (minX, minY, maxX, maxY) in place, until it meets the box of all that a shape inside it can match. */
  reach(box: Float64Array): void;
  /** Makes an outer item the one that the next calls are about. */
  select(outer: number): void;
  /** Whether all (`INTERIOR`), none (`EXTERIOR`) or perhaps some of the inner items in the box at `at` match. */
  classify(nodes: Float64Array, at: number): Location;
  /** Adds the matches among the inner items from `from` up to `to`. `window` is the outer item's reach. */
  scan(from: number, to: number, window: Float64Array, pairs: Pairs): void;
}

/** Fills `pairs`, and yields whenever the caller should take them. */
export function* walk(outer: PackedTree, inner: PackedTree, matcher: Matcher, pairs: Pairs): Generator<void> {
  if (inner.count === 0) return;
  const walker = new Walker(outer, inner, matcher, pairs);
  for (const leaf of walker.leavesInReach()) {
    if (!walker.enterLeaf(leaf)) continue;
    const end = Math.min((leaf + 1) * outer.nodeSize, outer.count);
    for (let item = leaf * outer.nodeSize; item < end; item++) {
      walker.probe(item);
      if (pairs.count >= pairs.batch) yield;
    }
  }
  if (pairs.count > 0) yield;
}

class Walker {
  private readonly window = new Float64Array(4);
  /** The level and number of each inner node at which the current leaf's items start. */
  private readonly frontier: number[] = [];
  private frontierLength = 0;
  private readonly top: number;
  private item = 0;
  private selected = false;

  constructor(
    private readonly outer: PackedTree,
    private readonly inner: PackedTree,
    private readonly matcher: Matcher,
    private readonly pairs: Pairs,
  ) {
    this.top = inner.levels.length - 2;
  }

  leavesInReach(): number[] {
    const { outer, inner, window } = this;
    const leaves: number[] = [];
    this.aim(inner.nodes, inner.nodes.length - 4, 2);
    searchTree(outer, window[0], window[1], window[2], window[3], (from, to) => {
      const first = Math.max(Math.floor(from / outer.nodeSize), (leaves.at(-1) ?? -1) + 1);
      for (let leaf = first; leaf * outer.nodeSize < to; leaf++) leaves.push(leaf);
    });
    return leaves;
  }

  enterLeaf(leaf: number): boolean {
    this.aim(this.outer.nodes, leaf * 4, 2);
    this.frontierLength = 0;
    this.gather(this.top, 0, 1);
    return this.frontierLength > 0;
  }

  probe(item: number): void {
    const { frontier, outer } = this;
    this.aim(outer.items, item * outer.stride, outer.stride - 2);
    this.item = item;
    this.selected = false;
    for (let i = 0; i < this.frontierLength; i += 2) this.descend(frontier[i], frontier[i + 1], frontier[i + 1] + 1);
  }

  private aim(boxes: Float64Array, at: number, far: number): void {
    const { window } = this;
    window[0] = boxes[at];
    window[1] = boxes[at + 1];
    window[2] = boxes[at + far];
    window[3] = boxes[at + far + 1];
    this.matcher.reach(window);
  }

  /** Opens the nodes that are larger than the window, and leaves the others for each item to open or drop. */
  private gather(level: number, from: number, to: number): void {
    const { nodes, levels, nodeSize } = this.inner;
    const { window, frontier } = this;
    const size = window[2] - window[0] + (window[3] - window[1]);
    for (let node = from, at = (levels[level] + from) * 4; node < to; node++, at += 4) {
      if (nodes[at] > window[2] || nodes[at + 1] > window[3] || nodes[at + 2] < window[0] || nodes[at + 3] < window[1])
        continue;
      if (level > 0 && nodes[at + 2] - nodes[at] + (nodes[at + 3] - nodes[at + 1]) > size) {
        this.gather(level - 1, node * nodeSize, Math.min((node + 1) * nodeSize, levels[level] - levels[level - 1]));
      } else {
        frontier[this.frontierLength++] = level;
        frontier[this.frontierLength++] = node;
      }
    }
  }

  private descend(level: number, from: number, to: number): void {
    const { nodes, levels, nodeSize, count } = this.inner;
    const { window, matcher } = this;
    for (let node = from, at = (levels[level] + from) * 4; node < to; node++, at += 4) {
      if (nodes[at] > window[2] || nodes[at + 1] > window[3] || nodes[at + 2] < window[0] || nodes[at + 3] < window[1])
        continue;
      if (!this.selected) matcher.select(this.item);
      this.selected = true;
      const location = matcher.classify(nodes, at);
      if (location === INTERIOR) {
        let span = nodeSize;
        for (let l = 0; l < level; l++) span *= nodeSize;
        this.pairs.addRun(this.item, node * span, Math.min((node + 1) * span, count));
      } else if (location === BOUNDARY && level === 0) {
        matcher.scan(node * nodeSize, Math.min((node + 1) * nodeSize, count), window, this.pairs);
      } else if (location === BOUNDARY) {
        this.descend(level - 1, node * nodeSize, Math.min((node + 1) * nodeSize, levels[level] - levels[level - 1]));
      }
    }
  }
}
