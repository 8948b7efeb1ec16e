/** What the algorithms of a join have in common. */
import type { Batch } from "../../core/columns/batch.js";

/** Rows of a probe batch, each paired with a row of one partition of the build side. */
export interface Matches {
  readonly probe: Int32Array;
  readonly build: Int32Array;
  readonly partition: number;
  readonly distances?: Float64Array;
}

/** A build side that is ready to be probed. */
export interface Index {
  /** Small probe batches are joined until they have this many rows. */
  readonly probeRows?: number;
  rowsOf(partition: number): Promise<Batch>;
  /** The pairs that meet the whole condition. */
  matches(probe: Batch): AsyncIterable<Matches> | Iterable<Matches>;
}

/** Gives the positions among some pairs of those that meet a join's residual condition. */
export interface Residual {
  (probe: Batch, build: Batch, matches: Matches): Int32Array;
  /** Whether it reads no geometry and cannot fail, and so may see pairs that the spatial condition would turn away. */
  readonly isPlain: boolean;
}

/** Matches are handed on about this many at a time. */
export const MATCHES_AT_ONCE = 1 << 15;

export function pickMatches(matches: Matches, picks: Int32Array): Matches {
  if (picks.length === matches.probe.length) return matches;
  const probe = new Int32Array(picks.length);
  const build = new Int32Array(picks.length);
  const distances = matches.distances && new Float64Array(picks.length);
  for (let i = 0; i < picks.length; i++) {
    probe[i] = matches.probe[picks[i]];
    build[i] = matches.build[picks[i]];
    if (distances && matches.distances) distances[i] = matches.distances[picks[i]];
  }
  return { probe, build, partition: matches.partition, distances };
}
