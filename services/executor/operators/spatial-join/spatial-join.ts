/**
 * Finds the pairs of a spatial join. The build side is one batch that is indexed here, or partitions that came with their
 * local R-trees under a global one. A probe batch is sorted in space, and meets the partitions that it can reach.
 * Only points against one batch on the plane need no sort.
 */

import { Batch, compose, type Selection } from "../../../core/columns/batch.js";
import { metricOf } from "../../../core/geometry/metrics.js";
import { reachOf } from "../../../core/geometry/planar.js";
import { limitPreparedShapes } from "../../../core/geometry/prepared.js";
import { MOST_BOXES } from "../../../core/index/box-grid.js";
import { GlobalTree } from "../../../core/index/global-tree.js";
import { upperBoxes } from "../../../core/index/packed-tree.js";
import { Sieve } from "../../../core/index/sieve.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { decodeFields } from "../../../core/rpc/wire.js";
import { sumOf } from "../../../core/sum.js";
import type { TaskContext } from "../context.js";
import type { HashTable, Key } from "../hash-join/hash-table.js";
import { type Index, type Matches, pickMatches, type Residual } from "../matches.js";
import { partitionReader } from "../scan/blocks.js";
import { takeLargeGroups } from "./by-key.js";
import { Geometries } from "./geometries.js";
import { nearestMatches } from "./nearest.js";
import { Pairs } from "./pairs.js";
import { pairwiseMatches } from "./pairwise.js";
import { gridOf, pointMatches } from "./point-probes.js";
import { onePartition, type Partitions } from "./search.js";
import type { Settled } from "./settled.js";
import { Side } from "./side.js";
import { testPairs } from "./test-pairs.js";
import { watchBoxes, watchGeometries } from "./watch.js";

/** How finely a batch's extent is described when it asks the global tree for partitions. */
const REACH_BOXES = 64;
/** Walking tree against tree pays more the more rows the probe's tree has. */
const SORTED_ROWS = 100_000;
/** Where most shapes of a batch were near the build side, this many batches go by before the next is sifted. */
const UNSIFTED_BATCHES = 15;

/** STR's tiles are searched a third faster than runs of a Hilbert curve, and past this many rows take longer to make. */
const MOST_TILED = 200_000;
/** A nearest search walks them three times as fast, and so has far more rows tiled. */
const MOST_TILED_FOR_NEAREST = 1 << 24;
/** Cutting the tiles takes a fifth of this. */
const MEMORY_PER_TILED_ROW = 256;

/** A grid gives every match. A join that needs one a row walks the trees instead, once rows have more than this. */
const CROWDED_MATCHES = 8;

export interface SpatialJoin {
  readonly match: wire.SpatialMatch;
  /** The position of the geometry on each side, and of the build side's rank or -1. */
  readonly probe: number;
  readonly build: number;
  readonly rank: number;
  readonly rows: Batch | wire.GlobalTree;
  once<T>(name: string, make: () => T): T;
  readonly keyed: { readonly keys: readonly Key[]; readonly table: HashTable } | null;
  readonly residual: Residual | null;
  readonly settled: Settled | null;
  readonly inRowOrder: boolean;
  readonly context: TaskContext;
}

type RowsOf = Index["rowsOf"];

export async function spatialIndex(join: SpatialJoin): Promise<Index> {
  const { rows, keyed, match, context, once } = join;
  limitPreparedShapes(context.memory / 2);
  if (!(rows instanceof Batch)) return partitionedIndex(join, rows);
  const rowsOf: RowsOf = async () => rows;
  const name = `${join.build} ${join.rank}`;
  const geometries = once(`geometries ${name}`, () => new Geometries(rows.columns[join.build]));
  if (match.watchBuild) watchGeometries(geometries, "build");
  const mostTiled = Math.max(
    MOST_TILED,
    match.nearest > 0 ? Math.min(MOST_TILED_FOR_NEAREST, context.memory / MEMORY_PER_TILED_ROW) : 0,
  );
  const sideOf = (only: Int32Array | null): Side =>
    new Side(geometries, only, rows.columns[join.rank] ?? null, mostTiled);
  if (!keyed) {
    const build = (): Side => once(`side ${name}`, () => sideOf(null));
    if (match.nearest === 0 && !match.sphere && !match.heights && (match.distance ?? 0) < Infinity)
      return planarIndex(join, rows, geometries, build);
    return {
      probeRows: SORTED_ROWS,
      rowsOf,
      matches: (batch) => search(join, batch, probeSide(batch.columns[join.probe]), onePartition(build()), rowsOf),
    };
  }
  const { table, keys } = keyed;
  const sides = once(`sides ${name} by ${keys.map((key) => key.build)}`, () => new Map<number, Side>());
  return {
    probeRows: SORTED_ROWS,
    rowsOf,
    async *matches(batch) {
      const probe = new Geometries(batch.columns[join.probe]);
      if (match.watchProbe) watchGeometries(probe, "probe");
      const found = table.find(batch, keys).subarray(0, batch.count);
      for (const { key, probeRows } of takeLargeGroups(found, table, match.nearest > 0)) {
        const build = sides.get(key) ?? sideOf(table.order.subarray(table.starts[key], table.starts[key + 1]));
        sides.set(key, build);
        yield* search(join, batch, new Side(probe, probeRows), onePartition(build), rowsOf);
      }
      for (const pairs of table.pairs(found, batch.count, false))
        yield refined(join, batch, rows, await testPairs(pairs, probe, geometries, match));
    },
  };
}

function probeSide(column: Selection): Side {
  return new Side(new Geometries(column));
}

/** A probe batch that is still in its file is looked at by its boxes, and only the rows that may match are decoded. */
function planarIndex(join: SpatialJoin, rows: Batch, geometries: Geometries, build: () => Side): Index {
  const { match, once, context } = join;
  const rowsOf: RowsOf = async () => rows;
  const distance = match.distance ?? 0;
  const pairs = new Pairs(1 << 17);
  let unsifted = 0;
  let isCrowded = false;
  return {
    rowsOf,
    async *matches(batch) {
      const column = batch.columns[join.probe];
      const boxes = column.source.tree || unsifted-- > 0 ? null : column.peekBoxes();
      const hasWide = boxes && match.watchProbe && watchBoxes(boxes);
      if (boxes?.stride === 2 && rows.count <= MOST_BOXES && !isCrowded) {
        const grid = once(`grid ${join.build} ${match.distance}`, () => gridOf(geometries, match.distance));
        let found = 0;
        for (const matches of pointMatches(boxes.values, geometries, grid, match, pairs)) {
          context.checkCancelled();
          yield refined(join, batch, rows, matches);
          found += matches.probe.length;
          isCrowded = join.settled !== null && found > batch.count * CROWDED_MATCHES;
          if (isCrowded) break;
        }
        if (!isCrowded) return;
      }
      if (boxes?.stride !== 4 || hasWide)
        return yield* search(join, batch, probeSide(column), onePartition(build()), rowsOf);
      const sieve = once(`sieve ${join.build}`, () => new Sieve(build().tree));
      const near = sieve.rowsNear(boxes.values, reachOf(distance));
      unsifted = near.length * 2 > batch.count ? UNSIFTED_BATCHES : 0;
      if (near.length === 0) return;
      const own = batch.pick(near);
      for await (const matches of search(join, own, probeSide(own.columns[join.probe]), onePartition(build()), rowsOf))
        yield { ...matches, probe: compose(near, matches.probe) };
    },
  };
}

async function partitionedIndex(
  join: SpatialJoin,
  { partitions, storedFields, columns }: wire.GlobalTree,
): Promise<Index> {
  const { match, context } = join;
  const tree = join.once(`tree ${match.sphere} ${match.ellipsoid}`, () => new GlobalTree(partitions, metricOf(match)));
  const fields = decodeFields(storedFields);
  const read = await partitionReader(fields, columns);
  // Only the last is remembered, since the executor's cache decides how many partitions stay in memory.
  let last: { partition: number; rows: Batch; side?: Side } | undefined;
  const load = async (partition: number): Promise<NonNullable<typeof last>> => {
    if (last?.partition !== partition)
      last = { partition, rows: read(await context.partition(partitions[partition], fields), partitions[partition]) };
    return last;
  };
  const rowsOf: RowsOf = async (partition) => (await load(partition)).rows;
  const watched = new Set<number>();
  const all: Partitions = {
    rows: sumOf(partitions, ({ rows }) => rows),
    within: (probe, distance) => tree.within(upperBoxes(probe.tree, REACH_BOXES), probe.isPoints, distance),
    nearest: (metric, cover, heights) => tree.nearest(metric, cover, heights),
    async open(partition) {
      const loaded = await load(partition);
      const { columns } = loaded.rows;
      loaded.side ??= new Side(new Geometries(columns[join.build]), null, columns[join.rank] ?? null);
      if (match.watchBuild && !watched.has(partition)) watchGeometries(loaded.side.geometries, "build");
      watched.add(partition);
      return loaded.side;
    },
  };
  return {
    probeRows: SORTED_ROWS,
    rowsOf,
    matches: (batch) => search(join, batch, probeSide(batch.columns[join.probe]), all, rowsOf),
  };
}

async function* search(
  join: SpatialJoin,
  batch: Batch,
  probe: Side,
  partitions: Partitions,
  rowsOf: RowsOf,
): AsyncGenerator<Matches> {
  const { match, residual, inRowOrder, settled, context } = join;
  if (match.watchProbe && !join.keyed) watchGeometries(probe.geometries, "probe");
  const settings = { match, partitions, inRowOrder, settled, checkCancelled: context.checkCancelled };
  if (match.nearest > 0) {
    const test = residual && (async (pairs: Matches) => residual(batch, await rowsOf(pairs.partition), pairs));
    return yield* nearestMatches(probe, settings, test);
  }
  settled?.nextProbe();
  const keep = async (pairs: Matches): Promise<Matches> => refined(join, batch, await rowsOf(pairs.partition), pairs);
  for await (const matches of pairwiseMatches(probe, settings, { keep, isPlain: residual?.isPlain ?? false })) {
    settled?.add(matches);
    yield matches;
  }
}

function refined({ residual }: SpatialJoin, probe: Batch, build: Batch, pairs: Matches): Matches {
  return residual && pairs.probe.length > 0 ? pickMatches(pairs, residual(probe, build, pairs)) : pairs;
}
