import type { Value } from "./schema.js";

/** What is known of a column in some rows before they are read. */
export interface Statistics {
  /** About its size as vectors. */
  readonly bytes: number;
  /** No value that is not null lies outside these. A NaN, which is above every number, may. */
  readonly min?: Value;
  readonly max?: Value;
  readonly nulls?: number;
  /** About how many values differ. */
  readonly distinct?: number;
}

/** The key of a column's statistics, or of those of a field inside it. */
export function statisticsKey(name: string, path: readonly string[] = []): string {
  return [name, ...path].join("\0");
}
