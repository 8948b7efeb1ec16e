/** A partial step hands on its groups when they take this much memory. */
const MOST_BYTES = 32 << 20;
/** A table of this many groups still fits the cache. */
const CACHED_GROUPS = 1 << 15;
/** Rows are judged in runs of at least this many. */
const JUDGED_ROWS = 1 << 13;
/** Keeping groups is not worth it if fewer than this share of the rows come back to them. */
const LEAST_RETURNS = 1 / 64;
/** After so many small tables one grows to its full size, in case the keys come round again at longer distances. */
const SMALL_TABLES = 64;

/**
 * Decides when a partial step hands on its groups and starts again. Where equal keys come together or not at all, a
 * small table reduces the rows as much as a large one, and is several times as fast.
 */
export class HandOver {
  /** The number of groups when the run of rows began. */
  private older = 0;
  private rows = 0;
  private returns = 0;
  private smallTables = 0;

  constructor(private readonly budget: number) {}

  /** Is told of each batch: its rows' groups, and then how many groups there are and their memory. */
  isDue(groups: Int32Array, size: number, bytes: number): boolean {
    const isFull = bytes > Math.min(MOST_BYTES, this.budget);
    const isDue = isFull || (this.isIdle(groups, size) && this.smallTables < SMALL_TABLES);
    if (!isDue) return false;
    this.smallTables = isFull ? 0 : this.smallTables + 1;
    this.startRun(0);
    return true;
  }

  private isIdle(groups: Int32Array, size: number): boolean {
    const { older } = this;
    if (older < CACHED_GROUPS) {
      this.startRun(size);
      return false;
    }
    let returns = 0;
    for (let row = 0; row < groups.length; row++) returns += (groups[row] - older) >>> 31;
    this.returns += returns;
    this.rows += groups.length;
    if (this.rows < JUDGED_ROWS) return false;
    const isIdle = this.returns < this.rows * LEAST_RETURNS;
    this.startRun(size);
    return isIdle;
  }

  private startRun(size: number): void {
    this.older = size;
    this.rows = 0;
    this.returns = 0;
  }
}
