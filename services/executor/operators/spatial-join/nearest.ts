/**
 * The K-nearest join. Each leaf of the probe's tree visits the build side's partitions best first through the global tree.
 * The first partition bounds the radius of the leaf's rows, and then only the partitions within that radius are asked.
 * Leaves go in rounds, so that a partition is opened once for all the leaves that want it next.
 */
import { sequence } from "../../../core/columns/selection.js";
import { metricOf } from "../../../core/geometry/metrics.js";
import type { Candidate } from "../../../core/index/global-tree.js";
import type { Matches } from "../matches.js";
import { Best } from "./best.js";
import { heightRanges } from "./derived-trees.js";
import { nearestSearch } from "./nearest-search.js";
import { PlanarSearch } from "./planar-search.js";
import { coversOf } from "./ruler.js";
import type { Search } from "./search.js";
import { SharedCandidates } from "./shared-candidates.js";
import { Side } from "./side.js";

/** Probe rows are taken in runs that hold about this many candidates, which bounds memory for any K. */
const RUN_CANDIDATES = 1 << 16;

const MANY_ROWS = 4096;

/** How much wider each search is than the one that left a row short of matches. */
const WIDENING = 6;

/** Gives the positions of the pairs that meet the join's other conditions. */
export type PairTest = (matches: Matches) => Promise<Int32Array>;

interface Leaf {
  readonly from: number;
  readonly to: number;
  readonly partitions: Iterator<Candidate, void>;
}

/** The candidates of some items, and where each is in `Best`. */
interface Candidates extends Matches {
  readonly slots: Int32Array;
}

/** With a test, more candidates are taken than are wanted, and more again for the rows of which too few pass. */
export async function* nearestMatches(all: Side, search: Search, test: PairTest | null): AsyncGenerator<Matches> {
  const { match, partitions } = search;
  let probe = all;
  for (let wanted = test ? match.nearest * 2 + 1 : match.nearest; ; wanted *= WIDENING) {
    const k = Math.min(wanted, partitions.rows);
    if (k === 0) return;
    const run = Math.ceil(RUN_CANDIDATES / k);
    const short: number[] = [];
    for (let first = 0; first < probe.tree.count; first += run) {
      const end = Math.min(first + run, probe.tree.count);
      const best = new Best(end - first, k, match.distance ?? Infinity);
      for (let leaves = leavesOf(probe, first, end, search); leaves.length > 0; )
        leaves = await round(probe, first, leaves, best, search);
      let kept: Uint8Array | null = null;
      if (test) {
        kept = new Uint8Array(best.rows.length);
        for (const candidates of byPartition(probe, first, best, null))
          for (const i of await test(candidates)) kept[candidates.slots[i]] = 1;
        for (let item = 0; item < end - first; item++) {
          const isComplete = k === partitions.rows || best.sizes[item] < k;
          if (!best.keepFirst(item, kept, match.nearest, isComplete)) short.push(probe.rows[first + item]);
        }
      }
      yield* byPartition(probe, first, best, kept);
    }
    if (short.length === 0) return;
    probe = new Side(all.geometries, Int32Array.from(short).sort());
  }
}

function leavesOf(probe: Side, first: number, end: number, { match, partitions }: Search): Leaf[] {
  const { nodes, nodeSize, levels } = coversOf(probe, match);
  const heights = match.heights ? heightRanges(probe).nodes : null;
  // Where there are many rows, neighbouring leaves would mostly ask the global tree the same question.
  const level = probe.tree.count > MANY_ROWS && nodeSize <= 32 ? 1 : 0;
  const span = nodeSize ** (level + 1);
  const leaves: Leaf[] = [];
  for (let node = Math.floor(first / span); node * span < end; node++) {
    const at = (levels[level] + node) * 4;
    const range = heights ? [heights[at], heights[at + 2]] : [];
    leaves.push({
      from: Math.max(first, node * span),
      to: Math.min(end, (node + 1) * span),
      partitions: partitions.nearest(metricOf(match), nodes.subarray(at, at + 4), range),
    });
  }
  return leaves;
}

/** Searches each leaf's next partition, and returns the leaves that had one within reach. */
async function round(probe: Side, first: number, leaves: readonly Leaf[], best: Best, search: Search): Promise<Leaf[]> {
  const wanted = new Map<number, Leaf[]>();
  for (const leaf of leaves) {
    const { value: next } = leaf.partitions.next();
    if (!next) continue;
    let radius = 0;
    for (let item = leaf.from; item < leaf.to; item++) radius = Math.max(radius, best.radius(item - first));
    if (next.bound > radius) continue;
    if (!wanted.has(next.partition)) wanted.set(next.partition, []);
    wanted.get(next.partition)?.push(leaf);
  }
  for (const [partition, askers] of wanted) {
    const build = await search.partitions.open(partition);
    const { match } = search;
    const isPlanar = probe.isPoints && !match.sphere && !match.heights;
    const searcher = isPlanar
      ? new PlanarSearch(probe, build, partition, best)
      : nearestSearch(probe, build, partition, match, best);
    const shared =
      isPlanar && SharedCandidates.suits(match.nearest) ? new SharedCandidates(probe, build, partition, best) : null;
    for (const { from, to } of askers) {
      search.checkCancelled();
      for (let item = from; item < to; item++) {
        searcher.run(item, item - first);
        if (shared) item = shared.follow(item, to, first);
      }
    }
  }
  return [...wanted.values()].flat();
}

/** The candidates, or those of them that are `kept`. */
function byPartition(probe: Side, first: number, best: Best, kept: Uint8Array | null): Candidates[] {
  const { sizes, partitions, k } = best;
  if (kept === null && best.isFullFromOnePartition()) {
    const rows = new Int32Array(best.rows.length);
    for (let item = 0, at = 0; item < sizes.length; item++)
      for (const end = at + k; at < end; at++) rows[at] = probe.rows[first + item];
    const { rows: build, distances } = best;
    return [{ partition: partitions[0], probe: rows, build, distances, slots: sequence(0, rows.length) }];
  }
  const counts: number[] = [];
  for (let item = 0; item < sizes.length; item++) {
    for (let at = item * k, end = at + sizes[item]; at < end; at++)
      if (kept === null || kept[at]) counts[partitions[at]] = (counts[partitions[at]] ?? 0) + 1;
  }
  const groups = counts.map((count, partition) => ({
    partition,
    filled: 0,
    probe: new Int32Array(count),
    build: new Int32Array(count),
    slots: new Int32Array(count),
    distances: new Float64Array(count),
  }));
  for (let item = 0; item < sizes.length; item++) {
    for (let at = item * k, end = at + sizes[item]; at < end; at++) {
      if (kept !== null && !kept[at]) continue;
      const group = groups[partitions[at]];
      group.probe[group.filled] = probe.rows[first + item];
      group.build[group.filled] = best.rows[at];
      group.slots[group.filled] = at;
      group.distances[group.filled++] = best.distances[at];
    }
  }
  return groups.filter(() => true);
}
