/** The build side as the spatial algorithms see it: partitions that each have a tree, and a way to find them. */

import type { Metric } from "../../../core/geometry/metric.js";
import type { Candidate } from "../../../core/index/global-tree.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import type { Settled } from "./settled.js";
import type { Side } from "./side.js";

export interface Partitions {
  /** The rows of them all. */
  readonly rows: number;
  /** Those that may hold a row within a distance of the side's. */
  within(probe: Side, distance: number): number[];
  /** All of them, best first by their distance from a cover and a range of z. */
  nearest(metric: Metric, cover: Float64Array, heights: readonly number[]): Iterator<Candidate, void>;
  open(partition: number): Promise<Side>;
}

export interface Search {
  readonly match: wire.SpatialMatch;
  readonly partitions: Partitions;
  /** Whether the probe rows will be gathered, which is far quicker in their own order than in the tree's. */
  readonly inRowOrder: boolean;
  readonly settled: Settled | null;
  checkCancelled(): void;
}

export function onePartition(side: Side): Partitions {
  const all = side.tree.count > 0 ? [0] : [];
  return {
    rows: side.tree.count,
    within: () => all,
    nearest: () => all.map((partition) => ({ partition, bound: 0 })).values(),
    open: async () => side,
  };
}
