/** Joins by a predicate, a distance or boxes, where each pair of rows is a match or not by itself. */

import { compose } from "../../../core/columns/batch.js";
import { loadGeos } from "../../../core/geometry/geos.js";
import { converse, needsGeos } from "../../../core/geometry/predicates.js";
import type { PackedTree } from "../../../core/index/packed-tree.js";
import { predicates } from "../../../core/rpc/wire.js";
import { MATCHES_AT_ONCE, type Matches } from "../matches.js";
import { boxMatcher } from "./by-boxes.js";
import { DistanceMatcher } from "./by-distance.js";
import { predicateMatcher } from "./by-predicate.js";
import { Pairs } from "./pairs.js";
import { coversOf, Ruler } from "./ruler.js";
import type { Search } from "./search.js";
import type { Side } from "./side.js";
import { testPairs } from "./test-pairs.js";
import { type Matcher, walk } from "./walk.js";

/** Matches are put back in the order of their rows this many at a time, which is usually all of a batch's. */
const ORDERED_PAIRS = 1 << 18;
const SAMPLED_BOXES = 256;

/** The rest of a join's condition. One that is plain goes before a predicate on two shapes, which costs far more. */
export interface Rest {
  readonly isPlain: boolean;
  keep(pairs: Matches): Promise<Matches>;
}

export async function* pairwiseMatches(probe: Side, search: Search, rest: Rest): AsyncGenerator<Matches> {
  const { match, partitions, settled } = search;
  const reorders = search.inRowOrder && !probe.isInOrder;
  const pairs = new Pairs(reorders ? ORDERED_PAIRS : MATCHES_AT_ONCE);
  const reached = probe.tree.count > 0 ? partitions.within(probe, match.distance ?? 0) : [];
  for (const partition of reached) {
    const build = await partitions.open(partition);
    // Points are best as the inner side, where whole nodes of them are judged at once.
    const probeIsInner = probe.isPoints === build.isPoints ? probe.tree.count >= build.tree.count : probe.isPoints;
    const [outer, inner] = probeIsInner ? [build, probe] : [probe, build];
    probe.isPassing = !probeIsInner && reached.length === 1 && probe.geometries.column.source.peekBoxes !== undefined;
    let matcher: Matcher;
    const isDeferred =
      rest.isPlain && match.predicate && !settled && !inner.isPoints && !spansLeaves(outer.tree, inner.tree);
    if (isDeferred) matcher = boxMatcher(inner);
    else if (match.predicate) {
      const predicate = predicates.decode(match.predicate);
      if (needsGeos(predicate, inner.isPoints)) await loadGeos();
      matcher = predicateMatcher(probeIsInner ? predicate : converse(predicate), outer, inner);
    } else matcher = match.boxes ? boxMatcher(inner) : new DistanceMatcher(match, outer, inner);
    const asked = settled?.side === "probe" ? probe : build;
    const flags = settled?.flagsOf(partition, asked.geometries.vector.length);
    const enough = flags && {
      side: asked === inner ? ("inner" as const) : ("outer" as const),
      has: (item: number): boolean => flags[asked.rows[item]] === 1,
    };
    for (const _ of walk(coversOf(outer, match), coversOf(inner, match), matcher, pairs, enough)) {
      search.checkCancelled();
      const distances = match.measure
        ? measureAll(new Ruler(outer, inner, match), pairs, match.distance ?? 0)
        : undefined;
      const outerRows = rowsAt(outer, pairs.outer, pairs.count);
      const innerRows = rowsAt(inner, pairs.inner, pairs.count);
      pairs.count = 0;
      const [probeRows, buildRows] = probeIsInner ? [innerRows, outerRows] : [outerRows, innerRows];
      const found = { probe: probeRows, build: buildRows, partition, distances };
      const rows = probe.geometries.vector.length;
      const ordered = (own: Matches): Matches =>
        reorders && own.probe.length * 16 > rows ? byProbeRow(own, rows) : own;
      if (isDeferred) yield ordered(await testPairs(await rest.keep(found), probe.geometries, build.geometries, match));
      else yield await rest.keep(ordered(found));
    }
  }
}

/** Whether the outer shapes are larger than the inner tree's leaves, and so are likely to settle whole leaves at once. */
function spansLeaves(outer: PackedTree, inner: PackedTree): boolean {
  return meanSize(outer.items, outer.count) > meanSize(inner.nodes, inner.levels[1]);
}

/** Of some of the first `count` boxes. */
function meanSize(boxes: Float64Array, count: number): number {
  const sample = Math.min(count, SAMPLED_BOXES);
  let sum = 0;
  for (let i = 0; i < sample; i++) {
    const at = Math.floor((i * count) / sample) * 4;
    sum += boxes[at + 2] - boxes[at] + (boxes[at + 3] - boxes[at + 1]);
  }
  return sum / sample;
}

function rowsAt({ rows, isInOrder, geometries }: Side, items: Int32Array, count: number): Int32Array {
  const isWhole = isInOrder && rows.length === geometries.vector.length;
  return isWhole ? items.slice(0, count) : compose(rows, items.subarray(0, count));
}

function measureAll(ruler: Ruler, { count, outer, inner }: Pairs, limit: number): Float64Array {
  const distances = new Float64Array(count);
  for (let i = 0; i < count; i++) {
    if (i === 0 || outer[i] !== outer[i - 1]) ruler.select(outer[i]);
    distances[i] = ruler.measure(inner[i], limit);
  }
  return distances;
}

/** The same matches, sorted by their probe row, of which there are `rows`. */
function byProbeRow({ probe, build, partition, distances }: Matches, rows: number): Matches {
  const next = new Int32Array(rows + 1);
  for (let i = 0; i < probe.length; i++) next[probe[i] + 1]++;
  for (let row = 0; row < rows; row++) next[row + 1] += next[row];
  const sorted = {
    probe: new Int32Array(probe.length),
    build: new Int32Array(probe.length),
    partition,
    distances: distances && new Float64Array(probe.length),
  };
  for (let i = 0; i < probe.length; i++) {
    const at = next[probe[i]]++;
    sorted.probe[at] = probe[i];
    sorted.build[at] = build[i];
    if (sorted.distances && distances) sorted.distances[at] = distances[i];
  }
  return sorted;
}
