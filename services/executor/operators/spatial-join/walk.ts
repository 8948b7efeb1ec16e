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

/** The items of one tree that need no more matches. It learns of a match once the pairs have been taken. */
export interface Enough {
  readonly side: "outer" | "inner";
  has(item: number): boolean;
}

/** An outer item that needs one match gets this many pairs at first. If none will do, it gets this many times more. */
const FIRST_PAIRS = 4;

/** Past this, the items of a leaf that reaches much of the inner tree open the rest themselves, if they get that far. */
const LONGEST_FRONTIER = 512;

/** Fills `pairs`, and yields whenever the caller should take them. */
export function* walk(
  outer: PackedTree,
  inner: PackedTree,
  matcher: Matcher,
  pairs: Pairs,
  enough?: Enough,
): Generator<void> {
  if (inner.count === 0) return;
  const walker = new Walker(outer, inner, matcher, pairs, enough?.side === "inner" ? enough : null);
  const asksOuter = enough?.side === "outer";
  let leaves = walker.leavesInReach();
  /** The items whose search was stopped, after the first round. */
  let open: Set<number> | null = null;
  for (let most = asksOuter ? FIRST_PAIRS : Infinity; leaves.length > 0; most *= FIRST_PAIRS) {
    const stopped: number[] = [];
    for (const leaf of leaves) {
      if (!walker.enterLeaf(leaf)) continue;
      const end = Math.min((leaf + 1) * outer.nodeSize, outer.count);
      for (let item = leaf * outer.nodeSize; item < end; item++) {
        if (asksOuter && (enough.has(item) || open?.has(item) === false)) continue;
        if (!walker.probe(item, most)) stopped.push(item);
        if (pairs.count >= pairs.batch) yield;
      }
    }
    if (pairs.count > 0) yield;
    open = new Set(stopped.filter((item) => !enough?.has(item)));
    leaves = [...new Set(Array.from(open, (item) => Math.floor(item / outer.nodeSize)))];
  }
}

class Walker {
  private readonly window = new Float64Array(4);
  /** The level and number of each inner node at which the current leaf's items start. */
  private readonly frontier: number[] = [];
  private frontierLength = 0;
  private readonly top: number;
  private item = 0;
  private selected = false;
  /** The number of pairs at which the current item stops. */
  private stop = Infinity;
  /** The inner nodes whose items are known to have enough. */
  private readonly done: Uint8Array;

  constructor(
    private readonly outer: PackedTree,
    private readonly inner: PackedTree,
    private readonly matcher: Matcher,
    private readonly pairs: Pairs,
    private readonly enough: Enough | null,
  ) {
    this.done = new Uint8Array(enough ? inner.nodes.length / 4 : 0);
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

  /** False if it stopped for having found `most` pairs. */
  probe(item: number, most: number): boolean {
    const { frontier, outer } = this;
    this.aim(outer.items, item * outer.stride, outer.stride - 2);
    this.item = item;
    this.selected = false;
    this.stop = this.pairs.count + most;
    for (let i = 0; i < this.frontierLength && this.pairs.count < this.stop; i += 2)
      this.descend(frontier[i], frontier[i + 1], frontier[i + 1] + 1);
    return this.pairs.count < this.stop;
  }

  private isDone(level: number, node: number): boolean {
    const { levels, nodeSize, count } = this.inner;
    if (this.done[levels[level] + node] === 1) return true;
    const end = Math.min((node + 1) * nodeSize, level === 0 ? count : levels[level] - levels[level - 1]);
    for (let child = node * nodeSize; child < end; child++)
      if (!(level === 0 ? this.enough?.has(child) : this.isDone(level - 1, child))) return false;
    this.done[levels[level] + node] = 1;
    return true;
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
      if (this.enough && this.isDone(level, node)) continue;
      if (
        level > 0 &&
        this.frontierLength < LONGEST_FRONTIER &&
        nodes[at + 2] - nodes[at] + (nodes[at + 3] - nodes[at + 1]) > size
      ) {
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
      if (this.pairs.count >= this.stop) return;
      if (this.enough && this.isDone(level, node)) continue;
      if (!this.selected) matcher.select(this.item);
      this.selected = true;
      const location = matcher.classify(nodes, at);
      if (location === INTERIOR) {
        let span = nodeSize;
        for (let l = 0; l < level; l++) span *= nodeSize;
        this.pairs.addRun(
          this.item,
          node * span,
          Math.min((node + 1) * span, count, node * span + this.stop - this.pairs.count),
        );
      } else if (location === BOUNDARY && level === 0) {
        matcher.scan(node * nodeSize, Math.min((node + 1) * nodeSize, count), window, this.pairs);
      } else if (location === BOUNDARY) {
        this.descend(level - 1, node * nodeSize, Math.min((node + 1) * nodeSize, levels[level] - levels[level - 1]));
      }
    }
  }
}
