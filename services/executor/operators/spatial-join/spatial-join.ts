/**
 * Finds the pairs of a spatial join. The build side is one batch that is indexed here, or partitions that came with their
 * local R-trees under a global one. Each probe batch is sorted in space, and meets the partitions that it can reach.
 */
import { Batch } from "../../../core/columns/batch.js";
import { metricOf } from "../../../core/geometry/metrics.js";
import { limitPreparedShapes } from "../../../core/geometry/prepared.js";
import { GlobalTree } from "../../../core/index/global-tree.js";
import { upperBoxes } from "../../../core/index/packed-tree.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { decodeFields } from "../../../core/rpc/wire.js";
import { sumOf } from "../../../core/sum.js";
import type { TaskContext } from "../context.js";
import type { HashTable, Key } from "../hash-join/hash-table.js";
import { type Index, type Matches, pickMatches, type Residual } from "../matches.js";
import { partitionReader } from "../scan/blocks.js";
import { takeLargeGroups, testPairs } from "./by-key.js";
import { Geometries } from "./geometries.js";
import { nearestMatches } from "./nearest.js";
import { Occupancy } from "./occupancy.js";
import { pairwiseMatches } from "./pairwise.js";
import { onePartition, type Partitions } from "./search.js";
import { Side } from "./side.js";

/** How finely a batch's extent is described when it asks the global tree for partitions. */
const REACH_BOXES = 64;
/** Fewer probe rows than this are sorted sooner than a grid is made to thin them. */
const THINNED_ROWS = 8192;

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
  const sideOf = (only: Int32Array | null): Side => new Side(geometries, only, rows.columns[join.rank] ?? null, true);
  if (!keyed) {
    const build = once(`side ${name}`, () => sideOf(null));
    return {
      rowsOf,
      matches(batch) {
        const probe = new Geometries(batch.columns[join.probe]);
        const reach = match.distance ?? 0;
        const thins = batch.count >= THINNED_ROWS && !probe.column.source.tree && !match.sphere && reach < Infinity;
        if (build.tree.count === 0) return [];
        const grid = thins ? once(`grid ${name} ${reach}`, () => new Occupancy(build.tree, reach)) : null;
        return search(join, batch, new Side(probe, grid?.survivors(probe.boxes)), onePartition(build), rowsOf);
      },
    };
  }
  const { table, keys } = keyed;
  const sides = once(`sides ${name} by ${keys.map((key) => key.build)}`, () => new Map<number, Side>());
  return {
    rowsOf,
    async *matches(batch) {
      const probe = new Geometries(batch.columns[join.probe]);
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

async function partitionedIndex(
  join: SpatialJoin,
  { partitions, storedFields, columns }: wire.GlobalTree,
): Promise<Index> {
  const { match, context } = join;
  const tree = join.once(`tree ${match.sphere}`, () => new GlobalTree(partitions, metricOf(match)));
  const fields = decodeFields(storedFields);
  const read = await partitionReader(fields, columns);
  // Only the last is remembered, since the executor's cache decides how many partitions stay in memory.
  let last: { partition: number; rows: Batch; side?: Side } | undefined;
  const load = async (partition: number): Promise<NonNullable<typeof last>> => {
    if (last?.partition !== partition)
      last = { partition, rows: read(await context.partition(partitions[partition], fields)) };
    return last;
  };
  const rowsOf: RowsOf = async (partition) => (await load(partition)).rows;
  const all: Partitions = {
    rows: sumOf(partitions, ({ rows }) => rows),
    within: (probe, distance) => tree.within(upperBoxes(probe.tree, REACH_BOXES), probe.isPoints, distance),
    nearest: (metric, cover, heights) => tree.nearest(metric, cover, heights),
    async open(partition) {
      const loaded = await load(partition);
      const { columns } = loaded.rows;
      loaded.side ??= new Side(new Geometries(columns[join.build]), null, columns[join.rank] ?? null);
      return loaded.side;
    },
  };
  return {
    rowsOf,
    matches: (batch) => search(join, batch, new Side(new Geometries(batch.columns[join.probe])), all, rowsOf),
  };
}

async function* search(
  join: SpatialJoin,
  batch: Batch,
  probe: Side,
  partitions: Partitions,
  rowsOf: RowsOf,
): AsyncGenerator<Matches> {
  const { match, residual, inRowOrder, context } = join;
  const settings = { match, partitions, inRowOrder, checkCancelled: context.checkCancelled };
  if (match.nearest > 0) {
    const test = residual && (async (pairs: Matches) => residual(batch, await rowsOf(pairs.partition), pairs));
    return yield* nearestMatches(probe, settings, test);
  }
  for await (const pairs of pairwiseMatches(probe, settings))
    yield refined(join, batch, await rowsOf(pairs.partition), pairs);
}

function refined({ residual }: SpatialJoin, probe: Batch, build: Batch, pairs: Matches): Matches {
  return residual && pairs.probe.length > 0 ? pickMatches(pairs, residual(probe, build, pairs)) : pairs;
}
